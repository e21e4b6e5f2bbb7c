"""A mesh and a degree, with the unmapped box in which two of them are compared."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lwmpi.mesh.base import AnyMesh
from lwmpi.mesh.basis import gauss
from lwmpi.mesh.box import Box
from lwmpi.mesh.file_mesh import FileMesh


@dataclass(frozen=True)
class Space:
    """The polynomials of one degree on each element of a mesh."""

    mesh: AnyMesh
    degree: int
    points: Any = None
    """A snapshot's, for a mesh that holds no elements."""

    @property
    def counts(self) -> tuple[int, ...]:
        """Of the unmapped box. A file's cells are stacked along its last axis, which keeps the elements' numbers."""
        if not isinstance(self.mesh, FileMesh):
            return tuple(self.mesh.elements)
        return (*[self.mesh.divisions] * (self.mesh.dimension - 1), self.mesh.divisions * self.mesh.count)

    def layers(self, part: Box) -> Box:
        """The whole layers of the unmapped box that hold a range of elements."""
        size = math.prod(self.counts[:-1])
        first, last = part.start[0] // size, -(-(part.start[0] + part.size) // size)
        return Box((*[0] * (len(self.counts) - 1), first), (*self.counts[:-1], last - first))

    def read(self, dataset: Any, box: Box) -> np.ndarray:
        """A box of a dataset that spans the mesh."""
        if not isinstance(self.mesh, FileMesh):
            return np.asarray(dataset[box.slices])
        numbers = np.ravel_multi_index(box.indices(), self.counts, order="F")
        return np.asarray(dataset[numbers.min() : numbers.max() + 1][numbers - numbers.min()])

    def geometry(self, box: Box, count: int | None = None) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
        """The nodes' coordinates, and J there with a last axis of length one. Its element means sum to the volume.

        With `count`, they are taken at that many Gauss points a direction.
        """
        mesh, part, count = self.mesh, box, count or self.degree + 1
        if isinstance(mesh, FileMesh) and self.points is not None:
            mesh = mesh.holding(0, self.read(self.points, box).reshape(-1, *self.points.shape[1:]))
            part = Box((0,), (box.size,))
        coordinates, jacobian = mesh.points(part, self.degree, gauss(count)[0])
        shape = (*box.shape[::-1], *[count] * mesh.dimension)
        return tuple(each.reshape(shape) for each in coordinates), jacobian.reshape(*shape, 1)
