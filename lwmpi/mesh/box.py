"""A rectangular range of elements."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from lwmpi.mesh.basis import Array


@dataclass(frozen=True)
class Box:
    """`start` and `shape` have x first. Arrays over a box have x last."""

    start: tuple[int, ...]
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def slices(self) -> tuple[slice, ...]:
        """Where the box lies in an array over the whole mesh."""
        return tuple(slice(first, first + count) for first, count in zip(self.start, self.shape, strict=True))[::-1]

    def within(self, outer: Box) -> tuple[slice, ...]:
        """Where the box lies in an array over `outer`."""
        return Box(tuple(a - b for a, b in zip(self.start, outer.start, strict=True)), self.shape).slices

    def indices(self) -> tuple[Array, ...]:
        """For each axis, every element's index in the mesh."""
        return tuple(np.mgrid[self.slices][::-1])

    def pieces(self, max_elements: int) -> Iterator[Box]:
        """Smaller boxes that cover this one, in the order of its array."""
        steps: list[int] = []
        for count in self.shape:
            steps.append(max(1, min(count, max_elements // prod(steps))))
        ranges = [range(0, count, step) for count, step in zip(self.shape, steps, strict=True)]
        for backwards in itertools.product(*ranges[::-1]):
            offset = backwards[::-1]
            yield Box(
                tuple(first + i for first, i in zip(self.start, offset, strict=True)),
                tuple(min(step, count - i) for step, count, i in zip(steps, self.shape, offset, strict=True)),
            )
