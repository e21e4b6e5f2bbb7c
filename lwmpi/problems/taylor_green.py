"""The Taylor-Green vortex, which breaks down into turbulence."""

from dataclasses import dataclass
from math import isclose

from lwmpi.equations.base import State
from lwmpi.errors import InputError
from lwmpi.math import cos, pi, sin
from lwmpi.problems.base import Problem
from lwmpi.problems.states import GAS_3D, require_ideal_gas


@dataclass(frozen=True)
class TaylorGreen(Problem):
    """Vortices of unit speed and mean density in a cube of side 2π, at one temperature. `mach` sets the pressure."""

    mach: float = 0.1
    dimensions = (3,)
    default_boundaries = "periodic"

    def check(self) -> None:
        require_ideal_gas(self, GAS_3D)
        if not 0 < self.mach < (most := (8 / (3 * self.equation.gamma)) ** 0.5):
            raise InputError(
                f"mach must be above 0, and below {most:.3g} or it leaves a vacuum, not {self.mach}", "mach"
            )
        for (lower, upper), periodic in zip(self.mesh.domain, self.mesh.periodic, strict=True):
            periods = (upper - lower) / (2 * pi)
            if periodic and not isclose(periods, round(periods), rel_tol=1e-4):
                raise InputError(f"TaylorGreen has the period 2π, but a periodic side is {upper - lower:g} long")

    def initial(self, x: State) -> State:
        mean = 1 / (self.equation.gamma * self.mach**2)
        pressure = mean + (cos(2 * x[0]) + cos(2 * x[1])) * (cos(2 * x[2]) + 2) / 16
        velocity = sin(x[0]) * cos(x[1]) * cos(x[2]), -cos(x[0]) * sin(x[1]) * cos(x[2]), 0.0
        return pressure / mean, *velocity, pressure
