"""The entropy that aliasing makes in an element, and the filter that takes it away again (after Abgrall, 2018)."""

from itertools import zip_longest

import numpy as np

from lwmpi.ad.graph import Value, substitute, symbol
from lwmpi.ad.taylor import Taylor, derivative
from lwmpi.equations.base import State, dot
from lwmpi.equations.optional import entropy_pairs
from lwmpi.mesh.basis import Array
from lwmpi.scheme.operators import Element
from lwmpi.scheme.physics import Physics, Place

FAINT = 3e-5
"""High modes below this share of the state, in the entropy's norm, are too weak for products to alias."""
POWER = 8
MOST_DAMPING = 1 / 3
"""It removes the mode that is highest along three axes."""


def filter_steps(degree: int) -> int:
    """Between two corrections. Aliasing takes many steps to do harm, but fewer at high degrees."""
    return 64 // (degree + 1)


def damping(element: Element) -> Array:
    """Multiplies Legendre mode k of a line by (k / N)^POWER."""
    legendre = np.polynomial.legendre.legvander(2 * element.points - 1, element.degree)
    modes = np.arange(element.order)
    factors = (2 * modes + 1) * (modes / element.degree) ** POWER
    return np.asarray(sum(f * np.outer(p, p * element.weights) for f, p in zip(factors, legendre.T, strict=True)))


class Entropy:
    """An equation's entropy S. With an equilibrium, it is taken relative to that."""

    def __init__(self, physics: Physics) -> None:
        self._physics, self._u = physics, physics.symbols()[0]
        variables, ((self._entropy, _), *_) = (
            self._u[: physics.count],
            entropy_pairs(physics.equation, physics.own(self._u)),
        )
        self._variables = [derivative(self._entropy, q) for q in variables]
        if physics.size > physics.width:
            at_rest = substitute(self._variables, dict(zip(variables, physics.rest(self._u), strict=False)))
            self._variables = [v - other for v, other in zip(self._variables, at_rest, strict=True)]

    def variables(self, u: State) -> list[Value]:
        """v = ∂S/∂u."""
        return substitute(self._variables, dict(zip(self._u, u, strict=True)))

    def square(self, u: State, change: State) -> Value:
        """Half of S's second derivative along a change of the variables."""
        series = zip_longest(u, change, fillvalue=0.0)
        return Taylor(dict(zip(self._u, series, strict=True))).coefficients([self._entropy], 2)[0]


def carried_through(physics: Physics, values: State, vector: State, time: Value) -> Value:
    """v · f through a surface. The `values` are a state, then v, and then the place if the flux depends on it."""
    u, v, x = values[: physics.size], values[physics.size :][: physics.count], values[physics.size + physics.count :]
    return dot(v, physics.flux(u, vector, Place(x, time))[: physics.count])


def slope_of_carried(physics: Physics, values: State, slopes: State, vector: State, time: Value) -> Value:
    """Its slope by the chain rule, from those of the values."""
    unknown = [symbol("value") for _ in values]
    series = dict(zip(unknown, zip(values, slopes, strict=True), strict=True))
    return Taylor(series).coefficients([carried_through(physics, unknown, vector, time)], 1)[0]
