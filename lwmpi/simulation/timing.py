"""Measure a time loop, and join the ranks' figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

import numpy as np

from lwmpi.parallel.reductions import largest, smallest, total
from lwmpi.parallel.world import World
from lwmpi.simulation.result import Spread, TimeSplit, Traffic
from lwmpi.solver.solver import Solver


class Meter:
    """One rank's seconds and messages, from the meter's making on."""

    def __init__(self, world: World, solver: Solver) -> None:
        self._world = world
        self._solver = solver
        self._first_step = solver.step
        self._counted = np.zeros(5)
        self._stepping = self._output = 0.0

    @property
    def steps(self) -> int:
        return self._solver.step - self._first_step

    @contextmanager
    def stepping(self) -> Iterator[None]:
        began, before = perf_counter(), self._counters()
        try:
            yield
        finally:
            self._counted += self._counters() - before
            self._stepping += perf_counter() - began

    @contextmanager
    def output(self) -> Iterator[None]:
        began = perf_counter()
        try:
            yield
        finally:
            self._output += perf_counter() - began

    def report(self) -> tuple[float, TimeSplit, Traffic]:
        """The slowest rank's seconds of stepping, their split, and the traffic. Collective."""
        compute, halo, _, messages, sent = self._counted
        steps = max(self.steps, 1)
        # What is neither computing nor waiting for halos is spent agreeing: in each step, and after each batch.
        reduction = max(self._stepping - compute - halo, 0.0)
        mine = [compute, halo, reduction, self._output, self._stepping, messages / steps, sent / steps]
        least, sums, most = (join(self._world, mine).tolist() for join in (smallest, total, largest))
        split = TimeSplit(*(Spread(least[i], sums[i] / self._world.size, most[i]) for i in range(4)))
        return most[4], split, Traffic(sums[5], sums[6], most[5], most[6])

    def _counters(self) -> np.ndarray:
        timers, traffic = self._solver.timers, self._solver.traffic
        return np.array([timers.compute, timers.halo, timers.reduction, traffic.messages, traffic.bytes], dtype=float)
