"""Linear sound in a medium at rest, which may vary from place to place."""

from collections.abc import Mapping
from dataclasses import dataclass

from lwmpi.ad.graph import Value
from lwmpi.equations.base import Equation, State
from lwmpi.errors import InputError
from lwmpi.math import maximum, sqrt


@dataclass(frozen=True)
class Acoustics(Equation):
    """u = (p/K, ρv). The density ρ and the bulk modulus K are numbers, unless the problem gives them as fields."""

    density: float = 1.0
    bulk_modulus: float = 1.0
    fields = ("density", "bulk_modulus")
    dimensions = (1, 2, 3)

    def __post_init__(self) -> None:
        for name in self.fields:
            if not (value := getattr(self, name)) > 0:
                raise InputError(f"{name} must be positive, not {value}", name)

    @property
    def variables(self) -> tuple[str, ...]:
        return ("compression", *self.components("momentum"))

    @property
    def primitives(self) -> tuple[str, ...]:
        return ("pressure", *self.components("velocity"))

    @property
    def vectors(self) -> tuple[tuple[int, ...], ...]:
        return (tuple(range(1, 1 + self.dimension)),)

    @property
    def _usual_fields(self) -> Mapping[str, Value]:
        return {"density": self.density, "bulk_modulus": self.bulk_modulus}

    def _medium(self, fields: State) -> State:
        return fields[:2] if len(fields) else (self.density, self.bulk_modulus)

    def _impedance_and_speed(self, u: State) -> tuple[Value, Value]:
        density, modulus = self._medium(u[len(self.variables) :])
        speed = sqrt(modulus / density)
        return density * speed, speed

    def to_primitives(self, u: State) -> State:
        density, modulus = self._medium(u[len(self.variables) :])
        return modulus * u[0], *(m / density for m in u[1 : 1 + self.dimension])

    def from_primitives(self, w: State, fields: State = ()) -> State:
        density, modulus = self._medium(fields)
        return w[0] / modulus, *(density * v for v in w[1:])

    def flux(self, u: State, axis: int) -> State:
        pressure, *velocity = self.to_primitives(u)
        return velocity[axis], *(pressure if i == axis else 0.0 for i in range(self.dimension))

    def max_speed(self, u: State, axis: int) -> Value:
        return self._impedance_and_speed(u)[1]

    def jump(self, left: State, right: State, axis: int) -> State:
        """With it, Rusanov's flux is the exact one between any two media. They may slip along their interface."""
        (z_left, c_left), (z_right, c_right) = self._impedance_and_speed(left), self._impedance_and_speed(right)
        pressure, *velocity = (b - a for a, b in zip(self.to_primitives(left), self.to_primitives(right), strict=True))
        scale, contrast = 2 / (maximum(c_left, c_right) * (z_left + z_right)), 0.5 * (z_right - z_left)
        push = scale * (z_left * z_right * velocity[axis] + contrast * pressure)
        return scale * (pressure - contrast * velocity[axis]), *(
            push if i == axis else 0.0 for i in range(len(velocity))
        )
