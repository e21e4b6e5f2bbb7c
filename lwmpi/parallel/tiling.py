"""Which element of a box each lane of each chunk holds.

A box is cut into as many equal tiles as there are lanes, and a chunk is the same element of every tile. So a chunk's
neighbour is another chunk, lane for lane, except on the tiles' rim. Where the tiles do not fit, the last ones overlap:
some elements are computed twice, to the same bits, and no lane is ever padding.
"""

from __future__ import annotations

from math import prod

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.parallel.partition import factorizations

STRIP = 16
"""Tiles are swept along their last axis in strips about this many chunks across, to keep a layer of traces in cache."""
RIM_COST = 0.2
"""A face on the rim, in chunks: its trace is copied lane by lane, and its flux is computed on both sides."""
REMOTE_COST = 1.0
"""The same where a lane meets another rank: the chunk is predicted first, and holds its buffers to the stage's end."""


def tile_shape(block: tuple[int, ...], lanes: int, blocks: tuple[int, ...]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The number of tiles along each axis, and their shape. The mesh has that many `blocks` along each."""

    def shape(grid: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(-(-count // tiles) for count, tiles in zip(block, grid, strict=True))

    def cost(grid: tuple[int, ...]) -> float:
        rims = ((REMOTE_COST if cut > 1 else RIM_COST) / n for n, cut in zip(shape(grid), blocks, strict=True))
        return prod(shape(grid)) * (1 + sum(rims))

    grid = min(factorizations(lanes, len(block)), key=cost)
    return grid, shape(grid)


def tiled(block: tuple[int, ...], lanes: int, blocks: tuple[int, ...]) -> Array:
    """[axis, chunk, lane]: places in the block, with the chunks in the order of a sweep."""
    grid, shape = tile_shape(block, lanes, blocks)
    tile, tiles = np.array(shape)[:, None], np.array(np.unravel_index(np.arange(lanes), grid, order="F"))
    origins = np.minimum(tiles * tile, np.array(block)[:, None] - tile)
    places = np.array(np.unravel_index(np.arange(prod(shape)), shape, order="F"))
    strips = [across * round(n / STRIP) // n for across, n in zip(places[:-1], shape, strict=False)]
    return np.asarray(places[:, np.lexsort([np.arange(prod(shape)), *strips]), None] + origins[:, None, :])
