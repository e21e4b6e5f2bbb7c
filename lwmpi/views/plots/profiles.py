"""Variables along a line: a panel for each variable, and in it a curve for each run over the exact solution."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from lwmpi.solution.nodal import NodalSolution
from lwmpi.views.plots.between_nodes import profile
from lwmpi.views.plots.exact import exact_fields
from lwmpi.views.plots.noise import without_noise
from lwmpi.views.plots.style import ALPHA_LABEL, COLORS, DASHES, label_of
from lwmpi.views.plots.view import Limits, View

EXACT_POINTS = 4001


def draw_profiles(
    figure: Figure,
    solutions: Sequence[NodalSolution],
    view: View,
    labels: Sequence[str],
    ranges: Mapping[str, Limits | None],
) -> None:
    count = len(view.variables)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure.set_size_inches(*((5.0, 3.9) if count == 1 else (3.4 * columns, 2.6 * rows + 0.6)))
    exact = _exact_profiles(solutions, view) if view.exact else []
    for number, variable in enumerate(view.variables, 1):
        axes = figure.add_subplot(rows, columns, number, yscale="log" if view.log else "linear")
        for index, (solution, label) in enumerate(zip(solutions, labels, strict=True)):
            positions, values = profile(solution, variable, view.cut)
            color, dash = COLORS[index % len(COLORS)], DASHES[index % len(DASHES)]
            axes.plot(positions, _shown(values, view), label=label, color=color, linestyle=dash)
        for positions, fields in exact:
            if (name := variable if variable in fields else variable.removesuffix("_x")) in fields:
                # Broad and pale, it stays visible under a curve that matches it.
                axes.plot(positions, _shown(fields[name], view), "0.75", label="exact", linewidth=2.8, zorder=1.5)
        axes.margins(x=0)
        drawn = ranges.get(variable) or view.range_of(np.asarray(line.get_ydata()) for line in axes.lines)
        limits = view.limits or without_noise(drawn, solutions, variable, view.log)
        if limits is not None and (ranges.get(variable) or limits != drawn):
            axes.set_ylim(view.limits or _padded(limits, view.log))
        along = view.cut.along if view.cut else "x"
        name = label_of(variable) if variable in solutions[0] else ALPHA_LABEL
        axes.set(xlabel=along if along == "distance" else f"${along}$", ylabel=name)
    entries = {str(line.get_label()): line for axes in figure.axes for line in axes.lines}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=min(len(entries), 2 * columns + 1))


def _exact_profiles(
    solutions: Sequence[NodalSolution], view: View
) -> list[tuple[np.ndarray, Mapping[str, np.ndarray]]]:
    """One for each different problem or time."""
    different = {
        repr((each.settings.get("equation"), each.settings.get("problem"), each.time, each.mesh.domain)): each
        for each in solutions
    }
    profiles = []
    for solution in different.values():
        if view.cut is None or solution.mesh.dimension == 1:
            positions = np.linspace(solution.mesh.domain[0][0], solution.mesh.domain[0][1], EXACT_POINTS)
            profiles.append((positions, exact_fields(solution, [positions])))
        else:
            positions, coordinates = view.cut.points(solution, EXACT_POINTS)
            inside = solution.mesh.locate(coordinates, solution.degree)[2]
            profiles.append((np.where(inside, positions, np.nan), exact_fields(solution, coordinates)))
    return profiles


def _shown(values: np.ndarray, view: View) -> np.ndarray:
    return np.where(values > 0, values, np.nan) if view.log else values


def _padded(limits: Limits, log: bool) -> Limits:
    low, high = np.log(limits) if log else limits
    margin = 0.05 * ((high - low) or abs(high) or 1)
    return (math.exp(low - margin), math.exp(high + margin)) if log else (low - margin, high + margin)
