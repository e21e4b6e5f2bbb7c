"""Variables over the plane: a panel for each variable and run, with one colour scale for each variable."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lwmpi.solution.nodal import NodalSolution
from lwmpi.views.plots.between_nodes import Grid, as_image, nodal, steepness
from lwmpi.views.plots.noise import rounding, without_noise
from lwmpi.views.plots.sections import CrossSection
from lwmpi.views.plots.style import ALPHA_LABEL, label_of
from lwmpi.views.plots.view import Limits, View

LONGEST_STRETCH = 12
"""A domain that is more slender than this is not drawn to scale."""


def image(solution: NodalSolution, variable: str, view: View) -> np.ndarray:
    """[row, column] of what is shown in each cell of the solution's `Grid`."""
    grid = Grid.of(solution)
    if not view.schlieren:
        return as_image(grid.values(variable))
    with np.errstate(all="ignore"):
        values = nodal(solution, variable)
        if np.nanmax(values) - np.nanmin(values) <= rounding(solution, variable):
            values = 0 * values + 1
        return as_image(grid.joined(steepness(solution, np.log(values) if view.log else values)))


def draw_maps(
    figure: Figure,
    solutions: Sequence[NodalSolution],
    view: View,
    labels: Sequence[str],
    ranges: Mapping[str, Limits | None],
) -> None:
    corners = [Grid.of(solution).corners() for solution in solutions]
    true_shape = float(np.ptp(corners[0][0]) / np.ptp(corners[0][1]))
    to_scale = 1 / LONGEST_STRETCH <= true_shape <= LONGEST_STRETCH
    shape = true_shape if to_scale else 3.0 if true_shape > 1 else 1 / 3
    rows, columns = _arrangement(len(solutions), len(view.variables), shape)
    side = 3.6 if rows * columns == 1 else 2.7
    width, height = side * math.sqrt(shape), side / math.sqrt(shape)
    bars = columns if len(solutions) == 1 else 1
    figure.set_size_inches(columns * (width + 0.7) + bars, rows * (height + 0.6 + 0.35 * (len(solutions) > 1)) + 0.3)
    figure.set_layout_engine("compressed")
    grid, places = figure.add_gridspec(rows, columns), itertools.count()
    names = view.plane.names if view.plane else "xy"

    for variable in view.variables:
        images = [image(solution, variable, view) for solution in solutions]
        is_alpha = variable not in solutions[0] and not view.schlieren
        limits = ranges.get(variable) or view.range_of(images)
        if view.limits is None and not view.schlieren:
            limits = without_noise(limits, solutions, variable, view.log)
        colormap, norm = _colors(view, limits, is_alpha)
        panels = [figure.add_subplot(grid[next(places)], aspect="equal" if to_scale else "auto") for _ in solutions]
        for axes, solution, label, (x, y), values in zip(panels, solutions, labels, corners, images, strict=True):
            # Millions of cells as vector graphics would make a PDF that nothing can open.
            cells = axes.pcolormesh(x, y, values, cmap=colormap, norm=norm, rasterized=True)
            axes.set(xlabel=f"${names[0]}$", ylabel=f"${names[1]}$", title=label if len(solutions) > 1 else "")
            for axis, inches in ((axes.xaxis, width), (axes.yaxis, height)):
                axis.set_major_locator(MaxNLocator(round(1 + 1.2 * inches), steps=[1, 2, 2.5, 5, 10]))
            if view.mesh:
                _draw_faces(axes, solution, x, y)
        name = label_of(variable) if variable in solutions[0] else ALPHA_LABEL
        name = f"gradient of {'ln ' * view.log}{name}" if view.schlieren else name
        across = min(len(solutions), columns)
        length = height * math.ceil(len(solutions) / columns)
        figure.colorbar(cells, ax=panels, label=name, aspect=length / 0.14, pad=0.12 / (width * across))


def _arrangement(runs: int, variables: int, shape: float) -> tuple[int, int]:
    """Rows and columns. The runs of one variable fill whole rows, so that they can share a colour bar."""
    if shape > 2:
        columns = 1
    elif runs == 1:
        columns = min(variables, 6) if shape < 0.5 else 2 if variables == 4 else min(variables, 3)
    else:
        columns = runs if runs <= 4 or variables > 1 else 3
    return math.ceil(runs * variables / columns), columns


def _colors(view: View, limits: Limits | None, is_alpha: bool) -> tuple[str, Normalize]:
    low, high = limits or (0.9, 1.1)
    chosen = view.limits is not None
    if view.schlieren:
        # Saturating the strongest shocks, and the square root, bring out the weak waves.
        return view.colormap or "gray_r", PowerNorm(0.5, *((low, high) if chosen else (0, high / 4 or 1)))
    if is_alpha and not chosen:
        return view.colormap or "Reds", LogNorm(1e-3, 1) if view.log else Normalize(0, 1)
    if view.log:
        return view.colormap or "viridis", LogNorm(low, high)
    if not chosen and min(-low, high) > 0.25 * max(-low, high):
        return view.colormap or "RdBu_r", Normalize(-max(-low, high), max(-low, high))
    return view.colormap or "viridis", Normalize(low, high)


def _draw_faces(axes: Axes, solution: NodalSolution, x: np.ndarray, y: np.ndarray) -> None:
    cells = (x.shape[1] - 1) // (solution.mesh.elements[0] if len(solution.mesh.elements) > 1 else 1)
    places = np.stack([x, y], axis=-1)
    lines = [*places[::cells], *places.swapaxes(0, 1)[::cells]]
    if len(solution.mesh.elements) == 1:
        grids = places.reshape(-1, cells + 1, cells + 1, 2)
        lines = [*grids[:, 0], *grids[:, -1], *grids[:, :, 0], *grids[:, :, -1]]
    if isinstance(solution, CrossSection):
        # Its own elements may be pixels, so only the sides between two of the whole mesh's are drawn.
        corners, owners, lines = places[::cells, ::cells], np.pad(solution.owners, 1, constant_values=-1), []
        for axis, step in ((0, (0, 1)), (1, (1, 0))):
            rows, columns = np.nonzero(np.diff(owners, axis=axis).take(range(1, owners.shape[1 - axis] - 1), 1 - axis))
            lines += list(np.stack([corners[rows, columns], corners[rows + step[0], columns + step[1]]], axis=1))
    axes.add_collection(LineCollection(lines, colors="black", linewidths=0.25, alpha=0.6), autolim=False)
