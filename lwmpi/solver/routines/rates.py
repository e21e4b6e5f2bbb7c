"""What bounds the step: the rates of waves, diffusion and sources, in the elements and beyond the sides."""

from collections.abc import Callable
from math import inf
from typing import Any

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.math import maximum, where
from lwmpi.mesh.base import Side
from lwmpi.problems.boundaries import WITH_STATE, Boundary
from lwmpi.scheme.admissibility import is_admissible
from lwmpi.scheme.boundaries import by_kind, no_slip_state
from lwmpi.scheme.cfl import standing_weight
from lwmpi.scheme.physics import Place
from lwmpi.scheme.rates import (
    AT_LEVELS,
    StepBound,
    counts_in_step,
    diffusion_weight,
    source_rate,
    source_weight,
    transfer_speed,
)
from lwmpi.solver import conditions
from lwmpi.solver.kernels.arrays import Failure, Rate, Status
from lwmpi.solver.routines.hooks import Chunk, Hooks
from lwmpi.solver.routines.model import Geometry, Model, pairs, raised

_REFLECTED = 3.0
"""A state that mirrors the inside doubles the jump, and with it the penalty. Diffusion's rate allows for that."""


class Rates(Hooks):
    """`--dry-run` evaluates these same formulas on a sample."""

    def __init__(self, model: Model) -> None:
        self.model, self.physics, summary = model, model.own_physics, model.summary
        standing = standing_weight(model.scheme, len(model.axes))
        self._bound = StepBound(self.physics, model.case.step_bound == "directional", standing)
        summary.add("wave_rate", 1)
        summary.add("source_rate", 1, when=self.physics.sources)
        summary.add("diffusivity", 1, when=self.physics.diffuses)
        summary.add("side_rates", 1, 1 + self.physics.diffuses, model.case.sides)  # of waves, and of diffusion

    def routines(self) -> list[tuple[str, int, Callable[..., Any]]]:
        return [("rates", 3, self._report)]

    def waves(self, geometry: Geometry, mean: State, u: State, place: Place) -> Value:
        return self.model.case.flux._rate(self._bound, mean, u, geometry.crossings(), place)

    def at_node(self, geometry: Geometry, mean: State, u: State, place: Place) -> list[Value]:
        """The waves' rate, the source's and the diffusivity."""
        physics, waves = self.physics, self.waves(geometry, mean, u if self.model.scheme.nodal else mean, place)
        source = source_rate(physics, u, place) if physics.sources else 0.0
        rates = waves, source, physics.max_diffusivity(u, place) if physics.diffuses else 0.0
        return [where(counts_in_step(physics, mean, u), rate, 0.0) for rate in rates]

    def weighted(self, geometry: Geometry, waves: Value, source: Value, diffusivity: Value) -> list[Value]:
        """Those, each as the rate of waves that asks for the same step."""
        scheme, dimension = self.model.scheme, len(self.model.axes)
        weight = diffusion_weight(scheme, dimension) * geometry.inverse_area() if self.physics.diffuses else 0.0
        return [waves, source_weight(scheme, dimension) * source, weight * diffusivity]

    def beyond(self, geometry: Geometry, side: Side, point: Index, u: State, place: Place) -> State:
        """The weighted rates of waves and of diffusion that a side brings in, beside the state `u`."""
        physics, boundary, crossings = self.physics, geometry.boundary(side, point), geometry.crossings()
        direction = geometry.direction(side.axis, side.end, point)
        outward, equation = [(2 * side.end - 1) * n for n in direction.normal], physics.equation

        def rates(kind: float) -> list[State]:
            outer, waves, transfer, factor = u, 0.0, 0.0, self.weighted(geometry, 0.0, 0.0, 1.0)[2]
            if kind in WITH_STATE:
                outer = physics.joined(conditions.outside(boundary, equation, place, u, outward), u)
                bound = self._bound._replace(directional=False)
                waves = self.model.case.flux._rate(bound, outer, outer, crossings, place)
                factor = factor * (_REFLECTED if kind == Boundary.GIVEN and conditions.sees_inside(boundary) else 1.0)
            elif kind == Boundary.NO_SLIP:
                outer = no_slip_state(physics, u, conditions.surface(boundary, equation, place), direction)
            elif kind == Boundary.INFLUX:
                speed = transfer_speed(lambda q: conditions.influx(boundary, equation, place, q, outward), u)
                transfer = speed * crossings[side.axis].area
            return [[waves, factor * physics.max_diffusivity(outer, place) + transfer if physics.diffuses else 0.0]]

        return by_kind(boundary.kind(*place), self.model.case.kinds(boundary), rates)[0]

    def of_side(self, side: Side, routine: Routine, *buffers: Buffer) -> None:
        """Routine (state, summary, metrics, on_side, status): report them, in the lanes that `on_side` marks."""
        state, summary, metrics, on_side, status = buffers
        model, geometry = self.model, Geometry(self.model, routine, metrics)
        if model.case.kinds(model.case.sides[side]) <= {Boundary.WALL, Boundary.OUTFLOW}:
            return
        with model.lines(routine, side.axis) as (line, point):
            place = Place(tuple(geometry.face_position(side.axis, side.end, point)), model.now)
            rates = self.beyond(geometry, side, point, model.values(state, line[-side.end]), place)
            found = zip(model.summary.side_rates(summary), rates, strict=False)
            routine.store((most, maximum(most, where(on_side[0] > 0, rate, 0.0))) for most, rate in found)
        waves, *diffusion = model.summary.side_rates(summary)
        found_rates = waves, *(_at_levels(geometry) * rate for rate in diffusion)
        routine.store(raised(status, dict(zip((Status.BOUNDARY, Status.DIFFUSION), found_rates, strict=False))))

    def of_element(self, geometry: Geometry, summary: Buffer) -> list[Value]:
        """The weighted rates of waves, sources and diffusion, with those of the sides as far as they are reported."""
        record = self.model.summary
        own = (sum(part(summary)) for part in (record.wave_rate, record.source_rate, record.diffusivity))
        (waves, source, diffusion), beyond = self.weighted(geometry, *own), [*record.side_rates(summary), 0.0, 0.0]
        return [maximum(waves, beyond[0]), source, maximum(diffusion, beyond[1])]

    def for_levels(self, geometry: Geometry, place: Place, mean: State, weighted: State) -> State:
        """Each Rate, from the weighted ones."""
        (waves, source, diffusion), crossing = weighted, sum(each.area for each in geometry.crossings())
        speed = maximum(waves / crossing, *(self.physics.max_speed(mean, axis, place) for axis in self.physics.axes))
        return [waves, diffusion, source, speed, crossing, self.weighted(geometry, 0.0, 0.0, 1.0)[2]]

    def _report(self, routine: Routine, summary: Buffer, metrics: Buffer, rates: Buffer) -> None:
        geometry, mean = Geometry(self.model, routine, metrics), self.model.summary.mean(summary)
        found = self.for_levels(geometry, geometry.place(0, self.model.now), mean, self.of_element(geometry, summary))
        routine.store(pairs(map(rates.__getitem__, range(len(Rate))), found))

    def begin_scan(self, routine: Routine, own: Chunk) -> Stores:
        record, geometry = self.model.summary, Geometry(self.model, routine, own.metrics)
        mean, others = record.mean(own.summary), record.source_rate(own.summary) + record.diffusivity(own.summary)
        waves = self.waves(geometry, mean, mean, geometry.place(0, self.model.now))
        others += record.side_rates(own.summary)
        return [(record.wave_rate.one(own.summary), waves), *((most, 0.0) for most in others)]

    def scan_node(self, routine: Routine, own: Chunk, node: Index) -> Stores:
        model, record, geometry = self.model, self.model.summary, Geometry(self.model, routine, own.metrics)
        u, place = model.values(own.state, node), geometry.place(node, model.now)
        waves, source, diffusivity = self.at_node(geometry, record.mean(own.summary), u, place)
        rates = pairs(record.source_rate(own.summary), [source]) + pairs(record.diffusivity(own.summary), [diffusivity])
        rates += pairs(record.wave_rate(own.summary), [waves]) if model.scheme.nodal or self.physics.varies else []
        return [(most, maximum(most, rate)) for most, rate in rates]

    def summarize(self, routine: Routine, own: Chunk, status: Buffer) -> None:
        record, geometry = self.model.summary, Geometry(self.model, routine, own.metrics)
        rated = record.wave_rate, record.source_rate, record.diffusivity
        parts = dict(zip((Status.WAVES, Status.SOURCE, Status.DIFFUSION), rated, strict=True))
        rates = self.weighted(geometry, *(sum(part(own.summary)) for part in parts.values()))
        rates[2] = _at_levels(geometry) * rates[2]
        sound = is_admissible(self.model.physics, record.mean(own.summary)) & (rates[0] < inf)
        report: dict[int, Value] = {slot: rate for slot, rate in zip(parts, rates, strict=True) if parts[slot]}
        report[Status.FAILURE] = where(sound, 0.0, float(Failure.MEAN))
        report[Status.CROSSING] = sum(crossing.area for crossing in geometry.crossings())
        routine.store(raised(status, report))


def _at_levels(geometry: Geometry) -> Value:
    return 1 + (AT_LEVELS - 1) * geometry.meets_level()
