"""The shallow water equations over a flat bed."""

from collections.abc import Sequence
from dataclasses import dataclass

from lwmpi.ad.graph import Value
from lwmpi.equations.barotropic import Barotropic
from lwmpi.equations.base import State
from lwmpi.equations.derived import vorticity
from lwmpi.errors import InputError
from lwmpi.math import sqrt


@dataclass(frozen=True)
class ShallowWater(Barotropic):
    """u = (h, hv), with the hydrostatic force g h² / 2 in the place of a pressure."""

    gravity: float = 9.81
    dimensions = (1, 2)

    def __post_init__(self) -> None:
        if not self.gravity > 0:
            raise InputError(f"gravity must be positive, not {self.gravity}", "gravity")

    @property
    def variables(self) -> tuple[str, ...]:
        return ("depth", *self.components("discharge"))

    def derived(self, u: State, gradient: Sequence[State]) -> dict[str, Value]:
        return {"surface": u[0], **vorticity(self, u, gradient)}

    def pressure(self, density: Value) -> Value:
        return 0.5 * self.gravity * density**2

    def sound_speed(self, density: Value) -> Value:
        return sqrt(self.gravity * density)
