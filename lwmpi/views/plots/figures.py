"""One figure of one or more solutions, with its title and the names of its runs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType

import numpy as np
from matplotlib.figure import Figure

from lwmpi.errors import InputError
from lwmpi.solution.nodal import NodalSolution
from lwmpi.views.plots.between_nodes import profile
from lwmpi.views.plots.maps import draw_maps, image
from lwmpi.views.plots.profiles import draw_profiles
from lwmpi.views.plots.sections import flattened
from lwmpi.views.plots.style import plain
from lwmpi.views.plots.view import Limits, View


def draw(
    figure: Figure,
    solutions: Sequence[NodalSolution],
    view: View,
    ranges: Mapping[str, Limits | None] = MappingProxyType({}),
) -> None:
    """`ranges` fixes the variables' scales, which otherwise fit these solutions."""
    view = view.fitted(solutions)
    times = {_time(solution) for solution in solutions}
    labels = view.labels or _labels(solutions, with_time=len(times) > 1)
    solutions = [flattened(solution, view.plane, view.variables) for solution in solutions]
    if view.log and not ranges:
        for variable in view.variables:
            values = shown(solutions, variable, replace(view, schlieren=False))
            if variable in solutions[0] and not any((each > 0).any() for each in values):
                raise InputError(f"{variable} is nowhere positive, so it has no logarithmic scale.")
    if view.limits is not None:
        ranges = dict.fromkeys(view.variables, view.limits)
    (draw_maps if view.is_map(solutions) else draw_profiles)(figure, solutions, view, labels, ranges)
    title = ",  ".join([*(times if len(times) == 1 else ()), *([_along(view)] if view.cut or view.plane else [])])
    if len(view.variables) == 1 and (len(solutions) == 1 or not view.is_map(solutions)):
        figure.axes[0].set_title(title)
    elif title:
        figure.suptitle(title, fontsize="medium")


def shown(solutions: Sequence[NodalSolution], variable: str, view: View) -> Iterator[np.ndarray]:
    """The values that `draw` would show."""
    for solution in (flattened(each, view.plane, [variable]) for each in solutions):
        yield image(solution, variable, view) if view.is_map(solutions) else profile(solution, variable, view.cut)[1]


def _time(solution: NodalSolution) -> str:
    mantissa, _, exponent = f"{solution.time:.5g}".partition("e")
    return rf"$t = {mantissa} \times 10^{{{int(exponent)}}}$" if exponent else f"$t = {mantissa}$"


def _along(view: View) -> str:
    return f"from {view.cut}" if view.cut and view.cut.along == "distance" else f"${view.cut or view.plane}$"


def _labels(solutions: Sequence[NodalSolution], with_time: bool) -> list[str]:
    """The first description that tells the solutions apart: by time alone, by resolution, by directory, by path."""
    times = [_time(solution) for solution in solutions]
    if with_time and len({solution.path.resolve().parent for solution in solutions}) == 1:
        return times
    resolutions = [f"$N = {each.degree}$, {' × '.join(map(str, each.mesh.elements))} elements" for each in solutions]
    directories = [plain(solution.path.resolve().parent.name) for solution in solutions]
    for names in (resolutions, directories, [plain(str(solution.path)) for solution in solutions]):
        labels = [f"{name}, {time}" if with_time else name for name, time in zip(names, times, strict=True)]
        if len(set(labels)) == len(labels):
            break
    return labels
