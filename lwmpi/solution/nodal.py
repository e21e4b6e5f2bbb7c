"""A snapshot, for looking at. It needs no MPI, and runs no code but lwmpi's own."""

import os
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from pathlib import Path
from typing import TypeVar

import h5py
import numpy as np
from numpy.typing import ArrayLike

from lwmpi.errors import InputError
from lwmpi.files.header import Header, check, opened_with_descriptor, read, stored_checksum
from lwmpi.files.listing import snapshots
from lwmpi.mesh.basis import along, differentiation, gauss, interpolation
from lwmpi.mesh.file_mesh import FileMesh
from lwmpi.mesh.shapes import in_space
from lwmpi.solution.elements import Elements
from lwmpi.solution.fields import Fields


class NodalSolution(Fields):
    """The solution at one time, at its nodes. `solution["pressure"]` gives a variable or a derived quantity.

    `conserved` is [element y, element x, node y, node x, variable], and `alpha` is [element y, element x]. `x`, `y`,
    `weights` and each variable are [element y, element x, node y, node x]. In 1-D, y is left out.
    In 3-D, z comes before each y. A mesh from a file has one axis for its elements.
    """

    def __init__(self, path: Path, header: Header, elements: Elements, alpha: np.ndarray) -> None:
        self.header = header
        self._elements = elements
        self.path = path
        self.time = header.time
        self.step = header.step
        self.mesh = header.mesh
        self.degree = header.degree
        self.variables = header.variables
        self.primitives = header.primitives
        self.settings = header.settings
        self.alpha = alpha

    @cached_property
    def _state(self) -> np.ndarray:
        return self._elements.whole()

    @cached_property
    def _extended(self) -> np.ndarray:
        pieces = [self._states(numbers, True) for numbers in self._elements.pieces()]
        return np.concatenate(pieces).reshape(*self._elements.shape[:-1], -1)

    def _states(self, numbers: np.ndarray, extended: bool) -> np.ndarray:
        """[number, node…, variable] of these elements, with the polynomial's slopes if it is `extended`."""
        u, mesh, nodes = self._elements.take(numbers), self.mesh, gauss(self.degree + 1)[0]
        if not extended:
            return u
        slopes = [along(differentiation(nodes), u, -2 - axis) for axis in range(mesh.dimension)]
        if not mesh.curved:
            return np.concatenate([u, *(slope / width for slope, width in zip(slopes, mesh.spacing, strict=True))], -1)
        _, tangents = mesh.sample(
            np.unravel_index(numbers, mesh.elements, order="F"), self.degree, [nodes] * len(slopes)
        )
        return np.concatenate([u, *in_space([[part[..., None] for part in row] for row in tangents], slopes)], -1)

    @property
    def coordinates(self) -> tuple[np.ndarray, ...]:
        return self._geometry[0]

    @property
    def weights(self) -> np.ndarray:
        """Each node's quadrature weight. They sum to the domain's volume."""
        return self._geometry[1]

    def at(self, x: ArrayLike, y: ArrayLike | None = None, z: ArrayLike | None = None) -> Fields:
        """The polynomial at any points of the domain. On a face, where it has two values, it gives one of them."""
        dimension, given = self.mesh.dimension, [values for values in (x, y, z) if values is not None]
        if len(given) != dimension or (y is None and z is not None):
            raise InputError(f"a {dimension}-D solution is sampled with at({', '.join('xyz'[:dimension])})")
        coordinates = tuple(np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in given)))
        indices, reference, inside = self.mesh.locate([values.ravel() for values in coordinates], self.degree)
        if not inside.all():
            place = ", ".join(f"{values.flat[inside.argmin()]:g}" for values in coordinates)
            raise InputError(f"the point ({place}) is outside the domain of {self.path}")
        nodes, _ = gauss(self.degree + 1)

        def states(extended: bool) -> np.ndarray:
            values = weighted(self, indices, [interpolation(nodes, points) for points in reference], extended)
            return values.reshape(*coordinates[0].shape, values.shape[-1])

        return Fields(self.header, states(False), coordinates, lambda: states(True))

    def sample(self, reference_points: ArrayLike) -> Fields:
        """The polynomial on a grid in every element, whose lines are at these points of [0, 1] along each axis."""
        points = np.atleast_1d(np.asarray(reference_points, dtype=float))
        conserved, x = on_grid(self, self._state, points), self.mesh.points(self.mesh.box, self.degree, points)[0]
        return Fields(self.header, conserved, x, lambda: on_grid(self, self._extended, points))

    def __repr__(self) -> str:
        elements = " x ".join(map(str, self.mesh.elements))
        return f"<Solution at time {self.time:g}, step {self.step}: {elements} elements of degree {self.degree}>"

    @cached_property
    def _geometry(self) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
        nodes, weights = gauss(self.degree + 1)
        coordinates, jacobian = self.mesh.points(self.mesh.box, self.degree, nodes)
        return coordinates, jacobian * reduce(np.multiply.outer, [weights] * self.mesh.dimension)


def elements_of(solution: NodalSolution) -> Elements:
    return solution._elements


def states_of(solution: NodalSolution, numbers: np.ndarray, extended: bool) -> np.ndarray:
    return solution._states(numbers, extended)


def on_grid(solution: NodalSolution, conserved: np.ndarray, points: np.ndarray) -> np.ndarray:
    """From the nodes of some of the solution's elements to these reference points along each axis."""
    matrix = interpolation(gauss(solution.degree + 1)[0], points)
    for axis in range(solution.mesh.dimension):
        conserved = along(matrix, conserved, -2 - axis)
    return conserved


def weighted(
    solution: NodalSolution,
    indices: Sequence[np.ndarray],
    weights: Sequence[np.ndarray],
    extended: bool,
    function: Callable[[np.ndarray], np.ndarray] = lambda conserved: conserved,
) -> np.ndarray:
    """[point, …]: for each point's element, the sum over its nodes of a function of the state.

    `weights[axis]` is [point, node]. Only the elements that are needed are read, a piece at a time.
    """
    elements, numbers = elements_of(solution), np.ravel_multi_index(tuple(indices), solution.mesh.elements, order="F")
    order, sums = np.argsort(numbers, kind="stable"), []
    for batch in np.split(order, range(elements.at_once, len(order), elements.at_once)):
        values = function(states_of(solution, numbers[batch], extended))
        for each in weights[::-1]:
            values = np.einsum("pn...,pn->p...", values, each[batch])
        sums.append(values)
    return np.asarray(np.concatenate(sums)[np.argsort(order)])


Kind = TypeVar("Kind", bound=NodalSolution)


def load_as(kind: type[Kind], path: str | os.PathLike[str]) -> Kind:
    """One file, or the newest state in a run's directory."""
    newest = snapshots(path)[-1]
    with opened_with_descriptor(newest) as (file, descriptor):
        return read_as(kind, newest, file, descriptor)


def read_as(kind: type[Kind], path: Path, file: h5py.File, descriptor: int) -> Kind:
    header, alpha = read(path, file), file["alpha"][...]
    check(path, "alpha", zlib.crc32(alpha.data), stored_checksum(file, "alpha"))
    if isinstance(header.mesh, FileMesh):
        points = file["points"][...]
        check(path, "points", zlib.crc32(points.data), stored_checksum(file, "points"))
        header = replace(header, mesh=header.mesh.holding(0, points))
    return kind(path, header, Elements.of(path, file, descriptor, len(header.mesh.elements)), alpha)
