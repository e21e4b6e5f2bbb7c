"""A box of equal elements, bent by an optional mapping."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from lwmpi.ad.parameters import with_attributes
from lwmpi.mesh.base import AnyMesh, Side, spread
from lwmpi.mesh.basis import Array, lobatto
from lwmpi.mesh.box import Box
from lwmpi.mesh.locate import locate
from lwmpi.mesh.mappings import Mapping
from lwmpi.mesh.orientations import aligned

SIDES = (("left", "right"), ("bottom", "top"), ("back", "front"))
"""A box's lower and upper side along each axis."""

__all__ = ["Box", "Mesh"]


@dataclass(frozen=True)
class Mesh(AnyMesh):
    """A box of equal elements, which a mapping may bend."""

    domain: tuple[tuple[float, float], ...]
    elements: tuple[int, ...]
    periodic: tuple[bool, ...]
    mapping: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.mapping, Mapping):
            object.__setattr__(self, "mapping", with_attributes(self.mapping, domain=self.domain))

    @property
    def curved(self) -> bool:
        return self.mapping is not None

    @property
    def side_names(self) -> tuple[str, ...]:
        return tuple(name for pair in SIDES[: self.dimension] for name in pair)

    @property
    def sides(self) -> tuple[Side, ...]:
        every = (Side(name, *divmod(face, 2)) for face, name in enumerate(self.side_names))
        return tuple(side for side in every if not self.periodic[side.axis])

    @property
    def motions(self) -> Array:
        return np.eye(self.dimension, self.dimension + 1)[None]

    @property
    def spacing(self) -> tuple[float, ...]:
        """An element's sides, before mapping."""
        return tuple((upper - lower) / count for (lower, upper), count in zip(self.domain, self.elements, strict=True))

    def points(self, box: Box, degree: int, reference_points: Array) -> tuple[tuple[Array, ...], Array]:
        if self.curved:
            return super().points(box, degree, reference_points)
        coordinates = self.coordinates(box.indices(), degree, reference_points)
        return coordinates, np.full(coordinates[0].shape, np.prod(self.spacing))

    def coordinates(self, indices: Sequence[Array], degree: int, reference_points: Array) -> tuple[Array, ...]:
        if self.curved:
            return super().coordinates(indices, degree, reference_points)
        return self._unmapped(indices, [np.asarray(reference_points, dtype=float)] * self.dimension)

    def neighbours(self, numbers: Array, face: int) -> tuple[Array, Array]:
        (axis, end), indices = divmod(face, 2), list(self.addresses(numbers))
        indices[axis] = indices[axis] + 2 * end - 1
        inside = ((indices[axis] >= 0) & (indices[axis] < self.elements[axis])) | self.periodic[axis]
        beyond = np.ravel_multi_index(tuple(indices), self.elements, mode="wrap", order="F")
        return np.where(inside, beyond, ~face), np.broadcast_to(aligned(face), numbers.shape)

    def some(self, count: int, side: Side | None = None) -> Sequence[Array]:
        """What a short axis cannot take goes to the others."""
        lengths, lines = [1 if side and axis == side.axis else n for axis, n in enumerate(self.elements)], {}
        for done, axis in enumerate(np.argsort(lengths, kind="stable").tolist()):
            lines[axis] = spread(lengths[axis], round(count ** (1 / (len(lengths) - done))))
            count = max(1, count // len(lines[axis]))
        if side:
            lines[side.axis] = np.array([side.end * (self.elements[side.axis] - 1)])
        return np.meshgrid(*(lines[axis] for axis in reversed(range(len(lengths)))), indexing="ij")[::-1]

    def somewhere(self, shares: Sequence[float], side: Side | None) -> tuple[Sequence[int], Sequence[float]]:
        positions = [share * count for share, count in zip(shares, self.elements, strict=True)]
        element = [min(int(position), count - 1) for position, count in zip(positions, self.elements, strict=True)]
        return element, [position - index for position, index in zip(positions, element, strict=True)]

    def crossing_axis(self, side: Side) -> int:
        return side.axis

    def bounds(self) -> list[tuple[float, float]]:
        """Of the mapped domain along each axis, from a grid of its points."""
        if self.mapping is None:
            return list(self.domain)
        count = {1: 2, 2: 721, 3: 97}[self.dimension]
        points = self.mapped(np.meshgrid(*(np.linspace(*ends, count) for ends in self.domain)))
        return [(float(each.min()), float(each.max())) for each in points]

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
        return locate(self, coordinates, degree)

    def controls(self, indices: Sequence[Array], degree: int) -> tuple[Array, tuple[Array, ...]]:
        nodes = lobatto(max(degree, 1) + 1)
        return nodes, self.mapped(self._unmapped(indices, [nodes] * self.dimension))

    def _unmapped(self, indices: Sequence[Array], grid: Sequence[Array]) -> tuple[Array, ...]:
        indices, widened = self.addresses(indices[0]) if len(indices) == 1 else indices, (..., *[None] * self.dimension)
        reference = np.meshgrid(*grid[::-1], indexing="ij")[::-1]
        return tuple(
            lower + (index[widened] + points) * width
            for (lower, _), index, points, width in zip(self.domain, indices, reference, self.spacing, strict=True)
        )
