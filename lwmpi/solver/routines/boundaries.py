"""The traces beyond the domain's sides, and the wave speeds that given data bring in."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from lwmpi.ad.graph import Value
from lwmpi.codegen.kernel import Kernel
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.equations.base import State
from lwmpi.math import maximum, minimum, where
from lwmpi.mesh.basis import gauss
from lwmpi.problems.boundaries import Boundary
from lwmpi.scheme.physics import Place
from lwmpi.scheme.timestep import summed_rate
from lwmpi.solver.routines.model import Geometry, Model, pairs


def outer_trace(
    model: Model, axis: int, side: int, kernel: Kernel, shape: Buffer, inner: Buffer, outer: Buffer
) -> None:
    """Writes every lane. Lanes whose neighbour is an element are overwritten with its trace afterwards."""
    physics, trace, boundary = model.physics, model.trace, model.case.sides[axis, side]
    geometry, kinds = Geometry(model, kernel, shape), model.case.kinds(boundary)
    weights = kernel.table(model.element.tensor_weights(model.needs.dimension - 1).tolist())

    def at_point(point: Index) -> Stores:
        x, direction = tuple(geometry.face_position(axis, side, point)), geometry.direction(axis, side, point)
        kind = boundary.kind(x, model.time + 0.5 * model.span)
        solution, flux, mean = trace.solution(inner, point), trace.flux(inner, point), trace.mean(inner)
        nearest, second = trace.nearest(inner, point) or solution, trace.second(inner, point) or solution

        def wall() -> list[State]:
            return [physics.mirror(q, direction) for q in (solution, [-f for f in flux], mean, nearest, second)]

        def given() -> list[State]:
            average, through = _time_averages(model, boundary, x, direction.vector)
            return [average, through, average, average, average]

        def outflow() -> list[State]:
            # A plain copy would extrapolate the waves that enter, and they would grow like t^N. Moving the copy inward
            # by a node damps their slope across the side, and changes nothing where there is none.
            if not trace.second(inner, point):
                return [solution, flux, mean, nearest, nearest]
            place = Place(x, model.time)
            near, far = (physics.flux(u, direction.vector, place) for u in (nearest, second))
            moved = [u + (b - a) for u, a, b in zip(solution, nearest, second, strict=True)]
            through = [f + (b - a) for f, a, b in zip(flux, near, far, strict=True)]
            if hasattr(physics.equation, "wave_speeds"):
                slowest, fastest = physics.wave_speeds(mean, mean, direction, place)
                enters = slowest <= 0 if side else fastest >= 0
                moved = [where(enters, a, b) for a, b in zip(moved, solution, strict=True)]
                through = [where(enters, a, b) for a, b in zip(through, flux, strict=True)]
            return [moved, through, mean, nearest, nearest]

        choices: dict[float, Callable[[], list[State]]] = {
            Boundary.GIVEN: given,
            Boundary.WALL: wall,
            Boundary.OUTFLOW: outflow,
        }
        beyond = _choose(kind, {key: choices[key] for key in sorted(kinds)})
        stores = pairs(trace.solution(outer, point), beyond[0]) + pairs(trace.flux(outer, point), beyond[1])
        stores += [
            (total, total + weights.word(point) * u) for total, u in zip(trace.mean(outer), beyond[2], strict=True)
        ]
        stores += pairs(trace.nearest(outer, point), beyond[3]) + pairs(trace.second(outer, point), beyond[4])
        stores += pairs(trace.wall(outer, point), [where(kind == Boundary.WALL, 1.0, 0.0)])
        for part in (trace.normal, trace.position, trace.inverse_jacobian):
            stores += pairs(part(outer, point), part(inner, point))
        return stores

    kernel.store([(total, 0.0) for total in trace.mean(outer)])
    kernel.each(model.element.face_points, at_point)
    kernel.store(
        pairs(trace.alpha(outer), trace.alpha(inner))
        + pairs(trace.overall(outer), trace.overall(inner))
        + pairs(trace.lowest(outer), map(minimum, trace.lowest(inner), physics.constraints(trace.mean(outer))))
    )


def given_rate(
    model: Model, axis: int, side: int, kernel: Kernel, shape: Buffer, on_side: Buffer, rate: Buffer
) -> None:
    """Raise `rate` to that of the given states, in the lanes that `on_side` marks."""
    boundary, geometry = model.case.sides[axis, side], Geometry(model, kernel, shape)

    def at_point(point: Index) -> Stores:
        place = Place(tuple(geometry.face_position(axis, side, point)), model.now)
        state = model.case.conserved(boundary.state(*place), boundary.state)
        counts = (on_side[0] > 0) & (boundary.kind(*place) == Boundary.GIVEN)
        return [
            (
                rate[0],
                maximum(rate[0], where(counts, summed_rate(model.physics, state, geometry.crossings(), place), 0.0)),
            )
        ]

    if Boundary.GIVEN in model.case.kinds(boundary):
        kernel.each(model.element.face_points, at_point)


def _time_averages(model: Model, boundary: Boundary, x: State, vector: State) -> tuple[State, State]:
    """The given state and its flux over the stage, by Gauss quadrature."""
    points, weights = gauss(model.scheme.time_order // 2 + 1)
    samples = []
    for point, weight in zip(points.tolist(), weights.tolist(), strict=True):
        place = Place(x, model.time + point * model.span)
        state = model.case.conserved(boundary.state(*place), boundary.state)
        samples.append([weight * value for value in (*state, *model.physics.flux(state, vector, place))])
    totals = [sum(column) for column in zip(*samples, strict=True)]
    return totals[: model.needs.variables], totals[model.needs.variables :]


def _choose(kind: Value, choices: Mapping[float, Callable[[], list[State]]]) -> list[State]:
    (_, first), *others = choices.items()
    chosen = first()
    for key, make in others:
        chosen = [
            [where(kind == key, a, b) for a, b in zip(new, old, strict=True)]
            for new, old in zip(make(), chosen, strict=True)
        ]
    return chosen
