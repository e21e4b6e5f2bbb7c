"""The states at a run's probes. They are what `at` gives there, and so need all nodes of each probe's element."""

from collections.abc import Sequence

import numpy as np

from lwmpi.errors import RunError
from lwmpi.files.header import Header
from lwmpi.files.snapshot_times import reached
from lwmpi.mesh.basis import gauss
from lwmpi.parallel.reductions import total
from lwmpi.parallel.world import World
from lwmpi.solution.elements import PIECE_BYTES
from lwmpi.solution.fields import needs_slopes
from lwmpi.solution.reconstruction import reconstructed, with_slopes
from lwmpi.solver.solver import HistoryRow, Solver


class Probes:
    """Its methods are collective."""

    def __init__(self, world: World, header: Header, solver: Solver) -> None:
        self._world, self._header, self._solver = world, header, solver
        mesh, box, output = solver.case.mesh, solver.box, header.settings["output"]
        self._count, self._interval = len(output["probes"]), output["history_steps"]
        self._extended = needs_slopes(header, *header.derived)
        self._noted: dict[int, np.ndarray] = {}
        """By step: [element, node…, component] of this rank's elements that have probes."""
        if not self._count:
            return
        indices, reference, _ = mesh.locate(tuple(np.array(output["probes"], dtype=float).T), header.degree)
        numbers = np.ravel_multi_index(tuple(indices), mesh.elements, order="F")
        places = np.array(indices if len(box.shape) > 1 else [numbers]).T - box.start
        self._own = np.flatnonzero(((places >= 0) & (places < box.shape)).all(axis=1))
        holders, first, self._holder = np.unique(numbers[self._own], return_index=True, return_inverse=True)
        self._places = tuple(places[self._own][first].T[::-1])
        self._points = [each[self._own] for each in reference]
        self._tangents = None
        if mesh.curved and self._extended and len(holders):
            nodes = [gauss(header.degree + 1)[0]] * mesh.dimension
            self._tangents = mesh.sample(mesh.addresses(holders), header.degree, nodes)[1]

    def advance(self, until: float, max_steps: int) -> list[HistoryRow]:
        """As `Solver.advance`, with a halt at each row of the history but the last, to note the probes' elements."""
        solver, last = self._solver, self._solver.step + max_steps
        if not self._count:
            return solver.advance(until, max_steps)
        records: list[HistoryRow] = []
        while True:
            try:
                records += solver.advance(until, min(last - solver.step, self._interval - solver.step % self._interval))
            except RunError:
                if not records:
                    raise
                return records  # the next call raises it again
            # The last step's start may still be needed, and noting would write over it.
            if solver.step >= last or reached(solver.time, until):
                return records
            self._note()

    def states(self, records: Sequence[HistoryRow]) -> np.ndarray:
        """[record, probe, component], with slopes if any quantity needs them. For the rows since the last call."""
        width = self._header.width * (1 + self._header.mesh.dimension * self._extended)
        values = np.zeros((len(records), self._count, width))
        if not self._count:
            return values
        if records[-1].step not in self._noted:
            self._note()
        noted, self._noted = np.array([self._noted[record.step] for record in records]), {}
        rows, probes = np.indices((len(records), len(self._own))).reshape(2, -1)
        at_once = max(1, PIECE_BYTES // (8 * width * (self._header.degree + 1) ** self._header.mesh.dimension))
        for first in range(0, len(rows), at_once):
            row, probe = rows[first : first + at_once], probes[first : first + at_once]
            values[row, self._own[probe]] = self._at(noted[row, self._holder[probe]], probe)
        # A probe is zero on all ranks but one, so its sum is exact.
        return total(self._world, values)

    def _note(self) -> None:
        self._noted[self._solver.step] = self._solver.state()[self._places]

    def _at(self, states: np.ndarray, probes: np.ndarray) -> np.ndarray:
        if self._extended:
            tangents = self._tangents and [[part[self._holder[probes]] for part in row] for row in self._tangents]
            states = with_slopes(self._header, states, tangents)
        points = [each[probes, None] for each in self._points]
        return reconstructed(self._header, states, points).reshape(len(probes), -1)
