"""Linear sound in a medium at rest, which may vary from place to place."""

from collections.abc import Mapping
from dataclasses import dataclass

from lwmpi.ad.graph import Value
from lwmpi.equations.base import Equation, State, check_positive
from lwmpi.math import sqrt


@dataclass(frozen=True)
class Acoustics(Equation):
    """u = (p/K, ρv). The density ρ and the bulk modulus K are numbers, unless the problem gives them as fields."""

    density: float = 1.0
    bulk_modulus: float = 1.0
    fields = ("density", "bulk_modulus")
    dimensions = (1, 2, 3)

    def __post_init__(self) -> None:
        check_positive(self, *self.fields)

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

    def roles(self, u: State) -> dict[str, Value]:
        return {"materials": u[len(self.variables) :][:2]}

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
        density, modulus = self._medium(u[len(self.variables) :])
        return sqrt(modulus / density)

    def jump(self, left: State, right: State, axis: int) -> State:
        """The pressure's and the normal velocity's. Two media may slip along their interface."""
        (density, modulus), (other_density, other_modulus) = (
            self._medium(u[len(self.variables) :]) for u in (left, right)
        )
        pressure, *velocity = (b - a for a, b in zip(self.to_primitives(left), self.to_primitives(right), strict=True))
        push = 2 * velocity[axis] / (1 / density + 1 / other_density)
        return 2 * pressure / (modulus + other_modulus), *(push if i == axis else 0.0 for i in range(len(velocity)))
