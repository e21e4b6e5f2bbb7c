"""Standard tests of shock capturing whose data are more than constant regions."""

from dataclasses import dataclass
from functools import reduce
from math import prod
from operator import and_
from types import MappingProxyType

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State, check_positive
from lwmpi.equations.mhd import MHD
from lwmpi.errors import InputError
from lwmpi.math import pi, sin, sqrt, where
from lwmpi.mesh.mesh import SIDES
from lwmpi.problems.base import Problem
from lwmpi.problems.states import (
    EXTRUDED,
    GAS_1D,
    GAS_2D,
    GAS_3D,
    choose,
    plane_gas,
    require_equation,
    require_ideal_gas,
    require_plane,
)


@dataclass(frozen=True)
class ShuOsher(Problem):
    """A Mach 3 shock at x = -4 runs into a wave of density."""

    dimensions = (1,)
    default_boundaries = MappingProxyType({"left": "given", "right": "outflow"})

    def check(self) -> None:
        require_ideal_gas(self, GAS_1D)

    def initial(self, x: State) -> State:
        return choose(x[0] < -4, (3.857143, 2.629369, 10.333333), (1 + 0.2 * sin(5 * x[0]), 0.0, 1.0))


@dataclass(frozen=True)
class Sedov(Problem):
    """A quarter of a blast, or in 3-D an eighth: `energy` in the first element, in cold gas of unit density.

    With γ = 1.4, the shock is at radius 1 at time 1 for the default energy in 2-D, and for 0.106384 in 3-D.
    """

    energy: float = 0.244816
    dimensions = (2, 3)
    default_boundaries = MappingProxyType(
        {lower: "wall" for lower, _ in SIDES} | {upper: "outflow" for _, upper in SIDES}
    )

    def check(self) -> None:
        require_ideal_gas(self, GAS_2D, GAS_3D)
        if self.mesh.curved:
            raise InputError("Sedov needs a box without a mapping. On any other mesh, use `regions`")
        check_positive(self, "energy")

    def initial(self, x: State) -> State:
        mesh = self.mesh
        corner = reduce(
            and_, (a < ends[0] + width for a, ends, width in zip(x, mesh.domain, mesh.spacing, strict=True))
        )
        pressure = (self.equation.gamma - 1) * where(corner, self.energy / prod(mesh.spacing), 1e-12)
        return plane_gas(self, 1.0, 0.0, 0.0, pressure)


@dataclass(frozen=True)
class DoubleMach(Problem):
    """A Mach 10 shock meets, at 60°, a wall that starts at x = 1/6."""

    dimensions = (2, 3)
    default_boundaries = MappingProxyType(
        {
            "left": "given",
            "right": "outflow",
            "bottom": MappingProxyType({"name": "split", "at": 1 / 6, "before": "given", "after": "wall"}),
            "top": "given",
            **EXTRUDED,
        }
    )

    def check(self) -> None:
        require_ideal_gas(self, GAS_2D, GAS_3D)

    def boundary(self, x: State, t: Value) -> State:
        shocked = 8.0, 8.25 * sqrt(3) / 2, -8.25 / 2, 116.5
        return plane_gas(self, *choose(x[0] < 1 / 6 + (x[1] + 20 * t) / sqrt(3), shocked, (1.4, 0.0, 0.0, 1.0)))

    def initial(self, x: State) -> State:
        return self.boundary(x, self._start_time)


@dataclass(frozen=True)
class OrszagTang(Problem):
    """Smooth vortices in the velocity and the magnetic field, which steepen into crossing shocks."""

    dimensions = (2, 3)
    default_boundaries = "periodic"

    def check(self) -> None:
        require_equation(self, MHD, "mhd")
        require_plane(self)

    def initial(self, x: State) -> State:
        scale = 1 / self.equation.gamma
        velocity = -sin(2 * pi * x[1]), sin(2 * pi * x[0]), 0.0
        return 1.0, *velocity, scale, scale * velocity[0], scale * sin(4 * pi * x[0]), 0.0, 0.0
