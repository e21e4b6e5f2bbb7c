"""What a problem provides: initial data, and optionally an exact solution, boundary data and a source."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any, Self, TypeVar

from lwmpi.ad.graph import Value
from lwmpi.ad.parameters import with_attributes
from lwmpi.equations.base import Equation, State, check_dimension
from lwmpi.mesh.base import AnyMesh
from lwmpi.user_errors import Located, Member

P = TypeVar("P", bound="Problem")


class Problem(Located):
    """Subclasses are frozen dataclasses of their parameters, and give `initial(x)`, `exact(x, t)` or both.

    `x` is a tuple of coordinates. A state is the equation's primitives, as a tuple or by name in a dict.
    `initial` and `exact` are called on NumPy arrays; `boundary` and the optional `source(u, x, t)`, which gives
    conserved variables, are called on symbols, as is `stiff_source(u, x, t)`. The optional `fields(x)`, a dict, and
    `equilibrium(x)`, a steady state, are called on arrays. It runs in 3-D if it has `dimensions` that include 3.
    """

    default_boundaries: Any = "outflow"
    """What the `boundaries` setting is when it is left out."""
    traceable: Any = True
    """Whether `exact` works on symbols, and so can serve as boundary data."""
    _start_time = 0.0

    if TYPE_CHECKING:
        equation: Any
        mesh: AnyMesh
        dimensions: Any
        exact: Any
        source: Any
        stiff_source: Any
        fields: Any
        equilibrium: Any

    def on(self, equation: Equation, mesh: AnyMesh) -> Self:
        """A checked copy that knows `self.equation` and `self.mesh`."""
        bound = with_attributes(self, equation=equation, mesh=mesh)
        check_problems_dimension(bound, mesh.dimension)
        Member(bound, "check")()
        return bound

    def check(self) -> None:
        """Raise an InputError if the problem does not fit its equation or mesh."""

    @property
    def has_exact(self) -> bool:
        return hasattr(self, "exact")

    def initial(self, x: State) -> Any:
        """The state at `time.start`."""
        if not Member(self, "exact").exists:
            raise Member(self, "initial").missing("needs initial(x) or exact(x, t)")
        return Member(self, "exact")(x=x, t=self._start_time)

    def boundary(self, x: State, t: Value) -> Any:
        """The state outside a `given` boundary."""
        if self.has_exact and self.traceable:
            return Member(self, "exact")(x=x, t=t)
        return Member(self, "initial")(x=x)


def check_problems_dimension(problem: Problem, dimension: int) -> None:
    """Only whether it is 3-D is checked, since a class that is not may mean something else by `dimensions`."""
    declared = inspect.getattr_static(problem, "dimensions", None)
    if dimension == 3 or (isinstance(declared, tuple | list) and repr(list(declared)) == "[3]"):
        check_dimension(problem, dimension)


def starting_at(problem: P, time: float) -> P:
    """A copy whose initial state is that of this time."""
    return with_attributes(problem, _start_time=time)
