"""What every mesh provides, whether it is a box or comes from a file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.mesh.box import Box
from lwmpi.mesh.shapes import Shapes, determinant

PATCH = 8
"""The most elements along a side of a patch, in which lanes are kept aligned."""


class Side(NamedTuple):
    """The part of a named side where it is one and the same face of its elements. On a box that is all of it."""

    name: str
    axis: int
    end: int

    @property
    def face(self) -> int:
        return 2 * self.axis + self.end


class AnyMesh:
    """An element has an index along each entry of `elements`, or one number, which counts along x first.

    Tuples have x first; arrays have it last, as in [element y, element x, point y, point x]. A curved element is the
    polynomial, of the solution's degree, through its shape at its Lobatto points. That keeps a constant state constant,
    and neighbours share their faces exactly.
    """

    remarks: Mapping[str, str] = MappingProxyType({})
    """Why a group of a file is not a side, or not all of it."""
    doubts: tuple[str, ...] = ()
    """Warnings about the mesh."""

    if TYPE_CHECKING:
        # A subclass chooses between attributes and properties.
        domain: Any
        elements: Any
        periodic: Any
        mapping: Any
        spacing: Any
        """An element's sides, before mapping. A mesh from a file has none."""
        curved: Any
        side_names: Any
        sides: Any
        motions: Any
        """[rotation, row, column], with the shift last: from beyond a periodic side to this side of it."""

    @property
    def dimension(self) -> int:
        return len(self.domain)

    @property
    def box(self) -> Box:
        return Box((0,) * len(self.elements), self.elements)

    @property
    def across(self) -> int:
        """About how many elements there are along its longest side."""
        return int(
            max(self.elements) if len(self.elements) == self.dimension else self.box.size ** (1 / self.dimension) + 1
        )

    def addresses(self, numbers: Array) -> Sequence[Array]:
        """The indices of the elements with these numbers."""
        return [i.reshape(np.shape(numbers)) for i in np.unravel_index(np.ravel(numbers), self.elements, order="F")]

    def points(self, box: Box, degree: int, reference_points: Array) -> tuple[tuple[Array, ...], Array]:
        """Coordinates and volume factor |J| on a tensor grid in each element. J times quadrature weights is volume."""
        grid = [np.asarray(reference_points, dtype=float)] * self.dimension
        coordinates, tangents = self.sample(box.indices(), degree, grid)
        return coordinates, np.abs(determinant(tangents))

    def coordinates(self, indices: Sequence[Array], degree: int, reference_points: Array) -> tuple[Array, ...]:
        """Of a tensor grid in each of these elements."""
        return self.shapes(indices, degree).coordinates([np.asarray(reference_points, dtype=float)] * self.dimension)

    def sample(
        self, indices: Sequence[Array], degree: int, grid: Sequence[Array]
    ) -> tuple[tuple[Array, ...], list[list[Array]]]:
        """Coordinates, and tangents[axis][component] = ∂x/∂ξ_axis, at the reference points `grid[axis]`."""
        shapes = self.shapes(indices, degree)
        return shapes.coordinates(grid), shapes.tangents(grid)

    def shapes(self, indices: Sequence[Array], degree: int) -> Shapes:
        return Shapes(*self.controls(indices, degree))

    def bounds(self) -> list[tuple[float, float]]:
        """Of the domain in space, along each axis."""
        return list(self.domain)

    def controls(self, indices: Sequence[Array], degree: int) -> tuple[Array, tuple[Array, ...]]:
        """The Lobatto points, and each element's coordinates at them."""
        raise NotImplementedError

    def locate(self, coordinates: Sequence[Any], degree: int) -> tuple[tuple[Array, ...], tuple[Array, ...], Array]:
        """For each point: its element's indices, its reference coordinates there, and whether it is in the mesh."""
        raise NotImplementedError

    def neighbours(self, numbers: Array, face: int) -> tuple[Array, Array]:
        """The element beyond that face of each, or ~i where the side `side_names[i]` is; and the orientation."""
        raise NotImplementedError

    def grid_places(self, numbers: Array) -> Sequence[Array]:
        """Each element's place along each of its axes, in the grid that it is part of, up to a multiple of PATCH."""
        return self.addresses(numbers)

    def some(self, count: int, side: Side | None = None) -> Sequence[Array]:
        """The indices of about so many elements, from all over the mesh or the side. Every rank gets the same."""
        raise NotImplementedError

    def all_on(self, side: Side) -> Sequence[Array]:
        """The indices of a side's elements, as far as this rank holds them."""
        return self.some(self.box.size, side)

    def somewhere(self, shares: Sequence[float], side: Side | None) -> tuple[Sequence[int], Sequence[float]]:
        """An element of the mesh or the side, and a reference point in it, that these numbers in [0, 1] pick."""
        raise NotImplementedError

    def crossing_axis(self, side: Side) -> int:
        """The axis of the domain that crosses a side."""
        raise NotImplementedError


def spread(length: int, most: int) -> Array:
    return np.unique(np.linspace(0, length - 1, max(1, min(length, most))).round().astype(int))
