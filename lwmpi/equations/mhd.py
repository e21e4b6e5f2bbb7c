"""Ideal magnetohydrodynamics, with hyperbolic divergence cleaning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from lwmpi.ad.graph import Value
from lwmpi.equations.base import AXES, Equation, State, check_not_negative, dot, overrides
from lwmpi.equations.derived import gas_quantities
from lwmpi.equations.hlld import fan
from lwmpi.errors import InputError
from lwmpi.math import log, maximum, minimum, sqrt, where


@dataclass(frozen=True)
class MHD(Equation):
    """u = (ρ, ρv, E, B, ψ), with E = p/(γ - 1) + (ρv² + B² + ψ²)/2. v and B have three components in any dimension.

    ψ carries errors in ∇·B away at `cleaning_speed` and decays at the rate `damping`. Its energy is counted in E, so
    cleaning takes nothing from the pressure, and what is damped becomes heat. Unless they are set, both follow the
    flow's fastest waves and the mesh.
    """

    gamma: float = 5 / 3
    cleaning_speed: float | None = None
    damping: float | None = None

    variables = ("density", *(f"momentum_{a}" for a in AXES), "energy", *(f"magnetic_{a}" for a in AXES), "psi")
    primitives = ("density", *(f"velocity_{a}" for a in AXES), "pressure", *(f"magnetic_{a}" for a in AXES), "psi")
    constraint_names = ("density", "pressure")
    dimensions = (1, 2, 3)

    def __post_init__(self) -> None:
        if not self.gamma > 1:
            raise InputError(f"gamma must be above 1, not {self.gamma}", "gamma")
        for name in ("cleaning_speed", "damping"):
            if getattr(self, name) is not None:
                check_not_negative(self, name)

    @property
    def vectors(self) -> tuple[tuple[int, ...], ...]:
        return tuple(range(1, 1 + self.dimension)), tuple(range(5, 5 + self.dimension))

    @property
    def fluxes(self) -> tuple[str, ...]:
        return *super().fluxes, "hlld"

    @property
    def _follows_flow(self) -> bool:
        return self.cleaning_speed is None

    @property
    def _waves_go_both_ways(self) -> bool:
        return not overrides(self, MHD, "wave_speeds")

    @property
    def _cleaning(self) -> Value:
        return 0.5 * self._pace[0] if self.cleaning_speed is None else self.cleaning_speed

    def state(self, values: Mapping[str, Any]) -> tuple[Value, ...]:
        """ψ is zero unless it is given."""
        return super().state({"psi": 0.0, **values})

    def to_primitives(self, u: State) -> State:
        velocity = [m / u[0] for m in u[1:4]]
        thermal = u[4] - 0.5 * (dot(u[1:4], velocity) + dot(u[5:8], u[5:8]) + u[8] ** 2)
        return u[0], *velocity, (self.gamma - 1) * thermal, *u[5:]

    def from_primitives(self, w: State) -> State:
        momentum = [w[0] * v for v in w[1:4]]
        return w[0], *momentum, w[4] / (self.gamma - 1) + 0.5 * (dot(momentum, w[1:4]) + dot(w[5:], w[5:])), *w[5:]

    def derived(self, u: State, gradient: Sequence[State]) -> dict[str, Value]:
        temperature = self.to_primitives(u)[4] / u[0]
        return gas_quantities(self, u, gradient, temperature, sqrt(self.gamma * temperature))

    def constraints(self, u: State) -> State:
        return u[0], self.to_primitives(u)[4]

    def roles(self, u: State) -> dict[str, Value]:
        return {"density": u[0], "pressure": self.to_primitives(u)[4]}

    def flux(self, u: State, axis: int) -> State:
        w = self.to_primitives(u)
        momentum, v, b, psi = u[1:4], w[1:4], u[5:8], u[8]
        total_pressure = w[4] + 0.5 * dot(b, b)
        stress = [momentum[min(i, axis)] * v[max(i, axis)] - b[i] * b[axis] for i in range(3)]
        stress[axis] = stress[axis] + total_pressure
        induction = [v[axis] * b[i] - v[i] * b[axis] for i in range(3)]
        induction[axis] = self._cleaning * psi
        power = (u[4] - 0.5 * psi**2 + total_pressure) * v[axis] + (self._cleaning * psi - dot(v, b)) * b[axis]
        return momentum[axis], *stress, power, *induction, self._cleaning * b[axis]

    def source(self, u: State, x: State, t: Value) -> State:
        return *[0.0] * 8, -(0.4 * self._pace[1] if self.damping is None else self.damping) * u[8]

    def entropy_pair(self, u: State, axis: int) -> tuple[Value, Value]:
        entropy = self.gamma * log(u[0]) - log(self.to_primitives(u)[4])
        return u[0] * entropy, u[1 + axis] * entropy

    def _fast_speed(self, u: State, axis: int) -> Value:
        sound, field = self.gamma * self.to_primitives(u)[4], dot(u[5:8], u[5:8])
        across = sum(u[5 + i] ** 2 for i in range(3) if i != axis)
        return sqrt(0.5 * (sound + field + sqrt((sound - field) ** 2 + 4 * sound * across)) / u[0])

    def max_speed(self, u: State, axis: int) -> Value:
        """The fast magnetosonic speed, or the cleaning speed if that is greater."""
        return maximum(abs(u[1 + axis] / u[0]) + self._fast_speed(u, axis), self._cleaning)

    def wave_speeds(self, left: State, right: State, axis: int) -> tuple[Value, Value]:
        flows = [u[1 + axis] / u[0] for u in (left, right)]
        fast = maximum(self._fast_speed(left, axis), self._fast_speed(right, axis))
        return minimum(minimum(*flows) - fast, -self._cleaning), maximum(maximum(*flows) + fast, self._cleaning)

    def contact(self, left: State, right: State, slowest: Value, fastest: Value, axis: int) -> tuple[Value, State]:
        """HLLD. What differs in the normal field and in ψ is left to HLL, and so is a fan that is out of order."""

        def average(a: State, b: State) -> list[Value]:
            terms = zip(a, b, self.flux(a, axis), self.flux(b, axis), strict=False)
            return [(fastest * q - slowest * p - (g - f)) / (fastest - slowest) for p, q, f, g in terms]

        normal = 0.5 * (left[5 + axis] + right[5 + axis])
        sides = [
            (*u[:4], u[4] - 0.5 * u[8] ** 2, *(normal if i == axis else u[5 + i] for i in range(3)), 0.0, *u[9:])
            for u in (left, right)
        ]
        pressures = [self.to_primitives(u)[4] + 0.5 * dot(u[5:8], u[5:8]) for u in sides]
        speed, star, ordered = fan([u[:8] for u in sides], pressures, (slowest, fastest), axis)
        sharpening = [where(ordered, q - plain, 0.0) for q, plain in zip(star, average(*sides), strict=False)]
        return speed, [q + more for q, more in zip_longest(average(left, right), sharpening, fillvalue=0.0)]
