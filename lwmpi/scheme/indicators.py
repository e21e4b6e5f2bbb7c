"""Where to blend: α, the weight of the low-order update, from jumps between elements or from an element's modes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from math import log
from typing import NamedTuple

from lwmpi.ad.graph import Value, parameter, symbol
from lwmpi.equations.base import Equation, State, overrides
from lwmpi.math import exp, maximum, minimum, where
from lwmpi.scheme.operators import Element
from lwmpi.scheme.physics import Physics


def P(name, value):
    return parameter(name, float(os.environ.get(name, value)))


SNAP = 0.001
ROUNDING = 1e-9
"""Differences below this share of a quantity are noise."""


class Span(NamedTuple):
    least: Value
    most: Value


def is_gas(physics: Physics) -> bool:
    """Whether this is a system with constraints. Their size is then a natural scale, and they cannot be shifted."""
    return physics.size > 1 and bool(physics.constraints([symbol("u")] * physics.size))


def watches_variables(physics: Physics) -> bool:
    return not overrides(physics.equation, Equation, "indicator") and not is_gas(physics)


def watched(physics: Physics, u: State) -> list[Value]:
    """The quantities whose jumps count: the equation's `indicator`, or else all variables."""
    return list(u) if watches_variables(physics) else [physics.equation.indicator(tuple(u))]


def scale_of(physics: Physics, near: Span, everywhere: Span, spread: Value) -> Value:
    """What a quantity's changes are small or large against. That is its `spread` over the mesh, but in a gas its local
    size: there it may span decades, or be constant while other variables move."""
    size = maximum(abs(near.least), abs(near.most))
    spread = spread + ROUNDING * size
    return where(everywhere.least > 0, size, spread) if is_gas(physics) else spread


def jump_factor(element: Element, jump: Value, near: Span, scale: Value) -> Value:
    """A jump at a face over the quantity's range in the two elements is O(1) at a shock, and O(h^N) in smooth flow.
    Part of the scale is added to the range, or flat places would look rough."""
    return _ramp(jump / ((near.most - near.least) + P("F", 0.05) * scale), P("K0", 0.03), P("K1", 0.1))


def top_mode_factor(element: Element, top: Value, own: Span, scale: Value) -> Value:
    """For what makes no jump at a face: a wave that starts at a boundary, or at a line of symmetry."""
    return _ramp(top / ((own.most - own.least) + P("FM", 0.05) * scale), P("M0", 0.15), P("M1", 0.3))


def _ramp(ratio: Value, first: Value, full: Value) -> Value:
    x = minimum(maximum(0.0, (ratio - first) / (full - first)), 1.0)
    return x * (1 - P("Q", 0) + P("Q", 0) * x)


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
