"""Initial data, boundary conditions and exact solutions."""

from lwmpi.problems.beach import Beach
from lwmpi.problems.instabilities import KelvinHelmholtz, RayleighTaylor
from lwmpi.problems.jet import Jet
from lwmpi.problems.regions import Region, Regions
from lwmpi.problems.riemann import Riemann
from lwmpi.problems.rotating_hump import RotatingHump
from lwmpi.problems.shocks import DoubleMach, OrszagTang, Sedov, ShuOsher
from lwmpi.problems.smooth_waves import AlfvenWave, Wave
from lwmpi.problems.taylor_green import TaylorGreen
from lwmpi.problems.vortex import Vortex

__all__ = [
    "AlfvenWave",
    "Beach",
    "DoubleMach",
    "Jet",
    "KelvinHelmholtz",
    "OrszagTang",
    "RayleighTaylor",
    "Region",
    "Regions",
    "Riemann",
    "RotatingHump",
    "Sedov",
    "ShuOsher",
    "TaylorGreen",
    "Vortex",
    "Wave",
]
