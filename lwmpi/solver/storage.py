"""A block's memory, and the context that tells compiled code where everything is."""

from __future__ import annotations

import ctypes
import time
from collections.abc import Callable, Sequence

import numpy as np

from lwmpi.codegen.memory import aligned_slots
from lwmpi.mesh.basis import Array
from lwmpi.parallel.native import NativeMpi, c_function
from lwmpi.parallel.partition import Partition
from lwmpi.parallel.world import World
from lwmpi.scheme.stages import stages
from lwmpi.solver.context import CONTEXT_WORDS, Control, Exchange, List, Word
from lwmpi.solver.halo import Rim, rim
from lwmpi.solver.kernels.model import Model
from lwmpi.solver.schedule import Schedule
from lwmpi.solver.shapes import fill_shapes
from lwmpi.solver.tiling import Tiling


class Storage:
    def __init__(self, model: Model, partition: Partition, world: World) -> None:
        self._lanes = lanes = model.program.target.lanes
        self.tiling = tiling = Tiling(partition.box(world.rank), lanes)
        self.context = np.zeros(CONTEXT_WORDS, dtype=np.int64)
        self.mpi = NativeMpi(world)
        self._arrays: dict[int, Array] = {}

        rims = [rim(tiling, partition, world.rank, face) for face in range(2 * tiling.dimension)]
        schedule = Schedule(tiling, [each.face for each in rims if each.rank is not None])
        for word, rows in ((List.EARLY, schedule.early), (List.SWEEP, schedule.sweep), (List.LATE, schedule.late)):
            self.set_list(word, rows)
        self._allocate_work(model, schedule, rims)
        self.control = self._allocate(Word.CONTROL, Control.ON_SIDE + len(rims))
        self._list_boundaries(
            schedule, [each for each in rims if partition.neighbour(world.rank, *divmod(each.face, 2)) is None]
        )

        self.point(
            Word.ELEMENTS, np.asarray(np.ravel_multi_index(tuple(tiling.elements()), tiling.box.shape, order="F"))
        )
        self._allocate(Word.SCRATCH, model.scratch_size)
        shapes = self._allocate(Word.SHAPES, tiling.chunks * model.shape.size)
        fill_shapes(shapes.reshape(tiling.chunks, -1, lanes), model, model.case.mesh, tiling)
        for state in (Word.START, Word.RESULT, Word.MIDDLE)[: 1 + len(stages(model.scheme))]:
            self._allocate(state, tiling.chunks * model.state_size)
        self.context[Word.CHUNKS], self.context[Word.OTHER_RANKS] = tiling.chunks, world.size - 1
        self._link()

    def array(self, word: Word) -> Array:
        """The array that a word points to now."""
        return self._arrays[int(self.context[word])]

    def point(self, word: int, array: Array) -> None:
        array = np.ascontiguousarray(array)
        self._arrays[array.ctypes.data] = array
        self.context[word] = array.ctypes.data

    def set_list(self, word: int, rows: Array) -> None:
        if len(rows):
            self.point(word, rows)
        self.context[word + 1] = len(rows)

    def _allocate(self, word: Word, slots: int) -> Array:
        self.point(word, array := aligned_slots(max(slots, 1), self._lanes))
        return array

    def _allocate_work(self, model: Model, schedule: Schedule, rims: Sequence[Rim]) -> None:
        lanes, trace, summary, chunks = self._lanes, model.trace.size, model.summary.size, self.tiling.chunks
        items = 2 * sum(len(each.sent[0]) for each in rims)
        sizes = [
            chunks * summary,
            schedule.trace_buffers * trace,
            schedule.flux_buffers * model.face.size,
            schedule.ghost_count,
            items * trace // lanes + 1,
            items // lanes + 1,
        ]
        work = self._allocate(Word.WORK, sum(sizes))
        self.summaries = work[: sizes[0]].reshape(chunks, summary, lanes)
        traces, fluxes, alphas, trace_messages, alpha_messages, _ = (lanes * np.cumsum(sizes)).tolist()
        self.context[[Word.TRACES, Word.FLUXES]] = work[sizes[0] :].ctypes.data, work.ravel()[fluxes:].ctypes.data

        self._list_exchange(
            List.TRACE_EXCHANGE,
            rims,
            trace,
            trace_messages,
            lambda chunk, face: traces + schedule.traces[chunk, face] * trace * lanes,
            lambda chunk, face: traces + schedule.ghosts[chunk, face] * trace * lanes,
        )
        if model.needs.blends:
            own = (np.arange(chunks) * summary + model.summary.own_alpha.start) * lanes
            beyond = np.where(schedule.ghosts < 0, own[schedule.neighbours], alphas + schedule.ghosts * lanes)
            self.point(Word.ALPHA_NEIGHBOURS, beyond)
            self._list_exchange(
                List.ALPHA_EXCHANGE, rims, 1, alpha_messages, lambda chunk, _: own[chunk], lambda *at: beyond[at]
            )

    def _list_exchange(
        self,
        exchange: List,
        rims: Sequence[Rim],
        size: int,
        free: int,
        own: Callable[[Array, int], Array],
        ghost: Callable[[Array, int], Array],
    ) -> None:
        """`own` and `ghost` give the word at which a chunk's data for a face start. Messages go from word `free` on."""
        work = self.array(Word.WORK).ravel()
        copies: dict[int, list[Array]] = {Exchange.PACK: [], Exchange.LOCAL: [], Exchange.UNPACK: []}
        requests: list[tuple[int, int, int]] = []
        for each in rims:
            face, items = each.face, len(each.sent[0])
            outgoing, incoming, free = free, free + items * size, free + 2 * items * size

            def words(data: Callable[[Array, int], Array], pair: tuple[Array, Array], face: int = face) -> Array:
                return np.asarray(data(pair[0], face) + pair[1])

            for kind, columns in (
                (Exchange.PACK, (words(own, each.sent), outgoing + np.arange(items) * size)),
                (Exchange.LOCAL, (words(own, each.local_sources, face ^ 1), words(ghost, each.local))),
                (Exchange.UNPACK, (incoming + each.received_items * size, words(ghost, each.received))),
            ):
                copies[kind].append(np.column_stack(columns))
            if each.rank is not None:
                # Receives go first, so that they are posted before the messages for them arrive.
                requests.insert(0, (self.mpi.receive(work[incoming:free], each.rank, exchange + (face ^ 1)), 0, 0))
                requests.append(
                    (self.mpi.send(work[outgoing:incoming], each.rank, exchange + face), 1, 8 * items * size)
                )
        for offset, rows in copies.items():
            self.set_list(exchange + offset, np.concatenate(rows))
        self.set_list(exchange + Exchange.REQUESTS, np.array(requests, dtype=np.int64))

    def _list_boundaries(self, schedule: Schedule, rims: Sequence[Rim]) -> None:
        rows = [np.zeros((0, 4), dtype=np.int64)]
        for each in rims:
            self.control[Control.ON_SIDE + each.face] = each.outside
            inner, outer = schedule.traces[each.chunks, each.face], schedule.ghosts[each.chunks, each.face]
            rows.append(np.column_stack([np.full_like(inner, each.face), each.chunks, inner, outer]))
        self.set_list(List.BOUNDARIES, np.concatenate(rows))

    def _link(self) -> None:
        system, mpi = ctypes.CDLL(None), self.mpi
        for word, value in {
            Word.CLOCK: c_function(system, "clock_gettime"),
            Word.CLOCK_ID: time.CLOCK_MONOTONIC,
            Word.YIELD: c_function(system, "sched_yield"),
            Word.MPI_START: mpi.start,
            Word.MPI_TEST: mpi.test,
            Word.MPI_REDUCE: mpi.reduce,
            Word.MPI_DOUBLE: mpi.double,
            Word.MPI_MAXIMUM: mpi.maximum,
            Word.MPI_COMMUNICATOR: mpi.communicator,
            Word.MPI_REDUCTION: mpi.reduction,
            Word.MPI_STATUS: mpi.status,
        }.items():
            self.context.view(np.uint64)[word] = value % 2**64
