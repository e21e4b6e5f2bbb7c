"""The predictor's second half: what a chunk tells its neighbours across each face."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from lwmpi.ad.graph import Value
from lwmpi.codegen.kernel import Kernel
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.equations.base import State, dot
from lwmpi.scheme.operators import transform
from lwmpi.scheme.physics import Direction, Place
from lwmpi.scheme.stages import Stage
from lwmpi.solver.routines.model import Geometry, Model, pairs
from lwmpi.solver.routines.series import Series
from lwmpi.solver.routines.sweeps import Sweeps


@dataclass(frozen=True)
class Traces:
    """Fills `traces`, one for each face, from the fields that `sweeps` holds for the element's nodes."""

    model: Model
    stage: Stage
    kernel: Kernel
    geometry: Geometry
    sweeps: Sweeps
    start: Buffer
    summary: Buffer
    scratch: Buffer
    traces: Sequence[Buffer]

    def _ends(self, value: Value, line: Sequence[Index]) -> list[Value]:
        return transform(self.model.element.ends, [self.sweeps.one(value, i) for i in line])

    def extrapolate(self, axis: int, solution: State, flux: State) -> None:
        trace, sides = self.model.trace, self.traces[2 * axis : 2 * axis + 2]
        with self.model.lines(self.kernel, axis) as (line, point):
            for part, values in ((trace.solution, solution), (trace.flux, flux)):
                for v, value in enumerate(values):
                    self.kernel.store(
                        zip((part.one(side, point, v) for side in sides), self._ends(value, line), strict=True)
                    )

    def evaluate(self, axis: int, volume: Sequence[Sequence[State]], offset: int) -> None:
        """Take the trace of every coefficient, and run the predictor on them at each face point.

        Scratch from `offset` on is free to use.
        """
        model, kernel, points = self.model, self.kernel, self.model.element.face_points
        inside = [value for series in volume for coefficient in series for value in coefficient]
        scratch, width = self.scratch + offset, len(inside)
        with model.lines(kernel, axis) as (line, point):
            for i, value in enumerate(inside):
                places = (scratch[(side * points + point) * width + i] for side in (0, 1))
                kernel.store(zip(places, self._ends(value, line), strict=True))
        for side in (0, 1):
            sweeps = Sweeps(kernel, scratch + 2 * points * width, points)
            traced = iter(
                sweeps.inputs(lambda p, side=side: [scratch[(side * points + p) * width + i] for i in range(width)])
            )
            coefficients = [[[next(traced) for _ in c] for c in series] for series in volume]
            self._predict_face(axis, side, sweeps, coefficients)
            model.reserve_scratch(offset + 2 * points * width + sweeps.size)

    def _predict_face(self, axis: int, side: int, sweeps: Sweeps, coefficients: Sequence[Sequence[State]]) -> None:
        model, trace = self.model, self.traces[2 * axis + side]
        x = sweeps.inputs(partial(self.geometry.face_position, axis, side))
        normal = sweeps.inputs(lambda point: self.geometry.direction(axis, side, point).vector)
        # The normal does not change in time, so it multiplies the fluxes' averages and not each of their terms.
        axes = [Direction.along(i, len(normal)).normal for i in (model.axes if model.needs.normals else [axis])]

        def fluxes(u: State, t: Value) -> State:
            return [f for vector in axes for f in model.physics.flux(u, vector, Place(x, t))]

        series = Series(model, self.stage, fluxes, coefficients, known=True)
        shares = [dot(normal, vector) for vector in axes]
        results = [*series.solution, *(dot(shares, f) for f in zip(*model.split(series.average), strict=True))]

        def stores(point: Index) -> Stores:
            places = [*model.trace.solution(trace, point), *model.trace.flux(trace, point)]
            return pairs(places, sweeps.at(results, point))

        series.run(sweeps, self.summary, results, False, stores)

    def complete(self, axis: int) -> None:
        """Copy in what face fluxes and limiters need to know of this element."""
        model, kernel, geometry, trace = self.model, self.kernel, self.geometry, self.model.trace
        sides = list(enumerate(self.traces[2 * axis : 2 * axis + 2]))
        for side, buffer in sides:
            kernel.store(
                pairs(trace.mean(buffer), model.summary.mean(self.summary))
                + pairs(trace.alpha(buffer), model.summary.alpha(self.summary))
                + pairs(trace.lowest(buffer), model.summary.lowest(self.summary))
                + pairs(trace.overall(buffer), geometry.overall(axis, side))
            )
        if not (trace.nearest.width or trace.normal.width or trace.position.width):
            return
        with model.lines(kernel, axis) as (line, point):
            for side, buffer in sides:
                inward, direction = line[:: 1 - 2 * side], geometry.direction(axis, side, point)
                kernel.store(
                    pairs(trace.nearest(buffer, point), model.values(self.start, inward[0]))
                    + pairs(trace.second(buffer, point), model.values(self.start, inward[:2][-1]))
                    + pairs(trace.normal(buffer, point), [*direction.normal, direction.area])
                    + pairs(trace.position(buffer, point), geometry.face_position(axis, side, point))
                    + pairs(trace.inverse_jacobian(buffer, point), [geometry.inverse_jacobian(inward[0])])
                )
