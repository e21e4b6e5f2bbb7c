"""Shocks and fans of polytropic gases."""

from dataclasses import dataclass

import numpy as np

from lwmpi.problems.exact.bisection import Array
from lwmpi.problems.exact.waves import Flow, WaveCurve


@dataclass(frozen=True)
class EulerWave(WaveCurve):
    """A wave in an ideal gas."""

    gamma: float

    def compression(self, ratio: Array) -> Array:
        """The ratio of densities over a shock with this ratio of pressures."""
        return ((self.gamma + 1) * ratio + self.gamma - 1) / ((self.gamma - 1) * ratio + self.gamma + 1)

    def shocked(self, pressure: Array) -> tuple[Flow, Array]:
        ahead = self.ahead
        density = ahead.density * self.compression(pressure / ahead.pressure)
        mass_flux = np.sqrt((pressure - ahead.pressure) / (1 / ahead.density - 1 / density))
        velocity = ahead.motion + (pressure - ahead.pressure) / mass_flux
        return Flow(density, velocity, ahead.transverse, pressure), ahead.motion + mass_flux / ahead.density

    def expanded(self, cooling: Array) -> tuple[Flow, Array]:
        ahead = self.ahead
        sound_ahead = np.sqrt(self.gamma * ahead.pressure / ahead.density)
        sound = sound_ahead * np.sqrt(cooling)
        thinning = cooling ** (1 / (self.gamma - 1))
        velocity = ahead.motion + 2 * (sound - sound_ahead) / (self.gamma - 1)
        flow = Flow(ahead.density * thinning, velocity, ahead.transverse, ahead.pressure * thinning * cooling)
        return flow, velocity + sound

    def cooling(self, pressure: Array) -> Array:
        return (pressure / self.ahead.pressure) ** (1 - 1 / self.gamma)


class IsentropicWave(EulerWave):
    """A wave in a gas whose pressure goes as ρ^γ, across shocks too. Shallow water is one, with γ = 2."""

    def compression(self, ratio: Array) -> Array:
        return ratio ** (1 / self.gamma)
