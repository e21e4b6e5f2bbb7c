"""Special relativistic hydrodynamics, in units where light's speed is 1."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State, dot
from lwmpi.equations.derived import vorticity
from lwmpi.equations.fluid import Fluid
from lwmpi.equations.relativistic_gases import Gas, IdealGas, RyuGas
from lwmpi.errors import InputError
from lwmpi.math import log, maximum, minimum, root, sqrt, where


@dataclass(frozen=True)
class Relativistic(Fluid):
    """u = (D, m, E) = (ρΓ, ρhΓ²v, ρhΓ² - p), with Γ the Lorentz factor. Only the ideal gas uses `gamma`."""

    eos: Literal["ryu", "ideal"] = "ryu"
    gamma: float = 5 / 3
    constraint_names = ("lab_density", "thermal_energy")

    def __post_init__(self) -> None:
        if self.eos not in ("ryu", "ideal"):
            raise InputError(f'eos must be "ryu" or "ideal", not "{self.eos}"', "eos")
        if not 1 < self.gamma <= 2:
            raise InputError(f"gamma must be above 1, and at most 2 or sound outruns light, not {self.gamma}", "gamma")

    @property
    def _tracers(self) -> tuple[str, ...]:
        return ()

    @property
    def gas(self) -> Gas:
        return RyuGas() if self.eos == "ryu" else IdealGas(self.gamma)

    @property
    def variables(self) -> tuple[str, ...]:
        return ("lab_density", *self.components("momentum"), "energy")

    def recover(self, u: State) -> tuple[Value, Value, State]:
        """The temperature θ = p/ρ, 1/Γ and the velocity.

        With r = m/D = hΓv, the invariant (E² - m² - D²)/D² is e (e + 2) - v²θ², and v² = r²/(h² + r²). The rest mass
        cancels once, outside the iteration, so the root is as well conditioned in cold, fast gas as anywhere.
        """
        gas = self.gas
        *r, energy = (q / u[0] for q in u[1:])
        r_squared = dot(r, r)
        heat = energy**2 - 1 - r_squared

        def residual(theta: Value) -> Value:
            e = gas.energy(theta)
            return e**2 + (2 * e - heat) - r_squared * theta**2 / (gas.enthalpy(theta) ** 2 + r_squared)

        # v = m/(E + p), and the pressure matters to it only in hot gas, where p E is close to this share of the heat.
        speed_squared = r_squared * energy**2 / (energy**2 + heat / (gas.hot_capacity - 0.5)) ** 2
        theta = root(residual, gas.estimate(heat, speed_squared))
        inertia = sqrt(gas.enthalpy(theta) ** 2 + r_squared)
        return theta, gas.enthalpy(theta) / inertia, [component / inertia for component in r]

    def derived(self, u: State, gradient: Sequence[State]) -> dict[str, Value]:
        return {"temperature": self.recover(u)[0], **vorticity(self, u, gradient)}

    def to_primitives(self, u: State) -> State:
        theta, contraction, velocity = self.recover(u)
        rho = u[0] * contraction
        return rho, *velocity, rho * theta

    def from_primitives(self, w: State) -> State:
        rho, *velocity, pressure = w
        theta = pressure / where(rho == 0, 1.0, rho)
        # Ryu's formula has a pole at negative θ, past which a negative pressure would look like a hot gas.
        enthalpy = where(theta < 0, 1 + 2 * theta, self.gas.enthalpy(abs(theta)))
        lorentz = 1 / sqrt(1 - dot(velocity, velocity))
        inertia = rho * enthalpy * lorentz**2
        return rho * lorentz, *(inertia * v for v in velocity), inertia - pressure

    def constraints(self, u: State) -> State:
        """D and E - √(D² + m²): both are concave, and positive just where ρ > 0, p > 0 and |v| < 1."""
        return u[0], u[-1] - sqrt(dot(u[:-1], u[:-1]))

    def roles(self, u: State) -> dict[str, Value]:
        return dict(zip(("density", "pressure"), Relativistic.constraints(self, u), strict=True))

    def indicator(self, u: State) -> Value:
        """ρ p Γ."""
        return u[0] * self.to_primitives(u)[-1]

    def flux(self, u: State, axis: int) -> State:
        mass, *momentum, _ = u
        _, *velocity, pressure = self.to_primitives(u)
        stress = [momentum[min(i, axis)] * velocity[max(i, axis)] for i in range(len(momentum))]
        stress[axis] = stress[axis] + pressure
        return mass * velocity[axis], *stress, momentum[axis]

    def entropy_pair(self, u: State, axis: int) -> tuple[Value, Value]:
        theta, contraction, velocity = self.recover(u)
        entropy = u[0] * (log(u[0] * contraction) - self.gas.log_density(theta))
        return entropy, entropy * velocity[axis]

    def sound_waves(self, u: State, axis: int) -> tuple[Value, Value]:
        """The two acoustic speeds, as their mean and half their difference."""
        theta, contraction, velocity = self.recover(u)
        c2, v, rest = self.gas.sound_speed_squared(theta), velocity[axis], contraction**2
        across = sum(w**2 for i, w in enumerate(velocity) if i != axis)
        scale = 1 / (1 - c2 + c2 * rest)
        return v * (1 - c2) * scale, sqrt(c2 * rest * (rest + across * (1 - c2))) * scale

    def max_speed(self, u: State, axis: int) -> Value:
        drift, spread = self.sound_waves(u, axis)
        return abs(drift) + spread

    def wave_speeds(self, left: State, right: State, axis: int) -> tuple[Value, Value]:
        """The extreme characteristic speeds of the two states."""
        sides = [self.sound_waves(u, axis) for u in (left, right)]
        return minimum(*(v - c for v, c in sides)), maximum(*(v + c for v, c in sides))
