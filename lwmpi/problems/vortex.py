"""The isentropic vortex."""

from dataclasses import dataclass

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State
from lwmpi.errors import InputError
from lwmpi.math import exp, floor, pi
from lwmpi.problems.base import Problem
from lwmpi.problems.states import GAS_2D, GAS_3D, is_inviscid, plane_gas, require_ideal_gas


@dataclass(frozen=True)
class Vortex(Problem):
    """A steady vortex with p = ρ^γ, carried by a uniform flow. On a periodic mesh it comes round again."""

    strength: float = 5.0
    center: tuple[float, float] = (0.0, 0.0)
    velocity: tuple[float, float] = (0.125**0.5, 0.125**0.5)
    dimensions = (2, 3)
    default_boundaries = "periodic"

    def check(self) -> None:
        require_ideal_gas(self, GAS_2D, GAS_2D[:-1], GAS_3D, GAS_3D[:-1])
        if not self.temperature(exp(0.5) * self.strength / (2 * pi)) > 0:
            raise InputError(f"a strength of {self.strength} leaves a vacuum in the vortex's core", "strength")

    @property
    def has_exact(self) -> bool:
        return not hasattr(self.equation, "source") and is_inviscid(self, Vortex)

    def temperature(self, spin: Value) -> Value:
        """p/ρ where the gas turns with this angular velocity."""
        return 1 - (self.equation.gamma - 1) / (2 * self.equation.gamma) * spin**2

    def offset(self, x: State, t: Value, axis: int) -> Value:
        """From the center, or from its nearest periodic image."""
        offset = x[axis] - self.center[axis] - self.velocity[axis] * t
        lower, upper = self.mesh.domain[axis]
        return offset - (upper - lower) * floor(offset / (upper - lower) + 0.5) if self.mesh.periodic[axis] else offset

    def exact(self, x: State, t: Value) -> State:
        dx, dy = self.offset(x, t, 0), self.offset(x, t, 1)
        spin = self.strength / (2 * pi) * exp((1 - dx**2 - dy**2) / 2)
        density = self.temperature(spin) ** (1 / (self.equation.gamma - 1))
        velocity = self.velocity[0] - spin * dy, self.velocity[1] + spin * dx
        state = plane_gas(self, density, *velocity, density * self.temperature(spin))
        return state[: len(self.equation.primitives)]
