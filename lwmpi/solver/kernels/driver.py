"""The compiled time loop. Python is entered again only between batches of steps."""

from __future__ import annotations

from lwmpi.ad.graph import Value, parameter
from lwmpi.codegen.program import REFRESH
from lwmpi.math import where
from lwmpi.scheme.stages import stages
from lwmpi.scheme.timestep import SLOWEST_RATE
from lwmpi.solver.context import Control, Word
from lwmpi.solver.kernels.assess import FAILURE, RATE, Failure
from lwmpi.solver.kernels.block import Block
from lwmpi.solver.kernels.exchange import FOREVER

MAX_REDOS = 40
"""How often one step may be halved."""


class Driver(Block):
    def review(self, scale: bool = False) -> None:
        """Assess the start state, and choose the next Δt."""
        time = self.control[Control.TIME]
        self._set_clock(time, 0.0, 0.0, time)
        self.assess(scale)
        self.kernel.call("settle", self.buffer)
        self._choose_dt()

    def advance(self) -> None:
        """Take steps until the limit, the time UNTIL, or a failure, which leaves the start state as it was."""
        kernel, control = self.kernel, self.control
        time, failure = control[Control.TIME], control[Control.FAILURE]
        with kernel.loop(self[Word.STEP_LIMIT]):
            with kernel.when(time >= control[Control.UNTIL]):
                kernel.leave()
            self._step()
            with kernel.when(failure > 0):
                kernel.leave()
            self[Word.START], self[Word.RESULT] = self[Word.RESULT], self[Word.START]
            kernel.store([(time, control[Control.END])])
            self._choose_dt()
            self[Word.STEP] += 1
            self[Word.STEPS_TO_HISTORY] -= 1
            with kernel.when_zero(self[Word.STEPS_TO_HISTORY]):
                self[Word.STEPS_TO_HISTORY] = self[Word.HISTORY_STEPS]
                kernel.call("survey", self.buffer)

    def _step(self) -> None:
        """Try the step, and with admissibility on, try it again at half the size for as long as a mean is bad."""
        kernel, control = self.kernel, self.control
        time, until, dt, end = (control[slot] for slot in (Control.TIME, Control.UNTIL, Control.DT, Control.END))
        failure, redos, wanted = control[Control.FAILURE], control[Control.REDOS], control[Control.NEXT_DT]
        # The slack keeps rounding from leaving a sliver of a step.
        lands = until - time <= wanted + 1e-6 * wanted + 1e-12 * abs(until)
        kernel.store(
            [(dt, where(lands, until - time, wanted)), (end, where(lands, until, time + wanted)), (redos, 0.0)]
        )
        with kernel.loop(FOREVER):
            with kernel.when(~(end > time)):
                kernel.store([(failure, float(Failure.STALLED))])
                kernel.leave()
            self._attempt()
            with kernel.when((failure != float(Failure.MEAN)) | (redos >= MAX_REDOS * self.model.scheme.admissibility)):
                kernel.leave()
            kernel.call("review", self.buffer)
            kernel.store([(dt, 0.5 * dt), (end, time + 0.5 * dt), (redos, redos + 1)])
        with kernel.when((redos > 0) & (failure == 0)):
            self[Word.REDONE_STEPS] += 1

    def _attempt(self) -> None:
        time, dt, end = (self.control[slot] for slot in (Control.TIME, Control.DT, Control.END))
        plan = stages(self.model.scheme)
        self.kernel.store([(self.status[FAILURE], 0.0)])
        for number, stage in enumerate(plan):
            last = stage is plan[-1]
            self._set_clock(time, dt, stage.span * dt, end if last else time + stage.span * dt)
            self[Word.TARGET] = self[Word.RESULT if last else Word.MIDDLE]
            self.kernel.store([(self.status[RATE], 0.0)])
            self.stage(number)
            if last:
                self.kernel.call("settle", self.buffer)
            else:
                self.settle(reduce=False)

    def _choose_dt(self) -> None:
        courant = parameter("courant", self.model.case.courant)
        self.kernel.store([(self.control[Control.NEXT_DT], courant / (self.control[Control.RATE] + SLOWEST_RATE))])

    def _set_clock(self, *values: Value) -> None:
        self.kernel.store(zip((place for _, place in self.model.clock), values, strict=True))
        self.kernel.call(REFRESH)
