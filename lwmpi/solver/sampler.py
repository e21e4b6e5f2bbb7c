"""Totals, minima and probes, which the kernels note down as they go."""

from collections.abc import Sequence
from math import nan, prod
from typing import NamedTuple

import numpy as np

from lwmpi.codegen.memory import aligned_slots
from lwmpi.errors import InputError
from lwmpi.mesh.base import AnyMesh
from lwmpi.mesh.basis import Array
from lwmpi.parallel.reductions import smallest, total
from lwmpi.parallel.world import World
from lwmpi.solver.kernels.arrays import MOST_FACES, Samples
from lwmpi.solver.layout import Layout
from lwmpi.solver.routines.model import Model

MAX_ROWS = 256
"""Samples that one batch of steps may note. It takes fewer if the probes' elements would fill more than:"""
PROBE_BYTES = 2**25


class HistoryRow(NamedTuple):
    """The whole mesh after `step` steps. `dt` is the next finest step's, before any cut to land on an output."""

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
    integrals: Array
    forces: Array
    """[side and axis]"""
    minima: Array
    """[constraint], over the nodes."""
    probes: Array
    """[probe, component and node]: the elements of the probes that this rank has held."""
    residual: float = nan
    """The last that the caller has measured."""


class Sampler:
    def __init__(
        self, model: Model, world: World, mesh: AnyMesh, probes: Sequence[Sequence[float]], interval: int
    ) -> None:
        self._model, self._world, self._tally, self._elements = model, world, model.tally, mesh.box.size
        points, self._interval = np.array(probes, dtype=float).reshape(-1, mesh.dimension), interval
        indices, self.reference, inside = mesh.locate(tuple(points.T), model.element.degree)
        if not inside.all():
            raise InputError(f"the probe at {points[inside.argmin()].tolist()} is outside the mesh", "output.probes")
        self.holders = np.asarray(np.ravel_multi_index(indices, mesh.elements, order="F"))
        """Each probe's element. The `reference` has their places in those, along each axis."""

    def attach(self, layout: Layout) -> None:
        """Sample a block of this layout."""
        (self.own,) = np.nonzero(layout.subdomain.owners(self.holders) == self._world.rank)
        """The numbers of this rank's probes."""
        model = self._model
        rows = int(np.clip(PROBE_BYTES // (1 + 8 * len(self.holders) * model.state_size), 1, MAX_ROWS))

        def slots(*shape: int) -> Array:
            return aligned_slots(prod(shape), layout.lanes).reshape(*shape, layout.lanes)

        self.samples = Samples(
            times=np.zeros((MAX_ROWS, 6)),
            tallies=slots(MAX_ROWS, self._tally.size),
            probes=np.zeros((rows, len(self.own), model.state_size)),
            probe_places=np.column_stack(layout.holders(self.holders[self.own])).astype(np.int64),
            state=slots(model.state_size),
            traces=slots(MOST_FACES + 1, model.trace.size),
            flux=slots(model.face.size),
            interval=self._interval,
        )
        self._clear(MAX_ROWS)

    def collect(self, rows: int) -> list[HistoryRow]:
        """The rows that have been noted. Collective."""
        if not rows:
            return []
        samples, tally = self.samples, self._tally
        sums = total(self._world, samples.tallies[:rows, : tally.minima.start].sum(axis=-1))
        probed = samples.probes[:rows].copy()
        least = smallest(self._world, samples.tallies[:rows, tally.minima.slots].min(axis=-1))
        shares = total(self._world, samples.times[:rows, 4:].copy()) / self._elements
        self._clear(rows)
        steps, times, dts, limits = samples.times[:rows, :4].T.tolist()
        parts = (sums[:, part.slots] for part in (tally.totals, tally.integrals, tally.forces))
        columns = map(int, steps), times, dts, map(int, limits), *shares.T.tolist(), *parts, least, probed
        return list(map(HistoryRow, *columns))

    def _clear(self, rows: int) -> None:
        self.samples.tallies[:rows] = 0.0
        self.samples.tallies[:rows, self._tally.minima.slots] = np.inf
