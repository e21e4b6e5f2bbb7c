"""On the way to a steady state, each element takes the longest step that it can. Time has no meaning then."""

from lwmpi.ad.graph import Value, parameter
from lwmpi.codegen.memory import Buffer
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State, follows_flow
from lwmpi.math import maximum, minimum, sqrt, where
from lwmpi.scheme.rates import AT_LEVELS
from lwmpi.solver.kernels.arrays import MAX_REDOS, Failure, Status
from lwmpi.solver.kernels.time_step import RISE
from lwmpi.solver.records import At
from lwmpi.solver.routines.hooks import Chunk, Hooks, Vicinity
from lwmpi.solver.routines.model import Geometry, Model, pairs, raised
from lwmpi.solver.routines.rates import Rates

SLOWEST = 0.01
"""Of the fastest waves' speed. An element with slower ones, or none, steps as if they had this."""
AT_REST = 2.0 ** (MAX_REDOS // 2)
"""The step where nothing moves yet. If a source then makes waves, redoing finds one that suits them."""


class OwnSteps(Hooks):
    """A face damps as hard as its faster side asks. So an element counts its neighbours' speeds and diffusivities, and
    its step is at most twice theirs."""

    def __init__(self, model: Model, rates: Rates) -> None:
        self.model, self._rates, self.active = model, rates, model.has_own_steps
        self._courant = parameter("courant", model.case.courant)
        model.summary.add("pace", At.ELEMENT, 3, self.active)  # the rate, the speed and the diffusivity
        for name in ("next_dt", "last_dt"):
            model.summary.add(name, 1, when=self.active)

    def _pace(self, geometry: Geometry, summary: Buffer, least_speed: Value = 0.0, least: Value = 0.0) -> State:
        """With a diffusivity of at `least` that."""
        mean, place = self.model.summary.mean(summary), geometry.place(0, self.model.now)
        found = self._rates.for_levels(geometry, place, mean, self._rates.of_element(geometry, summary))
        waves, diffusion, source, speed, crossing, weight = found
        waves = maximum(waves, least_speed * where(speed > 0, waves / speed, crossing))
        rate = sqrt((waves + AT_LEVELS * maximum(diffusion, least * weight)) ** 2 + source**2)
        return rate, speed, diffusion / weight if self.model.physics.diffuses else 0.0

    def begin_step(self, routine: Routine, summary: Buffer) -> None:
        routine.store([(self.model.dt, self.model.stage_dt * self.model.summary.next_dt.one(summary))])

    def begin_ghost(self, routine: Routine, inner: Buffer) -> None:
        routine.store([(self.model.dt, self.model.trace.span.one(inner))])

    def summarize(self, routine: Routine, own: Chunk, status: Buffer) -> None:
        record, pace = self.model.summary, self._pace(Geometry(self.model, routine, own.metrics), own.summary)
        dt = self.model.stage_dt * record.next_dt.one(own.summary)
        failure = where(dt * pace[0] > RISE * self._courant, float(Failure.TOO_LONG), 0.0)
        stores = [*pairs(record.pace(own.summary), pace), (record.last_dt.one(own.summary), dt)]
        routine.store(stores + raised(status, {Status.FAILURE: failure}))

    def look_around(self, routine: Routine, near: Vicinity) -> None:
        model, record, geometry = self.model, self.model.summary, Geometry(self.model, routine, near.metrics)
        beyond, speed, diffusivity = (maximum(*each) for each in zip(*map(record.pace, near.others), strict=True))
        rate = self._pace(geometry, near.summary, maximum(speed, SLOWEST * model.fastest), diffusivity)[0]
        if follows_flow(model.case.equation):
            rate = maximum(rate, model.fastest * sum(crossing.area for crossing in geometry.crossings()))
        rate, longest = maximum(rate, 0.5 * beyond), parameter("max_dt", model.case.max_dt)
        dt = minimum(where(rate > 0, self._courant / rate, AT_REST), longest)
        routine.store([(record.next_dt.one(near.summary), dt)])
