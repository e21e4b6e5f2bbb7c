"""How a mesh is cut into one block a rank."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import isqrt, prod

import numpy as np

from lwmpi.errors import InputError
from lwmpi.mesh.box import Box


def factorizations(number: int, parts: int) -> Iterator[tuple[int, ...]]:
    """Every way to write `number` as an ordered product of `parts` whole numbers."""
    if parts == 1:
        yield (number,)
        return
    small = [first for first in range(1, isqrt(number) + 1) if number % first == 0]
    for first in sorted({*small, *(number // first for first in small)}):
        for rest in factorizations(number // first, parts - 1):
            yield (first, *rest)


@dataclass(frozen=True)
class Partition:
    """`grid` blocks along each axis, whose sizes differ by at most one element. Ranks count along x first.

    A mesh from a file has one axis, that of its elements' numbers. So does a box that no grid of blocks fits.
    """

    elements: tuple[int, ...]
    periodic: tuple[bool, ...]
    grid: tuple[int, ...]

    @classmethod
    def of(cls, elements: tuple[int, ...], periodic: tuple[bool, ...], ranks: int) -> Partition:
        """The grid with the least work for the busiest rank, counting an element and a face sent alike."""
        grids = [
            grid
            for grid in factorizations(ranks, len(elements))
            if all(blocks <= count for blocks, count in zip(grid, elements, strict=True))
        ]
        if ranks > prod(elements):
            raise InputError(
                f"{' x '.join(map(str, elements))} elements cannot be shared among {ranks} ranks: there are more ranks "
                "than elements. Use fewer ranks or more elements.",
                "mesh.elements",
            )
        if not grids:
            return cls((prod(elements),), (False,), (ranks,))

        def work(grid: tuple[int, ...]) -> int:
            shape = [-(-count // blocks) for count, blocks in zip(elements, grid, strict=True)]
            return prod(shape) + sum(prod(shape) // n for n, blocks in zip(shape, grid, strict=True) if blocks > 1)

        return cls(tuple(elements), tuple(periodic[: len(elements)]), min(grids, key=work))

    def box(self, rank: int) -> Box:
        start, shape = [], []
        for place, count, blocks in zip(self._place(rank), self.elements, self.grid, strict=True):
            size, larger = divmod(count, blocks)
            start.append(place * size + min(place, larger))
            shape.append(size + (place < larger))
        return Box(tuple(start), tuple(shape))

    def neighbour(self, rank: int, axis: int, side: int) -> int | None:
        """The rank beyond the lower (0) or upper (1) side, or None at the domain's boundary."""
        place = self._place(rank)
        place[axis] += 2 * side - 1
        if not self.periodic[axis] and not 0 <= place[axis] < self.grid[axis]:
            return None
        return int(np.ravel_multi_index(place, self.grid, mode="wrap", order="F"))

    def _place(self, rank: int) -> list[int]:
        return [int(place) for place in np.unravel_index(rank, self.grid, order="F")]
