"""The reference element: its nodes, and the one-dimensional operators that act along its lines."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.mesh.basis import Array, differentiation, gauss, interpolation, modal


class Element:
    """Gauss points on [0, 1]^dimension. Nodes count along x first, and so do the points of a face."""

    def __init__(self, degree: int, dimension: int) -> None:
        self.degree, self.dimension, self.order = degree, dimension, degree + 1
        self.nodes, self.face_points = self.order**dimension, self.order ** (dimension - 1)
        self.points, self.weights = gauss(self.order)
        self.derivative = differentiation(self.points)
        self.ends = interpolation(self.points, [0.0, 1.0])
        self.lift = (self.ends * [[-1], [1]] / self.weights).T
        """[node, side]: the slopes of the Radau correction functions."""
        self.weak_derivative = self.derivative - self.lift @ self.ends
        """The derivative with the flux's own traces taken out, for the face fluxes to replace."""
        self.modal = modal(self.order)
        self.top_mode = self.modal[-1] / (self.modal[-1] @ np.polynomial.Legendre.basis(degree, [0, 1])(self.points))
        """Gives the coefficient of the highest Legendre polynomial, which is one at the element's end."""
        self.subcell_faces = self.ends[0] + np.cumsum(self.weights[:, None] * self.derivative, axis=0)[:-1]
        """From a metric term at the nodes to the subcell normals between them, which telescope to the faces'."""

    def tensor_weights(self, dimension: int) -> Array:
        return np.ravel(reduce(np.multiply.outer, [self.weights] * dimension, np.ones(())))

    def position(self, node: int, axis: int) -> int:
        """A node's index along an axis."""
        return int(node // self.order**axis % self.order)

    def face_point(self, node: int, axis: int) -> int:
        """The point, on the faces that cross `axis`, at the ends of a node's line."""
        stride = int(self.order**axis)
        return node // (stride * self.order) * stride + node % stride

    def lines(self, axis: int) -> list[list[int]]:
        """The nodes of each line along an axis, in the order of the face points."""
        firsts = [node for node in range(self.nodes) if self.position(node, axis) == 0]
        return [[first + i * self.order**axis for i in range(self.order)] for first in firsts]

    def face_grids(self, axis: int, end: int) -> list[list[Array]]:
        """[(a face's points, the nodes next to them), axis] of their reference coordinates."""
        across = np.array([[float(end)], [self.points[-end]]])
        return [[each if other == axis else self.points for other in range(self.dimension)] for each in across]

    def along(self, matrix: Array, values: Sequence[Value], axis: int, scale: Value = 1.0) -> list[Value]:
        """A square matrix applied to every line of the element."""
        result = list(values)
        for line in self.lines(axis):
            for node, value in zip(line, transform(matrix, [values[i] for i in line], scale), strict=True):
                result[node] = value
        return result

    def average(self, values: Sequence[Value]) -> Value:
        """Quadrature over the element, one axis after another."""
        while len(values) > 1:
            lines = [values[i : i + self.order] for i in range(0, len(values), self.order)]
            values = [transform(self.weights[None], line)[0] for line in lines]
        return values[0]

    def energies(self, values: Sequence[Value]) -> list[Value]:
        """For k = 0 to N, the part of the mean square in the Legendre modes whose highest degree along an axis is k."""
        for axis in range(self.dimension):
            values = self.along(self.modal, values, axis)
        shells: list[Value] = [0.0] * self.order
        for mode, value in enumerate(values):
            shells[max(self.position(mode, axis) for axis in range(self.dimension))] += value * value
        return shells


def pairwise_reduced(choose: Callable[[Value, Value], Value], values: Sequence[Value]) -> Value:
    """A reduction whose operations do not all wait for each other."""
    half = len(values) // 2
    return choose(*(pairwise_reduced(choose, each) for each in (values[:half], values[half:]))) if half else values[0]


def transform(matrix: Array, values: Sequence[Value], scale: Value = 1.0) -> list[Value]:
    """scale · matrix · values.

    The nodes are symmetric, so rows come in mirrored pairs. Split into even and odd parts, a pair shares its
    products: half the multiplications.
    """
    count, half = len(values), len(values) // 2
    if count < 3:
        return [_combine(row, values, scale) for row in matrix]
    even = [values[j] + values[-1 - j] for j in range(half)] + list(values[half : count - half])
    odd = [values[j] - values[-1 - j] for j in range(half)]
    tolerance = 1e-12 * np.abs(matrix).max()
    seen: list[tuple[Sequence[Value], list[float], Value]] = []

    def part(weights: list[float], terms: Sequence[Value]) -> tuple[int, Value]:
        for other_terms, other, value in seen:
            for sign in (1, -1):
                if other_terms is terms and all(
                    abs(a - sign * b) < tolerance for a, b in zip(weights, other, strict=True)
                ):
                    return sign, value
        seen.append((terms, weights, _combine([w * (abs(w) > tolerance) for w in weights], terms, scale)))
        return 1, seen[-1][2]

    results = []
    for row in matrix:
        a, x = part(((row + row[::-1]) / 2)[: count - half].tolist(), even)
        b, y = part(((row - row[::-1]) / 2)[:half].tolist(), odd)
        results.append(a * (x + y) if a == b else x - y if a > 0 else y - x)
    return results


def _combine(weights: Sequence[float] | Array, values: Sequence[Value], scale: Value) -> Value:
    return sum(float(weight) * scale * value for weight, value in zip(weights, values, strict=True))
