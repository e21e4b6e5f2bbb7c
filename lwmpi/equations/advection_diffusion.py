"""Linear advection and diffusion."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from lwmpi.ad.graph import Value
from lwmpi.equations.advection import Advection
from lwmpi.equations.base import State, check_not_negative


@dataclass(frozen=True)
class AdvectionDiffusion(Advection):
    """u_t + velocity · ∇u = diffusivity Δu. With the velocity zero, it is the heat equation."""

    diffusivity: float = field(kw_only=True)

    def __post_init__(self) -> None:
        check_not_negative(self, "diffusivity")

    def diffusive_flux(self, u: State, gradient: Sequence[State], axis: int) -> State:
        return (self.diffusivity * gradient[axis][0],)

    def max_diffusivity(self, u: State) -> Value:
        return self.diffusivity
