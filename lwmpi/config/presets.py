"""The default flux and `scheme.preset`: settings that suit the equation and the mesh, where the user gives none."""

from typing import Any

from lwmpi.config import sections
from lwmpi.config.entry import Entry
from lwmpi.config.settings import SchemeSettings, TimeSettings
from lwmpi.equations.base import Equation
from lwmpi.equations.optional import is_fit
from lwmpi.errors import InputError
from lwmpi.scheme.cfl import fast_time_order
from lwmpi.scheme.flux import Flux
from lwmpi.scheme.fluxes import FLUXES
from lwmpi.scheme.physics import Physics
from lwmpi.user_errors import Member, user_errors
from lwmpi.validation.user_classes import trace_acoustics, trace_contact, trace_wave_speeds

_TRACERS = {"wave_speeds": trace_wave_speeds, "contact": trace_contact, "acoustics": trace_acoustics}


def with_preset(document: Entry, asked: SchemeSettings, equation: Equation, curved: bool) -> Entry:
    given, is_fast = sections.given_in(document, "scheme", SchemeSettings), asked.preset == "fast"
    gas = equation.dimension > 1 and is_fit(equation, "acoustics")
    name = asked.flux.name if "flux" in given else _flux(equation, curved, is_fast)
    if not is_fast:
        return _filled(document, "scheme", given, {"flux": name})
    flux = FLUXES.get(name, Flux)
    scheme = {"flux": name} | ({"time_order": fast_time_order(asked.degree)} if asked.method == "lwfr" else {})
    time = {"safety": flux._safety} | (
        {"bound": "directional"} if gas and not curved and not flux._has_own_bound else {}
    )
    document = _filled(document, "scheme", given, scheme)
    return _filled(document, "time", sections.given_in(document, "time", TimeSettings), time)


def _flux(equation: Equation, curved: bool, is_fast: bool) -> str:
    """The one that resolves the most waves, but for the preset not HLLD, which costs more than it gives."""
    rotates, is_magnetic = (
        not curved or equation.dimension == 1 or Physics(equation, ()).rotates,
        "hlld" in equation.fluxes,
    )
    with_contact = ["hlld"] * (not is_fast) if is_magnetic else ["hllc-wide"] * (equation.dimension > 1) + ["hllc"]
    names = [*with_contact * rotates, "hll"]
    return next((name for name in names if name in equation.fluxes and _works(equation, name, is_fast)), "rusanov")


def _works(equation: Equation, name: str, is_fast: bool) -> bool:
    """Whether the members that a flux needs are the equation's own, and can be traced. If not, the run warns."""
    needs = FLUXES[name]._needs
    try:
        with user_errors():
            for member in needs:
                _TRACERS[member](equation)
            # Speeds that are taken at the two states miss the waves between them, if the flux is not convex.
            if not is_fast and Member(equation, "wave_speeds").is_users and Physics(equation, ()).may_inflect:
                return False
    except InputError:
        return False
    return all(is_fit(equation, member) for member in needs)


def _filled(document: Entry, name: str, given: dict[str, Entry], defaults: dict[str, Any]) -> Entry:
    section = sections.section_of(document, name)
    entries = {key: section.holding(value) for key, value in defaults.items()} | given
    return document.holding(document.value | {name: section.holding(entries)})
