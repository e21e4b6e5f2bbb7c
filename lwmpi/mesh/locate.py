"""Finding the element, and the place in it, that a point lies in."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np

from lwmpi.mesh.basis import Array, differentiation, interpolation

SEEDS = {1: 24, 2: 24, 3: 12}
"""Starting points along each axis by dimension, for the search in a curved mesh."""
TRIES = 4
BATCH_NODES = 2**18


class Searchable(Protocol):
    """What the search needs of a mesh."""

    @property
    def domain(self) -> tuple[tuple[float, float], ...]: ...
    @property
    def elements(self) -> tuple[int, ...]: ...
    @property
    def spacing(self) -> tuple[float, ...]: ...
    @property
    def mapping(self) -> object: ...
    def mapped(self, coordinates: Sequence[Array]) -> tuple[Array, ...]: ...
    def controls(self, indices: Sequence[Array], degree: int) -> tuple[Array, tuple[Array, ...]]: ...


def locate(
    mesh: Searchable, coordinates: Sequence[Any], degree: int
) -> tuple[tuple[Array, ...], tuple[Array, ...], Array]:
    """See `Mesh.locate`. A point outside gets the nearest place that was found."""
    arrays = np.broadcast_arrays(*(np.asarray(c, dtype=float) for c in coordinates))
    targets = np.stack([array.ravel() for array in arrays], axis=-1)
    inside = np.isfinite(targets).all(axis=-1)
    targets[~inside] = 0.0
    counts, lower = np.array(mesh.elements), np.array(mesh.domain)[:, 0]
    # A place is counted in elements from the mesh's corner.
    if mesh.mapping is None:
        places = (targets - lower) / mesh.spacing
        inside &= (np.abs(places - counts / 2) <= counts * (0.5 + 1e-12)).all(axis=-1)
    else:
        places = np.empty_like(targets)
        size = min(2048, BATCH_NODES // (degree + 1) ** len(counts))
        for first in range(0, len(targets), size):
            batch = slice(first, first + size)
            places[batch], found = _search(mesh, targets[batch], degree)
            inside[batch] &= found
    indices, reference = _split(np.clip(places, 0, counts), counts)
    shape = (len(mesh.elements), *arrays[0].shape)
    return tuple(indices.T.reshape(shape)), tuple(reference.T.reshape(shape)), inside.reshape(shape[1:])


def _split(places: Array, counts: Array) -> tuple[Array, Array]:
    indices = np.clip(np.floor(places), 0, counts - 1).astype(int)
    return indices, places - indices


def _search(mesh: Searchable, targets: Array, degree: int) -> tuple[Array, Array]:
    """Newton's method from the nearest seeds in turn: across a ring's seam the nearest one leads nowhere."""
    counts = np.array(mesh.elements)
    fractions = (np.arange(SEEDS[len(counts)]) + 0.5) / SEEDS[len(counts)]
    seeds = np.stack(np.meshgrid(*(fractions * n for n in counts)), -1).reshape(-1, len(counts))
    images = _mapped(mesh, seeds)
    distances = np.zeros((len(targets), len(seeds)))
    for target, image in zip(targets.T, images.T, strict=True):
        distances += np.square(target[:, None] - image)
    size = np.ptp(images, axis=0).max() + np.abs(images).max()
    places, misses = np.zeros_like(targets), np.full(len(targets), np.inf)
    for _ in range(TRIES):
        (todo,) = np.nonzero(misses > 1e-11 * size)
        if len(todo):
            nearest = distances[todo].argmin(axis=1)
            place, miss = _newton(mesh, targets[todo], seeds[nearest], degree, 1e-14 * size)
            better = miss < misses[todo]
            places[todo[better]], misses[todo[better]] = place[better], miss[better]
            tried, which = np.unique(nearest, return_inverse=True)
            close = (np.abs(seeds - seeds[tried, None]) <= counts / 8).all(axis=-1)
            distances[todo] += np.where(close, np.inf, 0.0)[which]
    # A curved edge is only approximated, so points on the true edge may lie just outside the polynomial one.
    found = misses <= np.maximum(1e-11 * size, 2 * _edge_gap(mesh, places, degree))
    return _on_one_side(mesh, places, size), found


def _on_one_side(mesh: Searchable, places: Array, size: float) -> Array:
    """Points on a face all go to the element above it, also at a ring's seam. Rounding would pick either side."""
    places = np.where(np.abs(places - places.round()) < 1e-11, places.round(), places)
    for axis, count in enumerate(mesh.elements):
        (last,) = np.nonzero(places[:, axis] == count)
        gaps = _mapped(mesh, places[last]) - _mapped(mesh, places[last] * (np.arange(places.shape[1]) != axis))
        places[last[np.abs(gaps).max(axis=-1) < 1e-12 * size], axis] = 0.0
    return places


def _mapped(mesh: Searchable, places: Array) -> Array:
    return np.stack(mesh.mapped(list((np.array(mesh.domain)[:, 0] + places * mesh.spacing).T)), axis=-1)


def _edge_gap(mesh: Searchable, places: Array, degree: int) -> Array:
    return np.asarray(np.linalg.norm(_mapped(mesh, places) - _image(mesh, places, degree)[0], axis=-1))


def _newton(mesh: Searchable, targets: Array, places: Array, degree: int, tolerance: float) -> tuple[Array, Array]:
    counts, misses, active = np.array(mesh.elements), np.zeros(len(targets)), np.arange(len(targets))
    for _ in range(30):
        image, jacobian = _image(mesh, places[active], degree)
        misses[active] = np.linalg.norm(targets[active] - image, axis=-1)
        step = np.linalg.solve(jacobian, (targets[active] - image)[..., None])[..., 0]
        moved = np.clip(places[active] + np.clip(step, -counts / 4, counts / 4), 0, counts)
        moving = (misses[active] > tolerance) & (np.abs(moved - places[active]).max(axis=-1) > 1e-14)
        active = active[moving]
        places[active] = moved[moving]
        if not len(active):
            break
    return places, misses


def _image(mesh: Searchable, places: Array, degree: int) -> tuple[Array, Array]:
    """[point, component] of the places, and [point, component, axis] of their derivatives."""
    indices, reference = _split(places, np.array(mesh.elements))
    _, firsts, which = np.unique(np.ravel_multi_index(tuple(indices.T), mesh.elements), True, True)
    nodes, controls = mesh.controls(list(indices[firsts].T), degree)
    return image_of(nodes, np.stack(controls, axis=1)[which], reference)


def image_of(nodes: Array, controls: Array, reference: Array) -> tuple[Array, Array]:
    """The same for a reference point in each of the elements [point, component, node…]."""
    values = [interpolation(nodes, points) for points in reference.T]
    image, slopes = controls, list[Array]()
    contract = partial(np.einsum, "p...j,pj->p...")
    for matrix in values:
        slopes = [*(contract(slope, matrix) for slope in slopes), contract(image, matrix @ differentiation(nodes))]
        image = contract(image, matrix)
    return image, np.stack(slopes, axis=-1)
