"""A straight line through a domain, and a plane."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lwmpi.errors import InputError
from lwmpi.solution.nodal import NodalSolution

AXES = "xyz"


@dataclass(frozen=True)
class Cut:
    """Right through the domain, where the `fixed` coordinates have their values; or between two `ends`."""

    fixed: tuple[tuple[str, float], ...] = ()
    ends: tuple[tuple[float, ...], ...] = ()

    @classmethod
    def of(cls, given: Any) -> Self:
        """From "x=0.5", "y=0,z=1", "x0,y0,x1,y1", the same with z, or a pair of points."""
        if (fixed := _fixed(given)) and len(fixed) < 3 and [*fixed] != ["z"]:
            return cls(fixed=tuple(sorted(fixed.items())))
        numbers = _numbers(given.split(",") if isinstance(given, str) else given)
        start, end = numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]
        if len(numbers) in (4, 6) and start != end:
            return cls(ends=(start, end))
        raise InputError(
            f'a cut is x=NUMBER, y=NUMBER, or two different points as X0,Y0,X1,Y1, not "{given}". '
            "In 3-D it is like y=0,z=0 or X0,Y0,Z0,X1,Y1,Z1, and a plane is a slice."
        )

    @property
    def dimension(self) -> int:
        return len(self.ends[0]) if self.ends else len(self.fixed) + 1

    @property
    def along(self) -> str:
        return "distance" if self.ends else next(axis for axis in AXES if axis not in dict(self.fixed))

    def fits(self, dimension: int) -> bool:
        """A solution of fewer dimensions is the same all along the others."""
        return dimension == self.dimension or (dimension < self.dimension and self.along in AXES[:dimension])

    def __str__(self) -> str:
        if self.ends:
            return " to ".join(f"({', '.join(f'{number:g}' for number in end)})" for end in self.ends)
        return ", ".join(f"{axis} = {value:g}" for axis, value in self.fixed)

    def points(self, solution: NodalSolution, count: int) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
        """Positions along the line, and their coordinates. Some may lie outside the domain."""
        if self.ends:
            start, end = self.ends
            return np.linspace(0, math.dist(start, end), count), tuple(np.linspace(start, end, count).T)
        positions, fixed = np.linspace(*solution.mesh.bounds()[AXES.index(self.along)], count), dict(self.fixed)
        axes = AXES[: solution.mesh.dimension]
        return positions, tuple(np.full(count, fixed[axis]) if axis in fixed else positions for axis in axes)


@dataclass(frozen=True)
class Plane:
    """Where the coordinate along `axis` is `at`."""

    axis: int
    at: float

    @classmethod
    def of(cls, given: Any) -> Self:
        if len(fixed := _fixed(given)) != 1:
            raise InputError(f'a slice is x=NUMBER, y=NUMBER or z=NUMBER, not "{given}".')
        ((name, at),) = fixed.items()
        return cls(AXES.index(name), at)

    @property
    def names(self) -> str:
        """Of the two axes in it."""
        return AXES.replace(AXES[self.axis], "")

    def __str__(self) -> str:
        return f"{AXES[self.axis]} = {self.at:g}"


def _fixed(given: Any) -> dict[str, float]:
    """The coordinates in "y=0,z=1". Empty for anything else."""
    pairs = [part.partition("=") for part in given.replace(" ", "").split(",")] if isinstance(given, str) else []
    fixed = dict(zip((name for name, *_ in pairs), _numbers([text for *_, text in pairs]), strict=False))
    return fixed if len(fixed) == len(pairs) and set(fixed) <= set(AXES) else {}


def _numbers(given: Any) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, np.ravel(given).tolist()))
    except (ValueError, TypeError):
        return ()
    return numbers if all(map(math.isfinite, numbers)) else ()
