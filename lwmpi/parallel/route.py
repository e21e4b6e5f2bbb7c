"""Moving rows of data to other ranks, and back."""

from math import prod

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.parallel.world import World


class Route:
    """Row i goes to the rank `destinations[i]`. Rows arrive by their senders' ranks, and from each in their own order.

    Making one is collective, and so is using it. Without a world there is one rank.
    """

    def __init__(self, world: World | None, destinations: Array) -> None:
        self._world = world if world is not None and world.size > 1 else None
        if self._world is not None:
            self._order = np.argsort(destinations, kind="stable")
            self._sent = np.bincount(destinations, minlength=self._world.size)
            self._received = np.array(self._world.comm.alltoall(self._sent.tolist()))

    def forward(self, rows: Array) -> Array:
        """On one rank, this is the same array."""
        if self._world is None:
            return rows
        arrived = np.empty((self._received.sum(), *rows.shape[1:]), rows.dtype)
        _exchange(self._world, rows[self._order], self._sent, arrived, self._received)
        return arrived

    def backward(self, rows: Array, out: Array, room: Array | None = None) -> Array:
        """Put an answer to each row that has arrived in that row's place in `out`. On one rank that may be the answers'
        own memory, and on several the `room` to sort them in may be."""
        if self._world is not None:
            _exchange(self._world, rows, self._received, out, self._sent)
            rows = np.empty_like(out) if room is None else room
            rows[self._order] = out
        if rows.ctypes.data != out.ctypes.data:
            out[...] = rows
        return out


def _exchange(world: World, rows: Array, sent: Array, arrived: Array, received: Array) -> None:
    from mpi4py import MPI

    row = MPI.BYTE.Create_contiguous(rows.itemsize * prod(rows.shape[1:])).Commit()
    try:
        world.comm.Alltoallv([np.ascontiguousarray(rows), sent.tolist(), row], [arrived, received.tolist(), row])
    finally:
        row.Free()
