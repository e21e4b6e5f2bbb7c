"""The predictor's second half: what a chunk tells its neighbours across each face."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import nan

import numpy as np

from lwmpi.ad.graph import Node, Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State, dot
from lwmpi.math import where
from lwmpi.scheme.admissibility import SPARSE_RATIO, is_contact, is_sparse
from lwmpi.scheme.operators import transform
from lwmpi.scheme.physics import Direction, Place
from lwmpi.scheme.sources import half_way
from lwmpi.scheme.stages import Stage
from lwmpi.scheme.widening import widenings
from lwmpi.solver.records import Part
from lwmpi.solver.routines.confine import reserves
from lwmpi.solver.routines.model import Geometry, Model, pairs
from lwmpi.solver.routines.passes import Passes
from lwmpi.solver.routines.series import Series


@dataclass(frozen=True)
class Traces:
    """Fills `traces`, one for each face, from the fields that `passes` holds for the element's nodes."""

    model: Model
    stage: Stage
    routine: Routine
    geometry: Geometry
    passes: Passes
    start: Buffer
    summary: Buffer
    scratch: Buffer
    traces: Sequence[Buffer]

    def _ends(self, value: Value, line: Sequence[Index]) -> list[Value]:
        return transform(self.model.element.ends, [self.passes.one(value, i) for i in line])

    def extrapolate(self, axis: int, *parts: tuple[Part, State]) -> None:
        sides = self.traces[2 * axis : 2 * axis + 2]
        with self.model.lines(self.routine, axis) as (line, point):
            for part, values in parts:
                for v, value in enumerate(values):
                    self.routine.store(
                        zip((part.one(side, point, v) for side in sides), self._ends(value, line), strict=True)
                    )

    def evaluate(self, axis: int, volume: Sequence[Sequence[State]], offset: int) -> None:
        """Take the trace of every coefficient, and run the predictor on them at each face point.

        Scratch from `offset` on is free to use.
        """
        model, routine, points = self.model, self.routine, self.model.element.face_points
        inside = [
            value for series in volume for coefficient in series for value in coefficient if isinstance(value, Node)
        ]
        scratch, width = self.scratch + offset, len(inside)
        with model.lines(routine, axis) as (line, point):
            for i, value in enumerate(inside):
                places = (scratch[(side * points + point) * width + i] for side in (0, 1))
                routine.store(zip(places, self._ends(value, line), strict=True))
        for side in (0, 1):
            passes = Passes(routine, scratch + 2 * points * width, points)
            traced = iter(
                passes.inputs(lambda p, side=side: [scratch[(side * points + p) * width + i] for i in range(width)])
            )
            coefficients = [
                [[next(traced) if isinstance(q, Node) else q for q in c] for c in series] for series in volume
            ]
            self._predict_face(axis, side, passes, coefficients)
            model.reserve_scratch(offset + 2 * points * width + passes.size)

    def _predict_face(self, axis: int, side: int, passes: Passes, coefficients: Sequence[Sequence[State]]) -> None:
        model, trace = self.model, self.traces[2 * axis + side]
        x = passes.inputs(partial(self.geometry.face_position, axis, side))
        normal = passes.inputs(lambda point: self.geometry.direction(axis, side, point).vector)
        # The normal does not change in time, so it multiplies the fluxes' averages and not each of their terms.
        axes = [Direction.along(i, len(normal)).normal for i in (model.axes if model.needs.normals else [axis])]

        def fluxes(u: State, t: Value) -> State:
            return [f for vector in axes for f in model.physics.flux(u, vector, Place(x, t))]

        series = Series(model, self.stage, fluxes, coefficients)
        shares = [dot(normal, vector) for vector in axes]
        results = [*series.solution, *(dot(shares, f) for f in zip(*model.split(series.average), strict=True))]

        def stores(point: Index) -> Stores:
            places = [*model.trace.solution(trace, point), *model.trace.flux(trace, point)]
            return pairs(places, passes.at(results, point))

        series.run(passes, self.summary, results, False, stores)

    def _subcell(self, node: Index) -> State:
        model, place = self.model, Place(tuple(self.geometry.position(node)), self.model.time)
        return half_way(model.physics, model.values(self.start, node), place, model.span)

    def _doubt(self, steep: Value, line: Sequence[Index], point: Index, sides: Sequence[Buffer]) -> None:
        """Mark a flux that is not to be trusted as not finite. Its face is not calm, and takes the low-order one."""
        model, states = self.model, [self.model.values(self.start, node) for node in line]
        ends, blends = model.element.ends, sum(model.summary.alpha(self.summary)) > 0
        matrix = np.vstack([ends, abs(ends) / abs(ends[0]).sum()])
        lower, upper, *origins = zip(*(transform(matrix, u) for u in zip(*states, strict=True)), strict=True)
        for side, end, nearest, origin in zip(sides, (lower, upper), (states[0], states[-1]), origins, strict=True):
            # A rough element's far nodes count too, with the sizes of their weights in the trace.
            outweighed = is_sparse(model.physics, end, origin) | is_sparse(model.physics, nearest, origin)
            sparse = steep & (is_sparse(model.physics, end, nearest) | (blends & outweighed))
            self.routine.store(
                (f, where(sparse, nan, f)) for f in model.trace.flux(side, point)[: model.needs.unknowns]
            )

    def complete(self, axis: int) -> None:
        """Copy in what face fluxes and limiters need to know of this element."""
        model, routine, geometry, trace = self.model, self.routine, self.geometry, self.model.trace
        sides = list(enumerate(self.traces[2 * axis : 2 * axis + 2]))
        widening = [widenings(geometry.crossings())[axis]] if trace.widening.width else []
        for side, buffer in sides:
            routine.store(
                pairs(trace.mean(buffer), model.summary.mean(self.summary))
                + pairs(trace.alpha(buffer), model.summary.alpha(self.summary))
                + pairs(trace.coarse(buffer), model.summary.coarse(self.summary))
                + pairs(trace.lowest(buffer), model.summary.lowest(self.summary))
                + pairs(trace.overall(buffer), geometry.overall(axis, side))
                + pairs(trace.penalty(buffer), [geometry.penalty(axis)])
                + pairs(trace.widening(buffer), widening)
            )
        if model.needs.contacts and model.scheme.faces == "evaluate":
            mean, lowest = model.summary.mean(self.summary), model.summary.lowest(self.summary)
            (steep,) = routine.hold([is_contact(model.physics, mean, lowest, SPARSE_RATIO)])
            with routine.when(steep), model.lines(routine, axis) as (line, point):
                self._doubt(steep, line, point, [buffer for _, buffer in sides])
        if not (trace.nearest.width or trace.normal.width or trace.position.width):
            return
        with model.lines(routine, axis) as (line, point):
            if model.needs.confines:
                ends = zip(sides, reserves(model, geometry, self.start, axis, line), strict=True)
                routine.store(
                    store
                    for (_, buffer), (reserve, drain) in ends
                    for store in pairs([*trace.reserve(buffer, point), *trace.drain(buffer, point)], [*reserve, drain])
                )
            for side, buffer in sides:
                inward, direction = line[:: 1 - 2 * side], geometry.direction(axis, side, point)
                routine.store(
                    pairs(trace.nearest(buffer, point), self._subcell(inward[0]))
                    + pairs(trace.second(buffer, point), model.values(self.start, inward[:2][-1]))
                    + pairs(trace.normal(buffer, point), [*direction.normal, direction.area])
                    + pairs(trace.position(buffer, point), geometry.face_position(axis, side, point))
                    + pairs(trace.inverse_jacobian(buffer, point), [geometry.inverse_jacobian(inward[0])])
                )
