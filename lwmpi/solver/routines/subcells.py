"""The low-order update of a chunk, and its blending with the high-order one."""

from collections.abc import Callable, Sequence
from itertools import pairwise, product
from operator import add

import numpy as np

from lwmpi.ad.graph import Node, Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State, flat
from lwmpi.math import maximum, where
from lwmpi.scheme.admissibility import calmness, toward
from lwmpi.scheme.blending import drift, limited_slope, safe_ends, shared_excess, subcell_reaches
from lwmpi.scheme.diffusion import midway, two_point
from lwmpi.scheme.flux import along_path
from lwmpi.scheme.fluxes import first_order_flux
from lwmpi.scheme.operators import transform
from lwmpi.scheme.physics import Direction, Place
from lwmpi.scheme.sources import added_by_source, dried, half_way
from lwmpi.solver.records import Part
from lwmpi.solver.routines.model import Geometry, Model, less, pairs


class Subcells:
    """Routine (start, result, summary, metrics, scratch, *faces): result = (1 - α) result + α low.

    Both updates use the same face fluxes, so the blend is conservative.
    """

    def __init__(self, model: Model, routine: Routine, *buffers: Buffer) -> None:
        self.model, self.routine = model, routine
        self.start, result, summary, metrics, self.scratch, *self.faces = buffers
        self.geometry, self.alpha = Geometry(model, routine, metrics), model.summary.alpha.one(summary)
        self.first_order = sum(model.summary.first_order(summary)) > 0
        self.muscl = model.scheme.reconstructs
        (calm,) = routine.hold([calmness(model.physics, model.summary.mean(summary), model.summary.lowest(summary))])
        (stands,) = routine.hold([maximum(0.0, *flat([model.face.stands(face) for face in self.faces]))])
        self.numerical = model.case.flux._in_subcells(model.physics, calm, stands) if self.muscl else None
        self.width = model.size * (1 + 2 * len(model.axes) * self.muscl) | 1
        model.reserve_scratch(self.width * model.element.nodes)
        if self.muscl:
            for axis in model.axes:
                self._slopes(axis)
            routine.each(model.element.nodes, self._half_step)
        for axis in model.axes:
            self._differences(axis)

        weights = routine.table(model.element.tensor_weights(len(model.axes)).tolist())

        def blend(node: Index) -> Stores:
            u, high = model.values(self.start, node), model.values(result, node)
            change, stores = [self.geometry.inverse_jacobian(node) * dq for dq in self._change(node)], []
            low: State = [q + dq for q, dq in zip(u, change, strict=True)]
            if model.physics.sources:
                added = added_by_source(model.physics, u, change, self._place(node), model.span)
                wanted = [q + (dq + ds) for q, dq, ds in zip(u, change, added, strict=True)]
                low = dried(model.physics, low, wanted)
                added = [ds if a is b else ds + (a - b) for ds, a, b in zip(added, low, wanted, strict=True)]
                weight = self.alpha * weights.word(node) * self.geometry.density(node)
                totals = zip(model.summary.source(summary), added, strict=False)
                stores = [(total, where(self.alpha > 0, total + weight * ds, total)) for total, ds in totals]
            return [*pairs(high, toward(low, high, 1 - self.alpha))[: model.physics.count], *stores]

        routine.each(model.element.nodes, blend)

    def _slots(self, node: Index, which: int) -> list[Node]:
        return [self.scratch[node * self.width + which * self.model.size + v] for v in range(self.model.size)]

    def _change(self, node: Index) -> list[Node]:
        return self._slots(node, 0)

    def _state(self, node: Index, axis: int, side: int) -> State:
        """The state on one face of a node's subcell. Before the half step, side 0 holds the slope."""
        if self.muscl:
            return self._slots(node, 1 + 2 * axis + side)
        return self._half_way(node)

    def _half_way(self, node: Index) -> State:
        return half_way(self.model.physics, self.model.values(self.start, node), self._place(node), self.model.span)

    def _place(self, *nodes: Index) -> Place:
        positions = zip(*(self.geometry.position(node) for node in nodes), strict=True)
        return Place(tuple(sum(coordinates) / len(nodes) for coordinates in positions), self.model.time)

    def _slopes(self, axis: int) -> None:
        model = self.model
        with model.lines(self.routine, axis) as (line, point):
            jumps = self._jumps(axis, line, point)
            with self.routine.loop(model.size) as v:
                around = enumerate(pairwise(jumps(v)))
                limited = [
                    limited_slope(model.physics, model.element, i, *pair, smooth=model.has_own_steps)
                    for i, pair in around
                ]
                slopes = [where(self.first_order, 0.0, slope) for slope in limited]
                first = (1 + 2 * axis) * model.size
                self.routine.store(zip((self.scratch[i * self.width + first + v] for i in line), slopes, strict=True))

    def _jumps(self, axis: int, line: Sequence[Index], point: Index) -> Callable[[Index], list[Value]]:
        """A variable's jumps along a line, from one neighbour's nearest node to the other's."""
        model, size = self.model, self.model.size

        def values(v: Index) -> list[Value]:
            points = point, model.element.face_points + point
            before, after = map(model.face.nearest.one, self.faces[2 * axis :], points, (v, v))
            return [before, *(model.value(self.start, v, i) for i in line), after]

        if model.physics.is_plain:
            return lambda v: [b - a for a, b in pairwise(values(v))]
        kept = self.routine.local(size * (len(line) + 1))
        first, last = (self.geometry.direction(axis, side, point) for side in (0, 1))
        states = list(zip(*map(values, range(size)), strict=True))
        directions = [first, *self._normals(axis, line), last]
        jumps = flat(list(map(model.physics.jump, states, states[1:], directions)))
        self.routine.store((kept[i], jump) for i, jump in enumerate(jumps))
        return lambda v: [kept[v + i * size] for i in range(len(line) + 1)]

    def _half_step(self, node: Index) -> Stores:
        model, physics, element = self.model, self.model.physics, self.model.element

        def tabulated(values: Sequence[Value], axis: int) -> Value:
            return self.routine.table([values[element.position(i, axis)] for i in range(element.nodes)]).word(node)

        u, place, ends = model.values(self.start, node), self._place(node), []
        slopes = [
            [*self._state(node, axis, 0)[: physics.count], *[0.0] * (model.size - physics.count)] for axis in model.axes
        ]
        factor = self.geometry.inverse_jacobian(node)
        rates = [[model.scale(axis) * factor * a for a in self.geometry.metric(node, axis)] for axis in model.axes]
        moved = drift(physics, u, slopes, rates, place)
        for axis, reaches in product(model.axes, subcell_reaches(element).tolist()):
            end = [q + tabulated(reaches, axis) * slope for q, slope in zip(u, slopes[axis], strict=True)]
            terms = zip(end, moved, physics.source(end, place), strict=True)
            ends.append([q + 0.5 * model.span * (dq + s) for q, dq, s in terms])
        places = flat([self._state(node, axis, side) for axis, side in product(model.axes, (0, 1))])
        return pairs(places, flat(safe_ends(physics, u, ends)))

    def _differences(self, axis: int) -> None:
        model, routine = self.model, self.routine
        factors = [model.span * model.scale(axis) / weight for weight in model.element.weights.tolist()]
        with model.lines(routine, axis) as (line, point):
            excess = shared_excess(*(self._excess(axis, side, point, line[-side]) for side in (0, 1)))
            excess = [where(self.first_order, 0.0, e) for e in excess]
            lower, upper = (less(self._at_face(model.face.flux, axis, side, point), excess) for side in (0, 1))
            if model.physics.structure.with_products:
                ends = [self._at_face(model.face.end_products, axis, side, point) for side in (0, 1)]
                lower, upper = list(map(add, lower, ends[0])), list(map(add, upper, ends[1]))
            fluxes: list[State] = [lower]
            gaps = np.diff(model.element.points).tolist()
            for i, j, direction, gap in zip(line, line[1:], self._normals(axis, line), gaps, strict=False):
                left, right = self._state(i, axis, 1), self._state(j, axis, 0)
                flux = first_order_flux(model.physics, left, right, direction, self._place(i, j), self.numerical)
                fluxes.append(less(flux, self._diffusive(axis, (i, j), direction, gap)))
            subcells = zip(line, factors, fluxes, [*fluxes[1:], upper], self._products(axis, line), strict=True)
            routine.store(
                (total, (total if axis else 0.0) + factor * (f - g - p))
                for node, factor, before, after, path in subcells
                for total, f, g, p in zip(self._change(node), model.by_side(before)[1], after, path, strict=False)
            )

    def _at_face(self, part: Part, axis: int, side: int, point: Index) -> State:
        return self.model.by_side(part(self.faces[2 * axis + side], point))[1 - side]

    def _products(self, axis: int, line: Sequence[Index]) -> list[State]:
        """Across each subcell. At the line's ends, the face's own begin at the node."""
        if not (self.model.physics.structure.with_products and self.muscl):
            return [[0.0] * self.model.size] * len(line)
        ends = [[self._state(node, axis, side) for side in (0, 1)] for node in line]
        ends[0][0], ends[-1][1] = self._half_way(line[0]), self._half_way(line[-1])
        return [
            along_path(self.model.physics, lower, upper, self.geometry.metric(node, axis), self._place(node))
            for node, (lower, upper) in zip(line, ends, strict=True)
        ]

    def _diffusive(self, axis: int, nodes: Sequence[Index], direction: Direction, gap: float) -> list[Value]:
        if not self.model.physics.diffuses:
            return []
        reach = self.model.inverse_distance(axis, direction, 0.5 * sum(map(self.geometry.inverse_jacobian, nodes)), gap)
        middle, change = midway(*map(self._half_way, nodes))
        return two_point(self.model.physics, middle, change, direction, reach, self._place(*nodes))

    def _excess(self, axis: int, side: int, point: Index, node: Index) -> list[Value]:
        """A face flux less the low-order one, which is brought to the time of the subcells' own fluxes."""
        model = self.model
        excess = less(*(self._at_face(part, axis, side, point) for part in (model.face.flux, model.face.low)))
        if not self.muscl:
            return excess
        met = model.face.reconstructed(self.faces[2 * axis + side], (1 - side) * model.element.face_points + point)
        states, metric = (met, self._state(node, axis, side)), self.geometry.metric(node, axis)
        before, after = (model.physics.flux(u, metric, self._place(node)) for u in states)
        path = along_path(model.physics, *states, metric, self._place(node))
        return [e - (g - f + p) for e, f, g, p in zip(excess, before, after, path, strict=True)]

    def _normals(self, axis: int, line: Sequence[Index]) -> list[Direction]:
        if not self.model.metrics.normal:
            return [self.model.physics.axes[axis]] * (len(line) - 1)
        components = zip(*(self.geometry.metric(node, axis) for node in line), strict=True)
        vectors = zip(*(transform(self.model.element.subcell_faces, c) for c in components), strict=True)
        return [Direction.of(vector) for vector in vectors]
