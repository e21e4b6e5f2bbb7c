"""The Buckley-Leverett equation of water displacing oil in porous rock."""

from dataclasses import dataclass

from lwmpi.ad.graph import Value
from lwmpi.equations.base import Equation, State, check_positive
from lwmpi.math import sqrt


@dataclass(frozen=True)
class BuckleyLeverett(Equation):
    """The flux is s² / (s² + a (1 - s)²) along every axis, where a is water's viscosity over oil's."""

    viscosity_ratio: float = 0.25
    variables = ("saturation",)
    dimensions = (1, 2, 3)

    def __post_init__(self) -> None:
        check_positive(self, "viscosity_ratio")

    def flux(self, u: State, axis: int) -> State:
        (s,) = u
        return (s**2 / (s**2 + self.viscosity_ratio * (1 - s) ** 2),)

    def max_speed(self, u: State, axis: int) -> Value:
        """A bound over all saturations: the flux is not convex, and waves run between two states that are at rest.

        The slope is 2a s (1 - s) / d², and the denominator d is at least a / (1 + a) and at least 2√a |s (1 - s)|.
        """
        return (1 + self.viscosity_ratio) / sqrt(self.viscosity_ratio)
