"""The sections whose settings depend on one another: their short forms, derived defaults and conflicts."""

import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from lwmpi.config.conversion import REQUIRED, Converter, Parameter, located
from lwmpi.config.entry import Entry, match
from lwmpi.config.examples import examples_directory
from lwmpi.config.settings import MeshSettings, OutputSettings, SchemeSettings, Section, TimeSettings
from lwmpi.errors import InputError
from lwmpi.files.snapshot_times import FINEST
from lwmpi.scheme.cfl import cfl_number, fast_time_order
from lwmpi.scheme.flux import Flux
from lwmpi.scheme.fluxes import FLUXES
from lwmpi.scheme.options import Scheme

S = TypeVar("S", bound=Section)

_FIXED_DEGREES = {"mdrk": 3, "fv": 0}


def given_in(document: Entry, section: str, model: type[Section]) -> dict[str, Entry]:
    """The entries of one section. An empty value stands for the default, as if it had been left out."""
    entry = section_of(document, section)
    if section == "scheme" and isinstance(entry.value, str):
        return {"preset" if entry.value.lower() == "fast" else "method": entry}
    fields = model.model_fields
    entries = entry.section((section,), fields)
    return {name: item for name, item in entries.items() if item.value is not None or fields[name].is_required()}


def section_of(document: Entry, section: str) -> Entry:
    return document.child(section) or document.holding(None)


def mesh_settings(document: Entry) -> MeshSettings:
    """The domain and elements. The mapping is a component, and is left to the caller."""
    given = given_in(document, "mesh", MeshSettings)
    if "file" in given:
        return _file_settings(document, given)
    given.pop("mapping", None)
    if "periodic" in given:
        raise given["periodic"].error(("mesh", "periodic"), "this is for a file. A box has `boundaries: periodic`")
    for name in ("domain", "elements"):
        if name not in given:
            raise section_of(document, "mesh").error((), f'the key "mesh.{name}" is missing')
    if "domain" in given and _is_flat(given["domain"]) and len(given["domain"].value) == 2:
        given["domain"] = given["domain"].holding([given["domain"]])
    if "domain" in given and _is_flat(given["domain"]):
        raise given["domain"].error(("mesh", "domain"), "expected an interval a direction, as in [[0, 4], [0, 1]]")
    elements = given.get("elements")
    if elements is not None and isinstance(elements.value, int | float) and "domain" in given:
        intervals = given["domain"].value
        given["elements"] = elements.holding([elements] * (len(intervals) if isinstance(intervals, list) else 1))
    mesh = _converted(document, "mesh", MeshSettings, given)
    if len(mesh.elements) != len(mesh.domain):
        message = (
            f"the domain is {len(mesh.domain)}-D, so expected {len(mesh.domain)} number(s), not {list(mesh.elements)}"
        )
        raise given["elements"].error(("mesh", "elements"), message)
    return mesh


def _file_settings(document: Entry, given: dict[str, Entry]) -> MeshSettings:
    """Whichever of a file and a box was given last holds."""
    for name in ("domain", "elements", "mapping"):
        if name in given and given.pop(name).latest() >= given["file"].latest():
            hint = "Use mesh.refine for more elements" if name == "elements" else "Leave one of them out"
            raise document.nearest(("mesh", name)).error(
                ("mesh", name), f"this is for a box, and the mesh is a file. {hint}"
            )
    if pairs := given.get("periodic"):
        rows = [pairs] if _is_flat(pairs) else pairs.value if isinstance(pairs.value, list) else []
        named = [
            row.holding([n.holding(n.text or str(n.value)) for n in row.value]) if _is_flat(row) else row
            for row in rows
        ]
        given["periodic"] = pairs.holding(named) if rows else pairs
    mesh = _converted(document, "mesh", MeshSettings, given)
    # A copy of an example finds its mesh among the examples.
    places = [directory / (mesh.file or "") for directory in (*given["file"].origin.directories, examples_directory())]
    return mesh.model_copy(update={"file": next(filter(os.path.exists, places), places[0]).resolve()})


def scheme_settings(document: Entry) -> SchemeSettings:
    """The flux and the indicator are components, and are left to the caller."""
    given = _without_superseded(given_in(document, "scheme", SchemeSettings))
    given = {name: item for name, item in given.items() if name not in ("flux", "indicator")}
    asked = _converted(document, "scheme", SchemeSettings, given)
    if asked.method == "lwfr" and asked.degree == 0:
        raise given["degree"].error(
            ("scheme", "degree"), "lwfr has degrees 1 to 12. For degree 0, set scheme.method=fv"
        )
    with located(section_of(document, "scheme"), ("scheme",)):
        scheme = scheme_of(asked.model_copy(update={"degree": _FIXED_DEGREES.get(asked.method, asked.degree)}))
    for name in ("degree", "time_order"):
        if name in given and getattr(asked, name) != getattr(scheme, name):
            message = f"{asked.method} has {name} {getattr(scheme, name)}. Leave this out, or set scheme.method=lwfr"
            raise given[name].error(("scheme", name), message)
    return SchemeSettings(preset=asked.preset, **asdict(scheme))


