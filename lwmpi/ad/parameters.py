"""Copies of a user's frozen dataclasses: bound to their surroundings, or with symbols for their numbers."""

import copy
import dataclasses
from typing import Any, TypeVar

from lwmpi.ad.graph import parameter
from lwmpi.user_errors import Member

T = TypeVar("T")


def with_attributes(original: T, **attributes: Any) -> T:
    """A shallow copy with some attributes set, though the class be frozen, and without running its checks again."""
    duplicate = copy.copy(original)
    for name, value in attributes.items():
        try:
            object.__setattr__(duplicate, name, value)
        except AttributeError:
            raise Member(original, name).error("is set by lwmpi. Give yours another name") from None
    return duplicate


def with_parameters(original: T, name: str) -> T:
    """A copy whose floats, in tuples and nested dataclasses too, are run-time parameters."""
    value: Any = original
    if isinstance(value, float):
        value = parameter(name, value)
    elif type(value) in (tuple, list):
        value = type(value)(with_parameters(item, f"{name}.{i}") for i, item in enumerate(value))
    elif type(value) is dict:
        value = {key: with_parameters(item, f"{name}.{key}") for key, item in value.items()}
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = [field.name for field in dataclasses.fields(value)]
        value = with_attributes(value, **{key: with_parameters(getattr(value, key), f"{name}.{key}") for key in fields})
    result: T = value
    return result
