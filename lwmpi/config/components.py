"""Equations, problems, mappings and boundaries: from a shipped name, from `file.py:Name`, or passed from Python."""

import dataclasses
import functools
import inspect
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lwmpi.config.conversion import REQUIRED, Converter, Parameter, located, parameters_of
from lwmpi.config.entry import Entry, Key, advice, match
from lwmpi.config.settings import Component
from lwmpi.config.user_files import UserFiles
from lwmpi.errors import InputError
from lwmpi.user_errors import Located, Member, is_users_class

_UNNAMED = "<python>"
"""Stands for the file of an object that no `file.py:Name` can reach, such as a lambda or a class in a notebook."""


@dataclass(frozen=True)
class Family:
    """One kind of component. Its members are instances of `base`, or, without one, functions of `coordinates`."""

    noun: str
    shipped: Mapping[str, Any]
    base: type | None = None
    coordinates: int = 0


def component(entry: Entry, key: Key, family: Family, files: UserFiles, converter: Converter) -> Component:
    """What `entry` names, made with the parameters beside its name."""
    given = entry.section(key, ["name"], closed=False) if isinstance(entry.value, dict) else {"name": entry}
    named = given.pop("name", None)
    if named is None:
        raise _missing_name(entry, key, family)
    with located(named, key):
        name, target = _target(named, family, files)
        if isinstance(target, functools.partial) and not target.args:
            given = Entry.of(target.keywords, named.origin).value | given
            name, target = _name(target.func, family), target.func
        is_maker = isinstance(target, type) or inspect.isfunction(target)
        parameters = parameters_of(target, _skipped(target, family)) if is_maker else _fields(target)
    if named.origin.is_override:
        # The file's parameters were written for the name that has been replaced. Those that still apply are kept.
        given = {word: item for word, item in given.items() if item.origin.is_override or match(word, parameters)}
    if given and not parameters and isinstance(target, type) and inspect.get_annotations(target):
        raise entry.error(key, f"{target.__name__} takes no parameters. Put @dataclass(frozen=True) above the class")
    _refuse_attributes(target, {word: item for word, item in given.items() if not match(word, parameters)}, key)
    for axis in "xyz"[family.coordinates :] if inspect.isfunction(target) else ():
        if axis in parameters and parameters[axis].default is REQUIRED and axis not in given:
            raise entry.error(key, str(Member(target).error(f"takes {axis}, but the mesh is {family.coordinates}-D")))
    _refuse_unnamed(given, key)
    arguments = converter.arguments(entry.holding(given), key, parameters)
    with located(entry, key), Member(target, "__post_init__").located():
        instance = _made(target, arguments, changed=bool(given))
    return Component(name, {word: _data(value) for word, value in arguments.items()}, instance)


def _missing_name(entry: Entry, key: Key, family: Family) -> InputError:
    for word, item in entry.value.items():
        if advice(word, ["name"]).startswith("Did"):
            return item.error((), f'unknown key "{word}" in {key[-1]}. Did you mean "name"?')
    return entry.error(key, f'the key "name" is missing. Choose from: {", ".join(family.shipped)}, or file.py:Name')


def _target(named: Entry, family: Family, files: UserFiles) -> tuple[str, Any]:
    """The name to record, and the class, function or object that it stands for."""
    written = named.value
    if not isinstance(written, str):
        name, target = _name(written, family), written
    elif written.startswith(_UNNAMED):
        raise InputError(f"{written} was an object passed from Python, and is in no file. Run from Python again")
    elif written.rpartition(":")[0].lower().endswith(".py"):
        name, target = files.find(written.strip(), named.origin.directories)
    elif (found := match(written, family.shipped)) is not None:
        return found, family.shipped[found]
    elif ".py" in written or ":" in written:
        raise InputError(f'expected file.py:Name, not "{written}"')
    else:
        raise InputError(f'unknown {family.noun} "{written}". {advice(written, list(family.shipped))}')
    kind = target if isinstance(target, type) else type(target)
    if family.base is not None and not issubclass(kind, family.base):
        if is_users_class(kind) and not issubclass(kind, Located):
            base = f"lwmpi.{family.base.__name__}"
            raise InputError(f"{_place(kind)}{kind.__name__} must be a {base}. Write class {kind.__name__}({base})")
        shown = getattr(target, "__name__", named.shown())
        raise InputError(
            f"expected the name of a shipped {family.noun}, or a lwmpi.{family.base.__name__}, not {shown}"
        )
    if family.base is None and "__call__" not in dir(kind):
        if issubclass(kind, Located):
            raise Member(kind, "__call__").missing("needs __call__(self, x, y)")
        raise InputError(f"expected the name of a shipped {family.noun}, or a function of x and y, not {named.shown()}")
    return name, target


