"""The predictor's second half: what a chunk tells its neighbours across each face."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from lwmpi.ad.graph import Node, Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State, dot
from lwmpi.scheme.operators import transform
from lwmpi.scheme.physics import Direction, Place
from lwmpi.scheme.stages import Stage
from lwmpi.solver.records import At, Part
from lwmpi.solver.routines.hooks import Chunk
from lwmpi.solver.routines.model import Geometry, Model, pairs
from lwmpi.solver.routines.passes import Passes
from lwmpi.solver.routines.series import Series


class FacePoint(NamedTuple):
    """Where a trace's item is filled. `nodes` lead inward from the point."""

    own: Chunk
    geometry: Geometry
    axis: int
    side: int
    point: Index
    nodes: Sequence[Index]

    @property
    def direction(self) -> Direction:
        return self.geometry.direction(self.axis, self.side, self.point)


@dataclass(frozen=True)
class Traces:
    """Fills `traces`, one for each face, from the fields that `passes` holds for the element's nodes."""

    model: Model
    stage: Stage
    routine: Routine
    geometry: Geometry
    passes: Passes
    own: Chunk
    traces: Sequence[Buffer]

    def _ends(self, value: Value, line: Sequence[Index]) -> list[Value]:
        return transform(self.model.element.ends, [self.passes.one(value, i) for i in line])

    def extrapolate(self, axis: int, *parts: tuple[Part, State]) -> None:
        sides = self.traces[2 * axis : 2 * axis + 2]
        with self.model.lines(self.routine, axis) as (line, point):
            for part, values in parts:
                for v, value in enumerate(values):
                    places = (part.one(side, point, v) for side in sides)
                    self.routine.store(zip(places, self._ends(value, line), strict=True))

    def evaluate(self, axis: int, volume: Sequence[Sequence[State]], offset: int) -> None:
        """Take the trace of every coefficient, and run the predictor on them at each face point.

        Scratch from `offset` on is free to use.
        """
        model, routine, points = self.model, self.routine, self.model.element.face_points
        inside = [q for series in volume for coefficient in series for q in coefficient if isinstance(q, Node)]
        scratch, width = self.own.scratch + offset, len(inside)
        with model.lines(routine, axis) as (line, point):
            for i, value in enumerate(inside):
                places = (scratch[(side * points + point) * width + i] for side in (0, 1))
                routine.store(zip(places, self._ends(value, line), strict=True))
        for side in (0, 1):
            passes = Passes(routine, scratch + 2 * points * width, points)
            traced = iter(
                passes.inputs(lambda p, side=side: [scratch[(side * points + p) * width + i] for i in range(width)])
            )
            coefficients = [[[next(traced) if isinstance(q, Node) else q for q in c] for c in each] for each in volume]
            self._predict_face(axis, side, passes, coefficients)
            model.reserve_scratch(offset + 2 * points * width + passes.size)

    def _predict_face(self, axis: int, side: int, passes: Passes, coefficients: Sequence[Sequence[State]]) -> None:
        model, trace = self.model, self.traces[2 * axis + side]
        x = passes.inputs(partial(self.geometry.face_position, axis, side))
        normal = passes.inputs(lambda point: self.geometry.direction(axis, side, point).vector)
        # The normal does not change in time, so it multiplies the fluxes' averages and not each of their terms.
        axes = [model.physics.axes[i].normal for i in (model.axes if model.metrics.normal else [axis])]

        def fluxes(u: State, t: Value) -> State:
            return [f for vector in axes for f in model.physics.flux(u, vector, Place(x, t))]

        series = Series(model, self.stage, fluxes, coefficients)
        shares = [dot(normal, vector) for vector in axes]
        results = [*series.solution, *(dot(shares, f) for f in zip(*model.split(series.average), strict=True))]

        def stores(point: Index) -> Stores:
            places = [*model.trace.solution(trace, point), *model.trace.flux(trace, point)]
            return pairs(places, passes.at(results, point))

        series.run(passes, self.own.summary, results, False, stores)

    def complete(self, axis: int) -> None:
        """Fill in every part that is declared with an `inside`, and let the limiters see the traces."""
        model, traces = self.model, self.traces[2 * axis : 2 * axis + 2]

        def fill(at: At, line: Sequence[Index], point: Index) -> None:
            for side, trace in enumerate(traces):
                here = FacePoint(self.own, self.geometry, axis, side, point, line[:: 1 - 2 * side])
                parts = [(part(trace, point), part.inside) for part in model.trace.shared_parts(at) if part.inside]
                self.routine.store(store for places, inside in parts for store in pairs(places, inside(here)))

        fill(At.ELEMENT, [], 0)
        for hooks in model.hooks:
            hooks.limit_traces(self.routine, self.own, axis, traces)
        if any(part.inside for part in model.trace.shared_parts(At.FACE)):
            with model.lines(self.routine, axis) as (line, point):
                fill(At.FACE, line, point)
