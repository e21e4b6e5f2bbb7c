"""The traces beyond the domain's sides, and the rates that they bring in."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State, dot
from lwmpi.math import minimum, where
from lwmpi.mesh.base import Side
from lwmpi.problems.boundaries import WITH_STATE, Boundary
from lwmpi.scheme import boundaries as sides
from lwmpi.scheme.boundaries import Edge
from lwmpi.scheme.operators import Element, transform
from lwmpi.scheme.physics import Direction, Gradient, Place
from lwmpi.scheme.rates import diffusion_weight, summed_rate, transfer_speed
from lwmpi.solver import conditions
from lwmpi.solver.kernels.arrays import Status
from lwmpi.solver.routines.gradients import gradient_from
from lwmpi.solver.routines.model import Geometry, Model, pairs, raised
from lwmpi.solver.routines.side_point import Point

_REFLECTED = 3.0
"""A state that mirrors the inside doubles the jump, and with it the penalty. Diffusion's rate allows for that."""


def outer_trace(
    model: Model, stretch: Side, routine: Routine, state: Buffer, metrics: Buffer, inner: Buffer, outer: Buffer
) -> None:
    """Writes every lane. Lanes whose neighbour is an element are overwritten with its trace afterwards."""
    _, axis, side = stretch
    physics, trace, boundary = model.physics, model.trace, model.case.sides[stretch]
    geometry, kinds = Geometry(model, routine, metrics), sorted(model.case.kinds(boundary))
    weights = routine.table(model.element.tensor_weights(model.needs.dimension - 1).tolist())
    ends = np.array([model.element.ends[side], model.element.weights])
    opens = physics.diffuses and Boundary.FAR_FIELD in kinds
    along_side = _slopes_along(model, routine, geometry, inner, axis, side) if opens else lambda *_: ()

    def at_point(line: Sequence[Index], point: Index) -> Stores:
        x, direction = tuple(geometry.face_position(axis, side, point)), geometry.direction(axis, side, point)
        solution, second = trace.solution(inner, point), trace.second(inner, point)
        nearest = trace.nearest(inner, point) or solution
        inside = Edge(solution, trace.flux(inner, point), trace.mean(inner), nearest, second or solution)
        states = [model.values(state, node) for node in line]
        end, average = zip(*(transform(ends, u) for u in zip(*states, strict=True)), strict=True)
        if not physics.is_plain:
            jumps = [
                physics.jump(end, u, direction) if side == 0 else [-q for q in physics.jump(u, end, direction)]
                for u in states
            ]
            average = tuple(q + dot(ends[1].tolist(), dq) for q, *dq in zip(end, *jumps, strict=True))
        here = Point(
            model,
            boundary,
            side == 1,
            Place(x, model.time),
            direction,
            geometry.crossings()[axis].area,
            inside,
            end,
            average,
        )
        kind = boundary.kind(*here.middle)
        beyond = Edge(*_choose(kind, {key: here.edge(key) for key in kinds}))
        stores = pairs(trace.solution(outer, point), beyond.solution) + pairs(trace.flux(outer, point), beyond.flux)
        stores += [
            (total, total + weights.word(point) * u) for total, u in zip(trace.mean(outer), beyond.mean, strict=True)
        ]
        stores += pairs(trace.nearest(outer, point), beyond.nearest) + pairs(trace.second(outer, point), beyond.second)
        stores += pairs(
            trace.wall(outer, point), *_choose(kind, {key: [[float(model.case.is_closed(key))]] for key in kinds})
        )
        stores += pairs(trace.reserve(outer, point), beyond.nearest) + pairs(trace.drain(outer, point), [0.0])
        for part in (trace.normal, trace.position, trace.inverse_jacobian, trace.gradient):
            stores += pairs(part(outer, point), part(inner, point))
        if physics.diffuses:
            own, gradient = model.spread(trace.diffusive(inner, point)), model.split(trace.gradient(inner, point))
            gap, inverse_jacobian = float(model.element.points[0]), geometry.inverse_jacobian(line[-side])
            known = (
                own,
                along_side(line, point),
                gradient,
                (geometry.penalty(axis), model.reach(axis, direction, inverse_jacobian, gap)),
            )
            high, low, image = _choose(kind, {key: here.diffusion(key, *known) for key in kinds})
            for part, flux in ((trace.diffusive, high), (trace.low_diffusive, low)):
                stores += pairs(part(outer, point), [flux[v] for v in model.needs.diffused])
            stores += pairs(trace.image(outer, point), image)
        return stores

    routine.store([(total, 0.0) for total in trace.mean(outer)])
    with model.lines(routine, axis) as (line, point):
        routine.store(at_point(line, point))
    routine.store(
        [
            store
            for part in (trace.alpha, trace.coarse, trace.overall, trace.penalty, trace.widening)
            for store in pairs(part(outer), part(inner))
        ]
        + pairs(trace.bounded(outer), [1.0])
        + pairs(trace.lowest(outer), map(minimum, trace.lowest(inner), physics.constraints(trace.mean(outer))))
    )


