"""Roots of scalar equations, as one operation of a graph."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, nan
from typing import NamedTuple

import numpy as np

from lwmpi.ad.functions import where
from lwmpi.ad.graph import Node, Value, apply, frontier, leaf, substitute, symbol, topological
from lwmpi.ad.taylor import derivative

MAX_ITERATIONS = 200
# Newton's method squares the error, so the step after one this small would be lost in rounding.
NEWTON_TOLERANCE = 1e-9
BRACKET_TOLERANCE = 4e-16


class Search(NamedTuple):
    """The state of a safeguarded Newton iteration."""

    estimate: Value
    lower: Value
    upper: Value
    done: Value


@dataclass(frozen=True, eq=False)
class Residual:
    """r(y, a_1, …) as a closed graph over `arguments`, the unknown first."""

    value: Value
    arguments: tuple[Node, ...]

    @classmethod
    def over(cls, value: Value, count: int) -> Residual:
        return cls(value, tuple(argument(i) for i in range(count)))

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Residual) and other.value is self.value

    @property
    def slope(self) -> Value:
        """∂r/∂y."""
        return derivative(self.value, self.arguments[0])

    def improve(self, search: Search, *others: Value) -> Search:
        """One iteration: Newton's step if it stays in the bracket, else bisection. A finished search is frozen.

        The residual is monotone, so the direction of Newton's step tells which end of the bracket to move.
        """
        y = search.estimate
        value, slope = substitute([self.value, self.slope], dict(zip(self.arguments, (y, *others), strict=True)))
        with np.errstate(divide="ignore"):  # a step function has no slope, and is searched by bisection alone
            step = where(apply("eq", value, 0.0), 0.0, -value * apply("recip", slope))
        lower, upper = where(step > 0, y, search.lower), where(step < 0, y, search.upper)
        newton = y + step
        converged = abs(step) <= NEWTON_TOLERANCE * abs(y)
        inside = (newton > lower) & (newton < upper)
        # An open bracket cannot be halved: a step that is not finite then ends the search with NaN.
        middle = where(upper - lower < inf, 0.5 * (lower + upper), nan)
        estimate = where(converged | inside, newton, middle)
        stuck = apply("not", abs(step) >= 0)
        closed = upper - lower <= BRACKET_TOLERANCE * abs(y)
        estimate = where(search.done, y, where(stuck, nan, estimate))
        return Search(estimate, lower, upper, apply("or", search.done, converged | closed | stuck))

    def solve(self, guess: Value, lower: Value, upper: Value, *others: Value) -> Value:
        """The root, on floats and arrays."""
        search = Search(np.asarray(guess, dtype=float), lower, upper, False)
        with np.errstate(all="ignore"):
            for _ in range(MAX_ITERATIONS):
                search = self.improve(search, *others)
                if np.all(search.done):
                    break
        return self.result(search)

    @staticmethod
    def result(search: Search) -> Value:
        """A search that ran out of iterations is good only if its bracket closed in on zero, where no relative
        tolerance can be met."""
        return where(apply("or", search.done, search.upper - search.lower < 1e-30), search.estimate, nan)


def argument(index: int) -> Node:
    return leaf("argument", index, label=str(index))


def root(function: Callable[[Value], Value], guess: Value, lower: Value = -inf, upper: Value = inf) -> Value:
    """The y between `lower` and `upper` at which a monotone `function` is zero, or NaN if the search fails.

    Derivatives come from the equation function(y) = 0 itself, never from the iteration or the guess.
    """
    unknown = symbol("unknown")
    value = function(unknown)
    if not isinstance(value, Node) or not any(node is unknown for node in topological([value])):
        raise ValueError("the function given to root() does not depend on its argument")
    others = frontier([value], lambda node: node is unknown)
    (closed,) = substitute([value], {node: argument(i) for i, node in enumerate([unknown, *others])})
    # What the function computed from arrays alone is numbers again, so that the root is found now.
    operands = substitute(others, {node: node.data for node in topological(others) if node.op == "array"})
    return apply("root", guess, lower, upper, *operands, data=Residual.over(closed, 1 + len(others)))
