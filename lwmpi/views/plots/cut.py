"""A straight line through the plane."""

import math
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from lwmpi.errors import InputError
from lwmpi.mesh.basis import lobatto
from lwmpi.solution.nodal import NodalSolution


@dataclass(frozen=True)
class Cut:
    """Along an axis, right through the domain, with the other coordinate in `numbers`; or from (x, y) to (x, y)."""

    along: Literal["x", "y", "distance"]
    numbers: tuple[float, ...]

    @classmethod
    def of(cls, given: Any) -> Self:
        """From "x=0.5", "y=0", "x0,y0,x1,y1" or a pair of points."""
        fixed, _, text = given.replace(" ", "").rpartition("=") if isinstance(given, str) else ("", "", None)
        try:
            numbers = tuple(map(float, np.ravel(given).tolist() if text is None else text.split(",")))
        except (ValueError, TypeError):
            numbers = ()
        if all(map(math.isfinite, numbers)):
            if fixed in ("x", "y") and len(numbers) == 1:
                return cls("y" if fixed == "x" else "x", numbers)
            if not fixed and len(numbers) == 4 and numbers[:2] != numbers[2:]:
                return cls("distance", numbers)
        raise InputError(f'a cut is x=NUMBER, y=NUMBER, or two different points as X0,Y0,X1,Y1, not "{given}".')

    def __str__(self) -> str:
        if self.along == "distance":
            return "({:g}, {:g}) to ({:g}, {:g})".format(*self.numbers)
        return f"{'y' if self.along == 'x' else 'x'} = {self.numbers[0]:g}"

    def points(self, solution: NodalSolution, count: int) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
        """Positions along the line, and their coordinates. Some may lie outside the domain."""
        if self.along == "distance":
            start, end = self.numbers[:2], self.numbers[2:]
            x, y = np.linspace(start, end, count).T
            return np.linspace(0, math.dist(start, end), count), (x, y)
        mesh = solution.mesh
        covered = mesh.points(mesh.box, solution.degree, lobatto(3))[0]["xy".index(self.along)]
        positions, fixed = np.linspace(covered.min(), covered.max(), count), np.full(count, self.numbers[0])
        return positions, (positions, fixed) if self.along == "x" else (fixed, positions)
