"""Which element of a range each lane of each chunk holds.

Where elements are aligned, they form a grid, which is cut into patches. Patches of one shape share chunks, a lane for
each, so that within them a chunk's neighbour is another chunk. What is left over is tried with smaller patches.
"""

import numpy as np

from lwmpi.mesh.base import PATCH, AnyMesh
from lwmpi.mesh.basis import Array
from lwmpi.mesh.hashing import scrambled
from lwmpi.mesh.orientations import aligned


def patched(mesh: AnyMesh, first: int, count: int, lanes: int) -> Array:
    """[chunk, lane]: the elements' numbers, in the order of a sweep. The last may come more than once."""
    own, places, behind = np.arange(count), mesh.grid_places(first + np.arange(count)), []
    for axis in range(mesh.dimension):
        beyond, orientations = mesh.neighbours(first + own, 2 * axis)
        behind.append(
            np.where(
                (orientations == aligned(2 * axis)) & (first <= beyond) & (beyond < first + count), beyond - first, own
            )
        )
    chunks, times, side = [], [], PATCH
    while side > 1 and len(own):
        corners, slots = own, np.zeros_like(own)
        for place, back in zip(places, behind, strict=True):
            slots = slots * side + place[own] % side
            for step in range(1, side):
                corners = np.where(place[own] % side >= step, back[corners], corners)
        order = np.lexsort((slots, corners))
        own, starts = own[order], np.flatnonzero(np.diff(corners[order], prepend=-1))
        sizes, shapes = np.diff(starts, append=len(own)), np.add.reduceat(scrambled(slots[order]), starts)
        groups = _alike(shapes, sizes > 1, lanes)
        size = sizes[groups[:, 0]]
        rows = (
            np.repeat(starts[groups], size, axis=0)
            + (np.arange(size.sum()) - np.repeat(np.cumsum(size) - size, size))[:, None]
        )
        chunks.append(own[rows])
        times.append(np.repeat(own[starts[groups[:, -1]]], size))
        own, side = np.delete(own, rows.ravel()), side // 2
    chunks.append(np.pad(np.sort(own), (0, -len(own) % lanes), "edge" if len(own) else "constant").reshape(-1, lanes))
    return np.asarray(
        first + np.concatenate(chunks)[np.argsort(np.concatenate([*times, chunks[-1][:, -1]]), kind="stable")]
    )


def _alike(shapes: Array, wanted: Array, lanes: int) -> Array:
    """[group, lane]: patches of one shape that follow each other."""
    order = np.flatnonzero(wanted)[np.argsort(shapes[wanted], kind="stable")]
    first, last = (np.searchsorted(shapes[order], shapes[order], side) for side in ("left", "right"))
    return order[np.arange(len(order)) - first < (last - first) // lanes * lanes].reshape(-1, lanes)
