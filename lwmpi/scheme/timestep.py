"""How fast waves cross an element. Δt is the Courant number over the largest such rate."""

from __future__ import annotations

from collections.abc import Sequence

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State, dot
from lwmpi.math import maximum, minimum, sqrt
from lwmpi.scheme.physics import Direction, Physics, Place

SLOWEST_RATE = 1e-12
"""Added to the rate, so that a state without waves takes a finite step."""


def summed_rate(physics: Physics, u: State, crossings: Sequence[Direction], place: Place) -> Value:
    """Σ λ_axis / Δx_axis. A crossing's `area` is the reciprocal of the element's width along it."""
    return sum(physics.max_speed(u, crossing, place) * crossing.area for crossing in crossings)


def directional_rate(physics: Physics, u: State, crossings: Sequence[Direction], flux: str) -> Value:
    """A bound on the spectral radius of the face dissipation of HLL or HLLC for a gas, which is what limits the step.

    It equals the sum at rest and in 1-D, and is smaller where the gas moves. See docs/stability.md.
    """
    velocity, sound = physics.equation.acoustics(tuple(u))
    flows = [(abs(v), crossing.area) for v, crossing in zip(velocity, crossings, strict=True)]
    faster = sum(maximum(v, sound) * scale for v, scale in flows)
    slower = [minimum(v, sound) * scale for v, scale in flows]
    gap = 0.5 * minimum(*(maximum(sound - v, 0.0) * scale for v, scale in flows)) if flux == "hllc" else 0.0
    if len(flows) == 1:
        return faster + slower[0]
    return faster - gap + sqrt(gap * gap + dot(slower, slower))
