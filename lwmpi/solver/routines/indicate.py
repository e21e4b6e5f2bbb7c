"""Serving an indicator: what an element tells its neighbours of its state, and the α that it makes of theirs."""

from collections.abc import Sequence
from functools import partial, reduce
from itertools import pairwise
from math import inf

import numpy as np

from lwmpi.ad.graph import Value, substitute, symbol, topological
from lwmpi.ad.taylor import Taylor
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.math import maximum, where
from lwmpi.scheme.admissibility import negation
from lwmpi.scheme.flux import around
from lwmpi.scheme.indicator import Neighbour, Signs, Summary
from lwmpi.scheme.indicators import SMOOTH
from lwmpi.scheme.operators import pairwise_reduced, transform
from lwmpi.solver.records import At
from lwmpi.solver.routines.flow import measure_flow
from lwmpi.solver.routines.hooks import Chunk, Hooks, Vicinity
from lwmpi.solver.routines.model import Geometry, Model, pairs, raised


class Indication(Hooks):
    """Keeps and sends only what the indicator's α reads."""

    def __init__(self, model: Model) -> None:
        self.model, self.active, summary, physics = model, model.scheme.blends, model.summary, model.physics
        if not self.active:
            model.status.add("fronts", 1, when=False)
            return
        self.indicator = model.case.indicator._on(model.own_physics)
        watched, own, neighbour, alpha = self.indicator._traced(model.element)
        read, self.count = set(topological([alpha])), len(watched)
        self._are_variables = all(a is b for a, b in zip(watched, own.mean, strict=False))
        jumps = not read.isdisjoint(neighbour.jumps)
        # Where states differ in their fields, only the equation can tell their jump.
        edge = model.state_item(range(self.count if physics.is_plain else physics.size))
        summary.add("present", At.ELEMENT, when=jumps or not read.isdisjoint(neighbour.measures))
        summary.add("measures", At.ELEMENT, len(own.measures))
        summary.add("edges", At.ALL_FACES, edge if self._are_variables or not physics.is_plain else self.count, jumps)
        # Midway through a coarser neighbour's step, the two states belong to different times. The last jump then holds.
        summary.add("time", At.ELEMENT, when=jumps)
        summary.add("jumps", 2 * len(model.axes), self.count, jumps)
        summary.add("top_modes", 1, self.count, jumps or not read.isdisjoint(own.top_modes))
        summary.add("steepest", 1, self.count, not read.isdisjoint(own.steepest))
        summary.add("flow", At.ELEMENT, len(own.flow), not read.isdisjoint(own.flow))
        model.status.add("fronts", 1, self.count, not read.isdisjoint(own.fronts))
        model.status.add("maxima", 1, len(own.maxima))
        model.reserve_scratch(self.count * model.element.nodes)

    def _watched_near(self, u: State, mean: State) -> State:
        """For a state that an equation's own jump has led to from the mean. That may be far from admissible, as a
        film's depth is a little down its slope, so the quantities are taken as linear."""
        if not self.model.physics.structure.jumps or self._are_variables:
            return self.indicator._watched(u)
        symbols = [symbol("u") for _ in u]
        watched = self.indicator._watched(symbols)
        changes = Taylor({q: [q, b - a] for q, a, b in zip(symbols, mean, u, strict=True)}).coefficients(watched, 1)
        return substitute(map(sum, zip(watched, changes, strict=True)), dict(zip(symbols, mean, strict=True)))

    def _values(self, own: Chunk, node: Index) -> list[Value]:
        return [own.scratch[i * self.model.element.nodes + node] for i in range(self.count)]

    def scan_node(self, routine: Routine, own: Chunk, node: Index) -> Stores:
        """A state is moved to the mean's fields and equilibrium, so that their own roughness does not count."""
        physics, mean, u = self.model.physics, self.model.summary.mean(own.summary), self.model.values(own.state, node)
        if not physics.is_plain:
            jumps = zip(*(physics.jump(mean, u, axis) for axis in physics.axes), strict=True)
            largest = (reduce(lambda a, b: where(abs(a) < abs(b), b, a), each) for each in jumps)
            u = [q + dq for q, dq in zip(mean, largest, strict=True)]
        return pairs(self._values(own, node), self._watched_near(u, mean))

    def end_scan(self, routine: Routine, own: Chunk) -> None:
        model = self.model
        for axis in model.axes if model.summary.edges and not model.physics.is_plain else ():
            with model.lines(routine, axis) as (line, point), routine.loop(model.size) as v:
                ends = enumerate(transform(model.element.ends, [model.value(own.state, v, node) for node in line]))
                routine.store((self._edge(own.summary, 2 * axis + side, point, v), end) for side, end in ends)

    def summarize(self, routine: Routine, own: Chunk, status: Buffer) -> None:
        model, element, record = self.model, self.model.element, self.model.summary
        values = list(zip(*(self._values(own, node) for node in range(element.nodes)), strict=True))
        measures = self.indicator._measures(values, element)
        maxima = self.indicator._maxima(self._summary(routine, own.summary, own.metrics)._replace(measures=measures))
        stores = pairs(record.present(own.summary), [1.0]) + pairs(record.measures(own.summary), measures)
        stores += pairs(record.time(own.summary), [model.now])
        routine.store(stores + raised(status, dict(enumerate(maxima, model.status.maxima.start))))
        for i, top_mode in enumerate(record.top_modes(own.summary)):
            stores, tops, steps = [], [], []
            for axis in model.axes:
                for point, line in enumerate(element.lines(axis)):
                    *ends, top = transform(np.vstack([element.ends, element.top_mode]), [values[i][n] for n in line])
                    places = [self._edge(own.summary, 2 * axis + side, point, i) for side in (0, 1)]
                    stores += pairs(places if record.edges and model.physics.is_plain else (), ends)
                    tops.append(abs(top))
                    steps += [abs(values[i][b] - values[i][a]) for a, b in pairwise(line)]
            stores += pairs(record.steepest(own.summary)[i : i + 1], [pairwise_reduced(maximum, steps)])
            routine.store([*stores, (top_mode, pairwise_reduced(maximum, tops))])
        if record.flow:
            size = maximum(*map(abs, record.measures(own.summary)))
            measure_flow(model, routine, own, record.top_modes.one(own.summary) > SMOOTH * size)

    def alpha(self, routine: Routine, near: Vicinity) -> Value:
        """The fronts that it finds go to this rank's status, and so are known everywhere a cycle later."""
        summary, metrics, agreed, status, others = near
        record, parts = self.model.summary, (self.model.status.maxima, self.model.status.fronts)
        maxima, fronts = ([agreed.word(slot) for slot in part.table.ravel().tolist()] for part in parts)
        own = self._summary(routine, summary, metrics)._replace(maxima=maxima, fronts=fronts)
        jumps: list[Sequence[Value]] = [
            record.jumps(summary, face) or [0.0] * self.count for face in range(len(others))
        ]
        for face, other in enumerate(others) if record.jumps else ():
            is_fresh, found = record.time.one(other) == record.time.one(summary), self._jumps(routine, near, face)
            routine.store(pairs(jumps[face], map(partial(where, is_fresh), found, jumps[face])))
        neighbours = [
            Neighbour.of(
                sum(record.present(other)), record.measures(other), jump, own.measures, Signs(*record.flow(other))
            )
            for other, jump in zip(others, jumps, strict=True)
        ]
        (alpha,), (rough,) = routine.locals(1), routine.hold([negation(self.indicator._is_quiet(own, neighbours))])
        routine.store([(alpha, 0.0)])
        with routine.when(rough):
            heights = [where(rough, each, 0.0) for each in self.indicator._fronts(own, neighbours)[: len(fronts)]]
            stores = raised(status, dict(enumerate(heights, parts[1].start)))
            routine.store([*stores, (alpha, where(rough, self.indicator._alpha(own, neighbours), 0.0))])
        return alpha

    def _summary(self, routine: Routine, summary: Buffer, metrics: Buffer) -> Summary:
        model, record, geometry = self.model, self.model.summary, Geometry(self.model, routine, metrics)
        return Summary(
            tuple(record.measures(summary)),
            model.element.degree,
            1 / maximum(-inf, *(crossing.area for crossing in geometry.crossings())),
            record.mean(summary),
            geometry.place(0, model.now),
            sum(record.wave_rate(summary) + record.source_rate(summary)),
            model.fastest,
            record.lowest(summary),
            record.top_modes(summary),
            record.steepest(summary),
            Signs(*record.flow(summary)),
            reconstructs=model.scheme.reconstructs,
        )

    def _edge(self, summary: Buffer, face: int, point: Index, component: Index) -> Value:
        return self.model.summary.edges.one(summary, face * self.model.element.face_points + point, component)

    def _jumps(self, routine: Routine, near: Vicinity, face: int) -> Sequence[Value]:
        """Each watched quantity's largest on a face."""
        model, edges, points = self.model, self.model.summary.edges, self.model.element.face_points
        summary, metrics, other = near.summary, near.metrics, near.others[face]

        def sides(point: Index) -> Sequence[State]:
            beyond, own = edges(other, (face ^ 1) * points + point), edges(summary, face * points + point)
            return (own, beyond) if face % 2 else (beyond, own)

        if model.physics.is_plain:
            jumps = zip(*([abs(b - a) for a, b in zip(*sides(p), strict=True)] for p in range(points)), strict=True)
            return [pairwise_reduced(maximum, each) for each in jumps]
        largest, mean = routine.locals(self.count), model.summary.mean(summary)

        def at_point(point: Index) -> Stores:
            direction = Geometry(model, routine, metrics).direction(face // 2, face % 2, point)
            jump = model.physics.jump(sides(point)[0], sides(point)[1], direction)
            ends = zip(largest, *(self._watched_near(u, mean) for u in around(mean, jump)), strict=True)
            return [(most, maximum(most, abs(b - a))) for most, a, b in ends]

        routine.store((most, 0.0) for most in largest)
        routine.each(points, at_point)
        return largest
