"""What NumPy's functions do when they are handed symbols."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import pi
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
    return where(abs(y) > abs(x), half_turn / 2 - atan(x / y), atan(y / x) + where(x < 0, half_turn, 0.0))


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
        "arctan2": _angle,
        "exp2": lambda a: exp(a * np.log(2)),
        "log2": lambda a: log(a) / np.log(2),
        "log10": lambda a: log(a) / np.log(10),
        "sign": _sign,
        "remainder": lambda a, b: a - b * apply("floor", divide(a, b)),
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
    return call_function(ufunc if method == "__call__" else getattr(ufunc, method), operands, options)
