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

STRIP = (16, 8)
"""Tiles are swept along their last axis in strips this many chunks across, so that a layer of traces stays in cache."""
RIM_COST = 0.2
"""A face on the rim, in chunks: its trace is copied lane by lane, and its flux is computed on both sides."""


def tile_shape(block: tuple[int, ...], lanes: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The number of tiles along each axis, and their shape."""

    def shape(grid: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(-(-count // tiles) for count, tiles in zip(block, grid, strict=True))

    grid = min(
        factorizations(lanes, len(block)), key=lambda g: prod(shape(g)) * (1 + RIM_COST * sum(1 / n for n in shape(g)))
    )
    return grid, shape(grid)


def tiled(block: tuple[int, ...], lanes: int) -> Array:
    """[axis, chunk, lane]: places in the block, with the chunks in the order of a sweep."""
    grid, shape = tile_shape(block, lanes)
    tile, tiles = np.array(shape)[:, None], np.array(np.unravel_index(np.arange(lanes), grid, order="F"))
    origins = np.minimum(tiles * tile, np.array(block)[:, None] - tile)
    places = np.array(np.unravel_index(np.arange(prod(shape)), shape, order="F"))
    strips = [across // width for across, width in zip(places[:-1], STRIP, strict=False)]
    return np.asarray(places[:, np.lexsort([np.arange(prod(shape)), *strips]), None] + origins[:, None, :])
