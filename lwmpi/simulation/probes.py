"""The states at a run's probes. They are what `at` gives there, and so need all nodes of each probe's element."""

from collections.abc import Sequence

import numpy as np

from lwmpi.files.header import Header
from lwmpi.mesh.basis import gauss
from lwmpi.parallel.reductions import total
from lwmpi.parallel.world import World
from lwmpi.solution.fields import needs_slopes
from lwmpi.solution.reconstruction import reconstructed, with_slopes
from lwmpi.solver.solver import HistoryRow, Solver


class Probes:
    def __init__(self, world: World, header: Header, solver: Solver) -> None:
        self._world, self._header, mesh = world, header, solver.case.mesh
        self._count, self._extended = len(header.settings["output"]["probes"]), needs_slopes(header, *header.derived)
        self._sampler, self._tangents = solver.sampler, None
        if mesh.curved and self._extended and len(elements := self._sampler.holders):
            nodes = [gauss(header.degree + 1)[0]] * mesh.dimension
            self._tangents = mesh.sample(mesh.addresses(elements), header.degree, nodes)[1]

    def states(self, records: Sequence[HistoryRow]) -> np.ndarray:
        """[record, probe, component], with slopes if any quantity needs them, for the solver's last records.
        Collective."""
        header, dimension, own = self._header, self._header.mesh.dimension, self._sampler.own
        values = np.zeros((len(records), self._count, header.width * (1 + dimension * self._extended)))
        if len(own):
            shape = -1, header.width, *[header.degree + 1] * dimension
            states = np.moveaxis(np.array([record.probes for record in records]).reshape(shape), 1, -1)
            probes = np.tile(own, len(records))
            if self._extended:
                tangents = self._tangents and [[part[probes] for part in row] for row in self._tangents]
                states = with_slopes(header, states, tangents)
            found = reconstructed(header, states, [each[probes, None] for each in self._sampler.reference])
            values[:, own] = found.reshape(len(records), len(own), -1)
        # A probe is zero on all ranks but one, so its sum is exact.
        return total(self._world, values) if self._count else values
