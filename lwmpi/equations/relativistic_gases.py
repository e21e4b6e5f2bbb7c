"""Equations of state of a relativistic gas, as functions of the temperature θ = p/ρ."""

from dataclasses import dataclass

from lwmpi.ad.graph import Value
from lwmpi.math import log, sqrt


class Gas:
    """A gas whose specific enthalpy is h = 1 + θ + e(θ)."""

    hot_capacity: Value
    """The limit of e/θ in hot gas."""

    def energy(self, temperature: Value) -> Value:
        """The thermal energy e of a unit of rest mass."""
        raise NotImplementedError

    def heat_capacity(self, temperature: Value) -> Value:
        """de/dθ."""
        raise NotImplementedError

    def log_density(self, temperature: Value) -> Value:
        """ln ρ along an isentrope, up to a constant: the integral of de/θ."""
        raise NotImplementedError

    def estimate(self, heat: Value, speed_squared: Value) -> Value:
        """The θ that solves e (e + 2) - v²θ² = heat, to within 1%."""
        raise NotImplementedError

    def enthalpy(self, temperature: Value) -> Value:
        return 1 + temperature + self.energy(temperature)

    def sound_speed_squared(self, temperature: Value) -> Value:
        capacity = self.heat_capacity(temperature)
        return temperature * (1 + capacity) / (self.enthalpy(temperature) * capacity)


@dataclass(frozen=True)
class IdealGas(Gas):
    """e = θ / (γ - 1)."""

    gamma: Value

    @property
    def hot_capacity(self) -> Value:
        return 1 / (self.gamma - 1)

    def energy(self, temperature: Value) -> Value:
        return self.hot_capacity * temperature

    def heat_capacity(self, temperature: Value) -> Value:
        return self.hot_capacity

    def log_density(self, temperature: Value) -> Value:
        return self.hot_capacity * log(temperature)

    def estimate(self, heat: Value, speed_squared: Value) -> Value:
        k = self.hot_capacity
        return heat / (k + sqrt(k * k + (k * k - speed_squared) * heat))


class RyuGas(Gas):
    """h = 2 (6θ² + 4θ + 1) / (3θ + 2), by Ryu, Chattopadhyay and Choi: γ = 5/3 when cold and 4/3 when hot."""

    hot_capacity = 3.0

    def energy(self, temperature: Value) -> Value:
        return 3 * temperature - temperature / (temperature + 2 / 3)

    def heat_capacity(self, temperature: Value) -> Value:
        return 3 - 2 / 3 * (1 / (temperature + 2 / 3)) ** 2

    def log_density(self, temperature: Value) -> Value:
        return 1.5 * log(temperature * (3 * temperature + 2)) - 3 / (3 * temperature + 2)

    def estimate(self, heat: Value, speed_squared: Value) -> Value:
        # The ideal gas's form, exact in the hot limit and, as 0.88 + 2.12 = 3, in the cold one. The rest is a fit.
        return heat / (0.88 / (1 + 0.055 * heat) + sqrt(2.12**2 + (9 - speed_squared) * heat))
