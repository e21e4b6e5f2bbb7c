"""The Euler equations at constant entropy."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from lwmpi.ad.graph import Value
from lwmpi.equations.barotropic import Barotropic
from lwmpi.equations.base import State, dot
from lwmpi.equations.derived import gas_quantities
from lwmpi.errors import InputError
from lwmpi.math import sqrt


@dataclass(frozen=True)
class IsentropicEuler(Barotropic):
    """u = (ρ, ρv), with p = ρ^γ."""

    gamma: float = 1.4
    tracers: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        if not self.gamma > 1:
            raise InputError(f"gamma must be above 1, not {self.gamma}", "gamma")
        self._check_tracers()

    @property
    def variables(self) -> tuple[str, ...]:
        return ("density", *self.components("momentum"), *self._amounts("density"))

    def derived(self, u: State, gradient: Sequence[State]) -> dict[str, Value]:
        return gas_quantities(self, u, gradient, self.pressure(u[0]) / u[0], self.sound_speed(u[0]))

    def pressure(self, density: Value) -> Value:
        return density**self.gamma

    def entropy_pair(self, u: State, axis: int) -> tuple[Value, Value]:
        """The energy."""
        velocity, pressure = self.acoustics(u)[0], self.pressure(u[0])
        energy = 0.5 * u[0] * dot(velocity, velocity) + pressure / (self.gamma - 1)
        return energy, (energy + pressure) * velocity[axis]

    def sound_speed(self, density: Value) -> Value:
        return sqrt(self.gamma * self.pressure(density) / density)
