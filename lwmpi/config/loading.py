"""From a configuration and its overrides to checked settings. Nothing here compiles, or needs MPI."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from lwmpi.ad.parameters import with_attributes
from lwmpi.config import sections
from lwmpi.config.components import Family, component
from lwmpi.config.conversion import Converter, located
from lwmpi.config.earlier_run import directory_of, saved_settings
from lwmpi.config.entry import Entry, Origin, match
from lwmpi.config.examples import find_config
from lwmpi.config.former_defaults import with_former_defaults
from lwmpi.config.meshes import box_of, outline_of
from lwmpi.config.overrides import Overrides, overridden
from lwmpi.config.presets import with_preset
from lwmpi.config.reader import read_file
from lwmpi.config.settings import Location, MeshSettings, SchemeSettings, Settings
from lwmpi.config.sides import boundaries, file_boundaries, named_sides, overruled
from lwmpi.config.user_files import UserFiles, user_files
from lwmpi.equations.base import Equation
from lwmpi.equations.registry import EQUATIONS
from lwmpi.errors import InputError
from lwmpi.mesh.file_mesh import FileMesh
from lwmpi.mesh.mappings import MAPPINGS
from lwmpi.parallel.world import World
from lwmpi.problems.base import Problem, check_problems_dimension, starting_at
from lwmpi.problems.registry import PROBLEMS
from lwmpi.scheme.flux import Flux
from lwmpi.scheme.fluxes import FLUXES
from lwmpi.scheme.indicator import Indicator
from lwmpi.scheme.indicators import INDICATORS
from lwmpi.user_errors import Member
from lwmpi.validation.user_classes import bound_equation, bound_problem

Config: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Settings


def load_settings(
    config: Config, overrides: Overrides = None, world: World | None = None, *, resume: bool = False
) -> Settings:
    """The settings of a path, an example's name, a dict or earlier settings, with dotted overrides applied.

    With a world this is collective, and only its first rank reads a mesh's file. To `resume`, that is read
    as the earlier stages have read it, and their defaults hold.
    """
    with nullcontext() if world is None else world.together():
        document, stem = _with_overrides(config, overrides)
        for name, field in Settings.model_fields.items():
            if field.is_required() and (section := sections.section_of(document, name)).value is None:
                raise section.error((), f'the section "{name}" is missing or empty')
        mesh, outline = sections.mesh_settings(document), None
        resumed = directory_of(document, stem) if resume else None
    if mesh.file is not None:
        with located(sections.section_of(document, "mesh"), ("mesh",)):
            outline = outline_of(mesh, named_sides(sections.section_of(document, "boundaries")), world, resumed)
    saved = {} if resumed is None else saved_settings(resumed, world)
    with nullcontext() if world is None else world.together(), user_files() as files:
        settings = _settings(with_former_defaults(document, saved), stem, files, mesh, outline)
    settings._given = document
    return settings


def output_directory(config: Config, overrides: Overrides = None) -> Path:
    """Found without reading the mesh or a user's code."""
    return directory_of(*_with_overrides(config, overrides))


def _with_overrides(config: Config, overrides: Overrides) -> tuple[Entry, str | None]:
    document, stem = _document(config)
    if overrides:
        document = _sorted(overridden(sections.without_derived(_sorted(document)), overrides))
    return _sorted(document), stem


def _document(config: Config) -> tuple[Entry, str | None]:
    """The entries, and the name that the run's directory has by default."""
    if isinstance(config, Settings):
        return config._given, config.output.directory.name
    if isinstance(config, Mapping):
        return Entry.of(config, Origin("config")), None
    if not isinstance(config, str | os.PathLike):
        raise InputError(f"a configuration is a path, an example's name or a dict, not {type(config).__name__}")
    path = find_config(os.fspath(config))
    document = read_file(path, str(path) if path == Path(config) or Path(config).is_dir() else path.name)
    if document.value is None:
        raise document.error(
            (), "the file has no settings. `lwmpi examples vortex` prints a configuration to start from"
        )
    return document, path.stem


