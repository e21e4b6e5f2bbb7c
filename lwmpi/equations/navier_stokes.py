"""The compressible Navier-Stokes equations of an ideal gas."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State, check_not_negative, dot, gradient_of, overrides
from lwmpi.equations.euler import Euler
from lwmpi.errors import InputError
from lwmpi.math import maximum, sqrt


@dataclass(frozen=True)
class Sutherland:
    """The viscosity is the given one at `temperature`, and goes as T^(3/2) / (T + constant)."""

    temperature: float
    constant: float


@dataclass(frozen=True)
class NavierStokes(Euler):
    """Euler's equations with Newton's stress, no bulk viscosity, and Fourier's heat flux. p = ρ · gas_constant · T."""

    viscosity: float = field(kw_only=True)
    prandtl: float = 0.72
    gas_constant: float = 1.0
    sutherland: Sutherland | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_not_negative(self, "viscosity")
        positive = {"prandtl": self.prandtl, "gas_constant": self.gas_constant}
        if self.sutherland is not None:
            positive["sutherland.temperature"] = self.sutherland.temperature
            check_not_negative(self.sutherland, "constant", "sutherland.")
        for key, value in positive.items():
            if not value > 0:
                raise InputError(f"{key} must be positive, not {value}", key)

    @property
    def _gas_constant(self) -> Value:
        return self.gas_constant

    @property
    def _coupled_axes(self) -> int:
        """A shear stress joins two axes, and the normal stresses are less tightly joined than that."""
        return 3 if overrides(self, NavierStokes, "diffusive_flux") else 2

    def dynamic_viscosity(self, temperature: Value) -> Value:
        if self.sutherland is None:
            return self.viscosity
        reference, constant = self.sutherland.temperature, self.sutherland.constant
        ratio = temperature / reference
        return self.viscosity * (reference + constant) * ratio * sqrt(ratio) / (temperature + constant)

    def diffusive_flux(self, u: State, gradient: Sequence[State], axis: int) -> State:
        axes, viscosity = range(self.dimension), self._viscosity(u)
        velocity, slopes = self._specific(u)[:-1], gradient_of(self._specific, u, gradient)
        strain = [slopes[axis][i] + slopes[i][axis] for i in axes]
        strain[axis] = strain[axis] - 2 / 3 * sum(slopes[i][i] for i in axes)
        stress = [viscosity * rate for rate in strain]
        # The internal energy's slope is that of E/ρ less v · ∂v, and the second part joins the stress's work.
        conduction = viscosity * (self.gamma / self.prandtl)
        pulls = [tau - conduction * slope for tau, slope in zip(stress, slopes[axis], strict=False)]
        return 0.0, *stress, dot(velocity, pulls) + conduction * slopes[axis][-1], *[0.0] * len(self._tracers)

    def max_diffusivity(self, u: State) -> Value:
        return maximum(4 / 3, self.gamma / self.prandtl) * self._viscosity(u) / u[0]

    def _viscosity(self, u: State) -> Value:
        return self.dynamic_viscosity(self._gas(u)[-1] / u[0] / self.gas_constant)

    def _specific(self, u: State) -> State:
        """The velocity, and the energy of a unit of mass."""
        return [q / u[0] for q in self._parts(u)[0][1:]]
