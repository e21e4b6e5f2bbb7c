"""The predictor: from a chunk's state to its volume term and its traces. It needs nothing from neighbours."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import zip_longest
from math import inf
from typing import NamedTuple

from lwmpi.ad.graph import Node, Value, symbol
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State, flat
from lwmpi.mesh.basis import Array
from lwmpi.scheme.admissibility import limit
from lwmpi.scheme.diffusion import through
from lwmpi.scheme.physics import Place
from lwmpi.scheme.stages import Stage, stages
from lwmpi.solver.records import Part
from lwmpi.solver.routines.gradients import differentiate, divergence, gradient_from
from lwmpi.solver.routines.hooks import Chunk
from lwmpi.solver.routines.model import Geometry, Model, less
from lwmpi.solver.routines.passes import Field, Passes
from lwmpi.solver.routines.relax import relax_slope
from lwmpi.solver.routines.series import Pass, Series
from lwmpi.solver.routines.traces import Traces


class Terms(NamedTuple):
    """What the series is taken of. The first two feed the next coefficient."""

    whole: Sequence[State]
    """[axis]: the flux less the diffusive one."""
    source: State
    """Less the products."""
    diffusive: Sequence[State]
    inviscid: Sequence[State]

    @classmethod
    def of(cls, model: Model, values: State) -> Terms:
        states, axes = model.split(values), len(model.axes)
        return cls(states[:axes], states[axes], states[axes + 1 : -axes], states[-axes:])


class Predict:
    """Routine (start, middle, result, summary, metrics, scratch, *traces).

    `result` gets the start state plus the volume term and sources. `middle` is the first stage's result.
    """

    def __init__(self, model: Model, stage: Stage, routine: Routine, *buffers: Buffer) -> None:
        self.model, self.stage, self.routine = model, stage, routine
        self.start, middle, self.result, self.summary, metrics, scratch, *faces = buffers
        for hooks in model.hooks:
            hooks.begin_step(routine, self.summary)
        self.geometry = Geometry(model, routine, metrics)
        self.variables = range(model.size)
        self.passes = passes = Passes(routine, scratch, model.element.nodes)
        self.coefficients = [
            [[passes.input(partial(model.value, (self.start, middle)[term.state], v)) for v in self.variables]]
            + [[passes.blank() if v < model.physics.count else 0.0 for v in self.variables] for _ in term.weights[1:]]
            for term in stage.terms
        ]
        # The volume's other fields are dead once the faces' turn comes, so the faces take their place.
        face_scratch = passes.size
        if stage == stages(model.scheme)[0]:
            routine.store([(place, inf) for place in model.summary.margin(self.summary)])
        extrapolated = self._volume()
        own = Chunk(self.start, self.summary, metrics, scratch)
        traces = Traces(model, stage, routine, self.geometry, passes, own, faces)
        for axis, parts in enumerate(extrapolated):
            if parts:
                traces.extrapolate(axis, *parts)
        for axis in model.axes:
            if model.scheme.faces == "evaluate":
                traces.evaluate(axis, self.coefficients, face_scratch)
            traces.complete(axis)
        model.reserve_scratch(passes.size)
        # Chunks are stored in the order in which they are predicted, so the next one's data follow this one's.
        states = [self.start, *[middle] * (len(stage.terms) > 1), self.result]
        sizes = [(metrics, model.metrics.size), (self.summary, model.summary.size)]
        sizes += [(u, model.state_size) for u in states]
        routine.prefetch([(buffer + size, size) for buffer, size in sizes])

    def _volume(self) -> list[list[tuple[Part, State]]]:
        """Gives, for each axis, the time averages whose traces are their values at the ends of its lines."""
        model, passes, physics, trace = self.model, self.passes, self.model.physics, self.model.trace
        size, diffused = model.size, model.diffusion.diffused
        x = passes.inputs(self.geometry.position)
        metrics = [passes.inputs(partial(self.geometry.metric, axis=axis)) for axis in model.axes]
        inverse_jacobian = passes.input(self.geometry.inverse_jacobian) if self._sloped_axes else 1.0

        def terms(known: State, t: Value) -> State:
            (u, *slopes), place = model.split(known), Place(x, t)
            fluxes = [f for metric in metrics for f in physics.flux(u, metric, place)]
            gradient = gradient_from(slopes, metrics, inverse_jacobian) if physics.diffuses else []
            along, source = physics.diffusive_fluxes(u, gradient, place), physics.source(u, place)
            for slope, metric in zip(slopes, metrics, strict=False):
                product = physics.product(u, slope, metric, place)
                source = [s - inverse_jacobian * p for s, p in zip(source, product, strict=True)]
            diffusive = [g for metric in metrics for g in through(along, metric)]
            return [*less(fluxes, diffusive), *source, *diffusive, *fluxes]

        known = [
            [self._with_slopes(c, f"{i} {k}", k < len(term.diffusive_weights)) for k, c in enumerate(each)]
            for i, (term, each) in enumerate(zip(self.stage.terms, self.coefficients, strict=True))
        ]
        for each in known:
            self._differentiate(each[0])
        series = Series(model, self.stage, terms, known, (len(metrics) + 1) * size)
        averages, (solution, *slopes) = Terms.of(model, series.average), model.split(series.solution)
        diffusive = Terms.of(model, series.diffusive_average).diffusive if physics.diffuses else []
        fluxes = [less(f, g or ()) for f, g in zip_longest(averages.inviscid, diffusive)]
        source, count_source = self._limited_source(averages.source, model.split(series.first)[-1])

        extrapolated: list[list[tuple[Part, State]]] = [[] for _ in model.axes]
        results = [*flat(fluxes), *source]
        if model.scheme.faces == "extrapolate":
            results += solution
            for parts, flux, g in zip_longest(extrapolated, fluxes, diffusive):
                inviscid = [a + b for a, b in zip(flux, g, strict=True)] if g else flux
                parts += [(trace.solution, solution), (trace.flux, inviscid)]
        gradient = flat(gradient_from(slopes, metrics, inverse_jacobian)) if trace.gradient else []
        for parts, g in zip(extrapolated, diffusive, strict=False):
            parts += [(trace.diffusive, [g[v] for v in diffused]), (trace.gradient, gradient)]
            results += [*g, *gradient]

        series.run(passes, self.summary, results, True, count_source, self._next_coefficient)
        start = [u + model.span * s for u, s in zip(self.coefficients[0][0], source, strict=True)]
        targets = [partial(model.value, self.result, v) for v in self.variables]
        self._divergence(model.element.weak_derivative, -model.span, fluxes, start, targets)
        return extrapolated

    @property
    def _sloped_axes(self) -> Sequence[int]:
        return self.model.axes if self.model.physics.diffuses or self.model.physics.structure.with_products else ()

    def _with_slopes(self, coefficient: State, name: str, diffuses: bool) -> State:
        """With diffusion or products, a coefficient is followed by its slopes along each of the element's axes."""
        wanted = {*self.model.diffusion.differentiated * diffuses, *self.model.physics.structure.sloped}
        slopes = [
            symbol(f"slope {name} {axis} {v}") if v in wanted and isinstance(c, Node) else 0.0
            for axis in self._sloped_axes
            for v, c in enumerate(coefficient)
        ]
        return [*coefficient, *slopes]

    def _differentiate(self, known: State) -> None:
        (u, *slopes), passes = self.model.split(known), self.passes
        for axis, row in enumerate(slopes):
            wanted = [(q, slope) for q, slope in zip(u, row, strict=True) if isinstance(slope, Node)]
            fields = [(partial(passes.one, q), passes.keep(slope)) for q, slope in wanted]
            differentiate(self.model, self.routine, axis, fields)

    def _next_coefficient(self, known: Pass) -> None:
        """c_{k+1} = Δt (s_k - div f_k) / (k + 1)."""
        *fluxes, source = self.model.split(known.due)
        factor = self.model.dt / (known.k + 1)
        targets = [partial(self.passes.one, unknown) for unknown in self.model.split(known.unknown)[0]]
        changing = targets[: self.model.physics.count]
        self._divergence(self.model.element.derivative, -factor, fluxes, [factor * s for s in source], changing)
        for term, (state, *later) in zip(self.stage.terms, self.coefficients, strict=True):
            if self.model.physics.structure.relaxed and later[0][0] is known.unknown[0]:
                fields = [partial(self.passes.one, u) for u in state]
                time = self.model.time + term.offset * self.model.dt
                relax_slope(self.model, self.routine, self.geometry, fields, targets, time)
        self._differentiate(known.unknown)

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
        weights = self.routine.table(model.element.tensor_weights(len(model.axes)).tolist())
        self.routine.store([(total, 0.0) for total in totals])

        def count(node: Index) -> Stores:
            share = 1 - sum(model.summary.alpha(self.summary))  # the subcells add the rest
            weight = share * model.span * weights.word(node) * self.geometry.density(node)
            return [(total, total + weight * s) for total, s in zip(totals, self.passes.at(source, node), strict=True)]

        return source, count

    def _divergence(
        self, matrix: Array, factor: Value, fluxes: Sequence[State], base: State, targets: Sequence[Field]
    ) -> None:
        *fields, start = ([partial(self.passes.one, value) for value in values] for values in (*fluxes, base))
        divergence(self.model, self.routine, self.geometry, matrix, factor, fields, start, targets)
