"""What a quantity's changes are small or large against, in any units and on any offset."""

from collections.abc import Sequence
from itertools import permutations
from math import inf
from typing import NamedTuple

from lwmpi.ad.graph import Value, is_number, substitute, symbol
from lwmpi.ad.taylor import derivative
from lwmpi.equations.base import State
from lwmpi.math import maximum, where
from lwmpi.scheme.physics import ROUNDING, Physics, Place

LINKS = 3
"""Through how many variables in a row a scale is passed on."""


class Span(NamedTuple):
    least: Value
    most: Value


def is_gas(physics: Physics) -> bool:
    """Whether this is a system with constraints. Their size is then a natural scale, and they cannot be shifted."""
    return physics.count > 1 and bool(physics.structure.may_vanish)


def scale_of(physics: Physics, near: Span, everywhere: Span, spread: Value) -> Value:
    """What a quantity's changes are small or large against. That is its `spread` over the mesh, but in a gas its local
    size: there it may span decades, or be constant while other variables move."""
    size = maximum(abs(near.least), abs(near.most))
    spread = spread + ROUNDING * size
    if any(physics.structure.may_vanish):
        return size
    return where(everywhere.least > 0, size, spread) if is_gas(physics) else spread


def coupled_ranges(physics: Physics, u: State, place: Place, rate: Value, spreads: Sequence[Value]) -> Sequence[Value]:
    """Each variable's spread, raised to what its flux or source would give it from the others', link by link.

    A component that the flow leaves at zero holds only the errors of the others, and has no scale of its own. A flux's
    gain is over the fastest speed along its axis, and a source's over `rate`, so going round in a circle adds nothing.
    """
    symbols = [symbol(f"u{v}") for v in range(physics.size)]
    known = dict(zip(symbols, u, strict=True))
    laws = [(physics.flux(symbols, n.normal, place), physics.max_speed(symbols, n, place)) for n in physics.axes]
    for each in physics.axes if physics.structure.with_products else ():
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
