"""Points, weights and polynomial operators on the reference interval [0, 1]."""

from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]


def gauss(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre points and weights."""
    points, weights = legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def lobatto(count: int) -> Array:
    """Gauss-Lobatto points, which include both ends."""
    return np.array([0.0, *_inner_lobatto(count), 1.0])


@cache
def _inner_lobatto(count: int) -> tuple[float, ...]:
    inner = np.sort(legendre.Legendre.basis(count - 1).deriv().roots().real)
    return tuple(((inner - inner[::-1]) / 2 + 1) / 2)


def interpolation(nodes: Array, points: ArrayLike) -> Array:
    """[point, node]: each node's Lagrange polynomial at each point."""
    others = ~np.eye(len(nodes), dtype=bool)
    gaps = np.where(others, nodes[:, None] - nodes, 1.0)
    factors = (np.asarray(points, dtype=float)[..., None, None] - nodes) / gaps
    return np.asarray(np.where(others, factors, 1.0).prod(axis=-1))


def differentiation(nodes: Array) -> Array:
    """[point, node]: the slope of each node's Lagrange polynomial at each node."""
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    products = gaps.prod(axis=1)
    matrix = products[:, None] / products / gaps
    np.fill_diagonal(matrix, 0.0)
    return np.asarray(matrix - np.diag(matrix.sum(axis=1)))


def modal(count: int) -> Array:
    """[mode, node]: from values at the Gauss points to coefficients of orthonormal Legendre polynomials."""
    points, weights = gauss(count)
    return np.asarray((legendre.legvander(2 * points - 1, count - 1) * np.sqrt(2 * np.arange(count) + 1)).T * weights)


def along(matrix: Array, array: Array, axis: int) -> Array:
    """`matrix` applied to one axis of `array`. Unlike BLAS, it gives the same bits whatever the other axes' sizes."""
    lines = np.ascontiguousarray(np.moveaxis(array, axis, 0))
    result = np.multiply.outer(matrix[:, 0], lines[0])
    for j in range(1, matrix.shape[1]):
        result += np.multiply.outer(matrix[:, j], lines[j])
    return np.moveaxis(result, 0, axis)
