"""Figures of solutions: profiles along a line, maps of the plane, and animations of either."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from lwmpi.errors import InputError
from lwmpi.solution.nodal import NodalSolution
from lwmpi.views.plots.animation import animate as animate_runs
from lwmpi.views.plots.figures import draw
from lwmpi.views.plots.style import paper_figure, save
from lwmpi.views.plots.view import View


def plot(
    solution: NodalSolution,
    variables: str | Sequence[str] = (),
    *,
    file: str | os.PathLike[str] | None = None,
    others: NodalSolution | Sequence[NodalSolution] = (),
    animate: bool = False,
    **options: Any,
) -> Figure:
    """Draw a solution, and any others with it, and write the figure to `file` if there is one.

    With `animate`, every snapshot of their runs is a frame, and the last is returned. `options` are those of `View`.
    """
    view = View.of(variables, **options)
    solutions = [solution, *([others] if isinstance(others, NodalSolution) else others)]
    if animate:
        if file is None:
            raise InputError('an animation needs a file to go to, such as file="run.gif".')
        return animate_runs([each.path.parent for each in solutions], view, Path(file).expanduser())
    with paper_figure() as figure:
        draw(figure, solutions, view)
    if file is not None:
        save(figure, Path(file).expanduser())
    return figure
