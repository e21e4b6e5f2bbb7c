"""Unstable layers, each with a small perturbation to set it off."""

from dataclasses import dataclass
from types import MappingProxyType

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State
from lwmpi.equations.euler_gravity import EulerGravity
from lwmpi.errors import InputError
from lwmpi.math import cos, minimum, pi, sin, sqrt, tanh, where
from lwmpi.problems.base import Problem
from lwmpi.problems.states import (
    EXTRUDED,
    GAS_2D,
    GAS_3D,
    plane_gas,
    require_equation,
    require_plane,
    require_primitives,
)


@dataclass(frozen=True)
class KelvinHelmholtz(Problem):
    """A dense band, |y| < 0.5, slides through lighter gas."""

    dimensions = (2, 3)
    default_boundaries = "periodic"

    def check(self) -> None:
        require_primitives(self, GAS_2D, GAS_3D)

    def initial(self, x: State) -> State:
        band = tanh(15 * x[1] + 7.5) - tanh(15 * x[1] - 7.5)
        return plane_gas(self, 0.5 + 0.75 * band, 0.5 * (band - 1), 0.1 * sin(2 * pi * x[0]), 1.0)


@dataclass(frozen=True)
class RayleighTaylor(Problem):
    """Density 2 below y = 0.5 and 1 above, in balance with a gravity that points up. `amplitude` is a Mach number."""

    amplitude: float = 0.025
    dimensions = (2, 3)
    default_boundaries = MappingProxyType(
        {"left": "wall", "right": "wall", "bottom": "given", "top": "given", **EXTRUDED}
    )

    def check(self) -> None:
        require_equation(self, EulerGravity, "euler-gravity")
        require_plane(self)
        if any(self.equation.acceleration[2:]):
            raise InputError("RayleighTaylor needs its gravity along y, as in equation.gravity: [0, 1, 0]")

    def boundary(self, x: State, t: Value) -> State:
        """The gas at rest."""
        weight = x[1] + minimum(x[1], 0.5)
        return plane_gas(self, where(x[1] < 0.5, 2.0, 1.0), 0.0, 0.0, 1 + self.equation.acceleration[1] * weight)

    def initial(self, x: State) -> State:
        density, *_, pressure = self.boundary(x, self._start_time)
        sound = sqrt(self.equation.gamma * pressure / density)
        return plane_gas(self, density, 0.0, -self.amplitude * sound * cos(8 * pi * x[0]), pressure)
