"""Numerical fluxes, which dissipate the jump of the time-averaged solution."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State
from lwmpi.math import maximum, minimum, where
from lwmpi.scheme.physics import Direction, Physics, Place

_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Side:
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


def rusanov(physics: Physics, left: Side, right: Side, face: Face) -> list[Value]:
    half = 0.5 * physics.speed_between(left.state, right.state, face.overall, face.place) * face.direction.area
    return [
        0.5 * (f + g) - half * (v - u)
        for u, v, f, g in zip(left.solution, right.solution, left.flux, right.flux, strict=True)
    ]


def hll(physics: Physics, left: Side, right: Side, face: Face) -> list[Value]:
    slowest, fastest = physics.wave_speeds(left.state, right.state, face.overall, face.place)
    slowest, fastest = minimum(slowest, 0.0), maximum(fastest, 0.0)
    share = where(fastest > slowest, fastest / (fastest - slowest), 0.5)
    dissipation = share * slowest * face.direction.area
    return [
        share * f + (1 - share) * g + dissipation * (v - u)
        for u, v, f, g in zip(left.solution, right.solution, left.flux, right.flux, strict=True)
    ]


def hllc(physics: Physics, left: Side, right: Side, face: Face) -> list[Value]:
    slowest, fastest = speeds = physics.wave_speeds(left.state, right.state, face.overall, face.place)
    middle, star = physics.contact(left.solution, right.solution, speeds, face.direction)
    subsonic = (slowest < 0) & (fastest > 0)
    from_left = (slowest >= 0) | (subsonic & (middle >= 0))
    wave = where(from_left, slowest, fastest) * face.direction.area
    fluxes = []
    for u, v, f, g, between in zip(left.solution, right.solution, left.flux, right.flux, star, strict=True):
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
    return fluxes


class NumericalFlux(NamedTuple):
    formula: Callable[[Physics, Side, Side, Face], list[Value]]
    upwinds: bool = False
    """It needs `wave_speeds`, and damps like HLL: the directional bound holds for it, and walls must seal it."""
    has_contact: bool = False
    """It needs `contact` too, and damps like HLLC."""


FLUXES: Mapping[str, NumericalFlux] = MappingProxyType(
    {
        "rusanov": NumericalFlux(rusanov),
        "hll": NumericalFlux(hll, upwinds=True),
        "hllc": NumericalFlux(hllc, upwinds=True, has_contact=True),
    }
)


def first_order(physics: Physics, left: State, right: State, direction: Direction, place: Place) -> list[Value]:
    """Rusanov's flux between two point values."""
    sides = (Side(u, physics.flux(u, direction.vector, place), u) for u in (left, right))
    return rusanov(physics, next(sides), next(sides), Face(direction, direction, place))
