"""Boundary conditions: which kind holds at each place and time on a side of the domain."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

from lwmpi.ad.graph import Value
from lwmpi.ad.parameters import with_attributes
from lwmpi.equations.base import State
from lwmpi.problems.base import Problem
from lwmpi.user_errors import Located, Member


class Boundary(Located):
    """One side's condition. As it stands, it imposes the problem's boundary data. Its methods are called on symbols."""

    GIVEN, WALL, OUTFLOW, NO_SLIP, FAR_FIELD, INFLUX = 0.0, 1.0, 2.0, 3.0, 4.0, 5.0

    _is_on_side = False  # whether a FAR_FIELD's state is already that on the side, and not the one beyond it
    _side_fields: Mapping[str, Value] = MappingProxyType({})  # at the very point, where the solver keeps them

    if TYPE_CHECKING:
        problem: Problem
        axis: int

    def on(self, problem: Problem, axis: int) -> Self:
        """A copy that knows `self.problem`, and the mesh axis that crosses this side."""
        return with_attributes(self, problem=problem, axis=axis)

    def kind(self, x: State, t: Value) -> Value:
        """One of the constants above; `where` chooses between them."""
        return self.GIVEN

    def state(self, x: State, t: Value) -> Any:
        """The primitives outside, where the kind is GIVEN or FAR_FIELD.

        It may also take the primitives `inside` and the outward unit `normal`, and then the inside's `fields` by name.
        """
        return Member(self.problem, "boundary")(x=x, t=t)

    def surface(self, x: State, t: Value) -> Mapping[str, Any]:
        """A NO_SLIP wall's `velocity`, and its `temperature` or `heat_flux`. By default it is at rest and adiabatic."""
        return {}

    def influx(self, x: State, t: Value, inside: State, normal: State) -> State:
        """What diffusion brings in of each variable, for each unit of area and time, where the kind is INFLUX."""
        return (0.0,) * len(inside)


KINDS: Mapping[str, float] = MappingProxyType(
    {name: getattr(Boundary, name) for name in ("GIVEN", "WALL", "OUTFLOW", "NO_SLIP", "FAR_FIELD", "INFLUX")}
)
WITH_STATE = frozenset({Boundary.GIVEN, Boundary.FAR_FIELD})
"""The kinds that ask for `state`."""
WALLS = frozenset({Boundary.WALL, Boundary.NO_SLIP})
