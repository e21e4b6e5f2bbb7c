"""A solitary wave that runs up a plane beach."""

from dataclasses import dataclass
from typing import Any

from lwmpi.equations.base import State, check_positive
from lwmpi.equations.shallow_water import ShallowWater
from lwmpi.errors import InputError
from lwmpi.math import log, maximum, sqrt, tanh
from lwmpi.problems.base import Problem
from lwmpi.problems.states import require_equation


@dataclass(frozen=True)
class Beach(Problem):
    """Synolakis's (1987) set-up. The still shore is at x = 0, and the bed falls by `slope` down to the sea's `depth`.

    A wave of that `height` starts just off the beach's foot, and moves toward the shore.
    """

    height: float = 0.019
    slope: float = 1 / 19.85
    depth: float = 1.0
    default_boundaries = "wall"

    def check(self) -> None:
        require_equation(self, ShallowWater, "shallow-water")
        check_positive(self, "slope", "depth")
        if not 0 < self.height < self.depth:
            raise InputError(f"height must be between 0 and the depth, not {self.height}", "height")

    def fields(self, x: State) -> dict[str, Any]:
        return {"bed": maximum(-self.slope * x[0], -self.depth)}

    def initial(self, x: State) -> dict[str, Any]:
        steepness = sqrt(0.75 * self.height / self.depth**3)
        crest = self.depth / self.slope + log(sqrt(20.0) + sqrt(19.0)) / steepness  # a twentieth of it is at the foot
        surface = self.height * (1 - tanh(steepness * (x[0] - crest)) ** 2)
        velocity = -sqrt(self.equation.gravity / self.depth) * surface
        return {"depth": maximum(surface - self.fields(x)["bed"], 0.0), "velocity": velocity}
