"""Where a rank's elements are held, and where each finds what is beyond its faces.

Where the lanes' neighbours are the lanes of one other chunk, a face reads that chunk. Any other face is on the rim
and reads a ghost, whose lanes are filled one by one: from another lane, from another rank, or by a boundary.

A face between two levels is on the rim of both, and is computed at the pace of the finer. The coarser's is *split*.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.mesh.orientations import aligned, beyond_face
from lwmpi.parallel.shares import Shares
from lwmpi.parallel.subdomain import Subdomain

Holding: TypeAlias = Subdomain | Shares


class Faces(NamedTuple):
    """Faces of single elements."""

    chunk: Array
    face: Array
    lane: Array

    def where(self, selection: Array) -> Faces:
        return Faces(*(part[selection] for part in self))


class Exchange(NamedTuple):
    """With one other rank: the faces whose data go there, and for each face in `received` its item of the reply."""

    rank: int
    sent: Faces
    received: Faces
    items: Array


class Layout:
    """Chunks are numbered in the order in which they are predicted: level by level, and in each first those whose
    traces other ranks need."""

    def __init__(self, subdomain: Holding, lanes: int) -> None:
        self.subdomain, self.lanes = subdomain, lanes
        self._arrange(subdomain.chunks(lanes))
        if self.remote.any():
            self._arrange(self.elements[np.lexsort((~self.remote.any(axis=1), self.levels))])

    def chunks_of(self, level: int) -> range:
        return range(*np.searchsorted(self.levels, [level, level + 1]))

    def holders(self, elements: Array) -> tuple[Array, Array]:
        """The chunk and lane of each of this rank's elements; of two, the lower lane."""
        lane, chunk = np.divmod(self._holders[self.subdomain.positions(elements)], max(1, len(self.elements)))
        return chunk, lane

    def counted(self, chunks: slice) -> Array:
        """[chunk, lane]: whether this is the element's holder."""
        return np.asarray(self.holders(self.elements[chunks])[1] == np.arange(self.lanes))

    def between_lanes(self, level: int = 0, paced: bool = True) -> tuple[Faces, Faces]:
        """The rim's faces toward this rank's own elements: as the neighbours have them, and as the rim does. They are
        those that are `paced` by that level, or else those whose neighbours are of it."""
        local = (self._beyond_ranks == self.subdomain.rank) & self._serving(level, paced)[1]
        chunk, lane = self.holders(self._beyond[local])
        return Faces(chunk, beyond_face(self._orientations[local]), lane), self._rim.where(local)

    def orientations(self, rim: Faces) -> Array:
        """How the neighbours see these faces of the rim."""
        return np.asarray(self._ghost_orientations[self.ghosts[rim.chunk, rim.face], rim.lane])

    def exchanges(self, level: int = 0, paced: bool = True) -> Iterator[Exchange]:
        """The same faces toward other ranks. Both ranks order a message by the sender's element and face."""
        faces, (gives, takes) = self.subdomain.faces, self._serving(level, paced)
        for rank in np.setdiff1d(self._beyond_ranks[gives | takes], [-1, self.subdomain.rank]).tolist():
            own, theirs = (self._beyond_ranks == rank) & gives, (self._beyond_ranks == rank) & takes
            rim = self._rim.where(own)
            _, sent = np.unique(self.elements[rim.chunk, rim.lane] * faces + rim.face, return_index=True)
            names = self._beyond[theirs] * faces + beyond_face(self._orientations[theirs])
            yield Exchange(rank, rim.where(sent), self._rim.where(theirs), np.unique(names, return_inverse=True)[1])

    def _serving(self, level: int, paced: bool) -> tuple[Array, Array]:
        """Which of the rim's faces give a record in that level's turn, and which take one."""
        own, beyond = self.levels[self._rim.chunk], self._beyond_levels
        return (np.maximum(own, beyond) == level,) * 2 if paced else (own == level, beyond == level)

    def boundaries(self) -> Iterator[tuple[str, int, Array, Array]]:
        """For each boundary and face number: the chunks that touch it there, and [chunk, lane] which lanes do."""
        for number in np.unique(self._beyond[self._beyond < 0]).tolist():
            for face in np.unique(self._rim.face[self._beyond == number]).tolist():
                rim = self._rim.where((self._beyond == number) & (self._rim.face == face))
                chunks, rows = np.unique(rim.chunk, return_inverse=True)
                lanes = np.zeros((len(chunks), self.lanes), dtype=bool)
                lanes[rows, rim.lane] = True
                yield self.subdomain.mesh.side_names[~number], face, chunks, lanes

    def _arrange(self, elements: Array) -> None:
        subdomain = self.subdomain
        self.elements, self.positions = elements, np.ascontiguousarray(subdomain.positions(elements))
        """[chunk, lane]: each element's number in the mesh, and its place in this rank's arrays."""
        self.levels = subdomain.levels(elements[:, 0])
        self._holders = np.unique(self.positions.T, return_index=True)[1]
        self.neighbours = np.full((len(elements), subdomain.faces), -1)
        """[chunk, face]: the chunk beyond, or -1 on the rim."""
        rims = []
        for face in range(subdomain.faces):
            beyond, orientations = subdomain.neighbours(elements, face)
            (chunks,) = np.nonzero(self._ranks(beyond[:, 0]) == subdomain.rank)
            others, _ = self.holders(beyond[chunks, 0])
            in_step = ((elements[others] == beyond[chunks]) & (orientations[chunks] == aligned(face))).all(axis=1)
            in_step &= self.levels[others] == self.levels[chunks]
            self.neighbours[chunks[in_step], face] = others[in_step]
            chunk, lane = np.nonzero(np.broadcast_to(self.neighbours[:, face, None] < 0, elements.shape))
            rims.append([chunk, np.full_like(chunk, face), lane, beyond[chunk, lane], orientations[chunk, lane]])
        *rim, self._beyond, self._orientations = np.concatenate(rims, axis=1)
        self._rim, self._beyond_ranks = Faces(*rim), self._ranks(self._beyond)
        on_rim = self.neighbours < 0
        self.ghost_count = int(on_rim.sum())
        self.ghosts = np.where(on_rim, np.cumsum(on_rim).reshape(on_rim.shape) - 1, -1)
        """[chunk, face]: the number of the ghost beyond, or -1."""
        self._ghost_orientations = np.zeros((self.ghost_count, self.lanes), dtype=np.int32)
        self._ghost_orientations[self.ghosts[self._rim.chunk, self._rim.face], self._rim.lane] = self._orientations
        self.remote = np.zeros_like(on_rim)
        """[chunk, face]: whether a lane's neighbour is on another rank."""
        remote = self._rim.where((self._beyond >= 0) & (self._beyond_ranks != subdomain.rank))
        self.remote[remote.chunk, remote.face] = True

        own = self.levels[self._rim.chunk]
        self._beyond_levels = own.copy()
        self._beyond_levels[self._beyond >= 0] = subdomain.levels(self._beyond[self._beyond >= 0])
        finer, is_split = self._rim.where(self._beyond_levels > own), np.zeros_like(on_rim)
        is_split[finer.chunk, finer.face] = True
        self.splits = np.where(is_split, np.cumsum(is_split, dtype=np.int32).reshape(on_rim.shape) - 1, -1)
        """[chunk, face]: its number among the split faces, or -1."""
        self.finer_lanes = np.zeros((is_split.sum(), self.lanes), dtype=bool)
        self.finer_lanes[self.splits[finer.chunk, finer.face], finer.lane] = True

    def _ranks(self, beyond: Array) -> Array:
        """-1 for a boundary."""
        return np.where(beyond < 0, -1, self.subdomain.owners(np.maximum(beyond, 0)))
