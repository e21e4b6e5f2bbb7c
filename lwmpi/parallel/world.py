"""The ranks of a run, and how they fail together."""

import sys
import time
import traceback
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, NoReturn

from lwmpi.errors import InputError, RunError
from lwmpi.parallel.startup import start

if TYPE_CHECKING:
    from mpi4py import MPI

PATIENCE = 5.0
"""Seconds that a rank which has failed waits for the others before it aborts them."""

_SHARED = "_known_to_world"


@dataclass(frozen=True)
class World:
    """A communicator's ranks. Making one is collective."""

    comm: "MPI.Intracomm"
    # Failures travel on a communicator of their own, where they cannot be mistaken for a collective of the solver.
    _failures: "MPI.Intracomm" = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_failures", self.comm.Dup())

    @staticmethod
    @cache
    def everyone() -> "World":
        """All the ranks that the launcher started. Raises InputError without MPI, or under another MPI's launcher."""
        return World(start())

    @staticmethod
    @cache
    def alone() -> "World":
        """This rank by itself."""
        start()
        from mpi4py import MPI

        return World(MPI.COMM_SELF)

    @property
    def rank(self) -> int:
        return self.comm.rank

    @property
    def size(self) -> int:
        return self.comm.size

    def ranks_on_host(self) -> int:
        """How many of the ranks, this one included, share this one's memory. Collective."""
        from mpi4py import MPI

        host = self.comm.Split_type(MPI.COMM_TYPE_SHARED)
        count = host.size
        host.Free()
        return count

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
            if getattr(error, _SHARED, None) == id(self):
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
        setattr(shared, _SHARED, id(self))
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
        message = self._portable(error)
        sys.stdout.flush()
        print(f"error: {message}\nStopping all {self.size} ranks from rank {self.rank}.", file=sys.stderr, flush=True)
        # The launcher may drop output that it has not forwarded by the time of the abort.
        time.sleep(0.2)
        self.comm.Abort(2 if isinstance(error, InputError) else 1)
