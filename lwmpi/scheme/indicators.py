"""Where to blend: α, the weight of the low-order update, from jumps between elements or from an element's modes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import permutations
from math import inf, log
from typing import NamedTuple

from lwmpi.ad.graph import Value, is_number, substitute, symbol
from lwmpi.ad.taylor import Taylor, derivative
from lwmpi.equations.base import Equation, State, overrides
from lwmpi.math import exp, maximum, minimum, where
from lwmpi.scheme.operators import Element
from lwmpi.scheme.physics import Direction, Physics, Place

SNAP = 0.001
ROUNDING = 1e-9
"""Differences below this share of a quantity are noise."""
EVEN_DIFFUSION = 0.05
"""Diffusion can stand in for blending where its least coefficient in an element is this share of the largest."""
LINKS = 3
"""Through how many variables in turn a scale is handed on."""
LOCAL_SHARE = 0.25
"""Of the local range that the other variables hand on to one, the part that it has at least."""


class Span(NamedTuple):
    least: Value
    most: Value


class Ramp(NamedTuple):
    """α rises from 0 to 1 as a measure goes from `first` to `full` times (local range + `floor` · scale)."""

    floor: float
    first: float
    full: float

    def __call__(self, measure: Value, local: Value, scale: Value) -> Value:
        if self.first == inf:
            return 0.0
        ratio = measure / (local + self.floor * scale)
        return minimum(maximum(0.0, (ratio - self.first) / (self.full - self.first)), 1.0) ** 2


class Ramps(NamedTuple):
    """A jump at a face is O(1) of the local range at a shock, and O(h^N) in smooth flow. An element's top Legendre mode
    gives away what makes no jump: a wave that starts at a boundary, or on a line of symmetry."""

    jump: Ramp
    top_mode: Ramp


_NEVER = Ramp(0.0, inf, inf)
# By degree, from 1; the last serves all higher ones. Each ramp starts just above what smooth flows reach on the
# coarsest meshes that resolve them, which `tools/checks/defaults.py` tries. A gas's shocks sharpen themselves.
_GAS = (
    Ramps(Ramp(0.5, 0.045, 0.11), _NEVER),
    Ramps(Ramp(0.5, 0.02, 0.053), _NEVER),
    Ramps(Ramp(0.5, 0.017, 0.067), Ramp(0.5, 0.085, 0.14)),
    Ramps(Ramp(0.5, 0.015, 0.04), Ramp(0.5, 0.06, 0.12)),
)
_OTHER = (
    Ramps(Ramp(0.016, 0.048, 0.16), _NEVER),
    Ramps(Ramp(0.04, 0.02, 0.05), Ramp(0.1, 0.4, 0.75)),
    Ramps(Ramp(0.05, 0.0135, 0.03), Ramp(0.1, 0.06, 0.1)),
    Ramps(Ramp(0.05, 0.0107, 0.017), Ramp(0.1, 0.053, 0.07)),
    Ramps(Ramp(0.05, 0.0095, 0.015), Ramp(0.1, 0.053, 0.07)),
)


def ramps(physics: Physics, degree: int) -> Ramps:
    return (_GAS if is_gas(physics) else _OTHER)[:degree][-1]


def is_gas(physics: Physics) -> bool:
    """Whether this is a system with constraints. Their size is then a natural scale, and they cannot be shifted."""
    return physics.count > 1 and bool(physics.constraints([symbol("u")] * physics.size))


def watches_variables(physics: Physics) -> bool:
    return not overrides(physics.equation, Equation, "indicator") and not is_gas(physics)


def watched(physics: Physics, u: State) -> list[Value]:
    """The quantities whose jumps count: the equation's `indicator`, or else all variables."""
    return list(u[: physics.count]) if watches_variables(physics) else [physics.equation.indicator(physics.own(u))]


def watched_near(physics: Physics, u: State, mean: State, variables: bool = True) -> list[Value]:
    """The same for a state that an equation's own jump has led to from the mean. That may be far from admissible, as a
    film's depth is a little down its slope, so the quantities are taken as linear."""

    def quantities(u: State) -> list[Value]:
        return watched(physics, u) if variables else [physics.equation.indicator(physics.own(u))]

    if not physics.structure.jumps or (variables and watches_variables(physics)):
        return quantities(u)
    symbols = [symbol("u") for _ in u]
    changes = Taylor({q: [q, b - a] for q, a, b in zip(symbols, mean, u, strict=True)}).coefficients(
        quantities(symbols), 1
    )
    linear = [q + dq for q, dq in zip(quantities(symbols), changes, strict=True)]
    return substitute(linear, dict(zip(symbols, mean, strict=True)))


