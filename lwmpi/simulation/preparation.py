"""From settings to a solver that holds its first state, and an archive to write to.

Whatever can be refused is refused before kernels are compiled, and no earlier file is touched until the state is in.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from lwmpi.config import Settings, build_case
from lwmpi.config.building import explained
from lwmpi.errors import InputError
from lwmpi.files.directory import claimed
from lwmpi.files.header import Header
from lwmpi.files.laws import describe
from lwmpi.files.listing import saved_states
from lwmpi.files.snapshot_times import FINEST
from lwmpi.parallel.reductions import from_first_rank
from lwmpi.parallel.world import World
from lwmpi.simulation import restart
from lwmpi.simulation.archive import Archive, NoArchive
from lwmpi.simulation.probes import Probes
from lwmpi.simulation.settling import Settling
from lwmpi.simulation.start_from import start_from
from lwmpi.solver.case import Case
from lwmpi.solver.solver import Solver


@dataclass(frozen=True)
class Prepared:
    """`resumed_from` is the step of the file that the state came from, if the run is not new."""

    case: Case
    solver: Solver
    archive: NoArchive
    settling: Settling
    initial_totals: tuple[float, ...]
    resumed_from: int | None


@contextmanager
def prepared(settings: Settings, world: World, *, resume: bool, overwrite: bool, write: bool) -> Iterator[Prepared]:
    """Set a run up, and hold its directory for the length of the block. Collective."""
    output = settings.output
    if resume and overwrite:
        raise InputError("--resume continues a run and --overwrite replaces it: give only one of them.")
    check_snapshot_times(settings)
    case = build_case(settings, world, warn=write)
    with ExitStack() as held:

        def claim() -> list[Path]:
            held.enter_context(claimed(output.directory, reuse=resume or overwrite))
            return saved_states(output.directory) if resume else []

        with explained(settings):
            header = describe(case, settings.to_data())
            saved = from_first_rank(world, claim) if write else []
            solver, resumed, warnings = _started(settings, world, case, header, saved, write)
        case = replace(case, warnings=(*case.warnings, *warnings))
        totals = resumed.header.initial_totals if resumed else tuple(map(float, solver.record().totals))
        archive = NoArchive()
        if write:
            probes = Probes(world, header, solver)
            archive = Archive(world, output.directory, case, replace(header, initial_totals=totals), resumed, probes)
            archive.open(settings.to_yaml())
        settling = Settling(world, solver, settings.time.steady, resumed)
        yield Prepared(case, solver, archive, settling, totals, resumed.header.step if resumed else None)


def check_snapshot_times(settings: Settings) -> None:
    output, time = settings.output, settings.time
    if output.every is not None and output.every < FINEST * max(abs(time.start), abs(time.end)):
        raise settings.error("output.every", f"{output.every:g} would make over {1 / FINEST:g} snapshots from time 0")


def _started(
    settings: Settings, world: World, case: Case, header: Header, saved: list[Path], write: bool
) -> tuple[Solver, restart.Resumed | None, tuple[str, ...]]:
    """A solver with the newest of the saved states, or else that of `start_from`, or else the problem's initial one.

    The warnings that this gave come last.
    """

    def compiled() -> Solver:
        return Solver(case, world, probes=settings.output.probes, history_steps=settings.output.history_steps)

    if saved:
        restart.check_resumable(world, saved, header)
        solver = compiled()
        return solver, restart.resume(world, saved, header, solver), ()
    if settings.start_from is None:
        solver = compiled()
        solver.initialize()
    else:
        origin = settings.start_from
        path = from_first_rank(world, lambda: restart.source_file(settings, origin, write))
        source = restart.check_source(world, path, header)
        solver = compiled()
        return solver, None, start_from(world, path, source, case, solver)
    return solver, None, ()
