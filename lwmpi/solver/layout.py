"""Where a rank's elements are held, and where each finds what is beyond its faces.

Where the lanes' neighbours are the lanes of one other chunk, a face reads that chunk. Any other face is on the rim
and reads a ghost, whose lanes are filled one by one: from another lane, from another rank, or by a boundary.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.mesh.orientations import aligned, beyond_face
from lwmpi.parallel.subdomain import Subdomain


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
    """Chunks are numbered in the order in which they are predicted: the `early` ones, whose traces other ranks need,
    come first."""

    def __init__(self, subdomain: Subdomain, lanes: int) -> None:
        self.subdomain, self.lanes = subdomain, lanes
        self._arrange(subdomain.chunks(lanes))
        early = self.remote.any(axis=1)
        self.early = int(early.sum())
        self._arrange(self.elements[np.argsort(~early, kind="stable")])

    def holders(self, elements: Array) -> tuple[Array, Array]:
        """The chunk and lane of each of this rank's elements; of two, the lower lane."""
        lane, chunk = np.divmod(self._holders[self.subdomain.positions(elements)], len(self.elements))
        return chunk, lane

    def counted(self, chunks: slice) -> Array:
        """[chunk, lane]: whether this is the element's holder."""
        return np.asarray(self.holders(self.elements[chunks])[1] == np.arange(self.lanes))

    def between_lanes(self) -> tuple[Faces, Faces]:
        """The rim's faces toward this rank's own elements: as the neighbours have them, and as the rim does."""
        local = self._beyond_ranks == self.subdomain.rank
        chunk, lane = self.holders(self._beyond[local])
        return Faces(chunk, beyond_face(self._orientations[local]), lane), self._rim.where(local)

    def orientations(self, rim: Faces) -> Array:
        """How the neighbours see these faces of the rim."""
        return np.asarray(self._ghost_orientations[self.ghosts[rim.chunk, rim.face], rim.lane])

    def exchanges(self) -> Iterator[Exchange]:
        """Both ranks order a message by the sender's element and face."""
        faces = self.subdomain.faces
        for rank in np.setdiff1d(self._beyond_ranks, [-1, self.subdomain.rank]).tolist():
            rim, beyond = self._rim.where(self._beyond_ranks == rank), self._beyond[self._beyond_ranks == rank]
            _, sent = np.unique(self.elements[rim.chunk, rim.lane] * faces + rim.face, return_index=True)
            _, items = np.unique(beyond * faces + beyond_face(self.orientations(rim)), return_inverse=True)
            yield Exchange(rank, rim.where(sent), rim, items)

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
        self._holders = np.unique(self.positions.T, return_index=True)[1]
        self.neighbours = np.full((len(elements), subdomain.faces), -1)
        """[chunk, face]: the chunk beyond, or -1 on the rim."""
        rims = []
        for face in range(subdomain.faces):
            beyond, orientations = subdomain.mesh.neighbours(elements, face)
            (chunks,) = np.nonzero(self._ranks(beyond[:, 0]) == subdomain.rank)
            others, _ = self.holders(beyond[chunks, 0])
            in_step = ((elements[others] == beyond[chunks]) & (orientations[chunks] == aligned(face))).all(axis=1)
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

    def _ranks(self, beyond: Array) -> Array:
        """-1 for a boundary."""
        return np.where(beyond < 0, -1, self.subdomain.owners(np.maximum(beyond, 0)))
