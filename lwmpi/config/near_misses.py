"""Members of a user's class that nothing calls, and whose names are close to ones that lwmpi would."""

import dataclasses
import difflib
import inspect
import re
from collections.abc import Iterator, Sequence
from typing import Any

from lwmpi.equations.base import Equation
from lwmpi.equations.optional import declared_fields
from lwmpi.problems.base import Problem
from lwmpi.problems.boundaries import Boundary
from lwmpi.scheme.flux import Flux
from lwmpi.scheme.indicator import Indicator
from lwmpi.user_errors import Member, is_users_class, names_in

_DIFFUSION = ("diffusive_flux", "max_diffusivity")
_BALANCE = ("fields", "nonconservative", "jump", "bounds", "stiff_source", "roles")
_OPTIONAL = {
    Equation: (
        "variables",
        "flux",
        "max_speed",
        "source",
        "wave_speeds",
        "contact",
        "acoustics",
        *_DIFFUSION,
        *_BALANCE,
    ),
    Problem: ("dimensions", "exact", "source", "stiff_source", "fields", "equilibrium", "equation", "mesh"),
    Boundary: ("problem", "axis"),
    Flux: ("equation", "flux", "max_speed"),
    Indicator: ("equation", "alpha"),
}
"""The members that the base classes leave out."""
_DATA = ("boundary", "exact", "initial")
"""A problem's names for what a boundary calls `state`."""


def near_misses(owners: Sequence[Any]) -> Iterator[str]:
    """A message for each. The owners are those of one run, and may call each other's helpers."""
    members = [
        (owner, name, value)
        for owner in owners
        for kind in filter(is_users_class, type(owner).__mro__)
        for name, value in vars(kind).items()
    ]
    used = {name for *_, value in members for name in names_in(value)}
    for owner, name, value in members:
        shipped = next(kind for kind in type(owner).__mro__ if not is_users_class(kind))
        base = next(kind for kind in _OPTIONAL if isinstance(owner, kind))
        known = [word for word in (*dir(base), *_OPTIONAL[base]) if not word.startswith("_")]
        fields = [field.name for field in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
        if name.startswith("_") or name in (*known, *fields) or hasattr(shipped, name):
            continue
        free = [word for word in known if not Member(owner, word).is_users]
        meant = None if name in used else _closest(name, free)
        if not meant and "diffusive_flux" in free and name not in used and re.search("(visc|diff|parab).*flux", name):
            meant = "diffusive_flux"
        if not meant and base is Problem and "fields" in free and name in declared_fields(owner.equation):
            meant = None if name in used else "fields"
        if not meant and base is Boundary and "state" in free and inspect.isfunction(value):
            # A problem's calls to its own `boundary` say nothing of this one.
            calls = {word for other, _, member in members if other is owner for word in names_in(member)}
            if name not in calls if name in _DATA else name not in used and "kind" in free:
                meant = "state"
        if meant:
            yield str(Member(owner, name).error(f'is never used. Did you mean "{meant}"?'))


def _closest(name: str, known: Sequence[str]) -> str | None:
    name = name.lower()
    swapped = [word for word in known if sorted(word) == sorted(name)]
    longer = [word for word in known if name.startswith(f"{word}_")]
    return next(iter(swapped or difflib.get_close_matches(name, known, n=1, cutoff=0.8) or longer), None)
