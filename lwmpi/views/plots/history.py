"""Columns of runs' histories against time."""

import difflib
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from lwmpi.errors import InputError
from lwmpi.files.durable import reading
from lwmpi.files.history import HISTORY, HISTORY_START, LAST_OWN_COLUMN, RESIDUAL, starts_as
from lwmpi.files.saved_csv import SavedCsv
from lwmpi.views.plots.style import COLORS, DASHES, label_of, paper_figure, plain
from lwmpi.views.plots.view import View


def history_file(run: Path) -> Path:
    """Of a run's directory, of a snapshot in it, or the file itself."""
    return run if run.suffix == ".csv" and run.is_file() else (run.parent if run.is_file() else run) / HISTORY


def draw_histories(runs: Sequence[Path], view: View) -> Figure:
    """A panel for each column, and a curve for each run."""
    if view.labels and len(view.labels) != len(runs):
        raise InputError(f"there are {len(view.labels)} label(s) for {len(runs)} run(s). Give one for each.")
    paths = [history_file(run) for run in runs]
    tables = [_read(path) for path in paths]
    usual = _default_columns(list(tables[0]))
    names = view.variables or [name for name in usual if not view.log or (tables[0][name] > 0).any()] or usual
    # On the way to a steady state, the time stands still.
    along = "step" if any(len(t["time"]) > 1 and t["time"][-1] == t["time"][-2] for t in tables) else "time"
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    with paper_figure() as figure:
        figure.set_size_inches(*((5.0, 3.9) if len(names) == 1 else (3.6 * columns, 2.6 * rows + 0.6)))
        for number, name in enumerate(names, 1):
            is_log = view.log or (name == RESIDUAL and (tables[0].get(name, np.zeros(0)) > 0).any())
            axes = figure.add_subplot(rows, columns, number, yscale="log" if is_log else "linear")
            for index, (path, table) in enumerate(zip(paths, tables, strict=True)):
                column = _column(path, list(table), name)
                if view.log and not (table[column] > 0).any():
                    raise InputError(f"{column} is nowhere positive, so it has no logarithmic scale.")
                label = view.labels[index] if view.labels else plain(path.resolve().parent.name)
                color, dash = COLORS[index % len(COLORS)], DASHES[index % len(DASHES)]
                axes.plot(table[along], table[column], label=label, color=color, linestyle=dash)
            axes.margins(x=0)
            axes.set(xlabel="$t$" if along == "time" else along, ylabel=label_of(column), ylim=view.limits)
        if len(runs) > 1 or view.labels:
            figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=min(len(runs), 3))
    return figure


def _read(path: Path) -> dict[str, np.ndarray]:
    """A running job's last row may be half written, and is left out."""
    if not path.is_file():
        raise InputError(f"there is no {path}. Name the directory of a run.")
    try:
        with reading(path):
            if not starts_as(path, HISTORY_START):
                raise ValueError(f"it does not start with {HISTORY_START}")
            saved = SavedCsv(path)
            rows = np.array([row.cells for row in saved.rows()], dtype=float).reshape(-1, len(saved.heading))
        return dict(zip(saved.heading, rows.T, strict=True))
    except ValueError as error:
        raise InputError(f"{path} cannot be read as a history: {error}.") from None


def _default_columns(heading: list[str]) -> list[str]:
    """What the settings asked for, or else the totals."""
    asked = heading[heading.index(LAST_OWN_COLUMN) + 1 :] if LAST_OWN_COLUMN in heading else []
    totals = [name for name in heading if name.startswith("total_")] or ["dt"]
    return asked if set(asked) - {RESIDUAL} else [*asked, *totals]


def _column(path: Path, heading: list[str], name: str) -> str:
    for column in (name, f"total_{name}"):
        if column in heading:
            return column
    close = difflib.get_close_matches(name, heading, n=1)
    hint = f' Did you mean "{close[0]}"?' if close else ""
    raise InputError(
        f'{path} has no column "{name}".{hint} It has: {", ".join(heading[2:])}. '
        "A run records more with output.integrals and output.forces."
    )
