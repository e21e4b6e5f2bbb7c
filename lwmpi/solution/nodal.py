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
from lwmpi.mesh.basis import gauss
from lwmpi.mesh.file_mesh import FileMesh
from lwmpi.solution.elements import Elements
from lwmpi.solution.fields import Fields
from lwmpi.solution.reconstruction import Points, reconstructed, with_slopes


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
        indices = np.unravel_index(numbers, mesh.elements, order="F")
        tangents = mesh.sample(indices, self.degree, [nodes] * mesh.dimension)[1] if mesh.curved else None
        return with_slopes(self.header, u, tangents)

    @property
    def coordinates(self) -> tuple[np.ndarray, ...]:
        return self._geometry[0]

    @property
    def weights(self) -> np.ndarray:
        """Each node's quadrature weight. They sum to the domain's volume."""
        return self._geometry[1]

    def at(self, x: ArrayLike, y: ArrayLike | None = None, z: ArrayLike | None = None) -> Fields:
        """The state at any points of the domain. On a face, where it has two values, it gives one of them."""
        dimension, given = self.mesh.dimension, [values for values in (x, y, z) if values is not None]
        if len(given) != dimension or (y is None and z is not None):
            raise InputError(f"a {dimension}-D solution is sampled with at({', '.join('xyz'[:dimension])})")
        coordinates = tuple(np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in given)))
        indices, reference, inside = self.mesh.locate([values.ravel() for values in coordinates], self.degree)
        if not inside.all():
            place = ", ".join(f"{values.flat[inside.argmin()]:g}" for values in coordinates)
            raise InputError(f"the point ({place}) is outside the domain of {self.path}")

        def states(extended: bool) -> np.ndarray:
            values = at_points(self, indices, reference, extended)
            return values.reshape(*coordinates[0].shape, values.shape[-1])

        return Fields(self.header, states(False), coordinates, lambda: states(True))

    def sample(self, reference_points: ArrayLike) -> Fields:
        """The state on a grid in every element, whose lines are at these points of [0, 1] along each axis."""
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


def on_grid(solution: NodalSolution, states: np.ndarray, points: np.ndarray) -> np.ndarray:
    """From the nodes of some of the solution's elements to these reference points along each axis."""
    dimension, at_once = solution.mesh.dimension, elements_of(solution).at_once
    flat = states.reshape(-1, *states.shape[-1 - dimension :])
    values = np.empty((len(flat), *[len(points)] * dimension, flat.shape[-1]))
    for piece in (slice(first, first + at_once) for first in range(0, len(flat), at_once)):
        values[piece] = reconstructed(solution.header, flat[piece], [points[None]] * dimension)
    return values.reshape(*states.shape[: -1 - dimension], *values.shape[1:])


def at_points(
    solution: NodalSolution,
    indices: Sequence[np.ndarray],
    reference: Sequence[np.ndarray],
    extended: bool,
    function: Callable[[np.ndarray, Points, np.ndarray], np.ndarray] | None = None,
) -> np.ndarray:
    """[point, component]: the state at a reference point of each of these elements, which are read a piece at a time.

    Or else a `function` of the elements' nodal states, the points and the elements' numbers.
    """
    elements, numbers = elements_of(solution), np.ravel_multi_index(tuple(indices), solution.mesh.elements, order="F")
    order, found = np.argsort(numbers, kind="stable"), []
    for batch in np.split(order, range(elements.at_once, len(order), elements.at_once)):
        states, points = states_of(solution, numbers[batch], extended), [each[batch, None] for each in reference]
        values = (
            function(states, points, numbers[batch]) if function else reconstructed(solution.header, states, points)
        )
        found.append(values.reshape(len(batch), values.shape[-1]))
    return np.asarray(np.concatenate(found)[np.argsort(order)])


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
