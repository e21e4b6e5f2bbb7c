"""`scheme.preset`: settings that are chosen for the equation and the mesh, where the user has not given them."""

from typing import Any

from lwmpi.config import sections
from lwmpi.config.entry import Entry
from lwmpi.config.settings import SchemeSettings, TimeSettings
from lwmpi.equations.base import Equation
from lwmpi.equations.optional import is_fit
from lwmpi.scheme.cfl import fast_safety, fast_time_order
from lwmpi.scheme.physics import Physics


def with_preset(document: Entry, asked: SchemeSettings, equation: Equation, curved: bool) -> Entry:
    if asked.preset == "none":
        return document
    given = sections.given_in(document, "scheme", SchemeSettings)
    gas = equation.dimension > 1 and is_fit(equation, "acoustics")
    flux = asked.flux if "flux" in given else _flux(equation, curved)
    scheme = {"flux": flux} | ({"time_order": fast_time_order(asked.degree)} if asked.method == "lwfr" else {})
    time = {"safety": fast_safety(flux)} | (
        {"bound": "directional"} if gas and not curved and flux != "hllc-wide" else {}
    )
    document = _filled(document, "scheme", given, scheme)
    return _filled(document, "time", sections.given_in(document, "time", TimeSettings), time)


def _flux(equation: Equation, curved: bool) -> str:
    """HLLD costs more than it gives, unless contacts matter most."""
    turns = not curved or equation.dimension == 1 or Physics(equation, ()).rotates
    upwinds = is_fit(equation, "wave_speeds")
    contact = upwinds and turns and is_fit(equation, "contact") and "hlld" not in equation.fluxes
    fit = {
        "hllc-wide": contact and equation.dimension > 1 and is_fit(equation, "acoustics"),
        "hllc": contact,
        "hll": upwinds,
    }
    return next((name for name in fit if fit[name] and name in equation.fluxes), "rusanov")


def _filled(document: Entry, name: str, given: dict[str, Entry], defaults: dict[str, Any]) -> Entry:
    section = sections.section_of(document, name)
    entries = {key: section.holding(value) for key, value in defaults.items()} | given
    return document.holding(document.value | {name: section.holding(entries)})
