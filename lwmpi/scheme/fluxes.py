"""Numerical fluxes, which dissipate the jump of the time-averaged solution."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State
from lwmpi.math import maximum, minimum, where
from lwmpi.mesh.basis import gauss
from lwmpi.scheme.physics import Direction, Physics, Place
from lwmpi.scheme.widening import widened

_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class FaceSide:
    """One side of a face point: the time averages of the solution and the normal flux, and the state that gives
    the wave speeds."""

    solution: State
    flux: State
    state: State


@dataclass(frozen=True, eq=False)
class Face:
    """A point of a face. Wave speeds are taken along `overall`, which may be the whole face's normal."""

    direction: Direction
    overall: Direction
    place: Place
    either_way: bool = False
    """Whether the two elements may each compute the flux, with left and right exchanged."""
    widenings: State = ()
    """The left and the right element's β, for a flux that widens."""


def rusanov(physics: Physics, left: FaceSide, right: FaceSide, face: Face) -> list[Value]:
    half = 0.5 * physics.speed_between(left.state, right.state, face.overall, face.place) * face.direction.area
    jump = physics.jump(left.solution, right.solution, face.direction)
    fluxes = [0.5 * (f + g) - half * du for du, f, g in zip(jump, left.flux, right.flux, strict=True)]
    return _between_media(physics, left, right, face, fluxes, 0.5, [-half * du for du in jump])


def hll(physics: Physics, left: FaceSide, right: FaceSide, face: Face) -> list[Value]:
    slowest, fastest = physics.wave_speeds(left.state, right.state, face.overall, face.place)
    slowest, fastest = minimum(slowest, 0.0), maximum(fastest, 0.0)
    share = where(fastest > slowest, fastest / (fastest - slowest), 0.5)
    dissipation = share * slowest * face.direction.area
    jump = physics.jump(left.solution, right.solution, face.direction)
    terms = zip(jump, left.flux, right.flux, strict=True)
    fluxes = [share * f + (1 - share) * g + dissipation * du for du, f, g in terms]
    return _between_media(physics, left, right, face, fluxes, share, [dissipation * du for du in jump])


def _between_media(
    physics: Physics, left: FaceSide, right: FaceSide, face: Face, fluxes: list[Value], share: Value, damping: State
) -> list[Value]:
    """Two waves leave states on either side of the face between which the jump is zero. So the stiffer side's flux
    weighs more than its `share`. An even average would couple a stiff medium to a light one, faster than any wave."""
    for v, stiffness in enumerate(physics.stiffness(left.solution, right.solution, face.direction)):
        if stiffness is not None:
            a, b = share * stiffness[0], (1 - share) * stiffness[1]
            f, g = left.flux[v], right.flux[v]
            fluxes[v] = 0.5 * (f + g) + 0.5 * (a - b) / (a + b) * (f - g) + damping[v] / maximum(a + b, 1.0)
    return fluxes


def hllc(physics: Physics, left: FaceSide, right: FaceSide, face: Face) -> list[Value]:
    speeds = physics.wave_speeds(left.state, right.state, face.overall, face.place)
    slowest, fastest = speeds = widened(*speeds, face.widenings) if face.widenings else speeds
    lower, upper = left.solution, right.solution
    if not physics.is_plain:
        centre = [0.5 * (u + v) for u, v in zip(lower, upper, strict=True)]
        lower, upper = around(centre, physics.jump(lower, upper, face.direction))
    middle, star = physics.contact(lower, upper, speeds, face.direction)
    subsonic = (slowest < 0) & (fastest > 0)
    from_left = (slowest >= 0) | (subsonic & (middle >= 0))
    wave = where(from_left, slowest, fastest) * face.direction.area
    fluxes = []
    for u, v, f, g, between in zip(lower, upper, left.flux, right.flux, star, strict=True):
        upwind = where(from_left, f, g)
        fluxes.append(where(subsonic, upwind + wave * (between - where(middle >= 0, u, v)), upwind))
    if face.either_way:
        # The two choices differ by what the time average of the flux has beyond the flux of the average. At a tie, as
        # on a line of symmetry, the elements could choose differently and lose mass. So there they meet halfway.
        share = minimum(maximum(0.5 + middle / (_TIE * (fastest - slowest)), 0.0), 1.0)
        other = where(subsonic, share - where(from_left, 1.0, 0.0), 0.0)
        own = [physics.flux(side.solution, face.direction.vector, face.place) for side in (left, right)]
        gaps = [(f - a) - (g - b) for f, g, a, b in zip(left.flux, right.flux, *own, strict=True)]
        fluxes = [where(other == 0, f, f + other * gap) for f, gap in zip(fluxes, gaps, strict=True)]
    return fluxes[: physics.count] + [0.0] * (physics.size - physics.count)


