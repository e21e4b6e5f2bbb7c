"""The shipped problems, by the names that configs use."""

from collections.abc import Mapping
from types import MappingProxyType

from lwmpi.problems.base import Problem
from lwmpi.problems.beach import Beach
from lwmpi.problems.instabilities import KelvinHelmholtz, RayleighTaylor
from lwmpi.problems.jet import Jet
from lwmpi.problems.regions import Regions
from lwmpi.problems.riemann import Riemann
from lwmpi.problems.rotating_hump import RotatingHump
from lwmpi.problems.shocks import DoubleMach, OrszagTang, Sedov, ShuOsher
from lwmpi.problems.smooth_waves import AlfvenWave, Wave
from lwmpi.problems.taylor_green import TaylorGreen
from lwmpi.problems.vortex import Vortex

PROBLEMS: Mapping[str, type[Problem]] = MappingProxyType(
    {
        "alfven-wave": AlfvenWave,
        "beach": Beach,
        "double-mach": DoubleMach,
        "jet": Jet,
        "kelvin-helmholtz": KelvinHelmholtz,
        "orszag-tang": OrszagTang,
        "rayleigh-taylor": RayleighTaylor,
        "regions": Regions,
        "riemann": Riemann,
        "rotating-hump": RotatingHump,
        "sedov": Sedov,
        "shu-osher": ShuOsher,
        "taylor-green": TaylorGreen,
        "vortex": Vortex,
        "wave": Wave,
    }
)
