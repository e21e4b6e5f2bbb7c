"""What a figure shows, checked against the solutions that it is to show."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import matplotlib
import numpy as np
from matplotlib.cbook import is_math_text
from matplotlib.mathtext import MathTextParser

from lwmpi.errors import InputError
from lwmpi.solution.fields import Fields, alpha_name, known_name
from lwmpi.solution.nodal import NodalSolution, elements_of
from lwmpi.views.plots.cut import Cut, Plane

Limits: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class View:
    """docs/plots.md says what each option does."""

    variables: tuple[str, ...] = ()
    log: bool = False
    schlieren: bool = False
    cut: Cut | None = None
    plane: Plane | None = None
    limits: Limits | None = None
    colormap: str | None = None
    mesh: bool = False
    exact: bool = True
    labels: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        variables: str | Sequence[str],
        cut: Any = None,
        slice: Any = None,
        labels: str | Sequence[str] = (),
        **rest: Any,
    ) -> Self:
        """From the looser forms that users write."""
        line, plane = None if cut is None else Cut.of(cut), None if slice is None else Plane.of(slice)
        return cls(_words(variables), cut=line, plane=plane, labels=_words(labels), **rest)

    def __post_init__(self) -> None:
        if self.limits is not None:
            if len(self.limits) != 2 or not -math.inf < self.limits[0] < self.limits[1] < math.inf:
                raise InputError(f"the limits must be two finite numbers, the lower first, not {list(self.limits)}.")
            if self.log and self.limits[0] <= 0:
                raise InputError("the limits of a logarithmic scale must be positive.")
        for label in self.labels:
            try:
                if is_math_text(label):
                    MathTextParser("path").parse(label)
            except ValueError:
                raise InputError(f'the mathematics between the $ signs of "{label}" cannot be typeset.') from None
        if self.colormap is not None and self.colormap not in matplotlib.colormaps:
            raise InputError(f'Matplotlib has no colormap "{self.colormap}". Try viridis, inferno, turbo or RdBu_r.')

    def is_map(self, solutions: Sequence[NodalSolution]) -> bool:
        return self.cut is None and solutions[0].mesh.dimension > 1

    def fitted(self, solutions: Sequence[NodalSolution]) -> Self:
        """The view with its variables and its plane filled in, if it can be drawn."""
        dimensions = {solution.mesh.dimension for solution in solutions}
        if self.labels and len(self.labels) != len(solutions):
            raise InputError(f"there are {len(self.labels)} label(s) for {len(solutions)} run(s). Give one for each.")
        self._check_place(min(dimensions), max(dimensions))
        if 3 in dimensions and self.cut is None and self.plane is None:
            mesh = next(solution.mesh for solution in solutions if solution.mesh.dimension == 3)
            return replace(self, plane=Plane(2, sum(mesh.bounds()[2]) / 2)).fitted(solutions)
        if not self.is_map(solutions) and (self.schlieren or self.mesh or self.colormap):
            raise InputError("schlieren, mesh and colormap apply to a 2-D map, not to a profile or a cut.")
        if not self.variables:
            return replace(self, variables=self._default_variables(solutions))
        for name in self.variables:
            for solution in solutions:
                if name != alpha_name(solution):
                    known_name(solution, name)
        return self

    def _check_place(self, least: int, most: int) -> None:
        """Of solutions with these dimensions."""
        example = "y=0,z=0" if most == 3 else "y=0"
        if self.plane is not None and self.cut is not None:
            raise InputError("give a slice for a plane, or a cut for a line, such as y=0,z=0, but not both.")
        if self.plane is not None and most < 3:
            raise InputError(f"a slice is a plane through a 3-D solution, and this one is {most}-D.")
        if self.cut is not None and most == 1:
            raise InputError("a cut is a line through a 2-D solution or a 3-D one, and this one is 1-D.")
        if self.cut is not None and self.cut.dimension != most:
            hint = f"two points, or one such as {example}" + ". For a plane, ask for a slice" * (most == 3)
            raise InputError(f"the cut {self.cut} is no line in {most}-D. Give {hint}.")
        if least < most and not (self.cut.fits(least) if self.cut else least == 2):
            raise InputError(
                f"{least}-D and {most}-D runs can share a figure only as a cut along x, such as {example}."
            )
        if least < most and self.plane is not None and self.plane.axis != 2:
            raise InputError("2-D and 3-D runs can share a map only in a slice across z.")

    def _default_variables(self, solutions: Sequence[NodalSolution]) -> tuple[str, ...]:
        first = min(solutions, key=lambda solution: solution.mesh.dimension)
        names = [name for name in first.primitives if all(name in solution for solution in solutions)]
        if not names:
            raise InputError("these runs have no primitive variable in common. Name a variable that they all have.")
        if self.log:
            samples = [Fields(each.header, elements_of(each).some(), ()) for each in solutions]
            names = [name for name in names if all((sample[name] > 0).all() for sample in samples)] or names
        return tuple(names[:1] if self.is_map(solutions) or self.limits else names)

    def range_of(self, arrays: Iterable[np.ndarray]) -> Limits | None:
        """The limits, if they were given; else those of the values that can be shown, if there are any."""
        if self.limits is not None:
            return self.limits
        shown = (
            array[np.isfinite(array) & (array > 0 if self.log and not self.schlieren else True)] for array in arrays
        )
        ends = [(float(values.min()), float(values.max())) for values in shown if values.size]
        return (min(low for low, _ in ends), max(high for _, high in ends)) if ends else None


def _words(given: str | Sequence[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)
