"""The order of a stage's work on a block, as tables of tasks.

A task runs as soon as its inputs exist, and a trace, ghost or flux takes the buffer that was freed last, so that data
are used while they are in cache. Only faces that need another rank's traces wait, and the updates of the chunks that
need a finer level's.
"""

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.solver.kernels.arrays import TASK, Task
from lwmpi.solver.kernels.setup import assign_buffers
from lwmpi.solver.layout import Faces, Layout


class Schedule:
    """`phases[level]` has that level's tasks in each Phase.

    Of the `trace_buffers`, `traces[chunk, face]` holds a chunk's own trace, and `ghosts[number]` a ghost. No buffer
    serves both kinds, or two levels. Split face i has the traces and the fluxes 2i and 2i + 1, and for the finer level
    a ghost of its own, which follows the rim's. The last trace is spare.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, splits = layout, len(layout.finer_lanes)
        self.traces, self.ghosts = np.zeros_like(layout.ghosts), np.zeros(layout.ghost_count + splits, dtype=int)
        self.trace_buffers = self.flux_buffers = 2 * splits
        self.phases = [self._phases(level) for level in range(layout.subdomain.level_count)]
        for halves, *_ in self.phases:
            halves["buffers"][halves["buffers"] >= 2 * splits] = self.trace_buffers
        self.trace_buffers += 1

    def trace_at(self, level: int, at: Faces) -> Array:
        """The buffers with this side's traces, in that level's step."""
        is_own = self._layout.levels[at.chunk] == level
        return np.where(is_own, self.traces[at.chunk, at.face], 2 * self._layout.splits[at.chunk, at.face])

    def ghost_at(self, level: int, at: Faces) -> Array:
        """The numbers of the ghosts beyond."""
        layout = self._layout
        of_split = layout.ghost_count + layout.splits[at.chunk, at.face]
        return np.where(layout.levels[at.chunk] == level, layout.ghosts[at.chunk, at.face], of_split)

    def _phases(self, level: int) -> list[Array]:
        layout, span = self._layout, self._layout.chunks_of(level)
        own, count, faces = slice(span.start, span.stop), len(span), layout.subdomain.faces
        on_rim, splits = layout.neighbours[own] < 0, layout.splits[own]
        is_split, waiting, late = splits >= 0, count, 2 * count + 1

        # Every face is one chunk's lower face, or its upper face on the rim. The coarser level's split ones follow.
        owners, sides = np.nonzero(on_rim | (np.arange(faces) % 2 == 0))
        others = np.maximum(layout.neighbours[own][owners, sides] - span.start, -1)
        face_of = np.empty_like(splits)
        face_of[owners, sides] = np.arange(len(owners))
        face_of[others[others >= 0], sides[others >= 0] + 1] = np.nonzero(others >= 0)[0]
        hosts, guest_sides = np.nonzero((layout.splits >= 0) & (layout.levels == level - 1)[:, None])
        guests = layout.splits[hosts, guest_sides]
        numbers = np.concatenate([layout.ghosts[own][on_rim], layout.ghost_count + guests])
        ghost_faces = np.concatenate([face_of[on_rim], len(owners) + np.arange(len(guests))])

        # A task's time is the chunk whose prediction it follows; past the last chunk come those that wait.
        sources, targets = layout.between_lanes(level)
        predicts = sources.chunk >= span.start
        sources, readers = sources.where(predicts), np.searchsorted(numbers, self.ghost_at(level, targets))[predicts]
        ghost_times = np.concatenate([np.nonzero(on_rim)[0], 0 * guests])
        for exchange in layout.exchanges(level):
            remote = np.searchsorted(numbers, self.ghost_at(level, exchange.received))
            ghost_times[remote] = waiting + ghost_times[remote] % max(count, 1)
        np.maximum.at(ghost_times, readers, sources.chunk - span.start)
        face_times = np.concatenate([np.maximum(owners, others), guests])
        face_times[ghost_faces] = ghost_times
        split_chunks, chunks = np.nonzero(is_split)[0], np.arange(count)
        update_times = np.where(is_split.any(axis=1), late + chunks, face_times[face_of].max(axis=1))
        times = [chunks, split_chunks, ghost_times, face_times, late + split_chunks, update_times]
        order = np.argsort(np.argsort(np.concatenate(times), kind="stable"))
        predicted, split, filled, computed, joined, updated = np.split(order, np.cumsum([*map(len, times[:-1])]))

        self.ghosts[numbers] = ghosts = self._new_traces(filled, computed[ghost_faces])
        last_read = computed[face_of]
        np.maximum.at(last_read, (sources.chunk - span.start, sources.face), filled[readers])
        self.traces[own] = traces = self._new_traces(np.repeat(predicted, faces), last_read.ravel()).reshape(-1, faces)
        last_use = np.maximum(updated[owners], np.where(others >= 0, updated[others], 0))
        fluxes, buffers = _reuse(computed[: len(owners)], last_use)
        fluxes, self.flux_buffers = fluxes + self.flux_buffers, self.flux_buffers + buffers

        inner = np.concatenate([traces[owners, sides], 2 * guests])
        beyond, sides = np.concatenate([traces[others, sides | 1], guests]), np.concatenate([sides, guest_sides])
        beyond[ghost_faces] = ghosts
        # Lanes that another level serves are given the face's own trace, which sets off no limiter.
        has_gaps = np.concatenate([is_split[on_rim], ~layout.finer_lanes[guests].all(axis=1)])
        lower, upper = np.where(sides % 2, [inner, beyond], [beyond, inner])
        tasks, halved = np.zeros(len(order), dtype=TASK), splits[is_split]
        pairs = [2 * halved] * 2
        tasks[predicted] = _tasks(Task.PREDICT, span.start + chunks, 0, *traces.T)
        tasks[split] = _tasks(Task.SPLIT, 0, halved, traces[is_split], *pairs)
        tasks[filled] = _tasks(Task.GHOST, 0, numbers, np.where(has_gaps, inner[ghost_faces], ghosts), ghosts)
        tasks[computed] = _tasks(Task.FACE, 0, sides // 2, lower, upper, np.concatenate([fluxes, 2 * guests]))
        tasks[joined] = _tasks(Task.JOIN, 0, halved, fluxes[face_of[is_split]], *pairs)
        tasks[updated] = _tasks(Task.UPDATE, span.start + chunks, 0, *fluxes[face_of].T)

        ends = layout.remote[own].any(axis=1).sum(), waiting, late
        *phases, last = np.split(tasks, [sum(int((each < end).sum()) for each in times) for end in ends])
        (hosting,) = np.nonzero(is_split.any(axis=1))
        halves = np.where(is_split, 2 * splits, 2 * len(layout.finer_lanes))[hosting]
        return [
            _tasks(Task.PREDICT, span.start + hosting, 0, *halves.T),
            *phases,
            _tasks(Task.TURN, 0, 0, 0, *pairs),
            last,
        ]

    def _new_traces(self, births: Array, deaths: Array) -> Array:
        buffers, count = _reuse(births, deaths)
        self.trace_buffers += count
        return buffers + (self.trace_buffers - count)


def _tasks(kind: Task, chunks: Array | int, numbers: Array | int, *buffers: Array | int) -> Array:
    tasks = np.zeros(np.size(buffers[-1]), dtype=TASK)
    tasks["kind"], tasks["chunk"], tasks["number"] = kind, chunks, numbers
    for place, each in zip(tasks["buffers"].T, buffers, strict=False):
        place[...] = each
    return tasks


def _reuse(births: Array, deaths: Array) -> tuple[Array, int]:
    """A buffer for each item, such that no two that are alive at once share one; and the number of buffers."""
    events = np.argsort(np.concatenate([2 * births, 2 * deaths + 1]), kind="stable")
    buffers = np.zeros_like(births)
    return buffers, assign_buffers(events, buffers, np.empty_like(buffers))
