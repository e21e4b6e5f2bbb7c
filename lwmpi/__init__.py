"""High-order Lax-Wendroff flux reconstruction for conservation laws, on vector kernels and MPI.

Each public name is imported on first use, so that the command line answers at once and `load` needs no MPI.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from lwmpi.errors import InputError, RunError
from lwmpi.parallel import launcher as _launcher

if TYPE_CHECKING:
    from lwmpi import ad, equations, math, problems
    from lwmpi.equations.base import Equation
    from lwmpi.mesh.mappings import Mapping
    from lwmpi.problems.base import Problem
    from lwmpi.problems.boundaries import Boundary
    from lwmpi.scheme.flux import Flux
    from lwmpi.scheme.indicator import Indicator
    from lwmpi.simulation.loop import run
    from lwmpi.views.solution import Solution, load

__version__ = "0.2.0"
__all__ = [
    "Boundary",
    "Equation",
    "Flux",
    "Indicator",
    "InputError",
    "Mapping",
    "Problem",
    "RunError",
    "Solution",
    "ad",
    "equations",
    "load",
    "math",
    "problems",
    "run",
]

_HOMES = {
    "Boundary": "problems.boundaries",
    "Equation": "equations.base",
    "Flux": "scheme.flux",
    "Indicator": "scheme.indicator",
    "Mapping": "mesh.mappings",
    "Problem": "problems.base",
    "Solution": "views.solution",
    "load": "views.solution",
    "run": "simulation.loop",
}

# This has to come before NumPy is imported, which is when its BLAS starts a thread for every core.
if _launcher.Launch.detect().size > 1:
    _launcher.use_one_thread()


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(_import_module(f"lwmpi.{_HOMES[name]}"), name)
    if name in ("ad", "equations", "math", "problems"):
        return _import_module(f"lwmpi.{name}")
    raise AttributeError(f"module 'lwmpi' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
