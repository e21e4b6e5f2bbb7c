"""Where ranks meet if each has a range of the elements' numbers, counted without visiting the elements."""

from __future__ import annotations

from collections.abc import Iterator
from math import prod

import numpy as np

from lwmpi.mesh.base import AnyMesh
from lwmpi.mesh.basis import Array
from lwmpi.mesh.file_mesh import FileMesh
from lwmpi.parallel.subdomain import Subdomain

MOST_FACES = 2**21
"""Of the faces between cells, about so many are looked at. Beyond that each stands for a patch around it."""
_PIECE = 2**18


def cuts(mesh: AnyMesh, ranks: int) -> tuple[int, int]:
    """How many ordered pairs of ranks touch, and at how many faces, counted from both sides.

    The mesh is a row of cells, each a grid of elements that count along x first. A box is one cell.
    """
    if ranks == 1:
        return 0, 0
    shape = (mesh.divisions,) * mesh.dimension if isinstance(mesh, FileMesh) else mesh.elements
    owners, pairs, faces = Subdomain(mesh, ranks, 0).owners, [], 0.0
    for axis, length in enumerate(shape):
        count, lower = _within_cells(mesh.box.size, ranks, prod(shape[:axis]), length)
        own, other = owners(lower), owners(lower + prod(shape[:axis]))
        pairs += [own * ranks + other, other * ranks + own]
        faces += 2 * count
    for face, numbers, weight in _on_cells_faces(mesh.box.size // prod(shape), shape):
        beyond, _ = mesh.neighbours(numbers, face)
        own, other = owners(numbers), owners(np.where(beyond < 0, numbers, beyond))
        pairs += [np.unique((a * ranks + b)[own != other]) for a, b in ((own, other), (other, own))]
        faces += weight * int((own != other).sum())
    return len(np.unique(np.concatenate(pairs))), round(faces)


def _within_cells(elements: int, ranks: int, stride: int, length: int) -> tuple[int, Array]:
    """How many elements have the next along an axis in their own cell, but on another rank; and each rank's first and
    last of those, which between them touch every such rank."""
    size, larger = divmod(elements, ranks)
    starts = np.arange(ranks + 1) * size + np.minimum(np.arange(ranks + 1), larger)
    first, end, period = np.maximum(starts[:-1], starts[1:] - stride), starts[1:], stride * length

    def with_next(below: Array) -> Array:
        return np.asarray(below // period * (period - stride) + np.minimum(below % period, period - stride))

    before, through = with_next(first), with_next(end)
    some = through > before
    whole, rest = np.divmod(np.concatenate([before[some], through[some] - 1]), max(1, period - stride))
    return int((through - before).sum()), whole * period + rest


def _on_cells_faces(cells: int, shape: tuple[int, ...]) -> Iterator[tuple[int, Array, float]]:
    """A face's number, elements that have it on their cell's surface, and how many each stands for."""
    dimension = len(shape)
    most = max(1, int((MOST_FACES / (2 * dimension * cells)) ** (1 / max(1, dimension - 1))))
    for face in range(2 * dimension):
        lines = [((np.arange(min(n, most)) + 0.5) * n / min(n, most)).astype(int) for n in shape]
        lines[face // 2] = np.array([face % 2 * (shape[face // 2] - 1)])
        children = np.ravel_multi_index(tuple(np.meshgrid(*lines)), shape, order="F").ravel()
        step = max(1, _PIECE // len(children))
        for first in range(0, cells, step):
            numbers = np.arange(first, min(first + step, cells))[:, None] * prod(shape) + children
            yield face, numbers.ravel(), prod(shape) / shape[face // 2] / len(children)
