"""Which element of a set each lane of each chunk holds.

Where elements are aligned, they form a grid, which is cut into patches. Patches of one shape share chunks, a lane for
each, so that within them a chunk's neighbour is another chunk. What is left over is tried with smaller patches.
"""

from collections.abc import Sequence

import numpy as np

from lwmpi.mesh.base import PATCH
from lwmpi.mesh.basis import Array
from lwmpi.mesh.hashing import scrambled
from lwmpi.mesh.orientations import aligned


def patched(
    numbers: Array, places: Sequence[Array] | Array, lower: Sequence[tuple[Array, Array]], lanes: int, kinds: Array
) -> Array:
    """[chunk, lane]: these ascending `numbers`, in the order of a sweep. The last may come more than once.

    Each element has its `places` in a grid, and its `lower` neighbours with their orientations, by axis. Elements of
    different `kinds` share no patch.
    """
    own, behind = np.arange(len(numbers)), []
    for axis, (beyond, orientations) in enumerate(lower):
        found = np.minimum(np.searchsorted(numbers, beyond), len(numbers) - 1)
        joins = (orientations == aligned(2 * axis)) & (numbers[found] == beyond) & (kinds[found] == kinds)
        behind.append(np.where(joins, found, own))
    chunks, times, side = [], [], PATCH
    while side > 1 and len(own):
        corners, slots = own, kinds[own].astype(int)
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
    own = own[np.lexsort((own, kinds[own]))]
    chunks.append(np.pad(own, (0, -len(own) % lanes), "edge" if len(own) else "constant").reshape(-1, lanes))
    order = np.argsort(np.concatenate([*times, chunks[-1].max(axis=1)]), kind="stable")
    return np.asarray(numbers[np.concatenate(chunks)[order]])


def _alike(shapes: Array, wanted: Array, lanes: int) -> Array:
    """[group, lane]: patches of one shape that follow each other."""
    order = np.flatnonzero(wanted)[np.argsort(shapes[wanted], kind="stable")]
    first, last = (np.searchsorted(shapes[order], shapes[order], side) for side in ("left", "right"))
    return order[np.arange(len(order)) - first < (last - first) // lanes * lanes].reshape(-1, lanes)
