"""The compressible Euler equations of an ideal gas."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State, dot, overrides
from lwmpi.equations.derived import gas_quantities
from lwmpi.equations.fluid import Fluid
from lwmpi.errors import InputError
from lwmpi.math import log, maximum, minimum, sqrt, where


@dataclass(frozen=True)
class Euler(Fluid):
    """u = (ρ, ρv, E), with p = (γ - 1)(E - ρv²/2)."""

    gamma: float = 1.4
    tracers: tuple[str, ...] = field(default=(), kw_only=True)
    constraint_names = ("density", "pressure")

    def __post_init__(self) -> None:
        if not self.gamma > 1:
            raise InputError(f"gamma must be above 1, not {self.gamma}", "gamma")
        self._check_tracers()

    @property
    def variables(self) -> tuple[str, ...]:
        return ("density", *self.components("momentum"), "energy", *self._amounts("density"))

    @property
    def _gas_constant(self) -> Value:
        return 1.0

    def derived(self, u: State, gradient: Sequence[State]) -> dict[str, Value]:
        pressure = self.to_primitives(u)[list(self.primitives).index("pressure")]
        return gas_quantities(self, u, gradient, pressure / u[0] / self._gas_constant, self.sound_speed(u))

    def to_primitives(self, u: State) -> State:
        rho, *momentum, energy = self._parts(u)[0]
        velocity = [m / rho for m in momentum]
        return rho, *velocity, (self.gamma - 1) * (energy - 0.5 * dot(momentum, velocity)), *self._fractions(u)

    def from_primitives(self, w: State) -> State:
        (rho, *velocity, pressure), fractions = self._parts(w)
        energy = pressure / (self.gamma - 1) + 0.5 * rho * dot(velocity, velocity)
        return rho, *(rho * v for v in velocity), energy, *(rho * fraction for fraction in fractions)

    def _gas(self, u: State) -> State:
        """The density, the velocity and the pressure."""
        return self._parts(self.to_primitives(u))[0]

    def constraints(self, u: State) -> State:
        return u[0], self._gas(u)[-1]

    def roles(self, u: State) -> dict[str, Value]:
        return {"density": u[0], "pressure": self._gas(u)[-1]}

    def flux(self, u: State, axis: int) -> State:
        _, *momentum, energy = self._parts(u)[0]
        _, *velocity, pressure = self._gas(u)
        # The stress is symmetric; written so, the axes share its off-diagonal entries.
        stress = [momentum[min(i, axis)] * velocity[max(i, axis)] for i in range(len(momentum))]
        stress[axis] = stress[axis] + pressure
        return self._carrying((momentum[axis], *stress, (energy + pressure) * velocity[axis]), u)

    def entropy_pair(self, u: State, axis: int) -> tuple[Value, Value]:
        entropy = self.gamma * log(u[0]) - log(self._gas(u)[-1])
        return u[0] * entropy, u[1 + axis] * entropy

    def sound_speed(self, u: State) -> Value:
        return sqrt(self.gamma * self._gas(u)[-1] / u[0])

    def acoustics(self, u: State) -> tuple[State, Value]:
        return self._gas(u)[1:-1], self.sound_speed(u)

    def max_speed(self, u: State, axis: int) -> Value:
        return abs(u[1 + axis] / u[0]) + self.sound_speed(u)

    def speed_between(self, left: State, right: State, axis: int, *place: Value) -> Value:
        """max |v| + max c, which also covers the fast side's flow meeting the hot side's sound."""
        if overrides(self, Euler, "max_speed", "sound_speed"):
            return super().speed_between(left, right, axis, *place)
        flow = maximum(*(abs(u[1 + axis] / u[0]) for u in (left, right)))
        return flow + sqrt(self.gamma * maximum(*(self._gas(u)[-1] / u[0] for u in (left, right))))

    def wave_speeds(self, left: State, right: State, axis: int) -> tuple[Value, Value]:
        """Einfeldt's estimates, from each side and from the Roe average."""
        (_, *v_left, p_left), (_, *v_right, p_right) = self._gas(left), self._gas(right)
        c2_left, c2_right = self.gamma * p_left / left[0], self.gamma * p_right / right[0]
        share = left[0] / (left[0] + sqrt(left[0] * right[0]))
        jump = [a - b for a, b in zip(v_left, v_right, strict=True)]
        v = v_right[axis] + share * jump[axis]
        # This form of the Roe sound speed has no cancellation in cold, fast gas.
        c = sqrt(share * c2_left + (1 - share) * (c2_right + (self.gamma - 1) / 2 * share * dot(jump, jump)))
        return minimum(v_left[axis] - sqrt(c2_left), v - c), maximum(v_right[axis] + sqrt(c2_right), v + c)

    def contact(self, left: State, right: State, slowest: Value, fastest: Value, axis: int) -> tuple[Value, State]:
        """Toro's middle speed and star state."""
        (_, *v_left, p_left), (_, *v_right, p_right) = self._gas(left), self._gas(right)
        mass_left, mass_right = left[0] * slowest - left[1 + axis], right[0] * fastest - right[1 + axis]
        speed = (p_right - p_left + mass_left * v_left[axis] - mass_right * v_right[axis]) / (mass_left - mass_right)
        sides = (slowest, mass_left, p_left, *v_left, *left), (fastest, mass_right, p_right, *v_right, *right)
        wave, mass, pressure, *rest = (where(speed >= 0, a, b) for a, b in zip(*sides, strict=True))
        v, u = rest[axis], rest[len(v_left) :][: len(self.variables)]
        star = [(wave - v) * q for q in u]
        star[0], star[1 + axis] = mass, mass * speed
        energy = 1 + len(v_left)
        star[energy] = star[energy] + (speed - v) * (mass * speed + pressure)
        return speed, [q / (wave - speed) for q in star]
