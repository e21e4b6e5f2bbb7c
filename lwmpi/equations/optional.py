"""Whether an equation has the members for diffusion and derived quantities. An older class may use their names."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

from lwmpi.ad.graph import Value
from lwmpi.equations.base import Equation, State
from lwmpi.equations.return_checks import number, shown
from lwmpi.user_errors import Member, is_users_class


def diffuses(equation: Equation) -> bool:
    flux = inspect.getattr_static(equation, "diffusive_flux", None) and equation.diffusive_flux
    if not callable(flux):
        return False
    return Member(equation, "max_diffusivity").exists or _takes_gradient(flux) or _arguments(flux)[2:3] == ["axis"]


def derived(equation: Equation, u: State, gradient: Sequence[State]) -> dict[str, Value]:
    """On symbols. A variable or a primitive keeps its name to itself."""
    member = Member(equation, "derived")
    try:
        found = member(u=tuple(u), gradient=gradient)
        if not isinstance(found, Mapping) or not all(isinstance(name, str) for name in found):
            raise member.error(f"must return a dict of quantities by name, not {shown(found)}")
        found = {name: number(value, member, f"a number for {name}") for name, value in found.items()}
    except Exception:
        # A subclass need not fit what it inherits here, and may mean something else by its own.
        if not is_users_class(type(equation)) or (member.is_users and _takes_gradient(equation.derived)):
            raise
        return {}
    return {name: value for name, value in found.items() if name not in (*equation.variables, *equation.primitives)}


def quantities(equation: Equation, u: State, gradient: Sequence[State]) -> dict[str, Value]:
    """The primitives, the variables and the derived quantities."""
    primitives = zip(equation.primitives, equation.to_primitives(tuple(u)), strict=True)
    return dict(primitives) | dict(zip(equation.variables, u, strict=True)) | derived(equation, u, gradient)


def _takes_gradient(method: Any) -> bool:
    return any("grad" in name for name in _arguments(method))


def _arguments(method: Any) -> list[str]:
    try:
        return list(inspect.signature(method).parameters)
    except (TypeError, ValueError):
        return []
