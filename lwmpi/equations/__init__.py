"""Conservation laws, one a file."""

from lwmpi.equations.acoustics import Acoustics
from lwmpi.equations.advection import Advection
from lwmpi.equations.advection_diffusion import AdvectionDiffusion
from lwmpi.equations.buckley_leverett import BuckleyLeverett
from lwmpi.equations.burgers import Burgers
from lwmpi.equations.euler import Euler
from lwmpi.equations.euler_gravity import EulerGravity
from lwmpi.equations.isentropic_euler import IsentropicEuler
from lwmpi.equations.mhd import MHD
from lwmpi.equations.navier_stokes import NavierStokes
from lwmpi.equations.relativistic import Relativistic
from lwmpi.equations.rotating_advection import RotatingAdvection
from lwmpi.equations.shallow_water import ShallowWater
from lwmpi.equations.viscous_burgers import ViscousBurgers

__all__ = [
    "MHD",
    "Acoustics",
    "Advection",
    "AdvectionDiffusion",
    "BuckleyLeverett",
    "Burgers",
    "Euler",
    "EulerGravity",
    "IsentropicEuler",
    "NavierStokes",
    "Relativistic",
    "RotatingAdvection",
    "ShallowWater",
    "ViscousBurgers",
]
