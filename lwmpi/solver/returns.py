"""Checks on what a user's functions return, with messages that name the function's line."""

import inspect
from collections.abc import Callable
from typing import Any

from lwmpi.equations.base import State
from lwmpi.errors import InputError


def defined_at(function: Callable[..., Any]) -> str:
    """`file:line: name` of a function."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    name = getattr(function, "__qualname__", repr(function))
    return f"{code.co_filename}:{code.co_firstlineno}: {name}" if code else name


def components(values: Any, names: Any, origin: Callable[..., Any]) -> State:
    """What `origin` returned, as a tuple with an item for each of `names`, or of any length for None."""
    wanted = "" if names is None else f" of {len(names)} ({', '.join(names)})"
    if not hasattr(values, "__len__") or (hasattr(values, "ndim") and names and len(values) != len(names)):
        raise InputError(f"{defined_at(origin)} must return a tuple{wanted}. A single component is written (value,)")
    if names is not None and len(values) != len(names):
        raise InputError(f"{defined_at(origin)} returns {len(values)} component(s), but must return a tuple{wanted}")
    return tuple(values)


def scalar(value: Any, origin: Callable[..., Any]) -> None:
    if value is None or isinstance(value, tuple | list):
        raise InputError(f"{defined_at(origin)} must return one number")