def _without_superseded(given: dict[str, Entry]) -> dict[str, Entry]:
    """Where an override conflicts with a method of fixed degree, the override wins over what the file chose."""
    overrides = {name for name, item in given.items() if item.origin.is_override}
    method = match(str(given["method"].value), _FIXED_DEGREES) if "method" in given else None
    superseded = set()
    if method and "method" in overrides:
        superseded = {"degree", "time_order"} - overrides
    elif method and "degree" in overrides and given["degree"].value != _FIXED_DEGREES[method]:
        superseded = {"method"}
    return {name: item for name, item in given.items() if name not in superseded}


def scheme_of(settings: SchemeSettings) -> Scheme:
    """The solver's form of the settings, which supplies the defaults of those that are still empty."""
    return Scheme(**{name: value for name, value in settings if value is not None and name in Scheme.__annotations__})


def time_settings(document: Entry, scheme: SchemeSettings, dimension: int) -> TimeSettings:
    given = given_in(document, "time", TimeSettings)
    with located(section_of(document, "scheme"), ("scheme",)):
        cfl = cfl_number(scheme_of(scheme), dimension)
    is_timeless = "stepping" in given and match(str(given["stepping"].value), ["steady"])
    if is_timeless and ("end" not in given or given["end"].value is None):
        given["end"] = given.get("start") or given["stepping"].holding(0.0)
    time = _converted(document, "time", TimeSettings, given, cfl=cfl)
    if time.stepping in ("local", "steady") and scheme.method == "mdrk":
        message = "mdrk has two stages, and takes global steps only. Leave this out, or set scheme.method=lwfr"
        raise given["stepping"].error(("time", "stepping"), message)
    if time.stepping == "steady" and time.steady is None:
        message = "this needs time.steady, the residual at which the run ends, such as 1e-8"
        raise given["stepping"].error(("time", "stepping"), message)
    if time.end < time.start:
        raise given["end"].error(("time", "end"), f"{time.end:g} is before time.start, {time.start:g}")
    if 0 < time.end - time.start < FINEST * abs(time.start):
        message = f"so far from 0, a run of length {time.end - time.start:g} is lost in rounding. Shift the clock"
        raise given["start"].error(("time", "start"), message)
    return time


def output_settings(document: Entry, dimension: int, stem: str) -> OutputSettings:
    given = given_in(document, "output", OutputSettings)
    probes = given.get("probes")
    if probes is not None and _is_flat(probes):
        points = [item.holding([item]) for item in probes.value] if dimension == 1 else [probes]
        given["probes"] = probes = probes.holding(points)
    for name in {"integrals", "forces"} & set(given):
        if isinstance(given[name].value, str):
            given[name] = given[name].holding([given[name]])
    history_steps = _history_steps(bool(probes and probes.value))
    output = _converted(
        document, "output", OutputSettings, given, directory=Path("runs", stem), history_steps=history_steps
    )
    for index, point in enumerate(output.probes):
        if len(point) != dimension:
            message = f"the mesh is {dimension}-D, so expected {dimension} coordinate(s), not {list(point)}"
            raise given["probes"].value[index].error(("output", "probes", index), message)
    return output


def without_derived(document: Entry) -> Entry:
    """The document less the settings that only repeat a derived default, so that these follow an override.

    A run's config.yaml has them all written out. With `scheme.degree=5`, it must not keep degree 3's CFL number.
    """
    # What is wrong here is reported later, unless an override mends it.
    with suppress(InputError):
        scheme, domain = scheme_settings(document), mesh_settings(document).domain
        plain = Scheme(method=scheme.method, degree=scheme.degree)
        fast, probes = scheme.preset == "fast", section_of(document, "output").child("probes")
        flux = section_of(document, "scheme").nearest(("flux", "name")).value
        derived: dict[str, dict[str, Any]] = {
            "scheme": {
                "degree": _FIXED_DEGREES.get(scheme.method),
                "time_order": fast_time_order(plain.degree) if fast else plain.time_order,
                "blending": plain.blending,
            },
            "time": {
                "cfl": [cfl_number(scheme_of(scheme), d) for d in ([len(domain)] if domain else (2, 3))],
                "safety": [FLUXES.get(match(str(flux), FLUXES) or "", Flux)._safety] if fast else [],
            },
            "output": {"history_steps": _history_steps(bool(probes and probes.value))},
        }
        for section, defaults in derived.items():
            for name, default in defaults.items():
                entry = section_of(document, section).child(name)
                if entry is not None and entry.value in (default if isinstance(default, list) else [default]):
                    kept = {word: item for word, item in document.value[section].value.items() if item is not entry}
                    document = document.holding(document.value | {section: document.value[section].holding(kept)})
    return document


def _history_steps(has_probes: bool) -> int:
    return 1 if has_probes else 10


def _is_flat(entry: Entry) -> bool:
    """Whether this is a list of single values, where a list of lists is the full form."""
    items = entry.value
    return isinstance(items, list) and bool(items) and not any(isinstance(item.value, list) for item in items)


def _converted(document: Entry, section: str, model: type[S], given: dict[str, Entry], **defaults: Any) -> S:
    parameters = {
        name: Parameter(
            field.rebuild_annotation(), REQUIRED if field.is_required() else defaults.get(name, field.default)
        )
        for name, field in model.model_fields.items()
    }
    entry = section_of(document, section).holding(given)
    return model.model_construct(**Converter().arguments(entry, (section,), parameters))
