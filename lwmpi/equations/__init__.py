"""Conservation laws, one a file."""

from lwmpi.equations.advection import Advection
from lwmpi.equations.buckley_leverett import BuckleyLeverett
from lwmpi.equations.burgers import Burgers
from lwmpi.equations.euler import Euler
from lwmpi.equations.euler_gravity import EulerGravity
from lwmpi.equations.isentropic_euler import IsentropicEuler
from lwmpi.equations.mhd import MHD
from lwmpi.equations.relativistic import Relativistic
from lwmpi.equations.rotating_advection import RotatingAdvection
from lwmpi.equations.shallow_water import ShallowWater

__all__ = [
    "MHD",
    "Advection",
    "BuckleyLeverett",
    "Burgers",
    "Euler",
    "EulerGravity",
    "IsentropicEuler",
    "Relativistic",
    "RotatingAdvection",
    "ShallowWater",
]
