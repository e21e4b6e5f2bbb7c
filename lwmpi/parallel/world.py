"""The ranks of a run, and how they fail together."""

import sys
import time
import traceback
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, NoReturn, Self, TypeAlias, cast

from lwmpi.errors import InputError, RunError
from lwmpi.parallel.startup import start

if TYPE_CHECKING:
    from mpi4py import MPI

Communicator: TypeAlias = "MPI.Intracomm"

PATIENCE = 5.0
"""Seconds that a rank which has failed waits for the others before it aborts them."""

_SHARED = "_known_to_world"


class World:
    """The ranks of a communicator, or all ranks. Making one is collective.

    It talks on duplicates, so the program's own messages and lwmpi's never meet. MPI has only a few thousand of those
    to give: leaving a `with` block on the World frees them.
    """

    def __init__(self, comm: "Communicator | None" = None) -> None:
        everyone = start()
        self.comm = (everyone if comm is None else _checked(comm)).Dup()
        # Failures travel on a communicator of their own, where they cannot be mistaken for a collective of the solver.
        self._failures = self.comm.Dup()
        self._mark = object()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._failures.Free()
        self.comm.Free()

    @staticmethod
    @cache
    def everyone() -> "World":
        """All the ranks that the launcher started. Raises InputError without MPI, or under another MPI's launcher."""
        return World()

    @staticmethod
    @cache
    def alone() -> "World":
        """This rank by itself."""
        start()
        from mpi4py import MPI

        return World(MPI.COMM_SELF)

    def split(self, group: int) -> "World":
        """The ranks that give the same number as this one. Collective."""
        part = cast("MPI.Intracomm", self.comm.Split(group, self.rank))
        try:
            return World(part)
        finally:
            part.Free()

    @property
    def rank(self) -> int:
        return self.comm.rank

    @property
    def size(self) -> int:
        return self.comm.size

    def host_ranks(self) -> list[int]:
        """The ranks that share this one's memory, itself included, in order. Collective."""
        from mpi4py import MPI

        host = cast(MPI.Intracomm, self.comm.Split_type(MPI.COMM_TYPE_SHARED))
        ranks = host.allgather(self.rank)
        host.Free()
        return sorted(ranks)

    def ranks_on_host(self) -> int:
        return len(self.host_ranks())

    @contextmanager
    def together(self) -> Iterator[None]:
        """Leave the block on all ranks or on none. Collective; blocks may nest.

        If any rank raises, all raise the exception of the lowest such rank. Elsewhere, one that is neither an
        InputError nor a RunError arrives as a RunError with its traceback. If the others do not reach the end of the
        block within PATIENCE, as when they wait for the failed rank in a collective, it reports and aborts them all.
        """
        if self.size == 1:
            yield
            return
        try:
            yield
        except BaseException as error:
            if getattr(error, _SHARED, None) is self._mark:
                raise
            self._agree(error)
        else:
            self._agree(None)

    def _agree(self, error: BaseException | None) -> None:
        from mpi4py import MPI

        lowest = array("i", [self.size if error is None else self.rank])
        request = self._failures.Iallreduce(MPI.IN_PLACE, lowest, op=MPI.MIN)
        began = time.monotonic()
        while not request.Test():
            waited = time.monotonic() - began
            if error is not None and waited > PATIENCE:
                self._abort(error)
            # A blocking wait would spin, and take the core from a rank that is still compiling or writing.
            time.sleep(min(waited / 8, 0.02))
        if lowest[0] == self.size:
            return
        mine = error if self.rank == lowest[0] else None
        portable = self._failures.bcast(None if mine is None else self._portable(mine), root=lowest[0])
        shared = portable if mine is None else mine
        setattr(shared, _SHARED, self._mark)
        raise shared

    def _portable(self, error: BaseException) -> BaseException:
        """The exception for the other ranks to raise. It holds only text, so that it can always be sent."""
        own = type(error).__module__.startswith("lwmpi.")
        if isinstance(error, InputError):
            return (type(error) if own else InputError)(str(error), error.key)
        if isinstance(error, RunError):
            return RunError(str(error))
        if isinstance(error, KeyboardInterrupt):
            return KeyboardInterrupt("interrupted")
        return RunError(f"rank {self.rank} failed:\n{''.join(traceback.format_exception(error)).rstrip()}")

    def _abort(self, error: BaseException) -> NoReturn:
        # What aborting a part of the ranks does to the rest is up to the library, and could leave them waiting.
        everyone = start()
        stopping = f"Stopping all {everyone.size} ranks from rank {everyone.rank}."
        sys.stdout.flush()
        print(f"error: {self._portable(error)}\n{stopping}", file=sys.stderr, flush=True)
        # The launcher may drop output that it has not forwarded by the time of the abort.
        time.sleep(0.2)
        everyone.Abort(2 if isinstance(error, InputError) else 1)


def _checked(comm: object) -> "MPI.Intracomm":
    from mpi4py import MPI

    if not isinstance(comm, MPI.Comm):
        raise InputError(f"comm must be an mpi4py communicator, such as MPI.COMM_SELF, not {comm!r:.80}.")
    if comm == MPI.COMM_NULL:
        raise InputError(
            "comm is MPI.COMM_NULL: it has been freed, or this rank was left out of it. "
            "Call run only on the ranks that belong to it."
        )
    if comm.Is_inter():
        raise InputError("comm is an intercommunicator, and a run needs one group of ranks. Give comm.Merge().")
    return MPI.Intracomm(comm)
