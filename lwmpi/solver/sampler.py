"""Totals, minima and probes, which the kernels note down as they go."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from math import prod
from typing import NamedTuple

import numpy as np

from lwmpi.codegen.memory import aligned_slots
from lwmpi.errors import InputError
from lwmpi.mesh.base import AnyMesh
from lwmpi.mesh.basis import Array, along, interpolation
from lwmpi.mesh.shapes import in_space
from lwmpi.parallel.reductions import smallest, total
from lwmpi.parallel.world import World
from lwmpi.scheme.operators import Element
from lwmpi.solver.kernels.arrays import MOST_FACES, Count, Samples
from lwmpi.solver.layout import Layout
from lwmpi.solver.routines.model import Model

MAX_ROWS = 256
"""Samples that one batch of steps may note."""


class HistoryRow(NamedTuple):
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
    integrals: Array
    forces: Array
    """[side and axis]"""
    minima: Array
    """[constraint], over the nodes."""
    probes: Array
    """[probe, (value, *slope along each axis), conserved variable]"""


class Sampler:
    def __init__(
        self,
        model: Model,
        layout: Layout,
        world: World,
        mesh: AnyMesh,
        probes: Sequence[Sequence[float]],
        interval: int,
    ) -> None:
        self._world, self._tally, self._probes = world, model.tally, len(probes)
        self._elements, self._rows = mesh.box.size, 1 + mesh.dimension
        self._owned: list[int] = []
        element, places, weights = model.element, [], []
        for number, point in enumerate(probes):
            indices, reference, inside = mesh.locate(point, element.degree)
            if not inside:
                raise InputError(f"the probe at {list(point)} is outside the mesh", "output.probes")
            holder = np.reshape(np.ravel_multi_index(indices, mesh.elements, order="F"), 1)
            if layout.subdomain.owners(holder) == world.rank:
                places += [layout.holders(holder)] * self._rows
                weights.append(_weights(element, mesh, mesh.addresses(holder), reference))
                self._owned += range(number * self._rows, (number + 1) * self._rows)

        def slots(*shape: int) -> Array:
            return aligned_slots(prod(shape), layout.lanes).reshape(*shape, layout.lanes)

        self.samples = Samples(
            times=np.zeros((MAX_ROWS, 3 + len(Count))),
            tallies=slots(MAX_ROWS, self._tally.size),
            probes=np.zeros((MAX_ROWS, len(places), model.size)),
            probe_places=np.array(places, dtype=np.int64).reshape(-1, 2),
            probe_weights=np.array(weights, dtype=float).reshape(-1, element.nodes),
            state=slots(model.state_size),
            traces=slots(MOST_FACES + 1, model.trace.size),
            flux=slots(model.face.size),
            interval=interval,
        )
        self._clear(MAX_ROWS)

    def collect(self, rows: int, first_step: int) -> list[HistoryRow]:
        """The rows that have been noted. Collective."""
        if not rows:
            return []
        samples, tally = self.samples, self._tally
        # A probe is zero on all ranks but one, so its sum is exact.
        probes = np.zeros((rows, self._probes * self._rows, samples.probes.shape[2]))
        probes[:, self._owned] = samples.probes[:rows]
        sums = total(
            self._world,
            np.hstack([samples.tallies[:rows, : tally.minima.start].sum(axis=-1), probes.reshape(rows, -1)]),
        )
        probed = sums[:, tally.minima.start :].reshape(rows, self._probes, self._rows, probes.shape[2])
        least = smallest(self._world, samples.tallies[:rows, tally.minima.slots].min(axis=-1))
        shares = total(self._world, samples.times[:rows, 3:].copy()) / self._elements
        self._clear(rows)
        steps = range(first_step, first_step + rows * samples.interval, samples.interval)
        times, dts, limits = samples.times[:rows, :3].T.tolist()
        parts = (sums[:, part.slots] for part in (tally.totals, tally.integrals, tally.forces))
        return list(map(HistoryRow, steps, times, dts, map(int, limits), *shares.T.tolist(), *parts, least, probed))

    def _clear(self, rows: int) -> None:
        self.samples.tallies[:rows] = 0.0
        self.samples.tallies[:rows, self._tally.minima.slots] = np.inf


def _weights(element: Element, mesh: AnyMesh, indices: Sequence[Array], reference: Sequence[Array]) -> Array:
    """[value or slope along an axis, node], at a point of an element."""
    axes, grid = range(mesh.dimension), [np.ravel(r) for r in reference]
    lines = [interpolation(element.points, r)[0] for r in grid]
    value, *slopes = (
        reduce(
            np.multiply.outer, [along(element.derivative.T, lines[i], 0) if i == axis else lines[i] for i in axes[::-1]]
        ).ravel()
        for axis in (None, *axes)
    )
    tangents = [[part.ravel() for part in tangent] for tangent in mesh.sample(indices, element.degree, grid)[1]]
    return np.array([value, *in_space(tangents, slopes)])
