"""What the wall clock and signals ask of the time loop: how many steps to take at once, when to save, when to stop."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import TYPE_CHECKING

from lwmpi.parallel.reductions import largest
from lwmpi.parallel.world import World

if TYPE_CHECKING:
    from lwmpi.solver.solver import Solver

STOP_SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)

BATCH_SECONDS = 0.1
"""Python sees a signal only between batches of steps, so a batch should take no longer than this."""

LARGEST_BATCH = 1024


class Pace:
    """Ranks have their own clocks and get their own signals. After each batch they all hold the same decisions."""

    def __init__(
        self, world: World, wall_limit: float | None, checkpoint_interval: float | None, began: float | None = None
    ) -> None:
        self._world = world
        self._wall_limit = math.inf if wall_limit is None else wall_limit
        self._interval = math.inf if checkpoint_interval is None else checkpoint_interval
        self._began = self._saved = perf_counter()
        self._deadline = (self._began if began is None else began) + self._wall_limit
        self._longest_save = 0.0
        self._signal = 0
        self.batch = 1
        self.checkpoint_due = False
        self.stop: str | None = None

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._began

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Turn the stop signals into a request to stop. Python allows that in its main thread only."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        before = {number: signal.signal(number, self._note) for number in STOP_SIGNALS}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Time the writing of a state. The next checkpoint is due an interval after it."""
        began = perf_counter()
        yield
        self._saved = perf_counter()
        self._longest_save = max(self._longest_save, self._saved - began)
        self.checkpoint_due = False

    @contextmanager
    def timing(self, solver: "Solver") -> Iterator[None]:
        """Time a batch of steps, and then decide what follows it. Collective."""
        began, first = perf_counter(), solver.step
        yield
        self._agree(solver.step - first, perf_counter() - began, solver.cycle_steps)

    def _agree(self, steps: int, seconds: float, least: int) -> None:
        """A batch has at `least` the steps of a cycle."""
        now = perf_counter()
        overrun = now + self._longest_save - self._deadline
        mine = [self._signal, seconds / max(steps, 1), now - self._saved, overrun]
        received, per_step, unsaved, overrun = largest(self._world, mine).tolist()
        spare = -overrun
        if received:
            self.stop = f"it received {signal.Signals(int(received)).name}"
        elif spare < per_step * least:
            self.stop = f"it reached time.wall_limit ({self._wall_limit:g} s)"
        self.checkpoint_due = unsaved >= self._interval
        fitting = min(BATCH_SECONDS, self._interval, spare) / max(per_step, 1e-9)
        self.batch = int(max(1, min(fitting, 8 * self.batch, LARGEST_BATCH)))

    def _note(self, number: int, frame: object) -> None:
        self._signal = number
