"""Everything that a running simulation writes. Every method is collective, and fails on all ranks or on none."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from lwmpi import __version__
from lwmpi.files import directory as run_directory
from lwmpi.files.durable import write_text, writing
from lwmpi.files.header import Header
from lwmpi.files.history import Histories, check_histories
from lwmpi.files.listing import CONFIG, SET_ASIDE, SUMMARY, Kind, file_name
from lwmpi.files.lock import check_held
from lwmpi.files.snapshot import write_snapshot
from lwmpi.files.snapshot_times import reached
from lwmpi.parallel.reductions import from_first_rank
from lwmpi.parallel.world import World
from lwmpi.simulation.probes import Probes
from lwmpi.simulation.restart import Resumed
from lwmpi.simulation.result import Result
from lwmpi.simulation.settling import Settling
from lwmpi.solver.case import Case
from lwmpi.solver.solver import HistoryRow, Solver
from lwmpi.views.solution import SavedState


class NoArchive:
    """Stands in for an Archive in a run that writes no files."""

    directory: Path | None = None
    last_file: Path | None = None

    def log(self, records: Sequence[HistoryRow]) -> None:
        """Add rows to the histories."""

    def save(self, kind: Kind, solver: Solver, settling: Settling) -> None:
        """Write the solver's state, unless it is on the disk already."""

    def last_state(self) -> SavedState | None:
        """What `last_file` holds now."""
        return None

    def write_summary(self, result: Result) -> None:
        """Write the summary."""


class Archive(NoArchive):
    """The files of a run in a directory that it has claimed."""

    directory: Path

    def __init__(
        self, world: World, directory: Path, case: Case, header: Header, resumed: Resumed | None, probes: Probes
    ) -> None:
        self.directory = directory
        self.last_file = resumed.path if resumed else None
        self._world = world
        self._case = case
        self._header = header
        self._resumed = resumed
        self._probes = probes
        self._histories: Histories

    def open(self, config: str) -> None:
        """Clear away what does not belong to the state that the run starts from, and write its settings."""

        def prepare() -> None:
            run_directory.sweep(self.directory)
            if self._resumed is None:
                run_directory.clear(self.directory)
            else:
                check_histories(self.directory, self._resumed.header.step)
                if not self._had_finished(self._resumed):
                    (self.directory / SUMMARY).unlink(missing_ok=True)
                for path in self._resumed.damaged:
                    path.replace(path.with_name(path.name + SET_ASIDE))
            write_text(self.directory / CONFIG, f"{run_directory.CONFIG_START} {__version__}.\n{config}")
            step = self._resumed.header.step if self._resumed else 0
            self._histories = Histories(self.directory, self._case, self._header, step)

        self._on_first_rank(prepare)

    def log(self, records: Sequence[HistoryRow]) -> None:
        if records:
            probed = self._probes.states(records)
            self._on_first_rank(lambda: self._histories.append(records, probed))

    def save(self, kind: Kind, solver: Solver, settling: Settling) -> None:
        path = self.directory / file_name(kind, solver.step)
        if self.last_file in (path, self.directory / file_name("snapshot", solver.step)):
            return
        if kind == "snapshot":
            self.log([solver.record()._replace(residual=settling.residual)])
        self._on_first_rank(lambda: self._histories.sync())
        settled, extras = settling.saved(to_go_on=kind == "checkpoint")
        extras |= {} if solver.levels is None else {"time_level": solver.levels}
        header = replace(
            self._header,
            time=solver.time,
            step=solver.step,
            redone_steps=solver.redone_steps,
            account=solver.account().numbers,
            fronts=solver.fronts,
            pacing=solver.pacing,
            extras={name: rows.shape[1:] for name, rows in extras.items()},
            **settled,
        )
        alpha = solver.alpha()
        shaped = {name: rows.reshape(alpha.shape + rows.shape[1:]) for name, rows in extras.items()}
        write_snapshot(self._world, path, header, solver.box, solver.state(), alpha, **shaped)
        self.last_file = path
        keep = header.settings["output"]["keep_checkpoints"]
        self._on_first_rank(lambda: run_directory.prune(self.directory, keep))

    def last_state(self) -> SavedState | None:
        path = self.last_file
        return None if path is None else from_first_rank(self._world, lambda: SavedState.of(path))

    def write_summary(self, result: Result) -> None:
        def write() -> None:
            if not (self.directory / SUMMARY).exists():
                write_text(self.directory / SUMMARY, result.to_json())

        self._on_first_rank(write)

    def _had_finished(self, resumed: Resumed) -> bool:
        """Whether there is nothing left to do. The summary of the run that did the work is then worth keeping."""
        with suppress(OSError, ValueError, KeyError):
            summary = json.loads((self.directory / SUMMARY).read_text(encoding="utf-8"))
            time = self._header.settings["time"]
            at_the_end = reached(resumed.header.time, time["end"]) and time["stepping"] != "steady"
            at_the_end |= resumed.header.unsteadiness < (time["steady"] or 0)
            return at_the_end and (summary["status"], summary["steps"]) == ("finished", resumed.header.step)
        return False

    def _on_first_rank(self, work: Callable[[], None]) -> None:
        with self._world.together(), writing(self.directory):
            if self._world.rank == 0:
                check_held(self.directory)
                work()
