"""The weights that give a polynomial's value and gradient at scattered points from its values at an element's nodes."""

from __future__ import annotations

import numpy as np

from lwmpi.mesh.base import AnyMesh
from lwmpi.mesh.basis import Array, along, differentiation, interpolation
from lwmpi.mesh.shapes import in_space


def point_weights(mesh: AnyMesh, nodes: Array, elements: Array, reference: Array) -> Array:
    """[point, value or slope along an axis, node], for points [point, axis] in the numbered `elements`.

    `nodes` are the polynomial's along one axis. A point's weights do not depend on which others come with it.
    """
    if not len(elements):
        return np.zeros((0, 1 + mesh.dimension, len(nodes) ** mesh.dimension))
    value, *slopes = _tensor_products(nodes, reference)
    lobatto, controls = mesh.controls(mesh.addresses(elements), len(nodes) - 1)
    offsets = [(flat := control.reshape(len(elements), -1)) - flat[:, :1] for control in controls]
    tangents = [
        [np.cumsum(weights * offset, axis=1)[:, -1:] for offset in offsets]
        for weights in _tensor_products(lobatto, reference)[1:]
    ]
    return np.stack([value, *in_space(tangents, slopes)], axis=1)


def _tensor_products(nodes: Array, reference: Array) -> list[Array]:
    """[point, node] for the value, and then for the slope along each of the element's own axes."""
    lines = [interpolation(nodes, points) for points in reference.T]
    products = []
    for derived in (None, *range(len(lines))):
        product = np.ones((len(reference), 1))
        for axis, line in reversed(list(enumerate(lines))):
            factor = along(differentiation(nodes).T, line, 1) if axis == derived else line
            product = (product[:, :, None] * factor[:, None]).reshape(len(reference), -1)
        products.append(product)
    return products
