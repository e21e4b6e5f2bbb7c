"""The rigid motion that takes one periodic side to the other."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lwmpi.mesh.basis import Array

_DIGITS = 1e-5
"""How far from a rotation a matrix may be that was typed with six digits."""


class Motion(NamedTuple):
    matrix: Array
    shift: Array

    def __call__(self, points: Array) -> Array:
        return np.asarray(points @ self.matrix.T + self.shift)

    @property
    def rotates(self) -> bool:
        return not np.array_equal(self.matrix, np.eye(len(self.shift)))

    @property
    def inverse(self) -> Motion:
        return Motion(self.matrix.T, -self.shift @ self.matrix)


def fitted(sources: Array, targets: Array, tolerance: float) -> Motion:
    """A shift if that will do, and else the best rotation, by Kabsch's method."""
    first, second = sources.mean(axis=0), targets.mean(axis=0)
    if np.abs(targets - sources - (second - first)).max() <= tolerance:
        return Motion(np.eye(len(first)), second - first)
    left, _, right = np.linalg.svd((targets - second).T @ (sources - first))
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    return Motion(left @ right, second - left @ right @ first)


def declared(transform: Array, dimension: int) -> Motion | None:
    """The motion of Gmsh's 4 × 4 matrix. One that mirrors or scales only serves to mesh two sides alike."""
    if len(transform) != 16:
        return None
    rows, unit = transform.reshape(4, 4)[:dimension], np.eye(dimension)
    matrix, shift = rows[:, :dimension], rows[:, 3]
    if not (np.abs(matrix @ matrix.T - unit).max() < _DIGITS and np.linalg.det(matrix) > 0):
        return None
    left, _, right = np.linalg.svd(matrix)
    return Motion(unit if np.abs(matrix - unit).max() < 1e-12 else left @ right, shift)


def guesses(sources: Array, targets: Array) -> Iterator[Motion]:
    """Motions that may take one cloud of points to the other: a shift, and turns about each axis through the origin.

    Then those that take the cloud's furthest point, and the furthest from that line, to any that lie as far out.
    """
    first, second = sources.mean(axis=0), targets.mean(axis=0)
    own, theirs, dimension = sources - first, targets - second, sources.shape[1]
    yield Motion(np.eye(dimension), second - first)
    for i, j in [(0, 1), (1, 2), (2, 0)][: 2 * dimension - 3]:
        angle, matrix = np.arctan2(second[j], second[i]) - np.arctan2(first[j], first[i]), np.eye(dimension)
        matrix[[i, i, j, j], [i, j, i, j]] = np.cos(angle), -np.sin(angle), np.sin(angle), np.cos(angle)
        yield Motion(matrix, second - matrix @ first)
    sizes, their_sizes = np.linalg.norm(own, axis=1), np.linalg.norm(theirs, axis=1)
    far, slack = own[sizes.argmax()], 1e-6 * sizes.max()
    wide = own[(sizes**2 * (far @ far) - (own @ far) ** 2).argmax()]
    for a in theirs[np.abs(their_sizes - sizes.max()) < slack][:8]:
        fits = (np.abs(their_sizes - np.linalg.norm(wide)) < slack) & (
            np.abs(theirs @ a - wide @ far) < slack * sizes.max()
        )
        for b in theirs[fits][:2]:
            yield fitted(first + np.array([0 * far, far, wide]), second + np.array([0 * a, a, b]), 0.0)


def partners(points: Array, targets: Array, tolerance: float) -> Array:
    """For each point, a target within the tolerance, or -1."""
    direction = np.array([0.5698402909980532, 0.7548776662466927, 0.3247179572447460])[: points.shape[1]]
    order = np.argsort(targets @ direction)
    keys = (targets @ direction)[order]
    tried, last = (np.searchsorted(keys, points @ direction + reach * tolerance) for reach in (-2, 2))
    found, todo = np.full(len(points), -1), np.flatnonzero(tried < last)
    while len(todo):
        near = np.abs(targets[order[tried[todo]]] - points[todo]).max(axis=1) <= tolerance
        found[todo[near]] = order[tried[todo[near]]]
        tried[todo] += 1
        todo = todo[~near & (tried[todo] < last[todo])]
    return found
