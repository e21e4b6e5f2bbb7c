"""A rank's part of a mesh as the solver sees it: numbered elements, who has them, and how they fill the lanes."""

from __future__ import annotations

import numpy as np

from lwmpi.mesh.base import AnyMesh
from lwmpi.mesh.basis import Array
from lwmpi.parallel.partition import Partition
from lwmpi.parallel.patches import patched
from lwmpi.parallel.tiling import tiled


class Subdomain:
    """Elements have their numbers in the whole mesh, and faces are numbered 2 · axis + end.

    `box` is a block of the partition, and `shape` that of an array with a value for each of its elements.
    All are of one level.
    """

    level_count = 1

    def __init__(self, mesh: AnyMesh, ranks: int, rank: int) -> None:
        self.mesh, self._partition = mesh, Partition.of(mesh.elements, mesh.periodic, ranks)
        self.box = self._partition.box(rank)
        self.rank, self.faces, self.shape = rank, 2 * mesh.dimension, self.box.shape[::-1]
        self.size, self.totals = self.box.size, [mesh.box.size]
        """How many elements this rank has, and by level how many all ranks have."""

    def numbers(self) -> Array:
        """Those of this rank's elements, by their positions."""
        return np.ravel(np.ravel_multi_index(self.box.indices(), self._partition.elements, order="F"))

    def chunks(self, lanes: int) -> Array:
        """[chunk, lane]: all this rank's elements, some perhaps twice, in a good order to sweep them in."""
        if len(self.box.shape) < self.mesh.dimension:
            own = self.numbers()
            lower = [self.neighbours(own, face) for face in range(0, self.faces, 2)]
            return patched(own, self.mesh.grid_places(own), lower, lanes, np.zeros(len(own), dtype=bool))
        places = tiled(self.box.shape, lanes, self._partition.grid) + np.array(self.box.start)[:, None, None]
        return np.asarray(np.ravel_multi_index(tuple(places), self._partition.elements, order="F"))

    def neighbours(self, elements: Array, face: int) -> tuple[Array, Array]:
        return self.mesh.neighbours(elements, face)

    def levels(self, elements: Array) -> Array:
        return np.zeros(elements.shape, dtype=np.int8)

    def owners(self, elements: Array) -> Array:
        """The rank that has each element."""
        counts, grid = self._partition.elements, self._partition.grid
        places = [
            np.searchsorted(np.arange(1, blocks) * (count // blocks) + _larger(count, blocks), index, side="right")
            for index, count, blocks in zip(self._places(elements), counts, grid, strict=True)
        ]
        return np.asarray(np.ravel_multi_index(places, grid, order="F"))

    def positions(self, elements: Array) -> Array:
        """Where this rank's elements are in a flattened array of `shape`."""
        places = [index - first for index, first in zip(self._places(elements), self.box.start, strict=True)]
        return np.asarray(np.ravel_multi_index(places, self.box.shape, order="F"))

    def _places(self, elements: Array) -> list[Array]:
        indices = np.unravel_index(elements.ravel(), self._partition.elements, order="F")
        return [index.reshape(elements.shape) for index in indices]


def _larger(count: int, blocks: int) -> Array:
    """How many of the blocks before each cut have an element more than the rest."""
    return np.minimum(np.arange(1, blocks), count % blocks)
