"""Entries to values of the types that annotations ask for."""

import dataclasses
import inspect
import sys
import types
import typing
from collections import abc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np
from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from lwmpi.config.entry import Entry, Key, advice, dotted, match, undotted
from lwmpi.errors import InputError
from lwmpi.user_errors import Located, has_generated_init, new_defaults, user_errors

REQUIRED = inspect.Parameter.empty

_CONFIG = ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True)
_EXPECTED = {"int": "a whole number", "float": "a number", "bool": "true or false", "string": "text", "path": "a path"}
_SEQUENCES = (tuple, list, abc.Sequence)
_MAPPINGS = (dict, abc.Mapping)


@dataclass(frozen=True)
class Parameter:
    annotation: Any
    default: Any = REQUIRED


def parameters_of(maker: Callable[..., Any], skipped: int = 0) -> dict[str, Parameter]:
    """What a class or function can be given by keyword, after its first `skipped` arguments."""
    fields = {item.name: item for item in dataclasses.fields(maker)} if dataclasses.is_dataclass(maker) else {}
    signature, changed, parameters = inspect.signature(maker), {}, {}
    if isinstance(maker, type) and issubclass(maker, Located):
        signature, skipped = inspect.signature(maker.__init__), 1
        changed = new_defaults(maker) if has_generated_init(maker) else {}
    for name, parameter in list(signature.parameters.items())[skipped:]:
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            factory = fields[name].default_factory if name in fields else None
            default = changed.get(name, factory() if callable(factory) else parameter.default)
            parameters[name] = Parameter(_annotation(maker, parameter, default), default)
    return parameters


def _annotation(maker: Any, parameter: inspect.Parameter, default: Any) -> Any:
    if parameter.annotation is REQUIRED:
        return float if isinstance(default, float) else Any
    # One at a time, because a name that is imported only for type checkers must not spoil the other annotations.
    owners = [owner for owner in getattr(maker, "__mro__", ()) if parameter.name in inspect.get_annotations(owner)]
    module = sys.modules.get((owners[0] if owners else maker).__module__)
    holder = types.SimpleNamespace(__annotations__={"value": parameter.annotation})
    try:
        return typing.get_type_hints(holder, vars(module) if module else {}, include_extras=True)["value"]
    except (NameError, TypeError):
        return Any


@contextmanager
def located(entry: Entry, key: Key) -> Iterator[None]:
    """Report what a constructor or a check refuses at the line of the setting that it names, or else of `entry`."""
    try:
        with user_errors():
            yield
    except (InputError, ValueError) as error:
        inner = undotted(error.key) if isinstance(error, InputError) and error.key else ()
        if inner and inner[: len(key)] == key and entry.child(inner[0]) is None:
            inner = inner[len(key) :]
        raise entry.nearest(inner).error((*key, *inner), str(error)) from error


