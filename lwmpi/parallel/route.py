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
        return rows if self._world is None else _exchange(self._world, rows[self._order], self._sent, self._received)

    def backward(self, rows: Array, out: Array) -> Array:
        """Put an answer to each row that has arrived in that row's place in `out`, which may be the answers' memory."""
        if self._world is not None:
            out[self._order] = _exchange(self._world, rows, self._received, self._sent)
        elif rows.ctypes.data != out.ctypes.data:
            out[...] = rows
        return out


def _exchange(world: World, rows: Array, sent: Array, received: Array) -> Array:
    from mpi4py import MPI

    arrived = np.empty((received.sum(), *rows.shape[1:]), rows.dtype)
    row = MPI.BYTE.Create_contiguous(rows.itemsize * prod(rows.shape[1:])).Commit()
    try:
        world.comm.Alltoallv([np.ascontiguousarray(rows), sent.tolist(), row], [arrived, received.tolist(), row])
    finally:
        row.Free()
    return arrived
