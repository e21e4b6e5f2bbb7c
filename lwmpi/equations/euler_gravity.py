"""The Euler equations in a uniform field of gravity."""

from dataclasses import dataclass
from typing import Self

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State, dot
from lwmpi.equations.euler import Euler
from lwmpi.errors import InputError


@dataclass(frozen=True)
class EulerGravity(Euler):
    """Euler's equations with the source (0, ρg, ρv · g). One number is the acceleration along the last axis."""

    gravity: float | tuple[float, ...] = -1.0

    def in_dimension(self, dimension: int) -> Self:
        if isinstance(self.gravity, tuple) and len(self.gravity) != dimension:
            raise InputError(f"gravity has {len(self.gravity)} component(s), on a {dimension}-D mesh", "gravity")
        return super().in_dimension(dimension)

    @property
    def acceleration(self) -> State:
        return self.gravity if isinstance(self.gravity, tuple | list) else (*[0.0] * (self.dimension - 1), self.gravity)

    def source(self, u: State, x: State, t: Value) -> State:
        (rho, *momentum, _), tracers = self._parts(u)
        return 0.0, *(rho * g for g in self.acceleration), dot(momentum, self.acceleration), *[0.0] * len(tracers)
