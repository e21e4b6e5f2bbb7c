"""Standard tests of shock capturing whose data are more than constant regions."""

from dataclasses import dataclass
from math import prod
from types import MappingProxyType

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State
from lwmpi.equations.mhd import MHD
from lwmpi.errors import InputError
from lwmpi.math import pi, sin, sqrt, where
from lwmpi.problems.base import Problem
from lwmpi.problems.states import GAS_1D, GAS_2D, choose, require_equation, require_ideal_gas


@dataclass(frozen=True)
class ShuOsher(Problem):
    """A Mach 3 shock at x = -4 runs into a wave of density."""

    default_boundaries = MappingProxyType({"left": "given", "right": "outflow"})

    def check(self) -> None:
        require_ideal_gas(self, GAS_1D)

    def initial(self, x: State) -> State:
        return choose(x[0] < -4, (3.857143, 2.629369, 10.333333), (1 + 0.2 * sin(5 * x[0]), 0.0, 1.0))


@dataclass(frozen=True)
class Sedov(Problem):
    """A quarter of a blast: `energy` in the bottom left element, in cold gas of unit density.

    With γ = 1.4, the default energy takes the shock to radius 1 at time 1.
    """

    energy: float = 0.244816
    default_boundaries = MappingProxyType({"left": "wall", "right": "outflow", "bottom": "wall", "top": "outflow"})

    def check(self) -> None:
        require_ideal_gas(self, GAS_2D)
        if self.mesh.mapping is not None:
            raise InputError("Sedov needs a mesh without a mapping")
        if not self.energy > 0:
            raise InputError(f"energy must be positive, not {self.energy}", "energy")

    def initial(self, x: State) -> State:
        (left, _), (bottom, _) = self.mesh.domain
        corner = (x[0] < left + self.mesh.spacing[0]) & (x[1] < bottom + self.mesh.spacing[1])
        return 1.0, 0.0, 0.0, (self.equation.gamma - 1) * where(corner, self.energy / prod(self.mesh.spacing), 1e-12)


@dataclass(frozen=True)
class DoubleMach(Problem):
    """A Mach 10 shock meets, at 60°, a wall that starts at x = 1/6."""

    default_boundaries = MappingProxyType(
        {
            "left": "given",
            "right": "outflow",
            "bottom": MappingProxyType({"name": "split", "at": 1 / 6, "before": "given", "after": "wall"}),
            "top": "given",
        }
    )

    def check(self) -> None:
        require_ideal_gas(self, GAS_2D)

    def boundary(self, x: State, t: Value) -> State:
        shocked = 8.0, 8.25 * sqrt(3) / 2, -8.25 / 2, 116.5
        return choose(x[0] < 1 / 6 + (x[1] + 20 * t) / sqrt(3), shocked, (1.4, 0.0, 0.0, 1.0))

    def initial(self, x: State) -> State:
        return self.boundary(x, self._start_time)


@dataclass(frozen=True)
class OrszagTang(Problem):
    """Smooth vortices in the velocity and the magnetic field, which steepen into crossing shocks."""

    default_boundaries = "periodic"

    def check(self) -> None:
        require_equation(self, MHD, "mhd", dimension=2)

    def initial(self, x: State) -> State:
        scale = 1 / self.equation.gamma
        velocity = -sin(2 * pi * x[1]), sin(2 * pi * x[0]), 0.0
        return 1.0, *velocity, scale, scale * velocity[0], scale * sin(4 * pi * x[0]), 0.0, 0.0
