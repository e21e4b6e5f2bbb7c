"""The traces beyond the domain's sides, and the wave speeds that given data bring in."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.math import minimum, where
from lwmpi.problems.boundaries import Boundary
from lwmpi.scheme.boundaries import Edge, copied, given, outflow, wall
from lwmpi.scheme.operators import transform
from lwmpi.scheme.physics import Place
from lwmpi.scheme.rates import summed_rate
from lwmpi.solver.kernels.arrays import Status
from lwmpi.solver.routines.model import Geometry, Model, pairs, raised


def outer_trace(
    model: Model, axis: int, side: int, routine: Routine, state: Buffer, metrics: Buffer, inner: Buffer, outer: Buffer
) -> None:
    """Writes every lane. Lanes whose neighbour is an element are overwritten with its trace afterwards."""
    physics, trace, boundary = model.physics, model.trace, model.case.sides[axis, side]
    geometry, kinds = Geometry(model, routine, metrics), model.case.kinds(boundary)
    weights = routine.table(model.element.tensor_weights(model.needs.dimension - 1).tolist())
    ends = np.array([model.element.ends[side], model.element.weights])

    def at_point(line: Sequence[Index], point: Index) -> Stores:
        x, direction = tuple(geometry.face_position(axis, side, point)), geometry.direction(axis, side, point)
        kind, place = boundary.kind(x, model.time + 0.5 * model.span), Place(x, model.time)
        solution, second = trace.solution(inner, point), trace.second(inner, point)
        nearest = trace.nearest(inner, point) or solution
        inside = Edge(solution, trace.flux(inner, point), trace.mean(inner), nearest, second or solution)
        data = partial(_data, model, boundary)
        along = [transform(ends, u) for u in zip(*(model.values(state, node) for node in line), strict=True)]
        end, average = zip(*along, strict=True)
        choices: dict[float, Callable[[], Edge]] = {
            Boundary.GIVEN: lambda: given(physics, data, direction, place, model.span, model.scheme.time_order),
            Boundary.WALL: lambda: wall(physics, inside, direction),
            Boundary.OUTFLOW: lambda: (
                outflow(physics, inside, end, average, direction, place, side == 1)
                if model.needs.nodal
                else copied(inside)
            ),
        }
        beyond = _choose(kind, {key: choices[key]() for key in sorted(kinds)})
        stores = pairs(trace.solution(outer, point), beyond.solution) + pairs(trace.flux(outer, point), beyond.flux)
        stores += [
            (total, total + weights.word(point) * u) for total, u in zip(trace.mean(outer), beyond.mean, strict=True)
        ]
        stores += pairs(trace.nearest(outer, point), beyond.nearest) + pairs(trace.second(outer, point), beyond.second)
        stores += pairs(trace.wall(outer, point), [where(kind == Boundary.WALL, 1.0, 0.0)])
        for part in (trace.normal, trace.position, trace.inverse_jacobian):
            stores += pairs(part(outer, point), part(inner, point))
        return stores

    routine.store([(total, 0.0) for total in trace.mean(outer)])
    with model.lines(routine, axis) as (line, point):
        routine.store(at_point(line, point))
    routine.store(
        pairs(trace.alpha(outer), trace.alpha(inner))
        + pairs(trace.overall(outer), trace.overall(inner))
        + pairs(trace.lowest(outer), map(minimum, trace.lowest(inner), physics.constraints(trace.mean(outer))))
    )


def given_rate(
    model: Model, axis: int, side: int, routine: Routine, metrics: Buffer, on_side: Buffer, status: Buffer
) -> None:
    """Report the rate of the given states, in the lanes that `on_side` marks."""
    boundary, geometry = model.case.sides[axis, side], Geometry(model, routine, metrics)

    def at_point(point: Index) -> Stores:
        place = Place(tuple(geometry.face_position(axis, side, point)), model.now)
        state = _data(model, boundary, place)
        rate = summed_rate(model.own_physics, state, state, geometry.crossings(), place)
        counts = (on_side[0] > 0) & (boundary.kind(*place) == Boundary.GIVEN)
        return raised(status, {Status.BOUNDARY: where(counts, rate, 0.0)})

    if Boundary.GIVEN in model.case.kinds(boundary):
        routine.each(model.element.face_points, at_point)


def _data(model: Model, boundary: Boundary, place: Place) -> State:
    return model.case.conserved(boundary.state(*place), boundary.state)


def _choose(kind: Value, choices: Mapping[float, Edge]) -> Edge:
    (_, chosen), *others = choices.items()
    for key, other in others:
        parts = zip(other, chosen, strict=True)
        chosen = Edge(*([where(kind == key, a, b) for a, b in zip(new, old, strict=True)] for new, old in parts))
    return chosen