def _sorted(document: Entry) -> Entry:
    """The document with its sections under their proper names."""
    for word, entry in document.value.items() if isinstance(document.value, dict) else ():
        for section, field in Settings.model_fields.items():
            if name := match(word, getattr(field.annotation, "model_fields", ())):
                raise entry.error((), f'unknown key "{word}". Did you mean "{section}.{name}"?')
    return replace(document, value=document.section((), Settings.model_fields))


def _settings(
    document: Entry, stem: str | None, files: UserFiles, mesh: MeshSettings, read: FileMesh | None
) -> Settings:
    given = {name: sections.section_of(document, name) for name in Settings.model_fields}
    dimension = read.dimension if read else len(mesh.domain)
    scheme = _scheme(document, files)
    time = sections.time_settings(document, scheme, dimension)
    start_from = Converter().value(given["start_from"], ("start_from",), Location | None)

    mapping = sections.given_in(document, "mesh", MeshSettings).get("mapping")
    if mapping is not None and str(mapping.value).lower() != "none":
        family = Family("mapping", MAPPINGS, coordinates=dimension)
        mesh = mesh.model_copy(update={"mapping": component(mapping, ("mesh", "mapping"), family, files, Converter())})

    equation = component(given["equation"], ("equation",), Family("equation", EQUATIONS, Equation), files, Converter())
    with located(given["equation"], ("equation",)):
        bound = bound_equation(equation.instance, dimension)
        converter, fluxes = Converter(_state_names(bound)), bound.fluxes
        document = with_preset(document, scheme, bound, read is not None or mesh.mapping is not None)
    scheme = _scheme(document, files)
    time = sections.time_settings(document, scheme, dimension)
    if scheme.flux.name in FLUXES and scheme.flux.name not in fluxes:
        message = f"the equation {equation.name} has no {scheme.flux.name} flux. Choose from: {', '.join(fluxes)}"
        raise document.nearest(("scheme", "flux")).error(("scheme", "flux"), message)

    problem = component(given["problem"], ("problem",), Family("problem", PROBLEMS, Problem), files, converter)
    with located(given["problem"], ("problem",)):
        check_problems_dimension(problem.instance, dimension)
        unchecked = with_attributes(problem.instance, equation=bound, mesh=read or box_of(mesh, {}))
        member = Member(unchecked, "default_boundaries")
        place = member.place if member.is_users else given["boundaries"].origin.place
        default = Entry.of(
            member.value, Origin(f"{place} (the problem's default)", given["boundaries"].origin.directories)
        )
    if read is None:
        sides = boundaries(given["boundaries"], default, dimension, files, converter)
    else:
        own = default if member.is_users or default.value != "outflow" else default.holding(None)
        sides = file_boundaries(given["boundaries"], own, read, files, converter)
        read = replace(read, doubts=(*read.doubts, *overruled(given["boundaries"], read)))
    outline = read or box_of(mesh, sides)
    with located(given["problem"], ("problem",)):
        bound_problem(starting_at(problem.instance, time.start), bound, outline)

    output = sections.output_settings(document, dimension, stem or problem.name.rpartition(":")[2].rpartition(".")[2])
    settings = Settings(
        equation=equation,
        problem=problem,
        mesh=mesh,
        boundaries=sides,
        scheme=scheme,
        time=time,
        output=output,
        start_from=start_from,
    )
    settings._outline = outline
    return settings


def _scheme(document: Entry, files: UserFiles) -> SchemeSettings:
    scheme, given = sections.scheme_settings(document), sections.given_in(document, "scheme", SchemeSettings)
    families = [
        each
        for each in (Family("flux", FLUXES, Flux), Family("indicator", INDICATORS, Indicator))
        if each.noun in given
    ]
    return scheme.model_copy(
        update={
            each.noun: component(given[each.noun], ("scheme", each.noun), each, files, Converter()) for each in families
        }
    )


def _state_names(equation: Equation) -> list[str]:
    """The keys that a state may have: the primitives, and each vector's name with and without its axis."""
    names = [str(name) for name in equation.primitives]
    return [*names, *(name.removesuffix("_x") if name.endswith("_x") else f"{name}_x" for name in names)]
