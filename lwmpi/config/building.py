"""From settings to a case that the solver can run, with the checks that need the whole of it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from math import inf

import numpy as np

from lwmpi.config.entry import undotted
from lwmpi.config.measurements import with_measurements
from lwmpi.config.meshes import held_mesh
from lwmpi.config.near_misses import near_misses
from lwmpi.config.rivers import sections, with_rivers
from lwmpi.config.sections import scheme_of
from lwmpi.config.settings import Settings
from lwmpi.equations.optional import is_fit
from lwmpi.errors import InputError
from lwmpi.mesh.basis import gauss
from lwmpi.parallel.host import in_units, memory_limit
from lwmpi.parallel.launcher import Launch
from lwmpi.parallel.world import World
from lwmpi.problems.base import starting_at
from lwmpi.solver.case import Case
from lwmpi.solver.estimate import estimate
from lwmpi.solver.timeline import depends_on_time
from lwmpi.user_errors import user_errors
from lwmpi.validation.balance import with_equilibrium, with_fields, with_scales
from lwmpi.validation.case import check_case, unused_members
from lwmpi.validation.members import doubtful_members, ignored_defaults
from lwmpi.validation.user_classes import bound_equation, bound_problem, trace_source
from lwmpi.validation.values import check_start


def build_case(settings: Settings, world: World | None = None, *, warn: bool = True) -> Case:
    """The checked case. With a world, which makes this collective, it must also fit those ranks and their memory."""
    mesh, boundaries = settings.outline, {side: boundary.instance for side, boundary in settings.boundaries.items()}
    neighbours = 0 if world is None else world.ranks_on_host()
    with nullcontext() if world is None else world.together(), explained(settings):
        equation = bound_equation(settings.equation.instance, mesh.dimension, settings.problem.instance)
        problem = bound_problem(starting_at(settings.problem.instance, settings.time.start), equation, mesh)
        trace_source(problem, equation)
        scheme, time = scheme_of(settings.scheme), settings.time
        numerics = scheme, settings.scheme.flux.instance, settings.scheme.indicator.instance, time.safety * time.cfl
        case = Case(
            equation, problem, mesh, boundaries, *numerics, time.bound, time.start, time.max_dt or inf, time.end
        )
        stepping = "global" if scheme.method == "mdrk" else time.stepping
        case = replace(case, seeks_steady=bool(time.steady), stepping=stepping)
        if world is not None:
            _check_memory(case, world.size, neighbours)
    with explained(settings):
        mesh = held_mesh(settings, world)
    with nullcontext() if world is None else world.together(), explained(settings):
        case = with_fields(replace(case, mesh=mesh))
        check_case(case)
        own = sections(case)
    case = with_rivers(case, own, world)
    with nullcontext() if world is None else world.together(), explained(settings):
        plain = with_scales(case)
        case = with_equilibrium(plain)
        equation, problem = case.equation, case.problem
        if case.stepping == "steady" and depends_on_time(case):
            message = "a source, a flux or a boundary depends on the time, which `steady` does not follow. Take t out"
            raise InputError(f"{message} of it, or march in time with time.stepping=auto", "time.stepping")
        case = with_measurements(case, settings.output)
        _check_exact(case, time.end)
        _check_probes(settings, case)
        owners = [equation, problem, *case.sides.values(), case.flux, case.indicator]
        warnings = [
            *settings.outline.doubts,
            *case.warnings,
            *doubtful_members(equation, problem),
            *near_misses(owners),
        ]
        warnings += [message for owner in (*owners, mesh.mapping) for message in ignored_defaults(owner)]
        warnings += [message for side in case.sides.values() for message in unused_members(side, equation)]
        if case.flux._has_own_bound and mesh.dimension > 1 and not is_fit(equation, "acoustics"):
            complaint = f"is inherited, but sets the steps of {settings.scheme.flux.name} in place of max_speed."
            warnings.append(f"{type(equation).__name__}.acoustics {complaint} Override it too.")
        warnings += check_start(plain, from_initial=settings.start_from is None)
    # Random initial data differ between the ranks.
    warnings = list(dict.fromkeys(warnings if world is None else world.comm.bcast(warnings)))
    if warn and (Launch.detect().rank if world is None else world.rank) == 0:
        for message in warnings:
            logging.getLogger("lwmpi").warning(f"warning: {message}")
    return replace(case, warnings=tuple(warnings))


@contextmanager
def explained(settings: Settings) -> Iterator[None]:
    """Report an exception in a user's code at their line, and an error that names a setting at that setting's."""
    try:
        with user_errors():
            yield
    except InputError as error:
        if error.key is None or undotted(error.key)[0] not in Settings.model_fields:
            raise
        of_file = "mesh.refine" if settings.mesh.refine else "mesh.file"
        key = of_file if settings.mesh.file and error.key == "mesh.elements" else error.key
        raise settings.error(key, str(error)) from error


def _check_memory(case: Case, ranks: int, ranks_on_host: int) -> None:
    needed, limit = estimate(case, ranks, traffic=False).bytes_per_rank * ranks_on_host, memory_limit()
    if needed > limit:
        raise InputError(
            f"{' x '.join(map(str, case.mesh.elements))} elements of degree {case.scheme.degree} need "
            f"{in_units(needed)} of memory on this host, which has {in_units(limit)}. "
            "Use fewer elements, a lower degree, or more hosts.",
            "mesh.elements",
        )


def _check_exact(case: Case, end: float) -> None:
    """Try `exact` on a few elements now, since a run may not call it until its end."""
    if case.problem.has_exact:
        degree = case.scheme.degree
        with np.errstate(all="ignore"):
            case.exact(case.mesh.coordinates(case.mesh.some(16), degree, gauss(degree + 1)[0]), end)


def _check_probes(settings: Settings, case: Case) -> None:
    if not settings.output.probes:
        return
    *_, inside = case.mesh.locate(tuple(np.array(settings.output.probes).T), case.scheme.degree)
    for index in np.flatnonzero(~inside):
        raise InputError(
            f"the point {list(settings.output.probes[index])} is outside the mesh", f"output.probes.{index}"
        )
