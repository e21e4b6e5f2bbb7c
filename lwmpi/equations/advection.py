"""Linear advection."""

from dataclasses import dataclass
from typing import Self

from lwmpi.ad.graph import Value
from lwmpi.equations.base import Equation, State
from lwmpi.errors import InputError


@dataclass(frozen=True)
class Advection(Equation):
    """u_t + velocity · ∇u = 0. One number is the velocity along every axis."""

    velocity: float | tuple[float, ...] = 1.0
    variables = ("u",)
    dimensions = (1, 2, 3)

    def in_dimension(self, dimension: int) -> Self:
        if isinstance(self.velocity, tuple) and len(self.velocity) != dimension:
            raise InputError(f"velocity has {len(self.velocity)} component(s), on a {dimension}-D mesh", "velocity")
        return super().in_dimension(dimension)

    def speed(self, axis: int) -> Value:
        return self.velocity[axis] if isinstance(self.velocity, tuple | list) else self.velocity

    def flux(self, u: State, axis: int) -> State:
        return (self.speed(axis) * u[0],)

    def max_speed(self, u: State, axis: int) -> Value:
        return abs(self.speed(axis))

    def wave_speeds(self, left: State, right: State, axis: int) -> tuple[Value, Value]:
        return self.speed(axis), self.speed(axis)
