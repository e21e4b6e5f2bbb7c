"""The shipped equations, by the names that configs use."""

from collections.abc import Mapping
from types import MappingProxyType

from lwmpi.equations.advection import Advection
from lwmpi.equations.advection_diffusion import AdvectionDiffusion
from lwmpi.equations.base import Equation, overrides
from lwmpi.equations.buckley_leverett import BuckleyLeverett
from lwmpi.equations.burgers import Burgers
from lwmpi.equations.euler import Euler
from lwmpi.equations.euler_gravity import EulerGravity
from lwmpi.equations.isentropic_euler import IsentropicEuler
from lwmpi.equations.mhd import MHD
from lwmpi.equations.navier_stokes import NavierStokes
from lwmpi.equations.optional import diffuses
from lwmpi.equations.relativistic import Relativistic
from lwmpi.equations.rotating_advection import RotatingAdvection
from lwmpi.equations.shallow_water import ShallowWater
from lwmpi.equations.viscous_burgers import ViscousBurgers

EQUATIONS: Mapping[str, type[Equation]] = MappingProxyType(
    {
        "advection": Advection,
        "advection-diffusion": AdvectionDiffusion,
        "buckley-leverett": BuckleyLeverett,
        "burgers": Burgers,
        "euler": Euler,
        "euler-gravity": EulerGravity,
        "isentropic-euler": IsentropicEuler,
        "mhd": MHD,
        "navier-stokes": NavierStokes,
        "relativistic": Relativistic,
        "rotating-advection": RotatingAdvection,
        "shallow-water": ShallowWater,
        "viscous-burgers": ViscousBurgers,
    }
)

_NUMERICS = frozenset(
    {"max_speed", "speed_between", "wave_speeds", "contact", "indicator", "constraints", "constraint_names", "concave"}
    | {"derived", "max_diffusivity"}
)


def shipped_law(equation: Equation) -> type[Equation]:
    """The shipped class whose exact solutions hold for `equation`, or else its own class.

    A subclass may change how the law is solved, and its parameters' defaults.
    """
    for kind in type(equation).__mro__:
        if kind in EQUATIONS.values():
            members = {name for name in dir(kind) if not name.startswith("_")} - _NUMERICS - set(vars(equation))
            changed = overrides(equation, kind, "source", *members) or diffuses(equation) != (
                "diffusive_flux" in members
            )
            return type(equation) if changed else kind
    return type(equation)
