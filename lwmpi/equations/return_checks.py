"""Checks on what a user's functions return, with messages that name the function's line."""

from collections.abc import Collection, Mapping, Sized
from numbers import Real
from typing import Any

import numpy as np

from lwmpi.ad.graph import Node, topological
from lwmpi.equations.base import Equation, State
from lwmpi.equations.tracers import tracers_of
from lwmpi.errors import InputError
from lwmpi.user_errors import Member, accepts

Shape = tuple[int, ...] | None
"""That of the arrays that a function was called on, or None for symbols."""


def number(value: Any, origin: Member, what: str = "one number", shape: Shape = None) -> Any:
    """`value`, if it is a number at each point."""
    if isinstance(value, Real):
        return value
    if shape is not None:
        try:
            array = np.asarray(value)
            if value is not None and array.dtype.kind in "biufcO":
                np.empty(shape, complex)[...] = array
                return np.asarray(array.real, dtype=float)
        except (TypeError, ValueError):
            pass
        raise origin.error(f"must return {what}, or an array of the shape of x[0], not {shown(value)}")
    plain = isinstance(value, np.bool_) or (isinstance(value, np.ndarray) and not value.ndim)
    if not plain and not isinstance(value, Node):
        raise origin.error(f"must return {what}, not {shown(value)}")
    if any(node.op == "array" for node in topological([value])):
        raise origin.error(f"must return {what}, but computes it from an array. Take the array's items one by one")
    return value


def items(values: Any, names: Collection[str] | None, origin: Member) -> tuple[Any, ...]:
    """`values` as a tuple with an item for each of `names`, or of any length for None."""
    wanted = "a tuple" if names is None else f"a tuple of {len(names)} ({', '.join(names)})"
    if isinstance(values, tuple | list) and names is not None and len(values) != len(names):
        raise origin.error(f"returns {len(values)} component(s), but must return {wanted}")
    sized = isinstance(values, Sized) and not isinstance(values, str | Mapping) and getattr(values, "ndim", None) != 0
    if not sized or (names is not None and len(values) != len(names)):
        single = (names is None or len(names) == 1) and isinstance(values, Node | Real | np.ndarray)
        raise origin.error(f"must return {wanted}, not {shown(values)}{'. Write (value,)' * single}")
    return tuple(values)


def components(values: Any, names: Collection[str] | None, origin: Member, shape: Shape = None) -> State:
    """`values` as a tuple of numbers, one for each of `names`."""
    found = items(values, names, origin)
    labels = ["each component"] * len(found) if names is None else names
    return tuple(number(v, origin, f"a number for {name}", shape) for v, name in zip(found, labels, strict=True))


def primitives(equation: Equation, state: Any, origin: Member | None, shape: Shape = None) -> State:
    """The primitives in order, from a tuple or a dict. `origin` returned it, unless it is a setting."""
    ordering = Member(equation, "state")
    if isinstance(state, Mapping):
        try:
            state = ordering(values={str(name): value for name, value in state.items()})
        except InputError as error:
            if origin is None or ordering.is_users:
                raise
            raise origin.error(f"returns a wrong state: {error}") from None
        origin = ordering if ordering.is_users else origin
    elif isinstance(state, tuple | list) and len(state) + len(tracers_of(equation)) == len(equation.primitives):
        state = *state, *[0.0] * len(tracers_of(equation))
    return components(state, equation.primitives, origin or ordering, shape)


def conserved(equation: Equation, state: Any, origin: Member | None, shape: Shape = None, fields: State = ()) -> State:
    """The conserved variables of such a state."""
    u = from_primitives(equation, primitives(equation, state, origin, shape), fields)
    return components(u, equation.variables, Member(equation, "from_primitives"), shape)


def from_primitives(equation: Equation, w: State, fields: State) -> Any:
    """It gets the fields if it takes them."""
    convert = Member(equation, "from_primitives")
    return convert(w=w, fields=tuple(fields)) if len(fields) and accepts(convert.method, 2) else convert(w=w)


def shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape}"
    if isinstance(value, tuple | list):
        return f"a {type(value).__name__} of {len(value)}"
    if isinstance(value, Node | Real):
        return "a number"
    return repr(value) if value is None or isinstance(value, str) else f"a {type(value).__name__}"
