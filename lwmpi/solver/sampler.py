"""Totals, minima and probes, which the kernels note down as they go."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from lwmpi.codegen.memory import aligned_slots
from lwmpi.errors import InputError
from lwmpi.mesh.basis import Array, interpolation
from lwmpi.parallel.reductions import smallest, total
from lwmpi.parallel.world import World
from lwmpi.solver.kernels.arrays import Count, Samples
from lwmpi.solver.layout import Layout
from lwmpi.solver.records import Records

MAX_ROWS = 256
"""Samples that one batch of steps may note."""


class Record(NamedTuple):
    """The whole mesh after `step` steps. `dt` is the next step's, before any cut to land on an output."""

    step: int
    time: float
    dt: float
    limit: int
    """The `Limit` that set `dt`."""
    blended: float
    """The share of the elements, in the step that led here."""
    scaled: float
    totals: Array
    """[variable]"""
    minima: Array
    """[constraint], over the nodes."""
    probes: Array
    """[probe, conserved variable]"""


class Sampler:
    def __init__(
        self,
        records: Records,
        layout: Layout,
        world: World,
        elements: int,
        probes: Sequence[Sequence[float]],
        interval: int,
    ) -> None:
        self._world, self._tally, self._probes = world, records.tally, len(probes)
        self._elements = elements
        self._owned: list[int] = []
        element, places, weights = records.element, [], []
        for number, point in enumerate(probes):
            if (found := layout.subdomain.locate(point, element.degree)) is None:
                raise InputError(f"the probe at {list(point)} is outside the mesh", "output.probes")
            holder, reference = found
            if layout.subdomain.owners(holder) == world.rank:
                places.append(layout.holders(holder))
                weights.append(reduce(np.multiply.outer, [interpolation(element.points, r) for r in reference[::-1]]))
                self._owned.append(number)
        self.samples = Samples(
            times=np.zeros((MAX_ROWS, 3 + len(Count))),
            tallies=aligned_slots(MAX_ROWS * self._tally.size, layout.lanes).reshape(MAX_ROWS, -1, layout.lanes),
            probes=np.zeros((MAX_ROWS, len(places), records.needs.variables)),
            probe_places=np.array(places, dtype=np.int64).reshape(-1, 2),
            probe_weights=np.array(weights, dtype=float).reshape(-1, element.nodes),
            interval=interval,
        )
        self._clear(MAX_ROWS)

    def collect(self, rows: int, first_step: int) -> list[Record]:
        """The rows that have been noted. Collective."""
        if not rows:
            return []
        samples, tally = self.samples, self._tally
        # A probe is zero on all ranks but one, so its sum is exact.
        sums = np.zeros((rows, 1 + self._probes, samples.probes.shape[2]))
        sums[:, 0] = samples.tallies[:rows, tally.totals.slots].sum(axis=-1)
        sums[:, 1:][:, self._owned] = samples.probes[:rows]
        sums = total(self._world, sums)
        least = smallest(self._world, samples.tallies[:rows, tally.minima.slots].min(axis=-1))
        shares = total(self._world, samples.times[:rows, 3:].copy()) / self._elements
        self._clear(rows)
        steps = range(first_step, first_step + rows * samples.interval, samples.interval)
        times, dts, limits = samples.times[:rows, :3].T.tolist()
        return list(
            map(Record, steps, times, dts, map(int, limits), *shares.T.tolist(), sums[:, 0], least, sums[:, 1:])
        )

    def _clear(self, rows: int) -> None:
        self.samples.tallies[:rows] = 0.0
        self.samples.tallies[:rows, self._tally.minima.slots] = np.inf
