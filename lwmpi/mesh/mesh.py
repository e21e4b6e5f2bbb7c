"""A box of equal elements, bent by an optional mapping."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from lwmpi.ad.parameters import with_attributes
from lwmpi.mesh.basis import Array, lobatto
from lwmpi.mesh.box import Box
from lwmpi.mesh.locate import locate
from lwmpi.mesh.mappings import Mapping
from lwmpi.mesh.shapes import Shapes, determinant

__all__ = ["Box", "Mesh"]


@dataclass(frozen=True)
class Mesh:
    """Tuples have x first; arrays have it last, as in [element y, element x, point y, point x].

    A curved element is the polynomial, of the solution's degree, through the mapping at its Lobatto points. That
    keeps a constant state constant, and neighbours share their faces exactly.
    """

    domain: tuple[tuple[float, float], ...]
    elements: tuple[int, ...]
    periodic: tuple[bool, ...]
    mapping: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.mapping, Mapping):
            object.__setattr__(self, "mapping", with_attributes(self.mapping, domain=self.domain))

    @property
    def dimension(self) -> int:
        return len(self.elements)

    @property
    def spacing(self) -> tuple[float, ...]:
        """An element's sides, before mapping."""
        return tuple((upper - lower) / count for (lower, upper), count in zip(self.domain, self.elements, strict=True))

    @property
    def box(self) -> Box:
        return Box((0,) * self.dimension, self.elements)

    def points(self, box: Box, degree: int, reference_points: Array) -> tuple[tuple[Array, ...], Array]:
        """Coordinates and volume factor |J| on a tensor grid in each element. J times quadrature weights is volume."""
        grid = [np.asarray(reference_points, dtype=float)] * self.dimension
        if self.mapping is None:
            coordinates = self._unmapped(box.indices(), grid)
            return coordinates, np.full(coordinates[0].shape, np.prod(self.spacing))
        coordinates, tangents = self.sample(box.indices(), degree, grid)
        return coordinates, np.abs(determinant(tangents))

    def coordinates(self, indices: Sequence[Array], degree: int, reference_points: Array) -> tuple[Array, ...]:
        """Of a tensor grid in each of these elements."""
        grid = [np.asarray(reference_points, dtype=float)] * self.dimension
        return self._unmapped(indices, grid) if self.mapping is None else self.shapes(indices, degree).coordinates(grid)

    def bounds(self) -> list[tuple[float, float]]:
        """Of the mapped domain along each axis, from a grid of its points."""
        if self.mapping is None:
            return list(self.domain)
        count = {1: 2, 2: 721, 3: 97}[self.dimension]
        points = self.mapped(np.meshgrid(*(np.linspace(*ends, count) for ends in self.domain)))
        return [(float(each.min()), float(each.max())) for each in points]

    def sample(
        self, indices: Sequence[Array], degree: int, grid: Sequence[Array]
    ) -> tuple[tuple[Array, ...], list[list[Array]]]:
        """Coordinates, and tangents[axis][component] = ∂x/∂ξ_axis, at the reference points `grid[axis]`."""
        shapes = self.shapes(indices, degree)
        return shapes.coordinates(grid), shapes.tangents(grid)

    def shapes(self, indices: Sequence[Array], degree: int) -> Shapes:
        return Shapes(*self.controls(indices, degree))

    def mapped(self, coordinates: Sequence[Array]) -> tuple[Array, ...]:
        """Where points of the box go."""
        return tuple(np.broadcast_to(np.asarray(c, dtype=float), coordinates[0].shape) for c in self.move(*coordinates))

    def move(self, *x: Any) -> Any:
        """The mapping at symbols or arrays."""
        return x if self.mapping is None else self.as_point(self.mapping(*x), x[0])

    def as_point(self, moved: Any, x: Any) -> Any:
        """What the mapping returned for `x`, as a sequence. In 1-D it may have been the one coordinate."""
        if isinstance(moved, Iterable) and getattr(moved, "ndim", np.inf) > getattr(x, "ndim", 0):
            return moved if isinstance(moved, Sized) else tuple(moved)
        return (moved,) if self.dimension == 1 else moved

    def locate(self, coordinates: Sequence[Any], degree: int) -> tuple[tuple[Array, ...], tuple[Array, ...], Array]:
        """For each point: its element's indices, its reference coordinates there, and whether it is in the mesh."""
        return locate(self, coordinates, degree)

    def controls(self, indices: Sequence[Array], degree: int) -> tuple[Array, tuple[Array, ...]]:
        """The Lobatto points, and the mapping at them in each element."""
        nodes = lobatto(max(degree, 1) + 1)
        return nodes, self.mapped(self._unmapped(indices, [nodes] * self.dimension))

    def _unmapped(self, indices: Sequence[Array], grid: Sequence[Array]) -> tuple[Array, ...]:
        spread = (..., *[None] * self.dimension)
        reference = np.meshgrid(*grid[::-1], indexing="ij")[::-1]
        return tuple(
            lower + (index[spread] + points) * width
            for (lower, _), index, points, width in zip(self.domain, indices, reference, self.spacing, strict=True)
        )
