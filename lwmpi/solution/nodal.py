"""A snapshot read whole, for looking at. It needs no MPI, and runs no code but lwmpi's own."""

import os
import zlib
from functools import cached_property, reduce
from pathlib import Path
from typing import TypeVar

import h5py
import numpy as np
from numpy.typing import ArrayLike

from lwmpi.errors import InputError
from lwmpi.files.header import Header, check, opened, read, stored_checksum
from lwmpi.files.listing import snapshots
from lwmpi.mesh.basis import along, gauss, interpolation
from lwmpi.solution.fields import Fields

_POINTS_AT_ONCE = 4096


class NodalSolution(Fields):
    """The solution at one time, at its nodes. `solution["pressure"]` gives any conserved or primitive variable.

    `conserved` is [element y, element x, node y, node x, variable], and `alpha` is [element y, element x]. `x`, `y`,
    `weights` and each variable are [element y, element x, node y, node x]. In 1-D, y is left out.
    """

    def __init__(self, path: Path, header: Header, conserved: np.ndarray, alpha: np.ndarray) -> None:
        super().__init__(header, conserved, ())
        self.path = path
        self.time = header.time
        self.step = header.step
        self.mesh = header.mesh
        self.degree = header.degree
        self.variables = header.variables
        self.primitives = header.primitives
        self.settings = header.settings
        self.alpha = alpha

    @property
    def coordinates(self) -> tuple[np.ndarray, ...]:
        return self._geometry[0]

    @property
    def weights(self) -> np.ndarray:
        """Each node's quadrature weight. They sum to the domain's area."""
        return self._geometry[1]

    def at(self, x: ArrayLike, y: ArrayLike | None = None) -> Fields:
        """The polynomial at any points of the domain. On a face, where it has two values, it gives one of them."""
        given = [x] if y is None else [x, y]
        if len(given) != self.mesh.dimension:
            raise InputError(
                f"a {self.mesh.dimension}-D solution is sampled with {'at(x)' if y is not None else 'at(x, y)'}"
            )
        coordinates = tuple(np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in given)))
        indices, reference, inside = self.mesh.locate([values.ravel() for values in coordinates], self.degree)
        if not inside.all():
            place = ", ".join(f"{values.flat[inside.argmin()]:g}" for values in coordinates)
            raise InputError(f"the point ({place}) is outside the domain of {self.path}")
        nodes, _ = gauss(self.degree + 1)
        conserved = np.empty((inside.size, len(self.variables)))
        for first in range(0, inside.size, _POINTS_AT_ONCE):
            batch = slice(first, first + _POINTS_AT_ONCE)
            values = self.conserved[tuple(index[batch] for index in indices[::-1])]
            for points in reference[::-1]:
                values = np.einsum("pn...,pn->p...", values, interpolation(nodes, points[batch]))
            conserved[batch] = values
        return Fields(self.header, conserved.reshape(*coordinates[0].shape, len(self.variables)), coordinates)

    def sample(self, reference_points: ArrayLike) -> Fields:
        """The polynomial on a grid in every element, whose lines are at these points of [0, 1] along each axis."""
        points = np.atleast_1d(np.asarray(reference_points, dtype=float))
        matrix = interpolation(gauss(self.degree + 1)[0], points)
        conserved = self.conserved
        for axis in range(self.mesh.dimension):
            conserved = along(matrix, conserved, -2 - axis)
        return Fields(self.header, conserved, self.mesh.points(self.mesh.box, self.degree, points)[0])

    def __repr__(self) -> str:
        elements = " x ".join(map(str, self.mesh.elements))
        return f"<Solution at time {self.time:g}, step {self.step}: {elements} elements of degree {self.degree}>"

    @cached_property
    def _geometry(self) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
        nodes, weights = gauss(self.degree + 1)
        coordinates, jacobian = self.mesh.points(self.mesh.box, self.degree, nodes)
        return coordinates, jacobian * reduce(np.multiply.outer, [weights] * self.mesh.dimension)


Kind = TypeVar("Kind", bound=NodalSolution)


def load_as(kind: type[Kind], path: str | os.PathLike[str]) -> Kind:
    """One file, or the newest state in a run's directory."""
    newest = snapshots(path)[-1]
    with opened(newest) as file:
        return read_as(kind, newest, file)


def read_as(kind: type[Kind], path: Path, file: h5py.File) -> Kind:
    header = read(path, file)
    arrays = {name: file[name][...] for name in header.dataset_shapes}
    for name, array in arrays.items():
        check(path, name, zlib.crc32(array.data), stored_checksum(file, name))
    return kind(path, header, arrays["conserved"], arrays["alpha"])
