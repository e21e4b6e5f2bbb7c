"""Advection by a rigid rotation: a flux that depends on the place."""

from dataclasses import dataclass

from lwmpi.ad.graph import Value
from lwmpi.equations.base import Equation, State


@dataclass(frozen=True)
class RotatingAdvection(Equation):
    """Turns u counter-clockwise about the z axis, by `angular_velocity` radians in unit time."""

    angular_velocity: float = 1.0
    variables = ("u",)
    dimensions = (2, 3)

    def velocity(self, x: State) -> State:
        return -self.angular_velocity * x[1], self.angular_velocity * x[0], 0.0

    def flux(self, u: State, axis: int, x: State, t: Value) -> State:
        return (self.velocity(x)[axis] * u[0],)

    def max_speed(self, u: State, axis: int, x: State, t: Value) -> Value:
        return abs(self.velocity(x)[axis])
