"""The predictor: from a chunk's state to its volume term and its traces. It needs nothing from neighbours."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from math import inf

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.mesh.basis import Array
from lwmpi.scheme.admissibility import limit
from lwmpi.scheme.operators import transform
from lwmpi.scheme.physics import Place
from lwmpi.scheme.stages import Stage, stages
from lwmpi.solver.routines.model import Geometry, Model
from lwmpi.solver.routines.passes import Field, Passes
from lwmpi.solver.routines.series import Pass, Series
from lwmpi.solver.routines.traces import Traces


class Predict:
    """Routine (start, middle, result, summary, metrics, scratch, *traces).

    `result` gets the start state plus the volume term and sources. `middle` is the first stage's result.
    """

    def __init__(self, model: Model, stage: Stage, routine: Routine, *buffers: Buffer) -> None:
        self.model, self.stage, self.routine = model, stage, routine
        self.start, middle, self.result, self.summary, metrics, scratch, *faces = buffers
        self.geometry = Geometry(model, routine, metrics)
        self.variables = range(model.needs.variables)
        self.passes = passes = Passes(routine, scratch, model.element.nodes)
        self.coefficients = [
            [[passes.input(partial(model.value, (self.start, middle)[term.state], v)) for v in self.variables]]
            + [[passes.blank() for _ in self.variables] for _ in term.weights[1:]]
            for term in stage.terms
        ]
        # The volume's other fields are dead once the faces' turn comes, so the faces take their place.
        face_scratch = passes.size
        if stage == stages(model.scheme)[0]:
            routine.store([(place, inf) for place in model.summary.margin(self.summary)])
        solution, fluxes = self._volume()
        traces = Traces(model, stage, routine, self.geometry, passes, self.start, self.summary, scratch, faces)
        for axis in model.axes:
            if model.scheme.faces == "evaluate":
                traces.evaluate(axis, self.coefficients, face_scratch)
            else:
                traces.extrapolate(axis, solution, fluxes[axis])
            traces.complete(axis)
        model.reserve_scratch(passes.size)
        # Chunks are stored in the order in which they are predicted, so the next one's data follow this one's.
        states = [self.start, *[middle] * (len(stage.terms) > 1), self.result]
        sizes = [
            (metrics, model.metrics.size),
            (self.summary, model.summary.size),
            *((u, model.state_size) for u in states),
        ]
        routine.prefetch([(buffer + size, size) for buffer, size in sizes])

    def _volume(self) -> tuple[State, list[State]]:
        model, passes, physics = self.model, self.passes, self.model.physics
        x = passes.inputs(self.geometry.position)
        metrics = [passes.inputs(partial(self.geometry.metric, axis=axis)) for axis in model.axes]

        def fluxes_and_source(u: State, t: Value) -> State:
            fluxes = [f for metric in metrics for f in physics.flux(u, metric, Place(x, t))]
            return [*fluxes, *physics.source(u, Place(x, t))]

        series = Series(model, self.stage, fluxes_and_source, self.coefficients, known=False)
        *fluxes, source = self.model.split(series.average)
        source, count_source = self._limited_source(source, self.model.split(series.first)[-1])
        solution = series.solution if model.scheme.faces == "extrapolate" else []
        results = [*(f for flux in fluxes for f in flux), *source, *solution]
        series.run(passes, self.summary, results, True, count_source, self._next_coefficient)
        start = [u + model.span * s for u, s in zip(self.coefficients[0][0], source, strict=True)]
        targets = [partial(model.value, self.result, v) for v in self.variables]
        self._divergence(model.element.weak_derivative, -model.span, fluxes, start, targets)
        return solution, fluxes

    def _next_coefficient(self, known: Pass) -> None:
        """c_{k+1} = Δt (s_k - div f_k) / (k + 1)."""
        *fluxes, source = self.model.split(known.due)
        factor = self.model.dt / (known.k + 1)
        targets = [partial(self.passes.one, unknown) for unknown in known.unknown]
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
        weights = self.routine.table(model.element.tensor_weights(model.needs.dimension).tolist())
        self.routine.store([(total, 0.0) for total in totals])

        def count(node: Index) -> Stores:
            share = 1 - sum(model.summary.alpha(self.summary))  # the subcells add the rest
            weight = share * model.span * weights.word(node) * self.geometry.density(node)
            return [(total, total + weight * s) for total, s in zip(totals, self.passes.at(source, node), strict=True)]

        return source, count

    def _divergence(
        self, matrix: Array, factor: Value, fluxes: Sequence[State], base: State, targets: Sequence[Field]
    ) -> None:
        """targets = base + factor · div fluxes."""
        model, routine = self.model, self.routine
        for axis in model.axes:
            with model.lines(routine, axis) as (line, _):
                for v, target in enumerate(targets):
                    changes = transform(
                        matrix, [self.passes.one(fluxes[axis][v], i) for i in line], factor * model.scale(axis)
                    )
                    if axis > 0:
                        changes = [target(i) + change for i, change in zip(line, changes, strict=True)]
                    if axis == model.axes[-1]:
                        changes = [
                            self.passes.one(base[v], i) + self.geometry.inverse_jacobian(i) * change
                            for i, change in zip(line, changes, strict=True)
                        ]
                    routine.store(zip(map(target, line), changes, strict=True))
