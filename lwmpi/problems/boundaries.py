"""Boundary conditions: which kind holds at each place and time on a side of the domain."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, Self

from lwmpi.ad.graph import Value
from lwmpi.ad.parameters import with_attributes
from lwmpi.equations.base import State
from lwmpi.math import where
from lwmpi.problems.base import Problem
from lwmpi.user_errors import Located, Member

SIDES = (("left", "right"), ("bottom", "top"), ("back", "front"))
"""A box's lower and upper side along each axis."""
Kind = Literal["given", "wall", "outflow"]


class Boundary(Located):
    """One side's condition. As it stands, it imposes the problem's boundary data. Its methods are called on symbols."""

    GIVEN, WALL, OUTFLOW = 0.0, 1.0, 2.0

    if TYPE_CHECKING:
        problem: Problem
        axis: int

    def on(self, problem: Problem, axis: int) -> Self:
        """A copy that knows `self.problem`, and the mesh axis that crosses this side."""
        return with_attributes(self, problem=problem, axis=axis)

    def kind(self, x: State, t: Value) -> Value:
        """GIVEN, WALL or OUTFLOW; `where` chooses between them."""
        return self.GIVEN

    def state(self, x: State, t: Value) -> Any:
        """The primitives outside, where the kind is GIVEN."""
        return Member(self.problem, "boundary")(x=x, t=t)


@dataclass(frozen=True)
class Given(Boundary):
    """The problem's boundary data."""


@dataclass(frozen=True)
class Wall(Boundary):
    """A slip wall: the outside mirrors the inside."""

    def kind(self, x: State, t: Value) -> Value:
        return self.WALL


@dataclass(frozen=True)
class Outflow(Boundary):
    """The outside copies the inside."""

    def kind(self, x: State, t: Value) -> Value:
        return self.OUTFLOW


@dataclass(frozen=True)
class Split(Boundary):
    """One kind `before` the coordinate `at` along the side (y at the left and right, else x), another `after` it."""

    at: float
    before: Kind
    after: Kind

    def kind(self, x: State, t: Value) -> Value:
        along = x[1 if self.axis == 0 and len(x) > 1 else 0]
        return where(along < self.at, getattr(self, self.before.upper()), getattr(self, self.after.upper()))


BOUNDARIES: Mapping[str, type[Boundary]] = MappingProxyType(
    {"given": Given, "wall": Wall, "outflow": Outflow, "split": Split}
)
