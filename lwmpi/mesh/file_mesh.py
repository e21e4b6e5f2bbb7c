"""An unstructured mesh, or the part of one that a rank holds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from lwmpi.mesh.base import AnyMesh, Side, spread
from lwmpi.mesh.basis import Array, interpolation, lobatto
from lwmpi.mesh.box import Box
from lwmpi.mesh.orientations import aligned, beyond_face, face_point, their_point
from lwmpi.mesh.search import CellSearch, holds

SAMPLED, SAMPLED_ON_SIDE = 1024, 64
"""How many cells every rank holds, for the checks before a run."""
REVISION = 2
"""Of the rules by which a file is read. A run keeps those that it started with.

Revision 1 is that of lwmpi 0.2. It ignores a side's faces inside the mesh and a periodic transform without pairs of
nodes, takes a piece of a partitioned mesh for the whole, and has U+FFFD for the bytes of a name that are not UTF-8.
"""


class Cells(NamedTuple):
    """Quadrilaterals or hexahedra before any refinement. A snapshot has no neighbours."""

    numbers: Array
    """In the whole mesh, ascending."""
    points: Array
    """[cell, node…, component] at Lobatto points."""
    beyond: Array = np.zeros(0)
    """[cell, face]: the cell there, or ~i for the side i."""
    orientations: Array = np.zeros(0)
    grid_places: Array = np.zeros(0)
    """[cell, axis]"""


@dataclass(frozen=True, eq=False)
class FileMesh(AnyMesh):
    """`count` cells along a space-filling curve, each cut into `divisions` elements a line, which count along x first.

    Only the `cells` are held. `domain` is the bounding box. An axis is `periodic` if a shift joins its ends.
    """

    domain: tuple[tuple[float, float], ...]
    periodic: tuple[bool, ...]
    count: int
    cells: Cells = field(repr=False)
    side_names: tuple[str, ...] = ()
    sides: tuple[Side, ...] = ()
    motions: Any = field(default=None, repr=False)
    digest: int = 0
    """Of the neighbours and sides."""
    side_digests: Mapping[str, int] = field(default_factory=dict)
    """Of each side's faces. A snapshot from lwmpi 0.2 has none."""
    side_bounds: Mapping[str, Array] = field(default_factory=dict, repr=False)
    """Each side's bounding box, as [axis, (lower, upper)]."""
    plates: Mapping[str, Array] = field(default_factory=dict)
    """The sides that have faces inside the mesh, each with the place of one."""
    revision: int = REVISION
    named: tuple[str, ...] = ()
    """The sides that the settings gave a condition, and so kept from being joined."""
    remarks: Mapping[str, str] = field(default_factory=dict)
    unasked: tuple[str, ...] = ()
    """The groups that the file alone makes periodic."""
    doubts: tuple[str, ...] = ()
    divisions: int = 1
    sampled: Any = field(default=None, repr=False)
    """The rows of `cells` that every rank holds, or None if this is the whole mesh."""
    mapping = None
    spacing = ()
    curved = True

    @property
    def order(self) -> int:
        return int(self.cells.points.shape[1] - 1)

    @property
    def children(self) -> int:
        return int(self.divisions**self.dimension)

    @property
    def elements(self) -> tuple[int]:
        return (self.count * self.children,)

    def part(self, own: Box, points: Sequence[Sequence[float]] = ()) -> FileMesh:
        """What a rank needs of the whole mesh: its `own` elements, the sample, and the cells around some points."""
        sample, first, last = (
            self._sample,
            own.start[0] // self.children,
            -(-(own.start[0] + own.size) // self.children),
        )
        near = self._search.candidates(np.array(points))[1] if len(points) else sample
        numbers = np.unique(np.concatenate([sample, near, np.arange(first, last)]))
        return replace(
            self, cells=Cells(*(each[numbers] for each in self.cells)), sampled=np.searchsorted(numbers, sample)
        )

    def points_in(self, box: Box) -> Array:
        """[element, node…, component] at the Lobatto points of the mesh's own order, as a snapshot has them."""
        return np.ascontiguousarray(np.stack(self.controls(box.indices(), self.order)[1], axis=-1))

    def holding(self, first: int, points: Array) -> FileMesh:
        """With such points for the elements from the `first` on, each as a cell of its own."""
        return replace(self, count=self.elements[0], divisions=1, cells=Cells(first + np.arange(len(points)), points))

    def controls(self, indices: Sequence[Array], degree: int) -> tuple[Array, tuple[Array, ...]]:
        nodes, (rows, child) = lobatto(max(degree, 1) + 1), self._split(indices[0].ravel())
        grid = (np.arange(self.divisions)[:, None] + nodes) / self.divisions
        matrices, values = interpolation(lobatto(self.order + 1), grid), np.moveaxis(self.cells.points[rows], -1, 0)
        if self.divisions > 1 or len(nodes) != self.order + 1:
            corner: tuple[Any, ...] = (..., *[slice(1)] * self.dimension)
            origin, values = values[corner], values - values[corner]
            for axis in range(self.dimension):
                # As `along` does, but with each element's own matrix.
                own = matrices[child // self.divisions**axis % self.divisions].T
                weights = own.reshape(*own.shape[:2], 1, len(child), *[1] * (self.dimension - 1))
                lines = np.ascontiguousarray(np.moveaxis(values, -1 - axis, 0))
                values = np.ascontiguousarray(reduce(np.add, map(np.multiply, weights, lines)))
                values = np.moveaxis(values, 0, -1 - axis)
            values = origin + values
        return nodes, tuple(values.reshape(self.dimension, *indices[0].shape, *values.shape[2:]))

    def neighbours(self, numbers: Array, face: int) -> tuple[Array, Array]:
        (rows, child), (axis, end), size = self._split(numbers), divmod(face, 2), self.divisions
        cell, orientation, stride = self.cells.beyond[rows, face], self.cells.orientations[rows, face], size**axis
        point = their_point(size, orientation % 8, child // (stride * size) * stride + child % stride)
        beyond = np.where(cell < 0, cell, cell * self.children + face_point(size, beyond_face(orientation), point))
        leaves = child // stride % size == end * (size - 1)
        return np.where(leaves, beyond, numbers + (2 * end - 1) * stride), np.where(leaves, orientation, aligned(face))

    def grid_places(self, numbers: Array) -> Sequence[Array]:
        (rows, child), size = self._split(numbers), self.divisions
        return [
            size * place.astype(int) + child // size**axis % size
            for axis, place in enumerate(self.cells.grid_places[rows].T)
        ]

    def some(self, count: int, side: Side | None = None) -> Sequence[Array]:
        rows, children = self._sample if self.sampled is None else self.sampled, self.children
        if side is not None:
            rows = rows[self.cells.beyond[rows, side.face] == ~self.side_names.index(side.name)]
            children //= self.divisions
        elif self.sampled is None and count > SAMPLED:
            rows = np.union1d(rows, spread(self.count, count))
        cell, child = np.divmod(spread(len(rows) * children, count), children)
        child = child if side is None else face_point(self.divisions, side.face, child)
        return [self.cells.numbers[rows[cell]] * self.children + child]

    def all_on(self, side: Side) -> Sequence[Array]:
        return replace(self, sampled=np.arange(len(self.cells.numbers))).some(self.box.size, side)

    def somewhere(self, shares: Sequence[float], side: Side | None) -> tuple[Sequence[int], Sequence[float]]:
        (numbers,) = self.some(SAMPLED_ON_SIDE, side)
        return [numbers[int(sum(shares) % 1 * len(numbers))]], shares

    def crossing_axis(self, side: Side) -> int:
        parts = [self.some(SAMPLED_ON_SIDE, each) for each in self.sides if each.name == side.name]
        faces = [each for each in self.sides if each.name == side.name]
        centre = [np.array([0.5])] * self.dimension
        areas = [np.abs(self.shapes(own, 1).metric(centre, face.axis)) for own, face in zip(parts, faces, strict=True)]
        return int(np.concatenate(areas, axis=1).reshape(self.dimension, -1).sum(axis=1).argmax())

    def locate(self, coordinates: Sequence[Any], degree: int) -> tuple[tuple[Array, ...], tuple[Array, ...], Array]:
        """Among the cells that are held. A point on a face goes to the element with the lowest number."""
        arrays = np.broadcast_arrays(*(np.asarray(c, dtype=float) for c in coordinates))
        targets = np.stack([array.ravel() for array in arrays], axis=-1)
        if not len(targets):
            return (arrays[0].astype(int),), tuple(arrays), arrays[0].astype(bool)
        numbers, reference, inside = self._search.find(targets, self._near, lambda at: self.controls([at], degree))
        numbers, shape = np.where(inside, numbers, self.cells.numbers[0] * self.children), arrays[0].shape
        return (numbers.reshape(shape),), tuple(reference.T.reshape(-1, *shape)), inside.reshape(shape)

    def _near(self, targets: Array, rows: Array) -> tuple[Array, Array]:
        """For each target and its row of `cells`, the elements whose boxes may hold it: by halving the cell in turn."""
        pair, size, axes = np.arange(len(rows)), 1, np.arange(self.dimension)
        numbers, places = self.cells.numbers[rows], np.zeros((len(rows), self.dimension), dtype=int)
        halves = np.arange(2**self.dimension)[:, None] >> axes & 1
        while size < self.divisions:
            size, pair = 2 * size, np.repeat(pair, len(halves))
            places = (2 * places[:, None] + halves).reshape(-1, self.dimension)
            numbers = self.cells.numbers[rows[pair]] * size**self.dimension + places @ size**axes
            if size < self.divisions and len(pair):
                distinct, which = np.unique(numbers, return_inverse=True)
                points = np.stack(replace(self, divisions=size).controls([distinct], self.order)[1], axis=-1)
                kept = holds(points.reshape(len(distinct), -1, self.dimension), which, targets[pair])
                pair, places = pair[kept], places[kept]
        order = np.lexsort((numbers, pair))
        return pair[order], numbers[order]

    def _split(self, numbers: Array) -> tuple[Array, Array]:
        """Each element's row in `cells`, and its number within that cell."""
        cell, child = np.divmod(numbers, self.children)
        return cell if len(self.cells.numbers) == self.count else np.searchsorted(self.cells.numbers, cell), child

    @cached_property
    def _sample(self) -> Array:
        on_sides = (np.flatnonzero(self.cells.beyond[:, s.face] == ~self.side_names.index(s.name)) for s in self.sides)
        picked = [cells[spread(len(cells), SAMPLED_ON_SIDE)] for cells in on_sides]
        return np.unique(np.concatenate([spread(self.count, SAMPLED), *picked]))

    @cached_property
    def _search(self) -> CellSearch:
        return CellSearch(self.cells.points.reshape(len(self.cells.numbers), -1, self.dimension))
