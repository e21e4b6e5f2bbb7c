"""`scheme.preset`: settings that are chosen for the equation and the mesh, where the user has not given them."""

from typing import Any

from lwmpi.config import sections
from lwmpi.config.entry import Entry
from lwmpi.config.settings import SchemeSettings, TimeSettings
from lwmpi.equations.base import Equation
from lwmpi.scheme.cfl import fast_safety, fast_time_order
from lwmpi.scheme.physics import Physics


def with_preset(document: Entry, asked: SchemeSettings, equation: Equation, curved: bool) -> Entry:
    if asked.preset is None:
        return document
    given = sections.given_in(document, "scheme", SchemeSettings)
    gas = equation.dimension > 1 and hasattr(equation, "acoustics")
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
    wanted = ["hllc-wide"] * (equation.dimension > 1) + ["hllc"] if turns and "hlld" not in equation.fluxes else []
    return next(name for name in (*wanted, "hll", "rusanov") if name in equation.fluxes or name == "rusanov")


def _filled(document: Entry, name: str, given: dict[str, Entry], defaults: dict[str, Any]) -> Entry:
    section = sections.section_of(document, name)
    entries = {key: section.holding(value) for key, value in defaults.items()} | given
    return document.holding(document.value | {name: section.holding(entries)})
