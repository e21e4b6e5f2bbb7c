"""What NumPy's functions do when they are handed symbols."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import inf, pi
from types import MappingProxyType
from typing import Any

import numpy as np

from lwmpi.ad.functions import atan, cos, exp, log, maximum, minimum, sin, sqrt, where
from lwmpi.ad.graph import Value, apply, divide, power
from lwmpi.ad.refusals import refuse


def _sign(a: Value) -> Value:
    return where(a > 0, 1.0, where(a < 0, -1.0, 0.0))


def _angle(y: Value, x: Value) -> Value:
    half_turn = where(y < 0, -pi, pi)
    flat = where(apply("eq", abs(x) + abs(y), 0.0), 0.0, atan(divide(y, x)) + where(x < 0, half_turn, 0.0))
    return where(abs(y) > abs(x), half_turn / 2 - atan(divide(x, y)), flat)


def _log1p(a: Value) -> Value:
    """The second term makes up for the rounding of 1 + a."""
    total = 1 + a
    return log(total) + where(abs(a) < 0.5, (a - (total - 1)) / total, 0.0)


def _expm1(a: Value) -> Value:
    return where(abs(a) < 1, apply("tanh", a / 2) * (exp(a) + 1), exp(a) - 1)


def _arcsinh(a: Value) -> Value:
    size = abs(a)
    positive = _log1p(size + size * (size / (1 + sqrt(1 + a * a))))
    return where(a < 0, -positive, positive)


def _floor_divide(a: Value, b: Value) -> Value:
    """A product with the reciprocal can fall just short of a whole quotient: 49 · (1 / 49) < 1."""
    quotient = apply("floor", divide(a, b))
    return where(abs(a - b * quotient) >= abs(b), quotient + 1, quotient)


def _select(conditions: Sequence[Value], choices: Sequence[Value], default: Value = 0.0) -> Value:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = where(condition, choice, default)
    return default


def _clip(a: Value, lower: Value = None, upper: Value = None) -> Value:
    a = a if lower is None else maximum(a, lower)
    return a if upper is None else minimum(a, upper)


_DIRECT = {
    "add": "add", "subtract": "sub", "multiply": "mul", "negative": "neg", "reciprocal": "recip",
    "absolute": "abs", "fabs": "abs", "sqrt": "sqrt", "exp": "exp", "log": "log", "sin": "sin", "cos": "cos",
    "tanh": "tanh", "arctan": "atan", "floor": "floor", "where": "where", "less": "lt", "less_equal": "le",
    "equal": "eq", "logical_and": "and", "bitwise_and": "and", "logical_or": "or", "bitwise_or": "or",
    "logical_not": "not", "invert": "not",
}  # fmt: skip

KNOWN: Mapping[str, Callable[..., Value]] = MappingProxyType(
    {
        **{name: partial(apply, op) for name, op in _DIRECT.items()},
        "divide": divide,
        "power": power,
        "float_power": power,
        "positive": operator.pos,
        "square": lambda a: a * a,
        "cbrt": lambda a: _sign(a) * abs(a) ** (1 / 3),
        "hypot": lambda a, b: sqrt(a * a + b * b),
        "tan": lambda a: sin(a) / cos(a),
        "sinh": lambda a: apply("tanh", a) * (exp(a) + exp(-a)) / 2,
        "cosh": lambda a: (exp(a) + exp(-a)) / 2,
        "arcsin": lambda a: 2 * atan(a / (1 + sqrt((1 - a) * (1 + a)))),
        "arccos": lambda a: 2 * atan(sqrt((1 - a) / (1 + a))),
        "arctan2": _angle,
        "arcsinh": _arcsinh,
        "arccosh": lambda a: _log1p(a - 1 + sqrt(a - 1) * sqrt(a + 1)),
        "arctanh": lambda a: (_log1p(a) - _log1p(-a)) / 2,
        "expm1": _expm1,
        "log1p": _log1p,
        "deg2rad": lambda a: a * (pi / 180),
        "radians": lambda a: a * (pi / 180),
        "rad2deg": lambda a: a * (180 / pi),
        "degrees": lambda a: a * (180 / pi),
        "conjugate": operator.pos,
        "exp2": lambda a: exp(a * np.log(2)),
        "log2": lambda a: log(a) / np.log(2),
        "log10": lambda a: log(a) / np.log(10),
        "sign": _sign,
        "copysign": lambda a, b: where(b < 0, -abs(a), abs(a)),
        "heaviside": lambda a, at_zero: where(a > 0, 1.0, where(a < 0, 0.0, at_zero)),
        "ceil": lambda a: -apply("floor", -a),
        "floor_divide": _floor_divide,
        "remainder": lambda a, b: a - b * _floor_divide(a, b),
        "isnan": lambda a: a != a,
        "isfinite": lambda a: abs(a) < inf,
        "select": _select,
        "stack": lambda items: np.array(items, dtype=object),
        "minimum": minimum,
        "maximum": maximum,
        "clip": _clip,
        "greater": lambda a, b: apply("lt", b, a),
        "greater_equal": lambda a, b: apply("le", b, a),
        "not_equal": lambda a, b: apply("not", apply("eq", a, b)),
        "zeros_like": lambda _: 0.0,
        "ones_like": lambda _: 1.0,
        "full_like": lambda _, value: value,
    }
)


def call_function(function: Callable[..., Any], args: Sequence[Value], options: Mapping[str, Any]) -> Value:
    name = function.__name__
    if name not in KNOWN or options:
        refuse(
            f"numpy.{name}{' with keyword arguments' if name in KNOWN else ''} cannot be traced",
            "Write it with arithmetic and the functions of lwmpi.math, and return components as a tuple.",
        )
    return KNOWN[name](*args)


def call_ufunc(ufunc: np.ufunc, method: str, operands: Sequence[Value], options: Mapping[str, Any]) -> Value:
    if any(isinstance(operand, list | tuple) for operand in operands):
        operands = [np.array(each, dtype=object) if isinstance(each, list | tuple) else each for each in operands]
    if not options and method == "__call__" and any(getattr(each, "dtype", None) == np.object_ for each in operands):
        return np.frompyfunc(ufunc, ufunc.nin, 1)(*(np.array(each, dtype=object) for each in operands))
    return call_function(ufunc if method == "__call__" else getattr(ufunc, method), operands, options)
