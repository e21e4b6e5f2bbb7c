"""The histories of a run, as CSV: totals, minima and time step in one file, and point probes in another."""

import csv
import os
from collections.abc import Iterable, Sequence
from itertools import chain
from math import nan
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from lwmpi.files.admissible_set import evaluated
from lwmpi.files.durable import discard, publish, reading, unfinished, writing
from lwmpi.files.header import Header
from lwmpi.files.saved_csv import SavedCsv
from lwmpi.names import distinct

if TYPE_CHECKING:
    from lwmpi.solver.case import Case
    from lwmpi.solver.solver import HistoryRow

HISTORY = "history.csv"
PROBES = "probes.csv"
HISTORY_START = "step,time,dt,"
LAST_OWN_COLUMN = "dt_set_by"
"""Those that the settings ask for follow it."""
RESIDUAL = "residual"
PROBES_START = "step,time,probe,"


def starts_as(path: Path, start: str) -> bool:
    """Whether a file's heading starts with these names, however it has been saved."""
    return f"{','.join(SavedCsv(path).heading)},".startswith(start)


def check_histories(directory: Path, step: int) -> None:
    """Refuse files that a run could not go on with from `step` without losing rows."""
    for path in (directory / HISTORY, directory / PROBES):
        with reading(path):
            for _ in SavedCsv(path).rows(step) if path.exists() else ():
                pass


class CsvFile:
    """A CSV file with a heading, whose rows start with their step."""

    def __init__(self, path: Path, columns: list[str], step: int, asked: int = 0) -> None:
        """Open it to go on from `step`, dropping what a killed run wrote beyond that, and any half-written row.

        A file that another program has saved is put back into lwmpi's form. One from an older release goes on with the
        columns that it has: only the last `asked` ones are added to it.
        """
        self.path, self.last_step, columns = path, -1, distinct(columns)
        with writing(path):
            if not path.exists():
                heading = columns
                self._replace([heading])
            else:
                saved = SavedCsv(path)
                self.last_step = max((row.step for row in saved.rows(step)), default=-1)
                added = [name for name in columns[len(columns) - asked :] if name not in distinct(saved.heading)]
                heading = distinct(saved.heading) + added
                if heading != saved.heading or not saved.is_plain:
                    self._replace(chain([heading], (row.cells + ["nan"] * len(added) for row in saved.rows(step))))
        self._places = [columns.index(name) if name in columns else None for name in heading]

    def _replace(self, rows: Iterable[Sequence[str]]) -> None:
        draft = unfinished(self.path)
        try:
            with draft.open("w", encoding="utf-8", newline="") as file:
                _write(file, rows)
            publish(draft, self.path)
        finally:
            discard(draft)

    def append(self, rows: Iterable[Sequence[float]]) -> None:
        """Add the rows of steps that the file does not have yet."""
        fresh = [[nan if i is None else row[i] for i in self._places] for row in rows if row[0] > self.last_step]
        if fresh:
            with writing(self.path), self.path.open("a", encoding="utf-8", newline="") as file:
                _write(file, fresh)
            self.last_step = int(fresh[-1][0])

    def sync(self) -> None:
        with writing(self.path), self.path.open("ab") as file:
            os.fsync(file.fileno())


class Histories:
    """Both files of a run. Only one rank has them open."""

    def __init__(self, directory: Path, case: "Case", header: Header, step: int) -> None:
        self._header, self._places = header, header.settings["output"]["probes"]
        axes = "xyz"[: case.mesh.dimension]
        totals = [f"total_{name}" for name in header.variables]
        minima = [f"min_{name}".replace(" ", "_") for name in case.minimum_names]
        own = ["step", "time", "dt", *totals, *minima, "blended_share", "scaled_share", LAST_OWN_COLUMN]
        asked = [f"total_{name}" for name in case.integrals] + [
            f"force_{a}_{side}" for side in case.forces for a in axes
        ]
        self._has_residual = bool(header.settings["time"].get("steady"))
        asked += [RESIDUAL] * self._has_residual
        self._history = CsvFile(directory / HISTORY, [*own, *asked], step, len(asked))
        self._probes = None
        if self._places or (directory / PROBES).exists():
            others = [name for name in header.primitives if name not in header.variables]
            columns = ["step", "time", "probe", *axes, *header.variables, *others, *header.derived]
            self._probes = CsvFile(directory / PROBES, columns, step)

    def append(self, records: Sequence["HistoryRow"], probed: np.ndarray) -> None:
        """`probed` is [record, probe, component]. Slopes follow the state if a derived quantity needs them."""
        self._history.append(
            [
                int(record.step),
                *map(float, (record.time, record.dt, *record.totals, *record.minima, record.blended, record.scaled)),
                record.limit,
                *map(float, (*record.integrals, *record.forces, *[record.residual] * self._has_residual)),
            ]
            for record in records
        )
        if self._probes is not None and self._places and records:
            self._probes.append(
                [int(record.step), float(record.time), number, *place, *values]
                for record, states in zip(records, self._columns(probed), strict=True)
                for number, (place, values) in enumerate(zip(self._places, states, strict=True))
            )

    def sync(self) -> None:
        """Wait for the disk. A snapshot must never get there before the rows that lead up to it."""
        self._history.sync()
        if self._probes is not None:
            self._probes.sync()

    def _columns(self, probed: np.ndarray) -> list[list[list[float]]]:
        """The conserved variables, the other primitives and the derived quantities, [record, probe, column]."""
        header = self._header
        others = [i for i, name in enumerate(header.primitives) if name not in header.variables]
        columns = [probed[..., : len(header.variables)], evaluated(header.to_primitives, probed)[..., others]]
        if header.to_derived:
            unused = [(0, 0), (0, 0), (0, header.to_derived.inputs - probed.shape[-1])]
            columns.append(evaluated(header.to_derived, np.pad(probed, unused)))
        return np.concatenate(columns, axis=-1).tolist()


def _write(file: IO[str], rows: Iterable[Sequence[object]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(rows)
