"""A Gaussian carried round the origin."""

from dataclasses import dataclass

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State, check_positive
from lwmpi.equations.rotating_advection import RotatingAdvection
from lwmpi.math import cos, exp, sin
from lwmpi.problems.base import Problem
from lwmpi.problems.states import is_inviscid, require_equation


@dataclass(frozen=True)
class RotatingHump(Problem):
    """u = exp(-r²/width²), with r the distance from a point that starts at `center`."""

    center: tuple[float, float] = (0.5, 0.0)
    width: float = 0.2
    dimensions = (2, 3)
    default_boundaries = "given"

    def check(self) -> None:
        require_equation(self, RotatingAdvection, "rotating-advection")
        check_positive(self, "width")

    @property
    def has_exact(self) -> bool:
        return is_inviscid(self, RotatingHump)

    def exact(self, x: State, t: Value) -> State:
        angle = self.equation.angular_velocity * t
        dx = cos(angle) * x[0] + sin(angle) * x[1] - self.center[0]
        dy = cos(angle) * x[1] - sin(angle) * x[0] - self.center[1]
        return (exp(-(dx**2 + dy**2) / self.width**2),)
