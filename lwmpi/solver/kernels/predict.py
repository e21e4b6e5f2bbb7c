"""The predictor: from a chunk's state to its volume term and its traces. It needs nothing from neighbours."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from math import inf

from lwmpi.ad.graph import Value
from lwmpi.codegen.kernel import Kernel
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.equations.base import State, dot
from lwmpi.mesh.basis import Array
from lwmpi.scheme.admissibility import limit, toward
from lwmpi.scheme.operators import transform
from lwmpi.scheme.physics import Direction, Place
from lwmpi.scheme.stages import Stage, stages
from lwmpi.solver.kernels.model import Geometry, Model, pairs
from lwmpi.solver.kernels.series import Pass, Series
from lwmpi.solver.kernels.sweeps import Field, Sweeps


class Predict:
    """Routine (start, middle, result, summary, shape, scratch, *traces).

    `result` gets the start state plus the volume term and sources. `middle` is the first stage's result.
    """

    def __init__(self, model: Model, stage: Stage, kernel: Kernel, *buffers: Buffer) -> None:
        self.model, self.stage, self.kernel = model, stage, kernel
        self.start, middle, self.result, self.summary, shape, self.scratch, *self.traces = buffers
        self.geometry = Geometry(model, kernel, shape)
        self.variables = range(model.needs.variables)
        self.sweeps = sweeps = Sweeps(kernel, self.scratch, model.element.nodes)
        self.coefficients = [
            [[sweeps.input(partial(model.value, (self.start, middle)[term.state], v)) for v in self.variables]]
            + [[sweeps.blank() for _ in self.variables] for _ in term.weights[1:]]
            for term in stage.terms
        ]
        # The volume's other fields are dead once the faces' turn comes, so the faces take their place.
        face_scratch = sweeps.size
        if stage == stages(model.scheme)[0]:
            kernel.store([(place, inf) for place in model.summary.margin(self.summary)])
        solution, fluxes = self._volume()
        for axis in model.axes:
            if model.scheme.faces == "evaluate":
                self._evaluate_faces(axis, face_scratch)
            else:
                self._extrapolate_faces(axis, solution, fluxes[axis])
            self._complete_traces(axis)
        model.reserve_scratch(sweeps.size)
        # Chunks are stored in the order in which they are predicted, so the next one's data follow this one's.
        states = [self.start, *[middle] * (len(stage.terms) > 1), self.result]
        sizes = [
            (shape, model.shape.size),
            (self.summary, model.summary.size),
            *((u, model.state_size) for u in states),
        ]
        kernel.prefetch([(buffer + size, size) for buffer, size in sizes])

    def _volume(self) -> tuple[State, list[State]]:
        model, sweeps, physics = self.model, self.sweeps, self.model.physics
        x = self._inputs(sweeps, self.geometry.position)
        metrics = [self._inputs(sweeps, partial(self.geometry.metric, axis=axis)) for axis in model.axes]

        def fluxes_and_source(u: State, t: Value) -> State:
            fluxes = [f for metric in metrics for f in physics.flux(u, metric, Place(x, t))]
            return [*fluxes, *physics.source(u, Place(x, t))]

        series = Series(model, self.stage, fluxes_and_source, self.coefficients, known=False)
        *fluxes, source = self._split(series.average)
        source, count_source = self._limited_source(source, self._split(series.first)[-1])
        solution = series.solution if model.scheme.faces == "extrapolate" else []
        results = [*(f for flux in fluxes for f in flux), *source, *solution]
        series.run(sweeps, self.summary, results, True, count_source, self._next_coefficient)
        start = [u + model.span * s for u, s in zip(self.coefficients[0][0], source, strict=True)]
        targets = [partial(model.value, self.result, v) for v in self.variables]
        self._divergence(model.element.weak_derivative, -model.span, fluxes, start, targets)
        return solution, fluxes

    def _next_coefficient(self, known: Pass) -> None:
        """c_{k+1} = Δt (s_k - div f_k) / (k + 1)."""
        *fluxes, source = self._split(known.due)
        factor = self.model.dt / (known.k + 1)
        targets = [partial(self._at, unknown) for unknown in known.unknown]
        self._divergence(self.model.element.derivative, -factor, fluxes, [factor * s for s in source], targets)

    def _limited_source(self, source: State, first: State) -> tuple[State, Callable[[Index], Stores]]:
        """The averaged source, safe to apply, and the stores that add up its effect on the mean."""
        model, totals = self.model, self.model.summary.source(self.summary)
        if not totals:
            return source, lambda _: ()
        state = self.coefficients[0][0]
        # Fluxes and sources each take twice the step, as halves of a convex split.
        source = limit(
            model.physics, first, source, lambda s: [[u + 2 * model.span * q for u, q in zip(state, s, strict=True)]]
        )
        weights = self.kernel.table(model.element.tensor_weights(model.needs.dimension).tolist())
        self.kernel.store([(total, 0.0) for total in totals])

        def count(node: Index) -> Stores:
            blended = self.sweeps.at(source, node)
            for alpha in model.summary.alpha(self.summary):
                blended = toward(blended, self.sweeps.at(first, node), alpha)
            weight = model.span * weights.word(node) * self.geometry.density(node)
            return [(total, total + weight * s) for total, s in zip(totals, blended, strict=True)]

        return source, count

    def _divergence(
        self, matrix: Array, factor: Value, fluxes: Sequence[State], base: State, targets: Sequence[Field]
    ) -> None:
        """targets = base + factor · div fluxes."""
        model, kernel = self.model, self.kernel
        for axis in model.axes:
            with model.lines(kernel, axis) as (line, _):
                for v, target in enumerate(targets):
                    changes = transform(
                        matrix, [self._at(fluxes[axis][v], i) for i in line], factor * model.scale(axis)
                    )
                    if axis > 0:
                        changes = [target(i) + change for i, change in zip(line, changes, strict=True)]
                    if axis == model.axes[-1]:
                        changes = [
                            self._at(base[v], i) + self.geometry.inverse_jacobian(i) * change
                            for i, change in zip(line, changes, strict=True)
                        ]
                    kernel.store(zip(map(target, line), changes, strict=True))

    def _ends(self, value: Value, line: Sequence[Index]) -> list[Value]:
        return transform(self.model.element.ends, [self._at(value, i) for i in line])

    def _extrapolate_faces(self, axis: int, solution: State, flux: State) -> None:
        trace, sides = self.model.trace, self.traces[2 * axis : 2 * axis + 2]
        with self.model.lines(self.kernel, axis) as (line, point):
            for part, values in ((trace.solution, solution), (trace.flux, flux)):
                for v, value in enumerate(values):
                    self.kernel.store(
                        zip((part.one(side, point, v) for side in sides), self._ends(value, line), strict=True)
                    )

    def _evaluate_faces(self, axis: int, offset: int) -> None:
        """Take the trace of every coefficient, and run the predictor on them at each face point."""
        model, kernel, points = self.model, self.kernel, self.model.element.face_points
        inside = [value for series in self.coefficients for coefficient in series for value in coefficient]
        scratch, width = self.scratch + offset, len(inside)
        with model.lines(kernel, axis) as (line, point):
            for i, value in enumerate(inside):
                places = (scratch[(side * points + point) * width + i] for side in (0, 1))
                kernel.store(zip(places, self._ends(value, line), strict=True))
        for side in (0, 1):
            sweeps = Sweeps(kernel, scratch + 2 * points * width, points)
            traced = iter(
                self._inputs(
                    sweeps, lambda p, side=side: [scratch[(side * points + p) * width + i] for i in range(width)]
                )
            )
            coefficients = [[[next(traced) for _ in c] for c in series] for series in self.coefficients]
            self._evaluate_face(axis, side, sweeps, coefficients)
            model.reserve_scratch(offset + 2 * points * width + sweeps.size)

    def _evaluate_face(self, axis: int, side: int, sweeps: Sweeps, coefficients: Sequence[Sequence[State]]) -> None:
        model, trace = self.model, self.traces[2 * axis + side]
        x = self._inputs(sweeps, partial(self.geometry.face_position, axis, side))
        normal = self._inputs(sweeps, lambda point: self.geometry.direction(axis, side, point).vector)
        # The normal does not change in time, so it multiplies the fluxes' averages and not each of their terms.
        axes = [Direction.along(i, len(normal)).normal for i in (model.axes if model.needs.normals else [axis])]

        def fluxes(u: State, t: Value) -> State:
            return [f for vector in axes for f in model.physics.flux(u, vector, Place(x, t))]

        series = Series(model, self.stage, fluxes, coefficients, known=True)
        shares = [dot(normal, vector) for vector in axes]
        results = [*series.solution, *(dot(shares, f) for f in zip(*self._split(series.average), strict=True))]

        def stores(point: Index) -> Stores:
            places = [*model.trace.solution(trace, point), *model.trace.flux(trace, point)]
            return pairs(places, sweeps.at(results, point))

        series.run(sweeps, self.summary, results, False, stores)

    def _complete_traces(self, axis: int) -> None:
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

    def _at(self, value: Value, node: Index) -> Value:
        return self.sweeps.at([value], node)[0]

    def _split(self, values: State) -> list[State]:
        return [values[i : i + len(self.variables)] for i in range(0, len(values), len(self.variables))]

    @staticmethod
    def _inputs(sweeps: Sweeps, fields: Callable[..., Sequence[Value]]) -> list[Value]:
        return [sweeps.input(partial(lambda i, point: fields(point)[i], i)) for i in range(len(fields(0)))]
