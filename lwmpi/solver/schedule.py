"""The order of a stage's work on a block, as tables of tasks.

A task runs as soon as its inputs exist, and a trace or flux takes the buffer that was freed last, so that data are
used while they are in cache. Only faces that need another rank's traces wait until the end.
"""

from __future__ import annotations

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.solver.kernels.arrays import TASK, Task
from lwmpi.solver.kernels.setup import assign_buffers
from lwmpi.solver.layout import Layout


class Schedule:
    """`rim`, `interior` and `waiting` are the tasks before, during and after the exchange with other ranks.

    `traces[chunk, face]` is the buffer of a chunk's own trace. The layout's ghosts come first among the
    `trace_buffers`, and are never reused.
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
        face_times = np.maximum(np.maximum(owners, others), layout.early)
        waits = layout.remote[owners, sides]
        face_times[waits] = count + 1 + owners[waits]
        times = np.concatenate([chunks, face_times, face_times[face_of].max(axis=1)])
        predicted, computed, updated = np.split(
            np.argsort(np.argsort(times, kind="stable")), [count, count + len(owners)]
        )

        traces, buffers = _reuse(np.repeat(predicted, faces), computed[face_of].ravel())
        self.traces = traces.reshape(on_rim.shape) + layout.ghost_count
        self.trace_buffers = buffers + layout.ghost_count
        last_use = np.maximum(updated[owners], np.where(others >= 0, updated[others], 0))
        fluxes, self.flux_buffers = _reuse(computed, last_use)

        own = self.traces[owners, sides]
        beyond = np.where(others >= 0, self.traces[others, sides | 1], layout.ghosts[owners, sides])
        tasks = np.zeros(len(times), dtype=TASK)
        for rows, kind, used in ((predicted, Task.PREDICT, self.traces), (updated, Task.UPDATE, fluxes[face_of])):
            tasks["kind"][rows], tasks["chunk"][rows], tasks["buffers"][rows, :faces] = kind, chunks, used
        tasks["kind"][computed], tasks["axis"][computed] = Task.FACE, sides // 2
        tasks["buffers"][computed, :3] = np.column_stack([*np.where(sides % 2, [own, beyond], [beyond, own]), fluxes])
        self.rim, self.interior, self.waiting = np.split(tasks, [layout.early, int((times <= count).sum())])


def _reuse(births: Array, deaths: Array) -> tuple[Array, int]:
    """A buffer for each item, such that no two that are alive at once share one; and the number of buffers."""
    events = np.argsort(np.concatenate([2 * births, 2 * deaths + 1]), kind="stable")
    buffers = np.zeros_like(births)
    return buffers, assign_buffers(events, buffers, np.empty_like(buffers))
