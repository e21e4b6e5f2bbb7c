"""The order of a stage's work on a block, as a table that compiled code runs through.

A task runs as soon as its inputs exist, and a trace or flux takes the buffer that was freed last, so that data are
used while they are in cache. Only faces that need another rank's traces wait until the end.
"""

from __future__ import annotations

from collections.abc import Collection
from enum import IntEnum

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.solver.tiling import Tiling


class Task(IntEnum):
    """The first word of a row. Faces are numbered 2 · axis + side, and buffers are given by their number."""

    PREDICT = 0
    """chunk, then a trace for each face."""
    FINISH = 1
    """chunk, then a flux for each face."""
    FACE = 2
    """Plus the axis: the lower trace, the upper trace, the flux."""


def row_width(dimension: int) -> int:
    return 2 + 2 * dimension


class Schedule:
    """`early`, `sweep` and `late` are the tasks before, during and after the exchange with other ranks.

    `traces[chunk, face]` is the buffer of a chunk's own trace. `ghosts[chunk, face]` is that of the trace from beyond
    the rim, or -1. Ghosts come first among the `trace_buffers`, and are never reused.
    """

    def __init__(self, tiling: Tiling, remote_faces: Collection[int]) -> None:
        chunks, faces = np.arange(tiling.chunks), range(2 * tiling.dimension)
        self.neighbours = np.stack([tiling.neighbours(*divmod(face, 2)) for face in faces], axis=1)
        rim = self.neighbours < 0
        self.ghost_count = int(rim.sum())
        self.ghosts = np.where(rim, np.cumsum(rim).reshape(rim.shape) - 1, -1)

        # Every face is one chunk's lower face, or its upper face on the rim.
        owners, sides = np.nonzero(rim | (np.arange(len(faces)) % 2 == 0))
        others = self.neighbours[owners, sides]
        face_of = np.empty_like(self.ghosts)
        face_of[owners, sides] = np.arange(len(owners))
        face_of[others[others >= 0], sides[others >= 0] + 1] = np.nonzero(others >= 0)[0]

        # A task's time is the chunk whose prediction it follows; past the last chunk come the late ones.
        face_times = np.maximum(np.maximum(owners, others), tiling.early)
        waits = (others < 0) & np.isin(sides, list(remote_faces))
        face_times[waits] = tiling.chunks + 1 + owners[waits]
        times = np.concatenate([chunks, face_times, face_times[face_of].max(axis=1)])
        order = np.argsort(times, kind="stable")
        predicted, computed, finished = np.split(np.argsort(order), [tiling.chunks, tiling.chunks + len(owners)])

        traces, count = _reuse(np.repeat(predicted, len(faces)), computed[face_of].ravel())
        self.traces, self.trace_buffers = traces.reshape(rim.shape) + self.ghost_count, count + self.ghost_count
        last_use = np.maximum(finished[owners], np.where(others >= 0, finished[others], 0))
        fluxes, self.flux_buffers = _reuse(computed, last_use)

        own = self.traces[owners, sides]
        beyond = np.where(others >= 0, self.traces[others, sides | 1], self.ghosts[owners, sides])
        rows = np.zeros((len(times), row_width(tiling.dimension)), dtype=np.int64)
        rows[predicted] = np.column_stack([np.full_like(chunks, Task.PREDICT), chunks, self.traces])
        rows[finished] = np.column_stack([np.full_like(chunks, Task.FINISH), chunks, fluxes[face_of]])
        pair = np.where(sides % 2, [own, beyond], [beyond, own])
        rows[computed, :4] = np.column_stack([Task.FACE + sides // 2, *pair, fluxes])
        self.early, self.sweep, self.late = np.split(rows, [tiling.early, int((times <= tiling.chunks).sum())])


def _reuse(births: Array, deaths: Array) -> tuple[Array, int]:
    """A buffer for each item, such that no two that are alive at once share one; and the number of buffers."""
    items = len(births)
    events = np.argsort(np.concatenate([2 * births, 2 * deaths + 1]), kind="stable")
    result = np.zeros(items, dtype=np.int64)
    buffers, count = result.data, 0
    free: list[int] = []
    for event in events.data:
        if event >= items:
            free.append(buffers[event - items])
        elif free:
            buffers[event] = free.pop()
        else:
            buffers[event], count = count, count + 1
    return result, count
