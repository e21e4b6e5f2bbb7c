"""From settings to a solver that holds its first state, and an archive to write to.

Whatever can be refused is refused before kernels are compiled, and no earlier file is touched until the state is in.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from lwmpi.config import Settings, build_case
from lwmpi.errors import InputError
from lwmpi.output import restart
from lwmpi.output.archive import Archive, NoArchive
from lwmpi.output.directory import claimed
from lwmpi.output.listing import saved_states, snapshots
from lwmpi.output.physics import describe
from lwmpi.output.schedule import FINEST
from lwmpi.parallel.reductions import from_first_rank
from lwmpi.parallel.world import World
from lwmpi.solver.case import Case
from lwmpi.solver.solver import Solver


@dataclass(frozen=True)
class Prepared:
    """`resumed_from` is the step of the file that the state came from, if the run is not new."""

    case: Case
    solver: Solver
    archive: NoArchive
    initial_totals: tuple[float, ...]
    resumed_from: int | None


@contextmanager
def prepared(settings: Settings, world: World, *, resume: bool, overwrite: bool, write: bool) -> Iterator[Prepared]:
    """Set a run up, and hold its directory for the length of the block. Collective."""
    output = settings.output
    if resume and overwrite:
        raise InputError("--resume continues a run and --overwrite replaces it: give only one of them.")
    if output.every is not None and output.every < FINEST * settings.time.end:
        raise settings.error("output.every", f"{output.every:g} would make over {1 / FINEST:g} snapshots")
    case = build_case(settings, world)
    header = describe(case, settings.to_data())

    with ExitStack() as held:

        def claim() -> list[Path]:
            held.enter_context(claimed(output.directory, reuse=resume or overwrite))
            return saved_states(output.directory) if resume else []

        saved = from_first_rank(world, claim) if write else []
        source = None if saved else from_first_rank(world, lambda: _source(settings, write))
        with _located(settings):
            restart.check_resumable(world, saved, header)
            source_header = source and restart.check_source(world, source, header)

        solver = Solver(case, world, probes=output.probes, history_steps=output.history_steps)
        resumed = None
        if saved:
            with _located(settings):
                resumed = restart.resume(world, saved, header, solver)
        elif source and source_header:
            restart.start_from(world, source, source_header, case, solver)
        else:
            solver.initialize()
        totals = resumed.header.initial_totals if resumed else tuple(map(float, solver.record().totals))

        archive = NoArchive()
        if write:
            archive = Archive(world, output.directory, case, replace(header, initial_totals=totals), resumed)
            archive.open(settings.to_yaml())
        yield Prepared(case, solver, archive, totals, resumed.header.step if resumed else None)


def _source(settings: Settings, write: bool) -> Path | None:
    """The file that `start_from` stands for."""
    if settings.start_from is None:
        return None
    try:
        path = snapshots(settings.start_from)[-1]
    except InputError as error:
        raise settings.error("start_from", str(error)) from error
    if write and path.resolve() in [own.resolve() for own in saved_states(settings.output.directory)]:
        raise settings.error("start_from", f"this run would delete {path}. Set output.directory to another place.")
    return path


@contextmanager
def _located(settings: Settings) -> Iterator[None]:
    """Add to a complaint about a setting the place where that setting was written."""
    try:
        yield
    except InputError as error:
        if error.key is None:
            raise
        raise settings.error(error.key, str(error)) from error
