"""Nested dual numbers: the textbook way to higher derivatives, kept as the baseline for Taylor arithmetic.

A dual number of dual numbers, n deep, holds 2ⁿ numbers, and a product of two takes 3ⁿ multiplications.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lwmpi.ad.graph import Node, Value, apply, topological
from lwmpi.ad.operations import CONDITIONS
from lwmpi.ad.roots import Residual


@dataclass(frozen=True, slots=True)
class Dual:
    """value + slope · ε, with ε² = 0. Each part is a `Dual` one level down, or else is constant on all lower levels."""

    value: Value
    slope: Value


def highest_derivatives(outputs: Sequence[Value], inputs: Mapping[Node, Sequence[Value]], order: int) -> list[Value]:
    """The outputs' derivatives of that order, given each input's derivatives up to it, or its value alone."""
    results = _evaluate(outputs, {node: _nest(derivatives) for node, derivatives in inputs.items()})
    for _ in range(order):
        results = [_slope(result) for result in results]
    return results


def _nest(derivatives: Sequence[Value]) -> Value:
    """u(t + ε_1 + … + ε_n), from (u, u', …, u⁽ⁿ⁾)."""
    level = list(derivatives)
    while len(level) > 1:
        level = [Dual(level[k], level[k + 1]) for k in range(len(level) - 1)]
    return level[0]


def _evaluate(outputs: Sequence[Value], values: Mapping[Node, Value]) -> list[Value]:
    known = dict(values)

    def of(value: Value) -> Value:
        return known.get(value, value) if isinstance(value, Node) else value

    for node in topological(outputs):
        if args := [of(arg) for arg in node.args]:
            known[node] = _root(node.data, *args) if node.op == "root" else _call(node.op, *args)
    return [of(output) for output in outputs]


def _value(number: Value) -> Value:
    return number.value if isinstance(number, Dual) else number


def _slope(number: Value) -> Value:
    return number.slope if isinstance(number, Dual) else 0.0


def _add(a: Value, b: Value) -> Value:
    if isinstance(a, Dual) and isinstance(b, Dual):
        return Dual(_add(a.value, b.value), _add(a.slope, b.slope))
    if isinstance(a, Dual):
        return Dual(_add(a.value, b), a.slope)
    return _add(b, a) if isinstance(b, Dual) else a + b


def _times(a: Value, b: Value) -> Value:
    if isinstance(a, Dual) and isinstance(b, Dual):
        return Dual(_times(a.value, b.value), _add(_times(a.value, b.slope), _times(a.slope, b.value)))
    if isinstance(a, Dual):
        return Dual(_times(a.value, b), _times(a.slope, b))
    return _times(b, a) if isinstance(b, Dual) else a * b


def _call(op: str, *args: Value) -> Value:
    """One operation of a graph, by the rule for its first derivative alone."""
    if not any(isinstance(arg, Dual) for arg in args):
        return apply(op, *args)
    a, b = args[0], args[-1]
    match op:
        case "add":
            return _add(a, b)
        case "sub":
            return _add(a, _times(-1.0, b))
        case "mul":
            return _times(a, b)
        case "neg":
            return _times(-1.0, a)
        case "abs":
            return _call("where", _call("lt", a, 0.0), _times(-1.0, a), a)
    y = _call(op, *map(_value, args))
    match op:
        case _ if op in CONDITIONS or op == "floor":
            return y * 1.0
        case "where":
            return Dual(y, _call(op, _value(a), _slope(args[1]), _slope(b)))
        case "pow" if isinstance(b, Dual):
            return Dual(y, _times(y, _times(b, _call("log", a)).slope))
    return Dual(y, _times(_derivative(op, a.value, b, y), a.slope))


def _derivative(op: str, a: Value, exponent: Value, y: Value) -> Value:
    """dy/da, where y = op(a)."""
    match op:
        case "recip":
            return _times(-1.0, _times(y, y))
        case "sqrt":
            return _times(0.5, _call("recip", y))
        case "pow":
            return _times(exponent, _times(y, _call("recip", a)))
        case "exp":
            return y
        case "log":
            return _call("recip", a)
        case "sin":
            return _call("cos", a)
        case "cos":
            return _times(-1.0, _call("sin", a))
        case "tanh":
            return _call("sub", 1.0, _times(y, y))
        case "atan":
            return _call("recip", _add(1.0, _times(a, a)))
    raise NotImplementedError(f"no dual rule for {op}")


def _root(residual: Residual, *args: Value) -> Value:
    """y' = -(∂r/∂a · a') / (∂r/∂y)."""
    if not any(isinstance(arg, Dual) for arg in args):
        return apply("root", *args, data=residual)
    y, others = _root(residual, *map(_value, args)), args[3:]
    (moved,) = _evaluate([residual.value], dict(zip(residual.arguments, [Dual(y, 0.0), *others], strict=True)))
    (slope,) = _evaluate([residual.slope], dict(zip(residual.arguments, [y, *map(_value, others)], strict=True)))
    return Dual(y, _times(_slope(moved), _times(-1.0, _call("recip", slope))))
