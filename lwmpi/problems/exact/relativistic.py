"""Shocks and fans of a relativistic gas, with any equation of state and transverse velocity.

Motions are rapidities along the axis. `transverse` is h Γ v_t, which neither kind of wave changes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev

from lwmpi.equations.relativistic_gases import Gas
from lwmpi.problems.exact.bisection import Array, bisect
from lwmpi.problems.exact.waves import Flow, WaveCurve


@dataclass(frozen=True)
class RelativisticWave(WaveCurve):
    gas: Gas

    @property
    def temperature(self) -> Array:
        """p/ρ ahead of the wave."""
        return self.ahead.pressure / self.ahead.density

    def transverse_lorentz(self, temperature: Array) -> Array:
        """The Lorentz factor of the gas in the frame that moves with it along the axis."""
        return np.hypot(1, self.ahead.transverse / self.gas.enthalpy(temperature))

    def shocked(self, pressure: Array) -> tuple[Flow, Array]:
        ahead, gas, cold = self.ahead, self.gas, self.temperature
        jump = pressure - ahead.pressure
        volume_ahead = gas.enthalpy(cold) / ahead.density

        def taub_adiabat(hot: Array) -> Array:
            # The enthalpies are subtracted without their rest mass, which would drown a cold gas's.
            rise = hot + gas.energy(hot) - cold - gas.energy(cold)
            volume = gas.enthalpy(hot) * hot / pressure
            return rise * (gas.enthalpy(hot) + gas.enthalpy(cold)) - (volume + volume_ahead) * jump

        hot = bisect(taub_adiabat, cold, pressure / ahead.density)
        density = pressure / hot
        mass_flux = np.sqrt(jump / (volume_ahead - gas.enthalpy(hot) / density))
        shock = ahead.motion + np.arcsinh(mass_flux / (ahead.density * self.transverse_lorentz(cold)))
        motion = shock - np.arcsinh(mass_flux / (density * self.transverse_lorentz(hot)))
        return Flow(density, motion, ahead.transverse, pressure), shock

    def thinning(self, cooling: Array) -> Array:
        """ρ over that ahead, along the isentrope."""
        with np.errstate(divide="ignore"):
            return np.exp(self.gas.log_density(cooling * self.temperature) - self.gas.log_density(self.temperature))

    def sound(self, temperature: Array) -> Array:
        """The rapidity along the axis of sound relative to the gas."""
        squared = self.gas.sound_speed_squared(temperature)
        return np.arcsinh(np.sqrt(squared / (1 - squared)) / self.transverse_lorentz(temperature))

    @cached_property
    def climb(self) -> Chebyshev:
        """The rapidity along the isentrope, less that ahead, in s where θ = sinh² s: ∫ dh / (h Γ_t² tanh(sound)).

        In s the integrand is smooth and bounded, from absolute zero to the hot limit.
        """

        def integrand(s: Array) -> Array:
            theta = np.sinh(s) ** 2
            inertia = self.gas.enthalpy(theta) * self.transverse_lorentz(theta) ** 2
            return (1 + self.gas.heat_capacity(theta)) * np.sinh(2 * s) / (inertia * np.tanh(self.sound(theta)))

        end = float(np.arcsinh(np.sqrt(self.temperature)))
        return Chebyshev.interpolate(integrand, 16 + int(20 * end), [0, end]).integ(lbnd=end)

    def expanded(self, cooling: Array) -> tuple[Flow, Array]:
        temperature = cooling * self.temperature
        density = self.ahead.density * self.thinning(cooling)
        motion = self.ahead.motion + self.climb(np.arcsinh(np.sqrt(temperature)))
        return Flow(density, motion, self.ahead.transverse, density * temperature), motion + self.sound(temperature)

    def cooling(self, pressure: Array) -> Array:
        ratio = pressure / self.ahead.pressure
        if ratio == 0:
            return ratio
        return bisect(lambda cooling: cooling * self.thinning(cooling) - ratio, *np.sort([ratio, 1.0]))
