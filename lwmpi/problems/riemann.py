"""Two constant states that meet at a plane."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.equations.base import AXES, Equation, State, overrides
from lwmpi.equations.registry import shipped_law
from lwmpi.errors import InputError
from lwmpi.mesh.base import AnyMesh
from lwmpi.problems.base import Problem, starting_at
from lwmpi.problems.exact.gases import SOLVERS, RiemannSolver
from lwmpi.problems.states import NamedState, check_state, choose


@dataclass(frozen=True)
class Riemann(Problem):
    """`left` below the coordinate `at` along `axis`, and `right` above. A vector given as one number lies along it.

    The exact solution, for the gases and shallow water, is that of an endless domain.
    """

    left: NamedState
    right: NamedState
    at: float = 0.5
    axis: Literal["x", "y", "z"] = "x"
    dimensions = (1, 2, 3)
    traceable = False

    def on(self, equation: Equation, mesh: AnyMesh) -> Self:
        bound = super().on(equation, mesh)
        vars(bound).pop("solver", None)
        return bound

    def check(self) -> None:
        if self.axis not in AXES[: self.mesh.dimension]:
            raise InputError(f"a {self.mesh.dimension}-D mesh has no axis {self.axis}", "axis")
        check_state(self.equation, self.turned(self.left), "left")
        check_state(self.equation, self.turned(self.right), "right")
        if self._start_time < 0 and self.has_exact:
            raise InputError("the two states meet at time 0, so time.start cannot be negative")

    @property
    def normal(self) -> int:
        return AXES.index(self.axis)

    def turned(self, values: NamedState) -> NamedState:
        """The state with its plain numbers for vectors laid along the axis."""
        return {
            name: (*[0.0] * self.normal, value)
            if f"{name}_{self.axis}" in self.equation.primitives and not isinstance(value, tuple | list)
            else value
            for name, value in values.items()
        }

    @property
    def sides(self) -> tuple[State, State]:
        return self.equation.state(self.turned(self.left)), self.equation.state(self.turned(self.right))

    def initial(self, x: State) -> State:
        if self._start_time and self.has_exact:
            return self.exact(x, self._start_time)
        return choose(x[self.normal] < self.at, *self.sides)

    def boundary(self, x: State, t: Value) -> State:
        return starting_at(self, 0.0).initial(x)

    @property
    def has_exact(self) -> bool:
        if overrides(self, Riemann, "exact"):
            return True
        # A periodic domain has a second jump at its ends.
        changed = self.mesh.periodic[self.normal] or overrides(self, Riemann, "initial", "source", "stiff_source")
        return shipped_law(self.equation) in SOLVERS and not changed

    @cached_property
    def solver(self) -> RiemannSolver:
        return SOLVERS[shipped_law(self.equation)](self.equation, self.normal, *self.sides)

    def exact(self, x: State, t: float) -> State:
        if t <= 0:
            return starting_at(self, 0.0).initial(x)
        return self.solver.primitives((np.asarray(x[self.normal]) - self.at) / t)
