"""Two constant states that meet at a plane."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np

from lwmpi.equations.base import AXES, Equation, State
from lwmpi.errors import InputError
from lwmpi.mesh.mesh import Mesh
from lwmpi.problems.base import Problem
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
    axis: Literal["x", "y"] = "x"
    traceable = False

    def on(self, equation: Equation, mesh: Mesh) -> Self:
        bound = super().on(equation, mesh)
        vars(bound).pop("solver", None)
        return bound

    def check(self) -> None:
        if self.axis not in AXES[: self.mesh.dimension]:
            raise InputError(f"a {self.mesh.dimension}-D mesh has no axis {self.axis}", "axis")
        check_state(self.equation, self.turned(self.left), "left")
        check_state(self.equation, self.turned(self.right), "right")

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
        return choose(x[self.normal] < self.at, *self.sides)

    @property
    def has_exact(self) -> bool:
        # A subclass may have changed the physics, and a periodic domain has a second jump at its ends.
        return type(self.equation) in SOLVERS and not self.mesh.periodic[self.normal]

    @cached_property
    def solver(self) -> RiemannSolver:
        return SOLVERS[type(self.equation)](self.equation, self.normal, *self.sides)

    def exact(self, x: State, t: float) -> State:
        return self.solver.primitives((np.asarray(x[self.normal]) - self.at) / t) if t > 0 else self.initial(x)
