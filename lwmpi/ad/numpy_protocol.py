"""What NumPy's functions do when they are handed symbols.

The graph supplies the few that are its own operations. The rest are written here with those, through NumPy itself.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from math import inf, pi
from types import MappingProxyType
from typing import Any

import numpy as np

from lwmpi.ad.operations import Value
from lwmpi.ad.refusals import refuse
from lwmpi.ad.tables import interp


def _sign(a: Value) -> Value:
    return np.where(a > 0, 1.0, np.where(a < 0, -1.0, 0.0))


def _angle(y: Value, x: Value) -> Value:
    half_turn = np.where(y < 0, -pi, pi)
    flat = np.where(abs(x) + abs(y) == 0, 0.0, np.arctan(y / x) + np.where(x < 0, half_turn, 0.0))
    return np.where(abs(y) > abs(x), half_turn / 2 - np.arctan(x / y), flat)


def _log1p(a: Value) -> Value:
    """The second term makes up for the rounding of 1 + a."""
    total = 1 + a
    return np.log(total) + np.where(abs(a) < 0.5, (a - (total - 1)) / total, 0.0)


def _expm1(a: Value) -> Value:
    return np.where(abs(a) < 1, np.tanh(a / 2) * (np.exp(a) + 1), np.exp(a) - 1)


def _arcsinh(a: Value) -> Value:
    size = abs(a)
    positive = _log1p(size + size * (size / (1 + np.sqrt(1 + a * a))))
    return np.where(a < 0, -positive, positive)


def _floor_divide(a: Value, b: Value) -> Value:
    """A product with the reciprocal can fall just short of a whole quotient: 49 · (1 / 49) < 1."""
    quotient = np.floor(a / b)
    return np.where(abs(a - b * quotient) >= abs(b), quotient + 1, quotient)


def _select(conditions: Sequence[Value], choices: Sequence[Value], default: Value = 0.0) -> Value:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = np.where(condition, choice, default)
    return default


def _clip(a: Value, lower: Value = None, upper: Value = None) -> Value:
    a = a if lower is None else np.maximum(a, lower)
    return a if upper is None else np.minimum(a, upper)


COMPOSED: Mapping[str, Callable[..., Value]] = MappingProxyType(
    {
        "positive": operator.pos,
        "square": lambda a: a * a,
        "cbrt": lambda a: _sign(a) * abs(a) ** (1 / 3),
        "hypot": lambda a, b: np.sqrt(a * a + b * b),
        "tan": lambda a: np.sin(a) / np.cos(a),
        "sinh": lambda a: np.tanh(a) * (np.exp(a) + np.exp(-a)) / 2,
        "cosh": lambda a: (np.exp(a) + np.exp(-a)) / 2,
        "arcsin": lambda a: 2 * np.arctan(a / (1 + np.sqrt((1 - a) * (1 + a)))),
        "arccos": lambda a: 2 * np.arctan(np.sqrt((1 - a) / (1 + a))),
        "arctan2": _angle,
        "arcsinh": _arcsinh,
        "arccosh": lambda a: _log1p(a - 1 + np.sqrt(a - 1) * np.sqrt(a + 1)),
        "arctanh": lambda a: (_log1p(a) - _log1p(-a)) / 2,
        "expm1": _expm1,
        "log1p": _log1p,
        "deg2rad": lambda a: a * (pi / 180),
        "radians": lambda a: a * (pi / 180),
        "rad2deg": lambda a: a * (180 / pi),
        "degrees": lambda a: a * (180 / pi),
        "conjugate": operator.pos,
        "exp2": lambda a: np.exp(a * np.log(2)),
        "log2": lambda a: np.log(a) / np.log(2),
        "log10": lambda a: np.log(a) / np.log(10),
        "sign": _sign,
        "copysign": lambda a, b: np.where(b < 0, -abs(a), abs(a)),
        "heaviside": lambda a, at_zero: np.where(a > 0, 1.0, np.where(a < 0, 0.0, at_zero)),
        "ceil": lambda a: -np.floor(-a),
        "floor_divide": _floor_divide,
        "remainder": lambda a, b: a - b * _floor_divide(a, b),
        "isnan": lambda a: a != a,
        "isfinite": lambda a: abs(a) < inf,
        "select": _select,
        "stack": lambda items: np.array(items, dtype=object),
        "minimum": lambda a, b: np.where(b < a, b, a),
        "maximum": lambda a, b: np.where(a < b, b, a),
        "clip": _clip,
        "interp": interp,
        "greater": lambda a, b: np.less(b, a),
        "greater_equal": lambda a, b: np.less_equal(b, a),
        "not_equal": lambda a, b: np.logical_not(np.equal(a, b)),
        "zeros_like": lambda _: 0.0,
        "ones_like": lambda _: 1.0,
        "full_like": lambda _, value: value,
    }
)


def call_function(
    known: Mapping[str, Callable[..., Value]], function: Callable[..., Any], args: Sequence[Value], options: Any
) -> Value:
    name = function.__name__
    if name not in known or (options and known[name] is not interp):
        refuse(
            f"numpy.{name}{' with keyword arguments' if name in known else ''} cannot be traced",
            "Write it with arithmetic and the functions of lwmpi.math, and return components as a tuple.",
        )
    return known[name](*args, **options)


def call_ufunc(
    known: Mapping[str, Callable[..., Value]], ufunc: np.ufunc, method: str, operands: Sequence[Value], options: Any
) -> Value:
    if any(isinstance(operand, list | tuple) for operand in operands):
        operands = [np.array(each, dtype=object) if isinstance(each, list | tuple) else each for each in operands]
    if not options and method == "__call__" and any(getattr(each, "dtype", None) == np.object_ for each in operands):
        return np.frompyfunc(ufunc, ufunc.nin, 1)(*(np.array(each, dtype=object) for each in operands))
    return call_function(known, ufunc if method == "__call__" else getattr(ufunc, method), operands, options)
