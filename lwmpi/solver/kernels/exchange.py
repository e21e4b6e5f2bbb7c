"""Communication from compiled code: copies between lanes, messages between ranks, and the reduction."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from lwmpi.ad.graph import apply
from lwmpi.codegen.kernel import Kernel
from lwmpi.codegen.memory import Buffer, Index, Integer
from lwmpi.math import maximum
from lwmpi.solver.context import Control, Exchange, Word
from lwmpi.solver.kernels.assess import STATUS_SLOTS

FOREVER = 2**62
POLLS = 32
"""Tests of a request before the core is offered to other processes, which may be the ranks that are waited for."""


class Context:
    """The context as a routine sees it."""

    def __init__(self, kernel: Kernel, buffer: Buffer) -> None:
        self.kernel, self.buffer = kernel, buffer

    def __getitem__(self, word: int) -> Integer:
        return self.kernel.read(self.buffer, word)

    def __setitem__(self, word: int, value: Index) -> None:
        self.kernel.write(self.buffer, word, value)

    def at(self, word: int) -> Buffer:
        return self.kernel.follow(self.buffer, word)

    @contextmanager
    def rows(self, word: int, width: int) -> Iterator[Buffer]:
        """A loop over a list."""
        table = self.at(word)
        with self.kernel.loop(self[word + 1]) as i:
            yield table.after(i * width)

    @contextmanager
    def timed(self, word: int) -> Iterator[None]:
        """Add the body's nanoseconds to a word."""
        began = self._nanoseconds()
        yield
        ended = self._nanoseconds()
        self[word] = self[word] + ended - began

    def _nanoseconds(self) -> Integer:
        self.kernel.call_foreign(self.at(Word.CLOCK), self[Word.CLOCK_ID], self.buffer.after(Word.SECONDS))
        return self[Word.SECONDS] * 10**9 + self[Word.NANOSECONDS]

    def _test(self, request: Buffer) -> None:
        self.kernel.call_foreign(
            self.at(Word.MPI_TEST), request, self.buffer.after(Word.MPI_FLAG), self.at(Word.MPI_STATUS)
        )

    def wait(self, request: Buffer) -> None:
        kernel = self.kernel
        with kernel.loop(FOREVER):
            with kernel.loop(POLLS):
                self._test(request)
                with kernel.when(self[Word.MPI_FLAG]):
                    kernel.leave()
            with kernel.when(self[Word.MPI_FLAG]):
                kernel.leave()
            kernel.call_foreign(self.at(Word.YIELD))

    def nudge(self, exchange: int) -> None:
        """Let MPI move messages along. Most libraries do so only while they are being called."""
        with self.rows(exchange + Exchange.REQUESTS, 3) as row:
            self._test(self.kernel.follow(row, 0))

    def send(self, exchange: int, slots: int) -> None:
        """Start an exchange of `slots` numbers an element."""
        self._copy(exchange + Exchange.PACK, slots, self.kernel.lanes, 1)
        with self._requests(exchange) as row:
            self.kernel.call_foreign(self.at(Word.MPI_START), self.kernel.follow(row, 0))
            self[Word.MESSAGES] += self.kernel.read(row, 1)
            self[Word.BYTES] += self.kernel.read(row, 2)

    def copy_between_lanes(self, exchange: int, slots: int) -> None:
        self._copy(exchange + Exchange.LOCAL, slots, self.kernel.lanes, self.kernel.lanes)

    def receive(self, exchange: int, slots: int) -> None:
        with self._requests(exchange) as row:
            self.wait(self.kernel.follow(row, 0))
        self._copy(exchange + Exchange.UNPACK, slots, 1, self.kernel.lanes)

    @contextmanager
    def _requests(self, exchange: int) -> Iterator[Buffer]:
        with (
            self.kernel.when(self[Word.OTHER_RANKS]),
            self.timed(Word.HALO_NANOSECONDS),
            self.rows(exchange + Exchange.REQUESTS, 3) as row,
        ):
            yield row

    def _copy(self, word: int, count: int, source_stride: int, target_stride: int) -> None:
        kernel, work = self.kernel, self.at(Word.WORK)
        with self.rows(word, 2) as row:
            source, target = (work.after(kernel.read(row, i)) for i in (0, 1))
            for i in range(count):
                kernel.write(target, i * target_stride, kernel.read(source, i * source_stride))

    def agree(self) -> None:
        """The largest of the status over lanes and ranks: a step's one reduction."""
        kernel, control = self.kernel, self.at(Word.CONTROL)
        sent, received = control + Control.SENT, control + Control.RECEIVED
        for i in range(STATUS_SLOTS):
            largest = control[Control.STATUS + i]
            for _ in range(kernel.lanes - 1):
                largest = maximum(largest, apply("next_lane", largest))
            kernel.store([(sent.word(i), largest), (received.word(i), largest)])
        with kernel.when(self[Word.OTHER_RANKS]), self.timed(Word.REDUCTION_NANOSECONDS):
            handles = (self[word] for word in (Word.MPI_DOUBLE, Word.MPI_MAXIMUM, Word.MPI_COMMUNICATOR))
            request = self.at(Word.MPI_REDUCTION)
            kernel.call_foreign(self.at(Word.MPI_REDUCE), sent, received, STATUS_SLOTS, *handles, request)
            self.wait(request)
        kernel.store([(control[Control.RATE + i], received.word(i)) for i in range(STATUS_SLOTS)])
