"""Passive tracers in a fluid whose first variable is its density."""

from collections.abc import Mapping
from typing import Any

from lwmpi.ad.graph import Value
from lwmpi.equations.base import Equation, State, overrides
from lwmpi.errors import InputError
from lwmpi.names import apart


class Carrier(Equation):
    """Each of the `tracers` is a fraction of the mass, between 0 and 1. As primitives they follow the fluid's own, and
    so do their amounts among the variables."""

    @property
    def _tracers(self) -> tuple[str, ...]:
        """A subclass that names its own variables has none, whatever it calls `tracers`."""
        shipped = next(kind for kind in type(self).__mro__ if kind.__module__.startswith("lwmpi."))
        return () if overrides(self, shipped, "variables") else tuple(getattr(self, "tracers", ()))

    def _amounts(self, suffix: str) -> tuple[str, ...]:
        return tuple(f"{name}_{suffix}" for name in self._tracers)

    def _check_tracers(self) -> None:
        names = self._tracers
        taken = {"density", "depth", "velocity", "momentum", "discharge", "pressure", "energy", "temperature", "bed"}
        for index, name in enumerate(names):
            if isinstance(getattr(self, "tracers", ()), str) or not (isinstance(name, str) and name.isidentifier()):
                raise InputError(f"tracers must be a list of names such as [dye], not {name!r}", "tracers")
            if name in names[:index] or name in taken or name[:-2] in taken:
                raise InputError(f'the name "{name}" is taken', "tracers")

    def _parts(self, u: State) -> tuple[State, State]:
        """The fluid's own components of a state, and the tracers'. Fields are left out."""
        if self._bound_fields:
            u = u[: len(self.variables)]
        own = len(u) - len(self._tracers)
        return u[:own], u[own:]

    def _per_mass(self, amount: Value, density: Value) -> Value:
        return amount / density

    def _fractions(self, u: State) -> list[Value]:
        return [self._per_mass(amount, u[0]) for amount in self._parts(u)[1]]

    def _carrying(self, values: State, u: State) -> State:
        """A flux or a state of the fluid, with the tracers that its mass has in the fractions of `u`."""
        return *values, *(values[0] * fraction for fraction in self._fractions(u))

    def bounds(self, u: State) -> State:
        return tuple(bound for amount in self._parts(u)[1] for bound in (amount, u[0] - amount))

    def state(self, values: Mapping[str, Any]) -> tuple[Value, ...]:
        """A tracer is zero unless it is given."""
        return super().state({**dict.fromkeys(self._tracers, 0.0), **values})


def tracers_of(equation: Equation) -> tuple[str, ...]:
    return equation._tracers if isinstance(equation, Carrier) else ()


def kept_apart(equation: Equation, u: State, derived: Mapping[str, Value]) -> dict[str, Value]:
    """What a tracer's name would hide, under that name with an underscore: a derived quantity, or the tracer itself
    where another one's amount is called the same."""
    tracers, taken = tracers_of(equation), [*equation.variables, *equation.primitives, *derived]
    hidden = {name: value for name, value in derived.items() if name in tracers}
    for name in (name for name in tracers if name in equation.variables):
        hidden[name] = equation.to_primitives(u)[list(equation.primitives).index(name)]
    found: dict[str, Value] = {}
    for name, value in hidden.items():
        found[apart(name, [*taken, *found])] = value
    return found


def without_tracers(equation: Equation) -> tuple[str, ...]:
    """The other primitives."""
    return tuple(name for name in equation.primitives if name not in tracers_of(equation))
