"""The operations that a graph is made of, and what each computes on floats and arrays."""

import operator
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np

Value: TypeAlias = Any
"""A float, a NumPy array or a symbol: whatever arithmetic works on."""

COMMUTATIVE = frozenset({"add", "mul", "eq", "and", "or"})
CONDITIONS = frozenset({"lt", "le", "eq", "and", "or", "not"})
"""Operations that are true or false. In arithmetic they count as 1 and 0."""


def _number(value: Any) -> Any:
    return value * 1.0 if np.result_type(value).kind == "b" else value


NUMERIC: Mapping[str, Callable[..., Any]] = MappingProxyType(
    {
        "add": lambda a, b: _number(a) + b,
        "sub": lambda a, b: _number(a) - b,
        "mul": operator.mul,
        "neg": lambda a: -_number(a),
        "recip": lambda a: np.divide(1.0, a),
        "pow": lambda a, b: np.power(a * 1.0, b),
        "abs": np.abs,
        "sqrt": np.sqrt,
        "exp": np.exp,
        "log": np.log,
        "sin": np.sin,
        "cos": np.cos,
        "tanh": np.tanh,
        "atan": np.arctan,
        "floor": np.floor,
        "where": np.where,
        "lt": np.less,
        "le": np.less_equal,
        "eq": np.equal,
        "and": np.logical_and,
        "or": np.logical_or,
        "not": np.logical_not,
        "root": lambda residual, *args: residual.solve(*args),
    }
)
