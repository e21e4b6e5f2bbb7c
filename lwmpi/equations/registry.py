"""The shipped equations, by the names that configs use."""

from collections.abc import Mapping
from types import MappingProxyType

from lwmpi.equations.acoustics import Acoustics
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
from lwmpi.equations.optional import diffuses, fields_of, optional
from lwmpi.equations.relativistic import Relativistic
from lwmpi.equations.rotating_advection import RotatingAdvection
from lwmpi.equations.shallow_water import ShallowWater
from lwmpi.equations.tracers import tracers_of
from lwmpi.equations.viscous_burgers import ViscousBurgers

EQUATIONS: Mapping[str, type[Equation]] = MappingProxyType(
    {
        "acoustics": Acoustics,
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
    | {"derived", "max_diffusivity", "bounds", "jump", "roles"}
)


def shipped_law(equation: Equation) -> type[Equation]:
    """The shipped class whose exact solutions hold for `equation`, or else its own class.

    A subclass may change how the law is solved, and its parameters' defaults.
    """
    if fields_of(equation) or tracers_of(equation) or getattr(equation, "_manning", None):
        return Equation
    for kind in type(equation).__mro__:
        if kind in EQUATIONS.values():
            members = {name for name in dir(kind) if not name.startswith("_")} - _NUMERICS - set(vars(equation))
            added = [name for name in ("nonconservative", "stiff_source") if optional(equation, name)]
            changed = overrides(equation, kind, "source", *added, *members) or diffuses(equation) != (
                "diffusive_flux" in members
            )
            return type(equation) if changed else kind
    return type(equation)
