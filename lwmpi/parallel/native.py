"""MPI for compiled code: requests are made through mpi4py, and started and tested by address.

Handles pass as 64-bit words or by their address, which suits both MPICH's integers and Open MPI's pointers.
"""

from __future__ import annotations

import ctypes
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numpy.typing import NDArray

from lwmpi.parallel.world import World


def c_function(library: ctypes.CDLL, name: str) -> int:
    return int(ctypes.cast(getattr(library, name), ctypes.c_void_p).value or 0)


def mpi_function(name: str) -> int:
    """The address that mpi4py's own call would reach: a preloaded profiler's wrapper, or else its MPI library's."""
    from mpi4py import MPI

    process = ctypes.CDLL(None)
    return c_function(process if hasattr(process, name) else ctypes.CDLL(MPI.__file__), name)


class NativeMpi:
    """Keeps its requests alive, and frees them when it is collected."""

    def __init__(self, world: World) -> None:
        from mpi4py import MPI

        self._comm, self._mpi, self.ranks = world.comm, MPI, world.size
        self._requests: list[Any] = []
        self._reduction, self._status = MPI.Request(), MPI.Status()
        weakref.finalize(self, _free, self._requests)
        self.start, self.test, self.reduce = (mpi_function(f"MPI_{name}") for name in ("Start", "Test", "Iallreduce"))
        self.double, self.maximum, self.communicator = map(MPI._handleof, (MPI.DOUBLE, MPI.MAX, world.comm))
        self.reduction, self.status = MPI._addressof(self._reduction), MPI._addressof(self._status)

    def send(self, data: NDArray[Any], rank: int, tag: int) -> int:
        """The address of a persistent request."""
        return self._keep(self._comm.Send_init(data, rank, tag))

    def receive(self, data: NDArray[Any], rank: int, tag: int) -> int:
        return self._keep(self._comm.Recv_init(data, rank, tag))

    @contextmanager
    def errors_are_fatal(self) -> Iterator[None]:
        """Compiled code reads no error codes, so a failed call must end the run rather than be waited for."""
        before = self._comm.Get_errhandler()
        self._comm.Set_errhandler(self._mpi.ERRORS_ARE_FATAL)
        try:
            yield
        finally:
            self._comm.Set_errhandler(before)
            before.Free()

    def _keep(self, request: Any) -> int:
        self._requests.append(request)
        return self._mpi._addressof(request)


def _free(requests: list[Any]) -> None:
    from mpi4py import MPI

    if not MPI.Is_finalized():
        for request in requests:
            request.Free()


def share_code(world: World, key: str, make: Any) -> bytes:
    """Machine code that rank 0 makes for every rank with the same key. A rank with another CPU makes its own."""
    first = None
    with world.together():
        if world.rank == 0:
            first = key, make()
    first_key, code = world.comm.bcast(first)
    with world.together():
        return bytes(code if first_key == key else make())