def transplanted(physics: Physics, u: State, to: State) -> State:
    """What a state would be in the fields and the equilibrium of another. Their own roughness then does not count."""
    if physics.is_plain:
        return u
    jumps = (physics.jump(to, u, Direction.along(axis, physics.dimension)) for axis in range(physics.dimension))
    largest = (reduce(lambda a, b: where(abs(a) < abs(b), b, a), each) for each in zip(*jumps, strict=True))
    return [q + dq for q, dq in zip(to, largest, strict=True)]


def scale_of(physics: Physics, near: Span, everywhere: Span, spread: Value) -> Value:
    """What a quantity's changes are small or large against. That is its `spread` over the mesh, but in a gas its local
    size: there it may span decades, or be constant while other variables move."""
    size = maximum(abs(near.least), abs(near.most))
    spread = spread + ROUNDING * size
    if any(physics.structure.may_vanish):
        return size
    return where(everywhere.least > 0, size, spread) if is_gas(physics) else spread


def handed_on(physics: Physics, u: State, place: Place, rate: Value, spreads: Sequence[Value]) -> Sequence[Value]:
    """Each variable's spread, raised to what its flux or source would give it from the others', link by link.

    A component that the flow leaves at zero holds only the errors of the others, and has no scale of its own. A flux's
    gain is over the fastest speed along its axis, and a source's over `rate`, so going round in a circle adds nothing.
    """
    symbols = [symbol(f"u{v}") for v in range(physics.size)]
    known = dict(zip(symbols, u, strict=True))
    directions = [Direction.along(axis, physics.dimension) for axis in range(physics.dimension)]
    laws = [(physics.flux(symbols, each.normal, place), physics.max_speed(symbols, each, place)) for each in directions]
    for each in directions if physics.structure.with_products else ():
        fixed = [symbol("u") for _ in symbols]
        product = physics.product(fixed, symbols, each.normal, place)
        laws.append((product, physics.max_speed(symbols, each, place)))
        known.update(zip(fixed, u, strict=True))
    links = []
    for values, pace in [*laws, (physics.source(symbols, place), rate)]:
        for i, j in permutations(range(physics.count), 2):
            if not is_number(slope := derivative(values[i], symbols[j]), 0):
                links.append((i, j, abs(slope) / pace))
    gains = substitute([where(gain < inf, gain, 0.0) for *_, gain in links], known)
    for _ in range(min(physics.count - 1, LINKS)):
        before, spreads = spreads, list(spreads)
        for (i, j, _), gain in zip(links, gains, strict=True):
            spreads[i] = maximum(spreads[i], gain * before[j])
    return spreads


def top_mode_share(element: Element, values: Sequence[Value]) -> Value:
    """The larger of the highest modes' share of the energy, and the next modes' share of the rest."""
    unit = 1 / sum(abs(value) for value in values)  # so that squares neither overflow nor vanish
    values = [unit * value for value in values]
    for axis in range(element.dimension):
        values = element.along(element.modal, values, axis)
    shells: list[Value] = [0.0] * element.order
    for mode, value in enumerate(values):
        shells[max(element.position(mode, axis) for axis in range(element.dimension))] += value * value
    shares = [shells[top] / sum(shells[: top + 1]) for top in (element.degree, element.degree - 1) if top > 0]
    return maximum(0.0, *shares)  # with zero first, a quantity that vanishes counts as smooth


def threshold(element: Element) -> float:
    return float(0.5 * 10 ** (-1.8 * element.order**0.25))


def is_rough(element: Element, share: Value) -> Value:
    """Whether `modal_factor` may be above zero."""
    return share > 0.99 * threshold(element) * (1 - log(1 / SNAP - 1) / log(9999))


def modal_factor(element: Element, share: Value) -> Value:
    alpha = 1 / (1 + exp(log(9999) * (1 - share / threshold(element))))
    return where(alpha < SNAP, 0.0, where(alpha > 1 - SNAP, 1.0, alpha))


def smoothed(alpha: Value, neighbours: Sequence[Value]) -> Value:
    return maximum(alpha, 0.5 * maximum(*neighbours))
