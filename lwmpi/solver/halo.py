"""Where the data beyond the tiles' rim come from: another lane, another rank, or the domain's boundary."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.parallel.partition import Partition
from lwmpi.solver.tiling import Tiling


@dataclass(frozen=True, eq=False)
class Rim:
    """One face of the tiles. Pairs are (chunks, lanes); a message has an item for each element on the block's side."""

    face: int
    chunks: Array
    rank: int | None
    """The other rank beyond this side of the block, if there is one."""
    outside: Array
    """[lane]: whether the tile ends at the block's side, and no lane holds what is beyond."""
    local: tuple[Array, Array]
    local_sources: tuple[Array, Array]
    received: tuple[Array, Array]
    received_items: Array
    sent: tuple[Array, Array]


def rim(tiling: Tiling, partition: Partition, rank: int, face: int) -> Rim:
    axis, side = divmod(face, 2)
    block, neighbour = tiling.box.shape, partition.neighbour(rank, axis, side)
    (chunks,) = np.nonzero(tiling.places[axis] == side * (tiling.shape[axis] - 1))
    beyond = tiling.elements(chunks)
    beyond[axis] += 2 * side - 1
    if neighbour == rank:
        beyond[axis] %= block[axis]
    outside = (beyond[axis] < 0) | (beyond[axis] >= block[axis])
    remote = neighbour not in (None, rank)

    side_shape = tuple(1 if i == axis else count for i, count in enumerate(block))
    side_elements = np.indices(side_shape).reshape(len(block), -1)[:, : None if remote else 0]
    side_elements[axis] = side * (block[axis] - 1)

    def pair(mask: Array) -> tuple[Array, Array]:
        rows, lanes = np.nonzero(mask)
        return chunks[rows], lanes

    return Rim(
        face=face,
        chunks=chunks,
        rank=neighbour if remote else None,
        outside=outside[0],
        local=pair(~outside),
        local_sources=tiling.holder(beyond[:, ~outside]),
        received=pair(outside & remote),
        received_items=np.asarray(np.ravel_multi_index(tuple(beyond[:, outside & remote]), side_shape, mode="clip")),
        sent=tiling.holder(side_elements),
    )
