"""Three ways to the Taylor coefficients in time of a function f(u, t), from c_k = Δt^k ∂_t^k u / k!."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import inf, prod
from typing import TypeAlias

from lwmpi.ad.averages import weighted_sums
from lwmpi.ad.graph import Node, Value, substitute, symbol, topological
from lwmpi.ad.taylor import Taylor
from lwmpi.equations.base import State, dot
from lwmpi.math import where
from lwmpi.scheme.admissibility import is_finite, negation
from lwmpi.scheme.options import Scheme
from lwmpi.scheme.switches import frozen

Function: TypeAlias = Callable[[State, Value], State]


@dataclass(frozen=True, eq=False)
class Coefficient:
    """f_k.

    `passes` are values to compute over the whole element first, one list after another.
    `margin` is zero if f is finite at c_0, but not at another state where it was evaluated.
    """

    values: list[Value]
    passes: list[list[Value]] = field(default_factory=list)
    margin: Value = inf


class PointwiseAD:
    """Taylor arithmetic at one point. f is evaluated at c_0 alone."""

    def __init__(self, function: Function, size: int, scheme: Scheme, time: Value, dt: Value) -> None:
        state, clock = [symbol(f"u{v}") for v in range(size)], symbol("t")
        self._outputs = list(function(state, clock))
        self._series: list[list[Value]] = [[] for _ in state]
        self._taylor = Taylor({**dict(zip(state, self._series, strict=True)), clock: [time, dt]})

    def next(self, coefficient: State) -> Coefficient:
        """f_k, given c_k after c_0 … c_{k-1}."""
        for series, value in zip(self._series, coefficient, strict=True):
            series.append(value)
        return Coefficient(self._of(self._outputs))

    def average(self, weights: Sequence[float]) -> list[Value]:
        """Σ weights[k] f_k, in a form that needs few values to be kept from the lower orders."""
        return weighted_sums(self._taylor, self._outputs, weights)

    def _of(self, nodes: Sequence[Value]) -> list[Value]:
        return self._taylor.coefficients(nodes, len(self._series[0]) - 1)


class ElementwiseAD(PointwiseAD):
    """Differentiates the map from an element's solution to its fluxes, as a program over whole-element arrays.

    Each nonlinear operation yields an array, complete before any operation that reads it starts. Operations that do
    not depend on each other share a pass.
    """

    def next(self, coefficient: State) -> Coefficient:
        values = super().next(coefficient).values
        depth: dict[Node, int] = {}
        layers: dict[int, list[Node]] = {}
        for node in topological(self._outputs):
            varying = [a for a in node.args if isinstance(a, Node) and not a.uniform]
            linear = node.op in ("add", "sub", "neg") or not varying or (node.op == "mul" and len(varying) == 1)
            joins_reader = linear or node.op == "recip"  # a reciprocal is half of a quotient
            depth[node] = max((depth[a] for a in varying), default=0) + (not joins_reader)
            if not joins_reader:
                layers.setdefault(depth[node], []).append(node)
        return Coefficient(values, [self._of(layers[level]) for level in sorted(layers)[:-1]])


class FiniteDifferences:
    """The approximate Lax-Wendroff procedure: central differences of φ_s = f(Σ c_i s^i) in s."""

    def __init__(self, function: Function, size: int, scheme: Scheme, time: Value, dt: Value) -> None:
        self._order, self._time, self._dt = scheme.time_order, time, dt
        state, clock = [symbol(f"u{v}") for v in range(size)], symbol("t")
        self._inputs, self._outputs = [*state, clock], frozen(function(state, clock), clock, time)
        self._series: list[State] = []
        self._values: list[State] = []

    def next(self, coefficient: State) -> Coefficient:
        self._series.append(coefficient)
        k = len(self._series) - 1
        weights = stencil(k, self._order - k)
        centre = self._function(self._series[0], self._time)
        values = [weights[0] * f for f in centre]
        for s in range(1, len(weights)):
            ahead, behind = self._shifted(s)
            shifted = (self._function(u, self._time + i * self._dt) for u, i in ((ahead, s), (behind, -s)))
            terms = zip(values, *shifted, strict=True)
            values = [total + weights[s] * (a - b if k % 2 else a + b) for total, a, b in terms]
        self._values.append(values)
        margin = where(is_finite(values) | negation(is_finite(centre)), 1.0, 0.0) if k else inf
        return Coefficient(values, margin=margin)

    def average(self, weights: Sequence[float]) -> list[Value]:
        return [dot(weights, series) for series in zip(*self._values[: len(weights)], strict=True)]

    def _function(self, u: State, time: Value) -> State:
        return substitute(self._outputs, dict(zip(self._inputs, (*u, time), strict=True)))

    def _shifted(self, s: int) -> tuple[State, State]:
        terms = [[float(s**i) * c for i, c in enumerate(series)] for series in zip(*self._series, strict=True)]
        even, odd = ([sum(each[parity::2]) for each in terms] for parity in (0, 1))
        return [a + b for a, b in zip(even, odd, strict=True)], [a - b for a, b in zip(even, odd, strict=True)]


def stencil(k: int, order: int) -> list[float]:
    """Weights of φ_0, φ_1, … in the narrowest central formula of at least that order for φ's coefficient k.

    φ_-s has the weight of φ_s times (-1)^k.
    """
    reach = (k + 1) // 2 + (max(order, 1) + 1) // 2 - 1 if k else 0
    weights = []
    for s in range(reach + 1):
        others = [i for i in range(-reach, reach + 1) if i != s]
        polynomial = [1]
        for i in others:
            polynomial = [a - i * b for a, b in zip([0, *polynomial], [*polynomial, 0], strict=True)]
        weights.append(float(Fraction(polynomial[k], prod(s - i for i in others))))
    return weights


def predictor(function: Function, size: int, scheme: Scheme, time: Value, dt: Value) -> PointwiseAD | FiniteDifferences:
    if scheme.predictor == "fd":
        return FiniteDifferences(function, size, scheme, time, dt)
    return (ElementwiseAD if scheme.predictor == "ad-element" else PointwiseAD)(function, size, scheme, time, dt)
