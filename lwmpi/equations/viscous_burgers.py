"""Burgers' equation with viscosity."""

from collections.abc import Sequence
from dataclasses import dataclass

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State, check_not_negative
from lwmpi.equations.burgers import Burgers


@dataclass(frozen=True)
class ViscousBurgers(Burgers):
    """u_t + Σ (u²/2)_axis = viscosity Δu."""

    viscosity: float

    def __post_init__(self) -> None:
        check_not_negative(self, "viscosity")

    def diffusive_flux(self, u: State, gradient: Sequence[State], axis: int) -> State:
        return (self.viscosity * gradient[axis][0],)

    def max_diffusivity(self, u: State) -> Value:
        return self.viscosity
