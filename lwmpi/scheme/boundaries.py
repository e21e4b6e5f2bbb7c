"""What lies beyond a side of the domain, at one point of it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State
from lwmpi.math import where
from lwmpi.mesh.basis import gauss
from lwmpi.scheme.physics import Direction, Physics, Place


class Edge(NamedTuple):
    """One side of a face point: the time averages of the solution and the normal flux, the element's mean, and the
    two nodes nearest to the point."""

    solution: State
    flux: State
    mean: State
    nearest: State
    second: State


def wall(physics: Physics, inside: Edge, direction: Direction) -> Edge:
    return Edge(*(physics.mirror(q, direction) for q in inside._replace(flux=[-f for f in inside.flux])))


def sealed(physics: Physics, flux: State, direction: Direction) -> list[Value]:
    """A wall's flux. An upwind choice between mirrored time averages would let a little energy through."""
    return [0.5 * (f - g) for f, g in zip(flux, physics.mirror(flux, direction), strict=True)]


def given(
    physics: Physics, data: Callable[[Place], State], direction: Direction, start: Place, span: Value, order: int
) -> Edge:
    """The data and their flux, averaged over a stage by Gauss quadrature of at least that order."""
    points, weights = gauss(order // 2 + 1)
    samples = []
    for point, weight in zip(points.tolist(), weights.tolist(), strict=True):
        place = Place(start.x, start.t + point * span)
        state = data(place)
        samples.append([weight * value for value in (*state, *physics.flux(state, direction.vector, place))])
    totals = [sum(column) for column in zip(*samples, strict=True)]
    average, flux = totals[: physics.size], totals[physics.size :]
    return Edge(average, flux, average, average, average)


def copied(inside: Edge) -> Edge:
    return inside._replace(second=inside.nearest)


def outflow(
    physics: Physics, inside: Edge, end: State, average: State, direction: Direction, place: Place, upper: bool
) -> Edge:
    """A plain copy would extrapolate the waves that enter, and they would grow like t^N. So the copy is moved from the
    solution at the `end` of a line of nodes to the line's `average`. That damps their slope across the side."""
    near, far = (physics.flux(u, direction.vector, place) for u in (end, average))
    moved = [u + (b - a) for u, a, b in zip(inside.solution, end, average, strict=True)]
    through = [f + (b - a) for f, a, b in zip(inside.flux, near, far, strict=True)]
    if hasattr(physics.equation, "wave_speeds"):
        slowest, fastest = physics.wave_speeds(inside.mean, inside.mean, direction, place)
        enters = slowest <= 0 if upper else fastest >= 0
        moved = [where(enters, a, b) for a, b in zip(moved, inside.solution, strict=True)]
        through = [where(enters, a, b) for a, b in zip(through, inside.flux, strict=True)]
    return copied(inside)._replace(solution=moved, flux=through)
