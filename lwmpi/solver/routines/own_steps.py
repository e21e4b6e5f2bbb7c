"""On the way to a steady state, each element takes the longest step that it can. Time has no meaning then."""

from lwmpi.ad.graph import Value, parameter
from lwmpi.codegen.memory import Buffer
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import follows_flow
from lwmpi.math import maximum, minimum, sqrt, where
from lwmpi.scheme.rates import AT_LEVELS
from lwmpi.solver.kernels.arrays import MAX_REDOS, Failure, Status
from lwmpi.solver.kernels.time_step import RISE
from lwmpi.solver.records import At
from lwmpi.solver.routines.hooks import Chunk, Hooks, Vicinity
from lwmpi.solver.routines.model import Geometry, Model, raised
from lwmpi.solver.routines.rates import Rates

SLOWEST = 0.01
"""Of the fastest waves' speed. An element with slower ones, or none, steps as if they had this."""
AT_REST = 2.0 ** (MAX_REDOS // 2)
"""The step where nothing moves yet. If a source then makes waves, redoing finds one that suits them."""


class OwnSteps(Hooks):
    """A face damps as hard as its faster side asks, so a step is at most twice as long as any neighbour's."""

    def __init__(self, model: Model, rates: Rates) -> None:
        self.model, self._rates, self.active = model, rates, model.has_own_steps
        self._courant = parameter("courant", model.case.courant)
        model.summary.add("rate", At.ELEMENT, when=self.active)
        for name in ("next_dt", "last_dt"):
            model.summary.add(name, 1, when=self.active)

    def _rate(self, routine: Routine, summary: Buffer, metrics: Buffer, speed: Value = 0.0) -> Value:
        geometry = Geometry(self.model, routine, metrics)
        waves, source, diffusion = self._rates.of_element(geometry, summary)
        waves = maximum(waves, speed * sum(crossing.area for crossing in geometry.crossings()))
        return sqrt((waves + AT_LEVELS * diffusion) ** 2 + source**2)

    def begin_step(self, routine: Routine, summary: Buffer) -> None:
        routine.store([(self.model.dt, self.model.stage_dt * self.model.summary.next_dt.one(summary))])

    def begin_ghost(self, routine: Routine, inner: Buffer) -> None:
        routine.store([(self.model.dt, self.model.trace.span.one(inner))])

    def summarize(self, routine: Routine, own: Chunk, status: Buffer) -> None:
        record, rate = self.model.summary, self._rate(routine, own.summary, own.metrics)
        dt = self.model.stage_dt * record.next_dt.one(own.summary)
        failure = where(dt * rate > RISE * self._courant, float(Failure.TOO_LONG), 0.0)
        stores = [(record.rate.one(own.summary), rate), (record.last_dt.one(own.summary), dt)]
        routine.store(stores + raised(status, {Status.FAILURE: failure}))

    def look_around(self, routine: Routine, near: Vicinity) -> None:
        model, record = self.model, self.model.summary
        speed = model.fastest * (1.0 if follows_flow(model.case.equation) else SLOWEST)
        rate = self._rate(routine, near.summary, near.metrics, speed)
        rate = maximum(rate, 0.5 * maximum(*map(record.rate.one, near.others)))
        longest = parameter("max_dt", model.case.max_dt)
        routine.store(
            [(record.next_dt.one(near.summary), minimum(where(rate > 0, self._courant / rate, AT_REST), longest))]
        )
