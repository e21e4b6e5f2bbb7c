"""A rank's part of a mesh as the solver sees it: numbered elements, their neighbours, and named boundaries."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.mesh.mesh import Mesh
from lwmpi.parallel.partition import Partition
from lwmpi.parallel.tiling import tiled


class Subdomain(Protocol):
    """Elements have their numbers in the whole mesh. Faces are numbered 2 · axis + side, and face f meets f ^ 1."""

    rank: int
    faces: int
    shape: tuple[int, ...]
    """Of an array with a value for each of this rank's elements."""
    boundaries: Sequence[str]

    def chunks(self, lanes: int) -> Array:
        """[chunk, lane]: all this rank's elements, some perhaps twice, in a good order to sweep them in."""

    def neighbours(self, elements: Array, face: int) -> Array:
        """The element beyond that face of each, or ~b where the boundary `boundaries[b]` is."""

    def owners(self, elements: Array) -> Array:
        """The rank that has each element."""

    def positions(self, elements: Array) -> Array:
        """Where this rank's elements are in a flattened array of `shape`."""

    def addresses(self, elements: Array) -> Sequence[Array]:
        """What the mesh needs to give these elements' geometry."""

    def locate(self, point: Sequence[float], degree: int) -> tuple[Array, Sequence[Array]] | None:
        """The element that holds a point, and the point's reference coordinates; None outside the mesh."""


class BoxSubdomain:
    """A block of a box. Everything is computed from an element's indices, and nothing is stored."""

    def __init__(self, mesh: Mesh, ranks: int, rank: int, boundaries: Sequence[str]) -> None:
        """`boundaries` names the box's sides, face by face."""
        self._mesh, self._partition = mesh, Partition.of(mesh.elements, mesh.periodic, ranks)
        self.box = self._partition.box(rank)
        self.rank, self.faces, self.shape, self.boundaries = rank, 2 * mesh.dimension, self.box.shape[::-1], boundaries

    def chunks(self, lanes: int) -> Array:
        places = tiled(self.box.shape, lanes, self._partition.grid)
        return self._numbers(places + np.array(self.box.start)[:, None, None])

    def neighbours(self, elements: Array, face: int) -> Array:
        (axis, side), indices = divmod(face, 2), list(self.addresses(elements))
        indices[axis] = indices[axis] + 2 * side - 1
        inside = (indices[axis] >= 0) & (indices[axis] < self._mesh.elements[axis])
        return np.where(inside | self._mesh.periodic[axis], self._numbers(indices), ~face)

    def owners(self, elements: Array) -> Array:
        grid = self._partition.grid
        places = [
            np.searchsorted(np.arange(1, blocks) * (count // blocks) + _larger(count, blocks), index, side="right")
            for index, count, blocks in zip(self.addresses(elements), self._mesh.elements, grid, strict=True)
        ]
        return np.asarray(np.ravel_multi_index(places, grid, order="F"))

    def positions(self, elements: Array) -> Array:
        places = [index - first for index, first in zip(self.addresses(elements), self.box.start, strict=True)]
        return np.asarray(np.ravel_multi_index(places, self.box.shape, order="F"))

    def addresses(self, elements: Array) -> Sequence[Array]:
        return [i.reshape(elements.shape) for i in np.unravel_index(elements.ravel(), self._mesh.elements, order="F")]

    def locate(self, point: Sequence[float], degree: int) -> tuple[Array, Sequence[Array]] | None:
        indices, reference, inside = self._mesh.locate(point, degree)
        return (self._numbers(indices).reshape(1), reference) if inside else None

    def _numbers(self, indices: Sequence[Array] | Array) -> Array:
        return np.asarray(np.ravel_multi_index(tuple(indices), self._mesh.elements, mode="wrap", order="F"))


def _larger(count: int, blocks: int) -> Array:
    """How many of the blocks before each cut have an element more than the rest."""
    return np.minimum(np.arange(1, blocks), count % blocks)