@dataclass(frozen=True)
class Converter:
    """`names` are the equation's primitives, in whose letter case the keys of a state are put."""

    names: Sequence[str] = ()

    def arguments(self, entry: Entry, key: Key, parameters: dict[str, Parameter]) -> dict[str, Any]:
        """The value of every parameter, from the mapping `entry` or else from its default."""
        given = entry.section(key, parameters)
        values = {name: self.value(item, (*key, name), parameters[name].annotation) for name, item in given.items()}
        for name, parameter in parameters.items():
            if name not in given and parameter.default is REQUIRED:
                raise entry.error((), f'the key "{dotted((*key, name))}" is missing')
        return {name: values.get(name, parameter.default) for name, parameter in parameters.items()}

    def value(self, entry: Entry, key: Key, annotation: Any) -> Any:
        """The value of `entry` as the type `annotation`."""
        origin, inner = get_origin(annotation) or annotation, get_args(annotation)
        if origin is Annotated:
            if _shape(inner[0]) is not None:
                return _validated(entry, key, annotation, self.value(entry, key, inner[0]))
            return _scalar(entry, key, annotation, inner[0])
        if origin in (typing.Union, types.UnionType):
            return self._one_of(entry, key, inner)
        if origin is Literal:
            return _choice(entry, key, inner)
        if origin is np.ndarray and isinstance(entry.value, list):
            with located(entry, key):
                return np.array(entry.plain(), dtype=float)
        if origin in _SEQUENCES or (origin is Any and isinstance(entry.value, list)):
            return self._sequence(entry, key, origin, inner)
        if origin in _MAPPINGS or (origin is Any and isinstance(entry.value, dict)):
            items = entry.section(key, self.names, closed=False).items()
            return {name: self.value(item, (*key, name), inner[1] if inner else Any) for name, item in items}
        if isinstance(origin, type) and dataclasses.is_dataclass(origin) and not isinstance(entry.value, origin):
            arguments = self.arguments(entry, key, parameters_of(origin))
            with located(entry, key):
                return origin(**arguments)
        return _scalar(entry, key, annotation, annotation)

    def _sequence(self, entry: Entry, key: Key, origin: Any, inner: tuple[Any, ...]) -> Any:
        if not isinstance(entry.value, list):
            raise entry.error(key, f"expected a list in [brackets], not {entry.shown()}")
        if origin is not tuple or not inner or inner[-1] is Ellipsis:
            inner = (inner[0] if inner else Any,) * len(entry.value)
        if len(inner) != len(entry.value):
            raise entry.error(key, f"expected a list of {len(inner)}, not {entry.shown()}")
        items = [self.value(item, (*key, index), inner[index]) for index, item in enumerate(entry.value)]
        return items if origin is list else tuple(items)

    def _one_of(self, entry: Entry, key: Key, members: tuple[Any, ...]) -> Any:
        if entry.value is None and types.NoneType in members:
            return None
        members = tuple(member for member in members if member is not types.NoneType)
        shape = type(entry.value) if isinstance(entry.value, list | dict) else None
        fitting = [member for member in members if _shape(member) is shape] or members
        errors = []
        for member in sorted(fitting, key=lambda member: member is not type(entry.value)):
            try:
                return self.value(entry, key, member)
            except InputError as error:
                errors.append(error)
        raise errors[0]


def _shape(annotation: Any) -> type | None:
    """The kind of YAML collection that a type is written as."""
    origin = get_origin(annotation) or annotation
    if origin is Annotated:
        return _shape(get_args(annotation)[0])
    if origin in _SEQUENCES:
        return list
    return dict if origin in _MAPPINGS or dataclasses.is_dataclass(origin) else None


def _choice(entry: Entry, key: Key, choices: tuple[Any, ...]) -> Any:
    by_name = {str(choice): choice for choice in choices}
    # `blending: false` and `blending: off` can only mean "none".
    written = "none" if str(entry.value).lower() in ("false", "off") and "none" in by_name else str(entry.value)
    name = match(written, by_name)
    if name is None:
        raise entry.error(key, f"{entry.shown()} is not a choice. {advice(written, list(by_name))}")
    return by_name[name]


def _scalar(entry: Entry, key: Key, annotation: Any, base: Any) -> Any:
    value = entry.plain()
    if base in (int, float) and isinstance(value, bool):
        raise entry.error(key, f"expected {_EXPECTED[base.__name__]}, not {entry.shown()}")
    if base in (str, Path) and value is not None and entry.text is not None:
        value = entry.text
    if base is Path and value == "":
        raise entry.error(key, "expected a path, not empty text")
    return _validated(entry, key, annotation, value)


def _validated(entry: Entry, key: Key, annotation: Any, value: Any) -> Any:
    try:
        adapter = _number() if annotation is float else _adapter(annotation)
        return adapter.validate_python((value,))[0]
    except PydanticUserError:
        return value
    except ValidationError as error:
        raise entry.error(key, _complaint(error.errors()[0], entry)) from None


def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(tuple[annotation], config=_CONFIG)


@cache
def _number() -> TypeAdapter[Any]:
    """Long lists are of plain numbers, and making an adapter takes far longer than using it."""
    return _adapter(float)


def _complaint(detail: Any, entry: Entry) -> str:
    if detail["type"] == "value_error":
        return str(detail["ctx"]["error"])
    expected = _EXPECTED.get(detail["type"].partition("_")[0]) or detail["msg"].removeprefix("Input should be ")
    if detail["type"] in ("too_short", "too_long"):
        limit = detail["ctx"].get("max_length") or detail["ctx"].get("min_length")
        expected = f"a list of at {'most' if detail['type'] == 'too_long' else 'least'} {limit}"
    elif detail["type"].startswith(("greater", "less")):
        expected = f"a number {expected}"
    return f"expected {expected}, not {entry.shown()}"
