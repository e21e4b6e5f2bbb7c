"""How two elements see their common face.

An *orientation* is 8 · the other's face + a permutation, plus `ROTATED` times the number of a periodic side's rotation.
A permutation has a bit for each of the face's axes that runs the other way, and a third if they are swapped.
"""

from __future__ import annotations

import numpy as np

from lwmpi.mesh.basis import Array

ROTATED = 48


def aligned(face: int | Array) -> Array:
    """The orientation within a box."""
    return np.asarray(8 * (face ^ 1))


def beyond_face(orientation: Array) -> Array:
    return np.asarray(orientation % ROTATED // 8)


def their_points(count: int, dimension: int) -> Array:
    """[permutation, point]: the other element's number for each of a face's points, of which a line has `count`."""
    grid = np.arange(count ** (dimension - 1)).reshape(-1, count if dimension > 1 else 1)
    views = [(grid.T if o & 4 else grid)[:: -1 if o & 2 else 1, :: -1 if o & 1 else 1] for o in range(8)]
    return np.array([view.ravel() for view in views[: {1: 1, 2: 2, 3: 8}[dimension]]])


def face_points(count: int, dimension: int) -> Array:
    """[face, point]: where they are in an element's grid of `count` points a line. Both count along x first."""
    grid = np.arange(count**dimension).reshape([count] * dimension)
    return np.array([np.take(grid, -end, -1 - axis).ravel() for axis in range(dimension) for end in (0, 1)])


def their_point(count: int, permutation: Array, point: Array) -> Array:
    """Single entries of `their_points`, for faces that are too large for the table."""
    row, column = np.divmod(point, count)
    row, column = np.where(permutation & 2, count - 1 - row, row), np.where(permutation & 1, count - 1 - column, column)
    return np.where(permutation & 4, column * count + row, row * count + column)


def face_point(count: int, face: int | Array, point: Array) -> Array:
    """Single entries of `face_points`."""
    stride = count ** (face // 2)
    return np.asarray((point // stride * count + face % 2 * (count - 1)) * stride + point % stride)


def is_proper(face: Array, orientation: Array) -> Array:
    """Whether two right-handed elements lie on opposite sides of their face."""
    other, permutation = beyond_face(orientation), orientation % 8
    flips = permutation + permutation // 2 + permutation // 4
    return np.asarray((face + face // 2 + other + other // 2 + flips) % 2 == 1)