def _place(kind: type) -> str:
    try:
        return f"{inspect.getsourcefile(kind)}:{inspect.getsourcelines(kind)[1]}: "
    except (OSError, TypeError):
        return ""


def _refuse_attributes(target: Any, unknown: dict[str, Entry], key: Key) -> None:
    """Explain a key that is an attribute of the user's class, but no field of it."""
    kind = target if isinstance(target, type) else type(target)
    own = [
        (name, value) for owner in kind.__mro__[::-1] if is_users_class(owner) for name, value in vars(owner).items()
    ]
    values = {name: value for name, value in own if isinstance(value, int | float | str | tuple) and name[0] != "_"}
    for word, item in unknown.items():
        if name := match(word, values):
            annotated = f"{name}: {type(values[name]).__name__} = {values[name]!r}"
            complaint = f"is not a parameter. Write `{annotated}`, and put @dataclass(frozen=True) above the class"
            raise item.error((*key, word), str(Member(kind, name).error(complaint)))


def _name(target: Any, family: Family) -> str:
    """A name by which a configuration can ask for an object's class, or for a function."""
    maker = target if isinstance(target, type) or inspect.isfunction(target) else type(target)
    for name, shipped in family.shipped.items():
        if shipped is maker:
            return name
    module = sys.modules.get(maker.__module__)
    file = getattr(module, "__file__", None) or ""
    # Without fields to read, there is no telling what an object was made with.
    repeatable = maker is target or dataclasses.is_dataclass(target) or not getattr(target, "__dict__", None)
    if repeatable and file.endswith(".py") and getattr(module, maker.__qualname__, None) is maker:
        return f"{Path(file).resolve()}:{maker.__qualname__}"
    return f"{_UNNAMED}:{maker.__qualname__}"


def _skipped(maker: Any, family: Family) -> int:
    """How many of the first arguments are coordinates. A function of `*x` has them all in one."""
    if isinstance(maker, type):
        return 0
    kinds = [parameter.kind for parameter in inspect.signature(maker).parameters.values()]
    return (
        kinds.index(inspect.Parameter.VAR_POSITIONAL)
        if inspect.Parameter.VAR_POSITIONAL in kinds
        else family.coordinates
    )


def _fields(instance: Any) -> dict[str, Parameter]:
    """An object's parameters, with its own values as their defaults."""
    if not dataclasses.is_dataclass(instance):
        return {}
    names = {item.name for item in dataclasses.fields(instance)}
    parameters = parameters_of(type(instance)).items()
    return {name: Parameter(item.annotation, getattr(instance, name)) for name, item in parameters if name in names}


def _made(target: Any, arguments: dict[str, Any], changed: bool) -> Any:
    if isinstance(target, type):
        return target(**arguments)
    if not changed:
        return target
    return (
        functools.partial(target, **arguments)
        if inspect.isfunction(target)
        else dataclasses.replace(target, **arguments)
    )


def _refuse_unnamed(given: dict[str, Entry], key: Key) -> None:
    for word, item in given.items():
        if _UNNAMED in str(item.plain()):
            raise item.error((*key, word), "this was an object passed from Python. Run from Python again")


def _data(value: Any) -> Any:
    """A parameter as YAML holds it."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(name): _data(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_data(item) for item in value]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {item.name: _data(getattr(value, item.name)) for item in dataclasses.fields(value) if item.init}
    if isinstance(value, Path):
        return str(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return f"{_UNNAMED}:{getattr(value, '__qualname__', type(value).__qualname__)}"
