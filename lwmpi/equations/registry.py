"""The shipped equations, by the names that configs use."""

from collections.abc import Mapping
from types import MappingProxyType

from lwmpi.equations.advection import Advection
from lwmpi.equations.base import Equation
from lwmpi.equations.buckley_leverett import BuckleyLeverett
from lwmpi.equations.burgers import Burgers
from lwmpi.equations.euler import Euler
from lwmpi.equations.euler_gravity import EulerGravity
from lwmpi.equations.isentropic_euler import IsentropicEuler
from lwmpi.equations.mhd import MHD
from lwmpi.equations.relativistic import Relativistic
from lwmpi.equations.rotating_advection import RotatingAdvection
from lwmpi.equations.shallow_water import ShallowWater

EQUATIONS: Mapping[str, type[Equation]] = MappingProxyType(
    {
        "advection": Advection,
        "buckley-leverett": BuckleyLeverett,
        "burgers": Burgers,
        "euler": Euler,
        "euler-gravity": EulerGravity,
        "isentropic-euler": IsentropicEuler,
        "mhd": MHD,
        "relativistic": Relativistic,
        "rotating-advection": RotatingAdvection,
        "shallow-water": ShallowWater,
    }
)
