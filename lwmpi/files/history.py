"""The histories of a run, as CSV: totals, minima and time step in one file, and point probes in another."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lwmpi.files.durable import write_text, writing
from lwmpi.files.header import Header

if TYPE_CHECKING:
    from lwmpi.solver.case import Case
    from lwmpi.solver.solver import HistoryRow

HISTORY = "history.csv"
PROBES = "probes.csv"
HISTORY_START = "step,time,dt,"
LAST_OWN_COLUMN = "dt_set_by"
"""Those that the settings ask for follow it."""
PROBES_START = "step,time,probe,"


class CsvFile:
    """A CSV file with a heading, whose rows start with their step and come in order of it."""

    def __init__(self, path: Path, columns: list[str], step: int, asked: Sequence[str] = ()) -> None:
        """Open it to go on from `step`, dropping what a killed run wrote beyond that, and any half-written row.

        A file from an older release goes on with the columns that it has. Only the `asked` ones are added to it.
        """
        self.path = path
        if not path.exists():
            write_text(path, _text([columns]))
        self.last_step = -1
        with writing(path), path.open("rb+") as file:
            heading = file.readline()
            kept, present = len(heading), next(csv.reader([heading.decode(errors="replace")]), columns)
            for line in file:
                number = line.partition(b",")[0]
                if not (line.endswith(b"\n") and number.isdigit() and int(number) <= step):
                    break
                kept += len(line)
                self.last_step = int(number)
            file.truncate(kept)
        if added := [name for name in asked if name not in present]:
            with writing(path):
                rows = path.read_text(encoding="utf-8", errors="replace").splitlines()[1:]
            write_text(path, _text([[*present, *added]]) + "".join(f"{row}{',nan' * len(added)}\n" for row in rows))
        self._places = [
            i if columns[i : i + 1] == [name] else columns.index(name) if name in columns else None
            for i, name in enumerate([*present, *added])
        ]

    def append(self, rows: Iterable[Sequence[float]]) -> None:
        """Add the rows of steps that the file does not have yet."""
        fresh = [[nan if i is None else row[i] for i in self._places] for row in rows if row[0] > self.last_step]
        if fresh:
            with writing(self.path), self.path.open("a", encoding="utf-8", newline="") as file:
                file.write(_text(fresh))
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
        self._history = CsvFile(directory / HISTORY, [*own, *asked], step, asked)
        self._probes = None
        if self._places or (directory / PROBES).exists():
            others = [name for name in header.primitives if name not in header.variables]
            columns = ["step", "time", "probe", *axes, *header.variables, *others, *header.derived]
            self._probes = CsvFile(directory / PROBES, columns, step)

    def append(self, records: Sequence["HistoryRow"]) -> None:
        self._history.append(
            [
                int(record.step),
                *map(float, (record.time, record.dt, *record.totals, *record.minima, record.blended, record.scaled)),
                record.limit,
                *map(float, (*record.integrals, *record.forces)),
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

    def _probed(self, records: Sequence["HistoryRow"]) -> list[list[list[float]]]:
        """The conserved variables, the other primitives and the derived quantities, [record, probe, column]."""
        header, values = self._header, np.array([record.probes for record in records], dtype=float)
        inputs = np.moveaxis(values.reshape(*values.shape[:2], -1), -1, 0)
        conserved = inputs[: len(header.variables)]
        primitives = zip(header.primitives, header.to_primitives(*inputs[: header.width]), strict=True)
        others = [value for name, value in primitives if name not in header.variables]
        derived = header.to_derived(*inputs) if header.to_derived else ()
        return np.stack([*conserved, *others, *derived], axis=-1).tolist()


def _text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
