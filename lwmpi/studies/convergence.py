"""Errors against the exact solution, and observed orders, over degrees and meshes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from lwmpi.errors import InputError
from lwmpi.studies.refinement import Refinement, Resolution, by_degree
from lwmpi.studies.table import Cell, Column, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lwmpi.parallel.world import World

NORMS = {"l1": "L1", "l2": "L2", "linf": "L∞"}


@dataclass(frozen=True)
class Errors:
    """A run's step count and its errors, by variable and then by norm."""

    steps: int
    errors: dict[str, dict[str, float]]


def observed_order(coarse: tuple[int, float], fine: tuple[int, float]) -> float | None:
    """The p for which error ∝ elements^-p passes through two (elements, error) pairs."""
    if not (coarse[1] > 0 and fine[1] > 0):
        return None
    return math.log(coarse[1] / fine[1]) / math.log(fine[0] / coarse[0])


@dataclass(frozen=True)
class ConvergenceStudy(Refinement[Errors]):
    """Every variable's errors are stored, so that another `variable` needs no new runs."""

    name = "convergence"
    result_type = Errors

    variable: str | None = None

    def __post_init__(self) -> None:
        if not self.case.problem.has_exact:
            raise self.runs.base.error("problem", "a convergence study needs an exact solution, and there is none")
        names = dict.fromkeys((*self.case.equation.variables, *self.case.equation.primitives))
        if self.shown not in names:
            raise InputError(f'there is no variable "{self.shown}". There are: {", ".join(names)}.')

    @property
    def shown(self) -> str:
        return self.variable or self.first_variable

    def measure(self, point: Resolution, world: World) -> Errors:
        result = self.runs.simulate(self.changes(point), world)
        errors = {name: {norm: getattr(norms, norm) for norm in NORMS} for name, norms in (result.errors or {}).items()}
        return Errors(result.steps, errors)

    def table(self, results: Mapping[Resolution, Errors]) -> Table:
        columns = [Column("degree", "N"), Column("elements", "elements"), Column("steps", "steps")]
        for norm, heading in NORMS.items():
            columns += [Column(norm, f"{heading} error", ".3e"), Column(f"{norm}_order", "order", ".2f")]
        rows = []
        for degree, series in by_degree(results).items():
            previous: dict[str, tuple[int, float]] = {}
            for elements, result in series.items():
                row: list[Cell] = [degree, elements, result.steps]
                for norm in NORMS:
                    current = elements, result.errors[self.shown][norm]
                    row += [current[1], observed_order(previous[norm], current) if norm in previous else None]
                    previous[norm] = current
                rows.append(row)
        return Table(f"Error of {self.shown}", columns, rows)

    def draw(self, figure: Figure, results: Mapping[Resolution, Errors]) -> None:
        from lwmpi.views.plots.style import label_of, logarithmic_axes, series_style

        axes = figure.add_subplot()
        for index, (degree, series) in enumerate(by_degree(results).items()):
            elements, errors = list(series), [result.errors[self.shown]["l2"] for result in series.values()]
            axes.plot(elements, errors, label=f"$N = {degree}$", **series_style(index))
            if len(elements) > 1:
                ideal = [0.4 * errors[-1] * (elements[-1] / count) ** (degree + 1) for count in elements[-2:]]
                axes.plot(elements[-2:], ideal, ":", color="0.35", linewidth=0.9, zorder=1)
        if len(axes.lines) > len(by_degree(results)):
            axes.plot([], [], ":", color="0.35", linewidth=0.9, label="order $N + 1$")
        logarithmic_axes(axes, sorted({point.elements for point in results}))
        axes.set(xlabel="elements along $x$", ylabel=f"$L^2$ error of {label_of(self.shown)}")
        figure.legend(loc="outside right upper")
