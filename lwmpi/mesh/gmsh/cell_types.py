"""Gmsh's kinds of cell: where their nodes lie, how they interpolate, and how they split into cubes.

Each is a product of simplices. A hexahedron is three lines, and a prism a triangle and a line.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import prod
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from lwmpi.mesh.basis import Array


class Shape(NamedTuple):
    """A corner is its coordinates as digits, and an edge or a face its corners, all in Gmsh's order."""

    factors: tuple[int, ...]
    corners: str
    edges: str = ""
    faces: str = ""


POINT = Shape((), "")
LINE = Shape((1,), "0 1", "01")
TRIANGLE = Shape((2,), "00 10 01", "01 12 20")
QUADRILATERAL = Shape((1, 1), "00 10 11 01", "01 12 23 30")
TETRAHEDRON = Shape((3,), "000 100 010 001", "01 12 20 30 32 31", "021 013 032 312")
PRISM = Shape((2, 1), "000 100 010 001 101 011", "01 02 03 12 14 25 34 35 45", "021 345 0143 0352 1254")
HEXAHEDRON = Shape(
    (1, 1, 1), "000 100 110 010 001 101 111 011", "01 03 04 12 15 23 26 37 45 47 56 67", "0321 0154 0473 1265 2376 4567"
)


@dataclass(frozen=True)
class CellType:
    """One that is not `complete` has nodes on its edges only."""

    shape: Shape
    order: int
    complete: bool = True

    @property
    def dimension(self) -> int:
        return sum(self.shape.factors)

    @property
    def corners(self) -> int:
        return prod(size + 1 for size in self.shape.factors)

    @property
    def is_cube(self) -> bool:
        return set(self.shape.factors) == {1}

    @cached_property
    def nodes(self) -> Array:
        """[node, axis] in the reference cell. The corners come first."""
        return _lattice(self.shape, self.order, self.complete) / self.order if self.dimension else np.zeros((1, 0))

    def on_facets(self, points: Array) -> Array:
        """[…, facet]: whether each reference point lies on it."""
        return np.asarray(np.concatenate(self._barycentric(points), axis=-1) < 1e-12)

    def weights(self, points: Array) -> Array:
        """[point, node]: each node's share in the place of each reference point."""
        weights = np.linalg.solve(self._basis(self.nodes).T, self._basis(points).T).T
        return np.where(np.abs(weights - weights.round()) < 1e-13, weights.round(), weights)

    def children(self, split: bool) -> Array:
        """[child, corner, axis]: the cube itself, or else the cube at each corner. Corners count along x first."""
        bits = np.array(list(itertools.product((0, 1), repeat=self.dimension)))[:, ::-1]
        if not split:
            return bits[None].astype(float)
        children = []
        for vertices in itertools.product(*(range(size + 1) for size in self.shape.factors)):
            parts = []
            for vertex, own in zip(vertices, np.split(bits, np.cumsum(self.shape.factors)[:-1], axis=1), strict=True):
                members = np.insert(own, vertex, 1, axis=1)
                parts.append((members / members.sum(axis=1, keepdims=True))[:, 1:])
            children.append(np.hstack(parts))
        return np.array(children)

    def _barycentric(self, points: Array) -> list[Array]:
        parts = np.split(points, np.cumsum(self.shape.factors)[:-1], axis=-1)
        return [np.concatenate([1 - part.sum(axis=-1, keepdims=True), part], axis=-1) for part in parts]

    def _basis(self, points: Array) -> Array:
        """[point, node]: for each node, a polynomial that vanishes on the facets that it is not on."""
        shares = np.hstack(self._barycentric(points))
        columns = []
        for powers in (np.hstack(self._barycentric(self.nodes)) * self.order).round():
            rising = np.ones(len(points))
            if not self.complete:
                # Rising powers along each edge keep the lower polynomials in a simplex's basis.
                if len(ends := np.flatnonzero(powers % self.order)):
                    rising = (shares[:, ends[0]] - shares[:, ends[1]]) ** (powers[ends[0]] - 1)
                powers = np.minimum(powers, 1)
            columns.append(rising * np.prod(shares**powers, axis=1))
        return np.column_stack(columns)


def _digits(words: str) -> list[list[int]]:
    return [list(map(int, word)) for word in words.split()]


def _lattice(shape: Shape, order: int, complete: bool = True) -> Array:
    """The nodes in steps of 1/order: corners, edges, faces, and the inside, which is a smaller cell."""
    corners = np.array(_digits(shape.corners))
    if order <= 0:
        return np.zeros((int(order == 0), corners.shape[1]), dtype=int)
    steps = np.arange(1, order)[:, None]
    parts = [
        order * corners,
        *(order * corners[a] + steps * (corners[b] - corners[a]) for a, b in _digits(shape.edges)),
    ]
    for face in _digits(shape.faces) if complete else ():
        inside = _inside(TRIANGLE if len(face) == 3 else QUADRILATERAL, order)
        parts.append(order * corners[face[0]] + inside @ (corners[[face[1], face[-1]]] - corners[face[0]]))
    return np.concatenate([*parts, _inside(shape, order)] if complete and shape != LINE else parts)


def _inside(shape: Shape, order: int) -> Array:
    if shape == PRISM:
        pairs = itertools.product(_inside(TRIANGLE, order).tolist(), _inside(LINE, order).tolist())
        return np.array([a + b for a, b in pairs], dtype=int).reshape(-1, 3)
    return _lattice(shape, order - shape.factors[0] - 1) + 1


# Gmsh's numbers for each shape: the complete cells from order 1, and the others from order 2.
_NUMBERS: tuple[tuple[Shape, list[int], list[int]], ...] = (
    (POINT, [15], []),
    (LINE, [1, 8, 26, 27, 28, *range(62, 67)], []),
    (TRIANGLE, [2, 9, 21, 23, 25, *range(42, 47)], [9, 20, 22, 24, *range(52, 57)]),
    (QUADRILATERAL, [3, 10, 36, 37, 38, *range(47, 52)], [16, 39, 40, 41, *range(57, 62)]),
    (TETRAHEDRON, [4, 11, 29, 30, 31, *range(71, 76)], [11, 137, 32, 33, *range(79, 84)]),
    (PRISM, [6, 13, 90, 91, *range(106, 111)], [18, *range(111, 118)]),
    (HEXAHEDRON, [5, 12, *range(92, 99)], [17, *range(99, 106)]),
)
TYPES: Mapping[int, CellType] = MappingProxyType(
    {number: CellType(shape, order, False) for shape, _, others in _NUMBERS for order, number in enumerate(others, 2)}
    | {number: CellType(shape, order) for shape, complete, _ in _NUMBERS for order, number in enumerate(complete, 1)}
)
PYRAMIDS: Mapping[int, int] = MappingProxyType(
    {7: 5, 14: 14, 19: 13}
    | dict(zip(range(118, 132), (30, 55, 91, 140, 204, 285, 385, 21, 29, 37, 45, 53, 61, 69), strict=True))
)
"""How many nodes each has."""
