"""The histories of a run, as CSV: totals, minima and time step in one file, and point probes in another."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lwmpi.files.durable import write_text, writing

if TYPE_CHECKING:
    from lwmpi.solver.case import Case
    from lwmpi.solver.solver import Record

HISTORY = "history.csv"
PROBES = "probes.csv"
HISTORY_START = "step,time,dt,"
PROBES_START = "step,time,probe,"


class Table:
    """A CSV file with a heading, whose rows start with their step and come in order of it."""

    def __init__(self, path: Path, columns: Sequence[str], step: int) -> None:
        """Open it to go on from `step`, dropping what a killed run wrote beyond that, and any half-written row."""
        self.path = path
        if not path.exists():
            write_text(path, _text([columns]))
        self.last_step = -1
        with writing(path), path.open("rb+") as file:
            heading = file.readline()
            # A file from an older release lacks the last columns, and goes on without them.
            kept, self._width = len(heading), len(next(csv.reader([heading.decode(errors="replace")]), columns))
            for line in file:
                number = line.partition(b",")[0]
                if not (line.endswith(b"\n") and number.isdigit() and int(number) <= step):
                    break
                kept += len(line)
                self.last_step = int(number)
            file.truncate(kept)

    def append(self, rows: Iterable[Sequence[float]]) -> None:
        """Add the rows of steps that the file does not have yet."""
        fresh = [row[: self._width] for row in rows if row[0] > self.last_step]
        if fresh:
            with writing(self.path), self.path.open("a", encoding="utf-8", newline="") as file:
                file.write(_text(fresh))
            self.last_step = int(fresh[-1][0])

    def sync(self) -> None:
        with writing(self.path), self.path.open("ab") as file:
            os.fsync(file.fileno())


class Histories:
    """Both files of a run. Only one rank has them open."""

    def __init__(self, directory: Path, case: "Case", probes: Sequence[Sequence[float]], step: int) -> None:
        self._equation = equation = case.equation
        self._places = probes
        self._own_primitives = [name for name in equation.primitives if name not in equation.variables]
        totals = [f"total_{name}" for name in equation.variables]
        minima = [f"min_{name}".replace(" ", "_") for name in case.constraint_names]
        self._history = Table(
            directory / HISTORY,
            ["step", "time", "dt", *totals, *minima, "blended_share", "scaled_share", "dt_set_by"],
            step,
        )
        self._probes = None
        if probes or (directory / PROBES).exists():
            columns = ["step", "time", "probe", *"xyz"[: equation.dimension], *equation.variables]
            self._probes = Table(directory / PROBES, [*columns, *self._own_primitives], step)

    def append(self, records: Sequence["Record"]) -> None:
        self._history.append(
            [
                int(record.step),
                *map(float, (record.time, record.dt, *record.totals, *record.minima, record.blended, record.scaled)),
                record.limit,
            ]
            for record in records
        )
        if self._probes is not None and self._places and records:
            self._probes.append(
                [int(record.step), float(record.time), number, *place, *values]
                for record, states in zip(records, self._probed(records), strict=True)
                for number, (place, values) in enumerate(zip(self._places, states, strict=True))
            )

    def sync(self) -> None:
        """Wait for the disk. A snapshot must never get there before the rows that lead up to it."""
        self._history.sync()
        if self._probes is not None:
            self._probes.sync()

    def _probed(self, records: Sequence["Record"]) -> list[list[list[float]]]:
        """The conserved variables and then the other primitives, [record, probe, variable]."""
        conserved = tuple(np.moveaxis(np.array([record.probes for record in records], dtype=float), -1, 0))
        with np.errstate(all="ignore"):
            primitives = dict(zip(self._equation.primitives, self._equation.to_primitives(conserved), strict=True))
        columns = np.broadcast_arrays(*conserved, *(primitives[name] for name in self._own_primitives))
        return np.stack(columns, axis=-1).tolist()


def _text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
