"""The entropy that aliasing makes in an element, and the filter that takes it away again (after Abgrall, 2018)."""

import numpy as np

from lwmpi.ad.graph import Value, substitute
from lwmpi.ad.taylor import Taylor, derivative
from lwmpi.equations.base import State, dot
from lwmpi.equations.optional import entropy_pair_of
from lwmpi.mesh.basis import Array
from lwmpi.scheme.operators import Element
from lwmpi.scheme.physics import Physics, Place

FILTER_STEPS = 16
"""About the time in which the fastest wave crosses an element. Aliasing takes many of those to do harm."""
FAINT = 1e-5
"""High modes below this share of the state, in the entropy's norm, are too weak for products to alias."""
POWER = 8


def damping(element: Element) -> Array:
    """Multiplies Legendre mode k of a line by (k / N)^POWER."""
    legendre = np.polynomial.legendre.legvander(2 * element.points - 1, element.degree)
    modes = np.arange(element.order)
    factors = (2 * modes + 1) * (modes / element.degree) ** POWER
    return np.asarray(sum(f * np.outer(p, p * element.weights) for f, p in zip(factors, legendre.T, strict=True)))


class Entropy:
    """An equation's entropy S and its flux g. With an equilibrium, both are taken relative to it."""

    def __init__(self, physics: Physics) -> None:
        self._physics, (self._u, self._place) = physics, physics.symbols()
        u, variables, method = self._u, self._u[: physics.count], entropy_pair_of(physics.equation)
        pairs = [method(physics.own(u), axis) for axis in range(physics.dimension)]
        self._entropy, self._fluxes = pairs[0][0], [flux for _, flux in pairs]
        self._variables = [derivative(self._entropy, q) for q in variables]
        if physics.size > physics.width:
            at_rest = dict(zip(variables, physics.rest(u), strict=False))
            rest, fluxes = substitute(self._variables, at_rest), substitute(self._fluxes, at_rest)
            self._variables = [v - other for v, other in zip(self._variables, rest, strict=True)]
            self._fluxes = [
                g - other - dot(rest, physics.flux(u, axis.normal, self._place)[: physics.count])
                for g, other, axis in zip(self._fluxes, fluxes, physics.axes, strict=True)
            ]

    def variables(self, u: State) -> list[Value]:
        """v = ∂S/∂u."""
        return substitute(self._variables, dict(zip(self._u, u, strict=True)))

    def square(self, u: State, change: State) -> Value:
        """Half of S's second derivative along a change."""
        moved = Taylor({q: [a, dq] for q, a, dq in zip(self._u, u, [*change, *[0.0] * len(u)], strict=False)})
        return moved.coefficients([self._entropy], 2)[0]

    def potential(self, u: State, v: State, vector: State, place: Place) -> Value:
        """v · f - g, through a surface."""
        known = dict(zip((*self._u, *self._place.x, self._place.t), (*u, *place.x, place.t), strict=False))
        return dot(v, self._physics.flux(u, vector, place)[: len(v)]) - dot(vector, substitute(self._fluxes, known))

    def slope_of_potential(self, u: State, v: State, vector: State, place: Place, slopes: State) -> Value:
        """By the chain rule, from the `slopes` of u, v and x in turn. Only v' · f would be left of it, were it not
        for fields, products and the divergence of a magnetic field."""
        symbols = [self._physics.symbols()[0] for _ in range(2)]
        unknown = [*symbols[0], *symbols[1][: len(v)], *self._physics.symbols()[1].x[: len(place.x)]]
        potential = self.potential(symbols[0], symbols[1][: len(v)], vector, Place(unknown[len(u) + len(v) :], place.t))
        series = {q: [a, da] for q, a, da in zip(unknown, (*u, *v, *place.x), slopes, strict=True)}
        return Taylor(series).coefficients([potential], 1)[0]
