"""Curved elements as polynomials: their points, tangents and metric terms."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lwmpi.mesh.basis import Array, along, differentiation, interpolation

_CYCLE = ((1, 2), (2, 0), (0, 1))
"""The two axes that follow each."""


class Shapes:
    """Elements through `controls[component]`, which are [element…, node…] at the tensor product of `nodes`.

    Results are at the reference points `grid[axis]`.
    """

    def __init__(self, nodes: Array, controls: Sequence[Array]) -> None:
        self._nodes, self._axes = nodes, range(len(controls))
        # Differences from a corner keep the tangents' rounding relative to the element, not to the domain.
        first: tuple[Any, ...] = (..., *[slice(1)] * len(controls))
        self._corners = [control[first] for control in controls]
        self._offsets = [control - corner for control, corner in zip(controls, self._corners, strict=True)]

    def coordinates(self, grid: Sequence[Array]) -> tuple[Array, ...]:
        pairs = zip(self._corners, self._on(grid, self._offsets), strict=True)
        return tuple(corner + offset for corner, offset in pairs)

    def tangents(self, grid: Sequence[Array]) -> list[list[Array]]:
        """[axis][component] of ∂x/∂ξ_axis."""
        return [self._on(grid, self._offsets, axis) for axis in self._axes]

    def metric(self, grid: Sequence[Array], axis: int) -> list[Array]:
        """[component] of J ∇ξ_axis: the normal of a surface of constant ξ_axis, as long as its area element."""
        if len(self._axes) == 3:
            return self._on(grid, self._curls[axis])
        if len(self._axes) == 1:
            return [np.ones_like(self._on(grid, self._offsets)[0])]
        x, y = self._on(grid, self._offsets, 1 - axis)
        return [-y, x] if axis else [y, -x]

    @cached_property
    def _curls(self) -> list[list[Array]]:
        """The metric at the nodes, in the invariant curl form of Kopriva (2006).

        The tangents' cross products have twice the element's degree, and their interpolant has a divergence. The curl
        of an interpolant has none, so a constant state stays. On a face it depends on that face's points alone.
        """

        def slope(array: Array, axis: int) -> Array:
            return along(differentiation(self._nodes), array, -1 - axis)

        x = self._offsets
        slopes = [[slope(component, axis) for component in x] for axis in self._axes]
        potentials = [[(x[m] * d[n] - x[n] * d[m]) / 2 for d in slopes] for m, n in _CYCLE]
        return [[slope(a[k], j) - slope(a[j], k) for a in potentials] for j, k in _CYCLE]

    def _on(self, grid: Sequence[Array], arrays: Sequence[Array], derivative: int | None = None) -> list[Array]:
        for axis, points in enumerate(grid):
            matrix = interpolation(self._nodes, points)
            if axis == derivative:
                matrix = along(differentiation(self._nodes).T, matrix, 1)
            arrays = [along(matrix, array, -1 - axis) for array in arrays]
        return [np.ascontiguousarray(array) for array in arrays]


def determinant(rows: Sequence[Sequence[Array]]) -> Array:
    if len(rows) == 1:
        return np.asarray(rows[0][0])
    minors = ([[*row[:i], *row[i + 1 :]] for row in rows[1:]] for i in range(len(rows)))
    return np.asarray(sum((-1) ** i * rows[0][i] * determinant(minor) for i, minor in enumerate(minors)))


def in_space(tangents: Sequence[Sequence[Array]], slopes: Sequence[Array]) -> list[Array]:
    """A gradient's components, from the slopes along the element's axes, by Cramer's rule."""
    volume, rows = determinant(tangents), list(zip(tangents, slopes, strict=True))
    return [determinant([[*row[:i], slope, *row[i + 1 :]] for row, slope in rows]) / volume for i in range(len(rows))]
