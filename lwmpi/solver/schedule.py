"""The order of a stage's work on a block, as tables of tasks.

A task runs as soon as its inputs exist, and a trace, ghost or flux takes the buffer that was freed last, so that data
are used while they are in cache. Only faces that need another rank's traces wait until the end.
"""

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.solver.kernels.arrays import TASK, Task
from lwmpi.solver.kernels.setup import assign_buffers
from lwmpi.solver.layout import Layout


class Schedule:
    """`early`, `interior` and `waiting` are the tasks before, during and after the exchange with other ranks.

    Of the `trace_buffers`, `traces[chunk, face]` holds a chunk's own trace, and `ghosts[number]` a ghost. No buffer
    serves both kinds.
    """

    def __init__(self, layout: Layout) -> None:
        (count, faces), on_rim = layout.neighbours.shape, layout.neighbours < 0
        chunks = np.arange(count)

        # Every face is one chunk's lower face, or its upper face on the rim.
        owners, sides = np.nonzero(on_rim | (np.arange(faces) % 2 == 0))
        others = layout.neighbours[owners, sides]
        face_of = np.empty_like(layout.ghosts)
        face_of[owners, sides] = np.arange(len(owners))
        face_of[others[others >= 0], sides[others >= 0] + 1] = np.nonzero(others >= 0)[0]

        # A task's time is the chunk whose prediction it follows; past the last chunk come those that wait.
        sources, targets = layout.between_lanes()
        readers, ghost_times = layout.ghosts[targets.chunk, targets.face], np.nonzero(on_rim)[0]
        ghost_times += count * layout.remote[on_rim]
        np.maximum.at(ghost_times, readers, sources.chunk)
        face_times = np.maximum(owners, others)
        face_times[face_of[on_rim]] = ghost_times
        times = [chunks, ghost_times, face_times, face_times[face_of].max(axis=1)]
        order = np.argsort(np.argsort(np.concatenate(times), kind="stable"))
        predicted, filled, computed, updated = np.split(order, np.cumsum([*map(len, times[:-1])]))

        self.ghosts, ghost_buffers = _reuse(filled, computed[face_of[on_rim]])
        last_read = computed[face_of]
        np.maximum.at(last_read, (sources.chunk, sources.face), filled[readers])
        traces, buffers = _reuse(np.repeat(predicted, faces), last_read.ravel())
        self.traces, self.trace_buffers = traces.reshape(on_rim.shape) + ghost_buffers, buffers + ghost_buffers
        last_use = np.maximum(updated[owners], np.where(others >= 0, updated[others], 0))
        fluxes, self.flux_buffers = _reuse(computed, last_use)

        own, beyond = self.traces[owners, sides], self.traces[others, sides | 1]
        beyond[face_of[on_rim]] = self.ghosts
        tasks = np.zeros(len(order), dtype=TASK)
        for rows, kind, used in ((predicted, Task.PREDICT, self.traces), (updated, Task.UPDATE, fluxes[face_of])):
            tasks["kind"][rows], tasks["chunk"][rows], tasks["buffers"][rows, :faces] = kind, chunks, used
        tasks["kind"][filled], tasks["number"][filled] = Task.GHOST, np.arange(len(filled))
        tasks["kind"][computed], tasks["number"][computed] = Task.FACE, sides // 2
        tasks["buffers"][computed, :3] = np.column_stack([*np.where(sides % 2, [own, beyond], [beyond, own]), fluxes])
        cuts = [sum(int((each < end).sum()) for each in times) for end in (layout.early, count)]
        self.early, self.interior, self.waiting = np.split(tasks, cuts)


def _reuse(births: Array, deaths: Array) -> tuple[Array, int]:
    """A buffer for each item, such that no two that are alive at once share one; and the number of buffers."""
    events = np.argsort(np.concatenate([2 * births, 2 * deaths + 1]), kind="stable")
    buffers = np.zeros_like(births)
    return buffers, assign_buffers(events, buffers, np.empty_like(buffers))
