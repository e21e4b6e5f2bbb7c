"""Which element each lane of each chunk holds.

A block is cut into as many equal tiles as there are lanes, and a chunk is the same element of every tile. So a chunk's
neighbour is another chunk, lane for lane, except on the tiles' rim. Where the tiles do not fit, the last ones overlap:
some elements are computed twice, to the same bits, and no lane is ever padding.
"""

from __future__ import annotations

from math import prod

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.mesh.box import Box
from lwmpi.parallel.partition import factorizations

STRIP = 16
"""Tiles are swept in strips this many chunks wide, so that a row of traces stays in cache."""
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


class Tiling:
    """Chunks are numbered in the order in which they are predicted: the `early` ones, whose traces leave their lane,
    come first. Coordinates are [axis, ...] and count from the block's or the tile's corner."""

    def __init__(self, box: Box, lanes: int) -> None:
        self.box, self.lanes, self.dimension = box, lanes, len(box.shape)
        self.grid, self.shape = tile_shape(box.shape, lanes)
        self.chunks = prod(self.shape)
        self._block, self._tile = np.array(box.shape)[:, None], np.array(self.shape)[:, None]
        self._tiles = np.array(np.unravel_index(np.arange(lanes), self.grid, order="F"))
        self._origins = self._origin(self._tiles)

        places = np.array(np.unravel_index(np.arange(self.chunks), self.shape, order="F"))
        early = np.zeros(self.chunks, dtype=bool)
        for axis, origins in enumerate(self._origins):
            beyond = np.concatenate([origins - 1, origins + self.shape[axis]]) % box.shape[axis]
            early |= np.isin(places[axis], [0, self.shape[axis] - 1, *self._locate(beyond[None])[1][axis]])
        order = np.lexsort((places[0] // STRIP, ~early))
        self.early, self.places = int(early.sum()), places[:, order]
        self._numbers = np.argsort(order).reshape(self.shape, order="F")

    def elements(self, chunks: slice | Array = slice(None)) -> Array:
        """[axis, chunk, lane]: places in the block."""
        return np.asarray(self.places[:, chunks, None] + self._origins[:, None, :])

    def holder(self, elements: Array) -> tuple[Array, Array]:
        """The chunk and lane of each element of [axis, element]; of two, always the same one."""
        tiles, places = self._locate(elements)
        return self._numbers[tuple(places)], np.asarray(np.ravel_multi_index(tuple(tiles), self.grid, order="F"))

    def counted(self, chunks: slice) -> Array:
        """[chunk, lane]: whether this is the element's holder."""
        return np.asarray((self.elements(chunks) // self._tile[..., None] == self._tiles[:, None, :]).all(axis=0))

    def neighbours(self, axis: int, side: int) -> Array:
        """Each chunk's neighbour, or -1 on the rim."""
        places = self.places.copy()
        places[axis] += 2 * side - 1
        inside = (places[axis] >= 0) & (places[axis] < self.shape[axis])
        return np.where(inside, self._numbers[tuple(places % self._tile)], -1)

    def _origin(self, tiles: Array) -> Array:
        return np.asarray(np.minimum(tiles * self._tile, self._block - self._tile))

    def _locate(self, elements: Array) -> tuple[Array, Array]:
        tiles = elements // self._tile
        return tiles, elements - self._origin(tiles)
