"""How fast waves and diffusion cross an element, and how fast sources act. Δt is the Courant number over their rate."""

from collections.abc import Callable, Sequence
from math import factorial, inf
from typing import NamedTuple

from lwmpi.ad.graph import Value, substitute, symbol
from lwmpi.ad.taylor import derivative
from lwmpi.equations.base import State, dot, follows_flow
from lwmpi.math import maximum, minimum, sqrt, where
from lwmpi.scheme.admissibility import all_of
from lwmpi.scheme.cfl import cfl_number
from lwmpi.scheme.diffusion import diffusion_number
from lwmpi.scheme.options import Scheme
from lwmpi.scheme.physics import Direction, Physics, Place

VACUUM_RATIO = 1e-3
SOURCE_ERROR = 1e-3
"""What a step may lose of a source's exponential growth or decay, for each e-fold, at the default safety."""
DEFAULT_SAFETY = 0.8
AT_LEVELS = 1 / 0.7
"""Where a neighbour takes other steps, diffusion is stable only if its rate counts so many times."""


class StepBound(NamedTuple):
    """What a flux needs to bound the step. `directional` is the setting `time.bound`."""

    physics: Physics
    directional: bool
    standing_weight: float


def counts_in_step(physics: Physics, mean: State, u: State) -> Value:
    """False for a node at the edge of a vacuum. It holds next to nothing, and its speed may be anything.

    Where a vacuum is allowed, the subcells need every node's speed to stay out of the negative.
    """
    triples = zip(physics.constraints(u), physics.constraints(mean), physics.structure.may_vanish, strict=True)
    return all_of([own > VACUUM_RATIO * usual for own, usual, may_vanish in triples if not may_vanish])


def summed_rate(physics: Physics, mean: State, u: State, crossings: Sequence[Direction], place: Place) -> Value:
    """Σ λ_axis / Δx_axis, for the waves between two states. A crossing's `area` is the reciprocal of a width."""
    speeds = [physics.speed_between(mean, u, crossing, place) for crossing in crossings]
    if follows_flow(physics.equation):  # its own waves will be as fast along every axis
        speeds = [maximum(*speeds)] * len(speeds)
    return dot(speeds, [crossing.area for crossing in crossings])


def source_rate(physics: Physics, u: State, place: Place) -> Value:
    """The spectral radius of J = ∂s/∂u, within a factor near one, from the traces of J's powers.

    Unlike a norm, traces do not depend on the variables' units. A rate that is not finite counts as zero: it comes
    from a cusp such as √u at zero, where no step would do.
    """
    symbols = [symbol(f"u{v}") for v in range(physics.size)]
    source = physics.source(symbols, place)[: physics.count]
    rows = [[derivative(s, q) for q in symbols[: physics.count]] for s in source]
    square = [[dot(row, column) for column in zip(*rows, strict=True)] for row in rows]
    first, second = (sum(matrix[i][i] for i in range(len(rows))) for matrix in (rows, square))
    fourth = sum(dot(row, column) for row, column in zip(square, zip(*square, strict=True), strict=True))
    rate = maximum(abs(first) / len(rows), sqrt(abs(second) / 2), sqrt(sqrt(abs(fourth))))
    return substitute([where(rate < inf, rate, 0.0)], dict(zip(symbols, u, strict=True)))[0]


def source_weight(scheme: Scheme, dimension: int) -> float:
    """The rate of waves that asks for the same step as a source of rate one."""
    order = scheme.time_order
    longest = min(max((SOURCE_ERROR * factorial(order + 1)) ** (1 / order), 0.2), 1.0)
    return float(DEFAULT_SAFETY * cfl_number(scheme, dimension) / longest)


def transfer_speed(influx: Callable[[State], State], u: State) -> Value:
    """The speed of a wave that would take as much through a side as an influx that depends on the state does."""
    symbols = [symbol(f"u{v}") for v in range(len(u))]
    speed = sum(abs(derivative(q, own)) for q, own in zip(influx(symbols), symbols, strict=False))
    return substitute([where(speed < inf, speed, 0.0)], dict(zip(symbols, u, strict=True)))[0]


def diffusion_weight(scheme: Scheme, dimension: int) -> float:
    """The rate of waves that asks for the same step as diffusion with diffusivity · Σ 1/Δx² = 1."""
    return cfl_number(scheme, dimension) / diffusion_number(scheme.degree)


def directional_rate(physics: Physics, u: State, crossings: Sequence[Direction], has_contact: bool) -> Value:
    """A bound on the spectral radius of the face dissipation of HLL or HLLC for a gas, which is what limits the step.

    It equals the sum at rest and in 1-D, and is smaller where the gas moves. See docs/stability.md.
    """
    velocity, sound = physics.equation.acoustics(physics.own(u))
    flows = [(abs(v), crossing.area) for v, crossing in zip(velocity, crossings, strict=True)]
    faster = sum(maximum(v, sound) * scale for v, scale in flows)
    slower = [minimum(v, sound) * scale for v, scale in flows]
    gap = 0.5 * minimum(*(maximum(sound - v, 0.0) * scale for v, scale in flows)) if has_contact else 0.0
    if len(flows) == 1:
        return faster + slower[0]
    return faster - gap + sqrt(gap * gap + dot(slower, slower))