def around(centre: State, jump: State) -> list[list[Value]]:
    """Two states in the same surroundings, whose difference is a jump."""
    return [[q + half * dq for q, dq in zip(centre, jump, strict=True)] for half in (-0.5, 0.5)]


Formula: TypeAlias = Callable[[Physics, FaceSide, FaceSide, Face], list[Value]]


class NumericalFlux(NamedTuple):
    formula: Formula
    upwinds: bool = False
    """It needs `wave_speeds`, and damps like HLL: the directional bound holds for it, and walls must seal it."""
    has_contact: bool = False
    """It needs `contact` too, and damps like HLLC."""
    widens: bool = False
    """It needs `acoustics` as well, and has its own bound on the step."""


FLUXES: Mapping[str, NumericalFlux] = MappingProxyType(
    {
        "rusanov": NumericalFlux(rusanov),
        "hll": NumericalFlux(hll, upwinds=True),
        "hllc": NumericalFlux(hllc, upwinds=True, has_contact=True),
        "hllc-wide": NumericalFlux(hllc, upwinds=True, has_contact=True, widens=True),
        "hlld": NumericalFlux(hllc, upwinds=True, has_contact=True),  # its `contact` has the Alfvén waves in it
    }
)


def along_path(physics: Physics, start: State, end: State, vector: State, place: Place) -> list[Value]:
    """∫ B(u) du on the straight line between two states."""
    total: list[Value] = [0.0] * physics.size
    if physics.structure.with_products and start is not end:
        change = [b - a for a, b in zip(start, end, strict=True)]
        for point, weight in zip(*(each.tolist() for each in gauss(physics.structure.path_points)), strict=True):
            product = physics.product(
                [q + point * dq for q, dq in zip(start, change, strict=True)], change, vector, place
            )
            total = [so_far + weight * term for so_far, term in zip(total, product, strict=True)]
    return total


def across(formula: Formula, physics: Physics, left: FaceSide, right: FaceSide, face: Face) -> list[Value]:
    """The numerical flux. With products it is the left side's, followed by the right side's, which is less by their
    integral. That counts as a part of the right side's flux, so the formula shares it out as it does the waves."""
    if not physics.structure.with_products:
        return formula(physics, left, right, face)
    vector, (lower, upper) = face.direction.vector, physics.meeting(left.solution, right.solution)
    ends = left.solution, lower, upper, right.solution
    before, between, after = (along_path(physics, a, b, vector, face.place) for a, b in pairwise(ends))

    def moved(side: FaceSide, u: State, added: State) -> FaceSide:
        flux = side.flux
        if u is not side.solution:
            terms = zip(flux, *(physics.flux(each, vector, face.place) for each in (side.solution, u)), strict=True)
            flux = [new if f is old else new + (f - old) for f, old, new in terms]
        return FaceSide(u, [f + p for f, p in zip(flux, added, strict=True)], side.state)

    flux = formula(physics, moved(left, lower, [0.0] * physics.size), moved(right, upper, between), face)
    return [f + p for f, p in zip(flux, before, strict=True)] + [
        f - (p + q) for f, p, q in zip(flux, between, after, strict=True)
    ]


def first_order(physics: Physics, left: State, right: State, direction: Direction, place: Place) -> list[Value]:
    """Rusanov's flux between two point values."""
    sides = (FaceSide(u, physics.flux(u, direction.vector, place), u) for u in (left, right))
    return across(rusanov, physics, next(sides), next(sides), Face(direction, direction, place))
