"""The benchmark's table, plot and verdicts."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from itertools import groupby, product
from pathlib import Path

from lwmpi.views.plots.style import COLORS, MARKERS, paper_figure, save
from tools.benchmarks.peers.trials import EQUAL_DEGREE, SHU_OSHER_ERROR, VORTEX_ERRORS

SOLVERS = ("lwmpi", "PyFR", "PyClaw")
PANELS = (("vortex", 1), ("vortex", 2), ("shu-osher", 1))
AGREEMENT = {"taylor-green": 1e-4, "cylinder": 1e-2}
"""Of the kinetic energy and the enstrophy, between the two sides."""


@dataclass(frozen=True)
class Row:
    problem: str
    cores: int
    solver: str
    series: str
    elements: int
    steps: int
    seconds: float
    error: float
    energy: float = 0.0
    enstrophy: float = 0.0
    step: float = 0.0

    def __str__(self) -> str:
        figures = f"energy {self.energy:.6g}, enstrophy {self.enstrophy:.6g}" if self.energy else f"{self.error:.2e}"
        steps = f"{self.steps} steps" + f" of {self.step:g}" * bool(self.step)
        return f"{self.solver} {self.series} on {self.elements}: {figures} in {self.seconds:.3g} s, {steps}"


def verdict(title: str, rows: Iterable[Row], target: float) -> str:
    """The fastest peer's time over lwmpi's fastest, among runs that all do the job."""
    ranked = sorted(rows, key=lambda row: row.seconds)
    ours = next((row for row in ranked if row.solver == "lwmpi"), None)
    theirs = next((row for row in ranked if row.solver != "lwmpi"), None)
    if ours is None or theirs is None:
        return f"{title}: not compared, for want of a run by {'lwmpi' if ours is None else 'a peer'} that qualifies"
    ratio = theirs.seconds / ours.seconds
    outcome = "met" if ratio >= target else "MISSED"
    if ours.problem in AGREEMENT:
        apart = max(abs(ours.energy / theirs.energy - 1), abs(ours.enstrophy / theirs.enstrophy - 1))
        outcome += f", with results {apart:.1e} apart" + ", which is TOO FAR" * (apart > AGREEMENT[ours.problem])
    return f"{title}: {ratio:.2f} times as fast, target {target:g} {outcome}\n    {ours}\n    {theirs}"


def verdicts(rows: Sequence[Row]) -> Iterator[str]:
    for problem, cores in (*product(EQUAL_DEGREE, (1, 2)), ("shu-osher", 1)):
        panel = [row for row in rows if (row.problem, row.cores) == (problem, cores)]
        title = _title(problem, cores)
        if problem == "shu-osher":
            yield verdict(f"{title}, to {SHU_OSHER_ERROR:g}", [r for r in panel if r.error <= SHU_OSHER_ERROR], 2)
            continue
        for (degree, elements), goal in EQUAL_DEGREE[problem].items():
            alike = [row for row in panel if (row.series, row.elements) == (f"N = {degree}", elements)]
            # "The same error": a run that has lost accuracy to a long step does not count.
            least = min((row.error for row in alike), default=0)
            yield verdict(f"{title}, N = {degree} on {elements}", [r for r in alike if r.error <= 1.15 * least], goal)
        for error in VORTEX_ERRORS if problem == "vortex" else ():
            yield verdict(f"{title}, to {error:g}", [row for row in panel if row.error <= error], 1.5)


def write_table(rows: Sequence[Row], path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, [field.name for field in fields(Row)], lineterminator="\n")
        writer.writeheader()
        writer.writerows(map(asdict, rows))


def write_plot(rows: Sequence[Row], path: Path) -> None:
    """A colour a solver, and a marker a degree or method."""

    def curve(row: Row) -> tuple[int, int, str]:
        return SOLVERS.index(row.solver), len(row.series), row.series

    rows = [row for row in rows if (row.problem, row.cores) in PANELS]
    markers = dict(
        zip(dict.fromkeys(row.series for row in sorted(rows, key=curve)), [*MARKERS, *"<>ph12"], strict=False)
    )
    with paper_figure() as figure:
        figure.set_size_inches(13, 4)
        for axes, (problem, cores) in zip(figure.subplots(1, len(PANELS)), PANELS, strict=True):
            panel = [row for row in rows if (row.problem, row.cores) == (problem, cores)]
            for (solver, _, series), members in groupby(sorted(panel, key=lambda r: (curve(r), r.elements)), curve):
                seconds, errors = zip(*((row.seconds, row.error) for row in members), strict=True)
                label = f"{SOLVERS[solver]}, {series}"
                axes.loglog(seconds, errors, color=COLORS[solver], marker=markers[series], label=label)
            for error in VORTEX_ERRORS if problem == "vortex" else [SHU_OSHER_ERROR]:
                axes.axhline(error, color="0.6", linewidth=0.6, linestyle=":")
            norm = "$L^2$" if problem == "vortex" else "relative $L^1$"
            axes.set(title=_title(problem, cores), xlabel="stepping time (s)", ylabel=f"{norm} error of density")
        lines = {line.get_label(): line for axes in figure.axes for line in axes.get_legend_handles_labels()[0]}
        labels = dict.fromkeys(f"{row.solver}, {row.series}" for row in sorted(rows, key=curve))
        figure.legend([lines[label] for label in labels], labels, loc="outside right upper", labelspacing=0.3)
        save(figure, path)


def _title(problem: str, cores: int) -> str:
    return f"{problem.title()}, {'one core' if cores == 1 else 'two cores'}"
