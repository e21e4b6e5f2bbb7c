"""Totals, minima and probes, which the compiled loop notes down as it goes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from lwmpi.codegen.memory import aligned_slots
from lwmpi.errors import InputError
from lwmpi.mesh.basis import Array, interpolation
from lwmpi.parallel.reductions import smallest, total
from lwmpi.parallel.world import World
from lwmpi.solver.context import List, Word
from lwmpi.solver.kernels.model import Model
from lwmpi.solver.storage import Storage

MAX_ROWS = 256
"""Records that one batch of steps may note."""


@dataclass(frozen=True, eq=False)
class Record:
    """The whole mesh after `step` steps. `dt` is the next step's, before any cut to land on a time."""

    step: int
    time: float
    dt: float
    totals: Array
    """[variable]"""
    minima: Array
    """[constraint], over the nodes."""
    probes: Array
    """[probe, conserved variable]"""


class History:
    def __init__(self, model: Model, storage: Storage, world: World, probes: Sequence[Sequence[float]]) -> None:
        self._storage, self._world, self._needs, self._probes = storage, world, model.needs, len(probes)
        lanes, tiling = model.program.target.lanes, storage.tiling
        self._owned: list[int] = []
        entries = []
        for number, point in enumerate(probes):
            indices, reference, inside = model.case.mesh.locate(point, model.element.degree)
            if not inside:
                raise InputError(f"the probe at {list(point)} is outside the mesh", "output.probes")
            element = np.array(indices) - tiling.box.start
            if ((element >= 0) & (element < tiling.box.shape)).all():
                chunk, lane = tiling.holder(element[:, None])
                weights = reduce(np.multiply.outer, [interpolation(model.element.points, r) for r in reference[::-1]])
                entries.append(
                    np.concatenate([chunk * model.state_size * lanes + lane, weights.ravel().view(np.int64)])
                )
                self._owned.append(number)
        storage.set_list(List.PROBES, np.array(entries, dtype=np.int64))
        width = 2 + self._needs.variables + self._needs.constraints + -(-len(entries) * self._needs.variables // lanes)
        self._rows = aligned_slots(MAX_ROWS * width, lanes).reshape(MAX_ROWS, width, lanes)
        storage.context[Word.HISTORY_WIDTH] = self._rows[0].nbytes
        self._clear()

    def collect(self, first_step: int, interval: int) -> list[Record]:
        """The rows noted since the last call. Collective."""
        rows = self._rows[: self._storage.context[Word.HISTORY_ROWS]]
        self._clear()
        if not len(rows):
            return []
        variables = self._needs.variables
        clock, totals, minima, values = np.split(rows, np.cumsum([2, variables, self._needs.constraints]), axis=1)
        # A probe is zero on all ranks but one, so its sum is exact.
        sums = np.zeros((len(rows), 1 + self._probes, variables))
        sums[:, 0] = totals.sum(axis=-1)
        owned = values.reshape(len(rows), -1)[:, : len(self._owned) * variables]
        sums[:, 1:][:, self._owned] = owned.reshape(len(rows), -1, variables)
        sums, least = total(self._world, sums), smallest(self._world, minima.min(axis=-1))
        return [
            Record(first_step + i * interval, time, dt, sums[i, 0], least[i], sums[i, 1:])
            for i, (time, dt) in enumerate(clock[:, :, 0].tolist())
        ]

    def _clear(self) -> None:
        self._storage.context[[Word.HISTORY, Word.HISTORY_ROWS]] = self._rows.ctypes.data, 0