def _slopes_along(
    model: Model, routine: Routine, geometry: Geometry, inner: Buffer, axis: int, side: int
) -> Callable[[Sequence[Index], Index], Gradient]:
    """The solution's gradient at the end of a line, less its part across the side."""
    size, points, face = (
        model.needs.variables,
        model.element.face_points,
        Element(model.element.degree, model.needs.dimension - 1),
    )
    others, kept = [other for other in model.axes if other != axis], routine.local(size * points * face.dimension)
    with routine.loop(size) as v:
        values = [model.trace.solution.one(inner, point, v) for point in range(points)]
        for i, other in enumerate(others):
            slopes = face.along(face.derivative, values, i, model.scale(other))
            routine.store((kept[(i * points + point) * size + v], slope) for point, slope in enumerate(slopes))

    def gradient(line: Sequence[Index], point: Index) -> Gradient:
        slopes = [[kept[(i * points + point) * size + v] for v in range(size)] for i in range(len(others))]
        normal, directions = geometry.direction(axis, side, point).normal, []
        for other in others:
            nodal = [[geometry.inverse_jacobian(i) * a for a in geometry.metric(i, other)] for i in line]
            ends = (
                [transform(model.element.ends, each)[side] for each in zip(*nodal, strict=True)]
                if model.needs.curved
                else nodal[0]
            )
            directions.append([a - n * dot(ends, normal) for a, n in zip(ends, normal, strict=True)])
        return gradient_from(slopes, directions, 1.0) or [[0.0] * size]

    return gradient


def given_rate(
    model: Model,
    stretch: Side,
    routine: Routine,
    state: Buffer,
    metrics: Buffer,
    on_side: Buffer,
    status: Buffer,
) -> None:
    """Report the rates of what the side gives, in the lanes that `on_side` marks."""
    _, axis, side = stretch
    boundary, geometry, physics = model.case.sides[stretch], Geometry(model, routine, metrics), model.own_physics
    weight = diffusion_weight(model.scheme, len(model.axes)) * geometry.inverse_area() if physics.diffuses else 0.0

    def rates(kind: float, place: Place, u: State, direction: Direction) -> list[State]:
        """Of the waves, and of diffusion."""
        outward = [(2 * side - 1) * n for n in direction.normal]
        waves, factor = 0.0, weight
        if kind in WITH_STATE:
            u = physics.joined(conditions.outside(boundary, physics.equation, place, u, outward), u)
            crossings = geometry.crossings()
            waves = (
                model.wide_rate(u, crossings) if model.needs.widens else summed_rate(physics, u, u, crossings, place)
            )
            factor = factor * (_REFLECTED if kind == Boundary.GIVEN and conditions.sees_inside(boundary) else 1.0)
        elif kind == Boundary.NO_SLIP:
            u = sides.stuck(physics, u, conditions.surface(boundary, physics.equation, place), direction)
        elif kind == Boundary.INFLUX:
            speed = transfer_speed(lambda q: conditions.influx(boundary, physics.equation, place, q, outward), u)
            return [[0.0, factor * physics.max_diffusivity(u, place) + speed * geometry.crossings()[axis].area]]
        return [[waves, factor * physics.max_diffusivity(u, place) if physics.diffuses else 0.0]]

    kinds = sorted(model.case.kinds(boundary))
    if set(kinds) <= {Boundary.WALL, Boundary.OUTFLOW}:
        return
    with model.lines(routine, axis) as (line, point):
        place, u = Place(tuple(geometry.face_position(axis, side, point)), model.now), model.values(state, line[-side])
        direction = geometry.direction(axis, side, point)
        (found,) = _choose(boundary.kind(*place), {key: rates(key, place, u, direction) for key in kinds})
        slots = (Status.BOUNDARY, Status.DIFFUSION)[: 1 + physics.diffuses]
        routine.store(
            raised(status, {slot: where(on_side[0] > 0, rate, 0.0) for slot, rate in zip(slots, found, strict=False)})
        )


def _choose(kind: Value, choices: Mapping[float, Sequence[State]]) -> Sequence[State]:
    (_, chosen), *others = choices.items()
    for key, other in others:
        parts = zip(other, chosen, strict=True)
        chosen = [[where(kind == key, a, b) for a, b in zip(new, old, strict=True)] for new, old in parts]
    return chosen
