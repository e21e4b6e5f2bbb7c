"""Whether an equation has the optional members. An older class may use their names for something else."""

import inspect
from collections.abc import Mapping, Sequence
from functools import lru_cache
from types import FunctionType, MappingProxyType
from typing import Any

from lwmpi.ad.graph import Value, symbol
from lwmpi.equations.base import Equation, State
from lwmpi.equations.return_checks import components, number, shown
from lwmpi.equations.tracers import kept_apart
from lwmpi.user_errors import Member, accepts, is_users_class, names_in

ARGUMENTS = MappingProxyType(
    {
        "nonconservative": ("u", "du", "axis"),
        "entropy_pair": ("u", "axis"),
        "jump": ("left", "right", "axis"),
        "bounds": ("u",),
        "roles": ("u",),
        "stiff_source": ("u", "x", "t"),
    }
)
_WAVES = frozenset(
    {"variables", "flux", "nonconservative", "max_speed", "speed_between", "to_primitives", "pressure", "sound_speed"}
)


def optional(owner: Any, name: str) -> Any:
    """One of the methods above, or None. One that takes other arguments, or that the class calls itself, is none."""
    method, count = inspect.getattr_static(owner, name, None), len(ARGUMENTS[name])
    if not isinstance(method, FunctionType | staticmethod | classmethod) or is_helper(owner, name):
        return None
    method = getattr(owner, name)
    return method if accepts(method, count) or (name == "nonconservative" and accepts(method, count + 2)) else None


def is_helper(owner: Any, name: str) -> bool:
    """Whether a user's own member is called by another one of their class."""
    kind: type = type(owner)
    return _is_helper(kind, name)


@lru_cache(maxsize=64)
def _is_helper(kind: type, name: str) -> bool:
    members = [each for base in filter(is_users_class, kind.__mro__) for each in vars(base).items()]
    return name in dict(members) and any(name in names_in(member) for other, member in members if other != name)


def is_fit(equation: Equation, name: str) -> bool:
    """Whether the equation has this method, and has not inherited it from before a user's class changed its waves."""
    for kind in type(equation).__mro__:
        if name in vars(kind):
            return True
        if is_users_class(kind) and _WAVES & set(vars(kind)):
            return False
    return False


def declared_fields(equation: Equation) -> tuple[str, ...]:
    """Names that repeat those of the state are no fields."""
    names = getattr(equation, "fields", ())
    if not isinstance(names, tuple | list) or not all(isinstance(name, str) for name in names):
        return ()
    return () if set(names) & {*equation.variables, *equation.primitives} else tuple(names)


def fields_of(equation: Equation) -> tuple[str, ...]:
    """Those that follow the variables in this run."""
    return tuple(equation._bound_fields)


def symbols(equation: Equation) -> tuple[State, State, Value]:
    """A state, a place and a time."""
    state = tuple(symbol(name) for name in (*equation.variables, *fields_of(equation)))
    return state, tuple(symbol(f"x{axis}") for axis in range(equation.dimension)), symbol("t")


def own(equation: Equation, u: State) -> State:
    """The variables and the fields, of a state that may have more."""
    return tuple(u[: len(equation.variables) + len(equation._bound_fields)])


def bounds_of(equation: Equation, u: State) -> list[Value]:
    method = optional(equation, "bounds")
    return [] if method is None else list(method(u))


def entropy_pairs(equation: Equation, u: State) -> list[State]:
    """For each axis. One that is inherited need not suit a class that has changed the waves, and is left out."""
    if not optional(equation, "entropy_pair") or not is_fit(equation, "entropy_pair"):
        return []
    member = Member(equation, "entropy_pair")
    return [components(member(u=u, axis=axis), ("entropy", "flux"), member) for axis in range(equation.dimension)]


def has_entropy(equation: Equation) -> bool:
    """Not if the method fails, as an older class's own may. The run warns of that."""
    try:
        return bool(entropy_pairs(equation, symbols(equation)[0]))
    except Exception:
        return False


def diffuses(equation: Equation) -> bool:
    flux = inspect.getattr_static(equation, "diffusive_flux", None) and equation.diffusive_flux
    if not callable(flux):
        return False
    return Member(equation, "max_diffusivity").exists or _takes_gradient(flux) or _arguments(flux)[2:3] == ["axis"]


def derived(equation: Equation, u: State, gradient: Sequence[State]) -> dict[str, Value]:
    """On symbols. A variable or a primitive keeps its name to itself, and so do the fields, which are among them."""
    member, u, gradient = Member(equation, "derived"), own(equation, u), tuple(own(equation, row) for row in gradient)
    fields = dict(zip(fields_of(equation), u[len(equation.variables) :], strict=True))
    try:
        found = member(u=tuple(u), gradient=gradient)
        if not isinstance(found, Mapping) or not all(isinstance(name, str) for name in found):
            raise member.error(f"must return a dict of quantities by name, not {shown(found)}")
        found = {name: number(value, member, f"a number for {name}") for name, value in found.items()}
    except Exception:
        # A subclass need not fit what it inherits here, and may mean something else by its own.
        if not is_users_class(type(equation)) or (member.is_users and _takes_gradient(equation.derived)):
            raise
        return fields
    taken = *equation.variables, *equation.primitives
    return {name: value for name, value in found.items() if name not in taken} | fields | kept_apart(equation, u, found)


def quantities(equation: Equation, u: State, gradient: Sequence[State]) -> dict[str, Value]:
    """The primitives, the variables and the derived quantities."""
    primitives = zip(equation.primitives, equation.to_primitives(own(equation, u)), strict=True)
    return dict(primitives) | dict(zip(equation.variables, u, strict=False)) | derived(equation, u, gradient)


def _takes_gradient(method: Any) -> bool:
    return any("grad" in name for name in _arguments(method))


def _arguments(method: Any) -> list[str]:
    try:
        return list(inspect.signature(method).parameters)
    except (TypeError, ValueError):
        return []
