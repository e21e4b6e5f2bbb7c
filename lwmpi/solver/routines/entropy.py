"""The entropy correction: an element whose volume term makes entropy loses as much of its highest modes."""

from collections.abc import Callable
from functools import partial
from typing import Any

from lwmpi.ad.graph import Node, Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State, dot
from lwmpi.equations.optional import entropy_pair_of
from lwmpi.math import minimum, where
from lwmpi.scheme.entropy import FAINT, Entropy, damping
from lwmpi.scheme.operators import transform
from lwmpi.scheme.physics import Place
from lwmpi.solver.routines.hooks import Chunk, Hooks, Update
from lwmpi.solver.routines.model import Geometry, Model, pairs


class EntropyFilter(Hooks):
    """It goes with the limiters: with both of them off, the scheme is the paper's."""

    def __init__(self, model: Model) -> None:
        self.model, self.active = model, model.scheme.nodal and entropy_pair_of(model.physics.equation) is not None

    def routines(self) -> list[tuple[str, int, Callable[..., Any]]]:
        return [("correct_entropy", 4, partial(Correction, self.model))]

    def blend(self, routine: Routine, update: Update) -> None:
        with routine.when(self.model.filtered > 0):
            routine.call("correct_entropy", *update.own)


class Correction:
    """Routine (*Chunk): u ← u - θ L u, as far as the element is not blended."""

    def __init__(self, model: Model, routine: Routine, *buffers: Buffer) -> None:
        self.model, self.routine, self.own, physics = model, routine, Chunk(*buffers), model.physics
        self.geometry, self.entropy = Geometry(model, routine, self.own.metrics), Entropy(physics)
        self.weights = routine.table(model.element.tensor_weights(len(model.axes)).tolist())
        self.mean, nodes = model.summary.mean(self.own.summary), model.element.nodes
        model.reserve_scratch(2 * physics.count * nodes)
        self._high_modes()
        size = self._average(lambda node: self.entropy.square(self.mean, self._modes(node)))
        is_rough = size > FAINT**2 * self.entropy.square(self.mean, self.mean[: physics.count])
        polynomial = 1 - sum(model.summary.alpha(self.own.summary))
        (acts,) = routine.hold([is_rough & (polynomial > 0)])
        with routine.when(acts):
            routine.each(nodes, lambda node: pairs(self._variables(node), self.entropy.variables(self._state(node))))
            removed = self._average(lambda node: dot(self._variables(node), self._modes(node)))
            made = model.filtered * self._production()
            (share,) = routine.hold(
                [
                    where(
                        acts & (made > 0) & (removed > 0),
                        polynomial * minimum(1 / len(model.axes), made / removed),
                        0.0,
                    )
                ]
            )
            routine.each(
                nodes,
                lambda node: [
                    (q, where(share > 0, q - share * dq, q))
                    for q, dq in zip(self._state(node), self._modes(node), strict=False)
                ],
            )

    def _state(self, node: Index) -> list[Node]:
        return self.model.values(self.own.state, node)

    def _modes(self, node: Index) -> list[Node]:
        """L u."""
        return [self.model.value(self.own.scratch, v, node) for v in range(self.model.physics.count)]

    def _variables(self, node: Index) -> list[Node]:
        return self._modes(node + self.model.physics.count * self.model.element.nodes)

    def _average(self, function: Callable[[Index], Value]) -> Value:
        (total,) = self.routine.locals(1)
        self.routine.store([(total, 0.0)])
        self.routine.each(
            self.model.element.nodes,
            lambda node: [(total, total + self.weights.word(node) * self.geometry.density(node) * function(node))],
        )
        return total

    def _high_modes(self) -> None:
        """Of the departure from balance, and with no mean, so that rest and the totals are kept."""
        model, physics, matrix = self.model, self.model.physics, damping(self.model.element)
        for axis in model.axes:
            with model.lines(self.routine, axis) as (line, point):
                states, direction = map(self._state, line), self.geometry.direction(axis, 0, point)
                departures = states if physics.is_plain else (physics.jump(self.mean, u, direction) for u in states)
                for places, values in zip(
                    zip(*map(self._modes, line), strict=True), zip(*departures, strict=True), strict=False
                ):
                    terms = zip(places, transform(matrix, values), strict=True)
                    self.routine.store((place, (place if axis else 0.0) + term) for place, term in terms)
        if model.curved:
            means = [self._average(partial(model.value, self.own.scratch, v)) for v in range(physics.count)]

            def centred(node: Index) -> Stores:
                return [(place, place - mean) for place, mean in zip(self._modes(node), means, strict=True)]

            self.routine.each(model.element.nodes, centred)

    def _production(self) -> Value:
        """A unit of volume's. It is the error of the quadrature in Gauss's theorem for v · f - g."""
        model, element, geometry, entropy = self.model, self.model.element, self.geometry, self.entropy
        weights, (total,) = (
            self.routine.table(element.tensor_weights(len(model.axes) - 1).tolist()),
            self.routine.locals(1),
        )
        size, count, varies = model.size, model.physics.count, model.physics.varies
        self.routine.store([(total, 0.0)])
        for axis in model.axes:
            with model.lines(self.routine, axis) as (line, point):
                nodal = [
                    [*self._state(node), *self._variables(node), *(geometry.position(node) if varies else ())]
                    for node in line
                ]
                slopes, ends = (
                    list(zip(*(transform(m, each) for each in zip(*nodal, strict=True)), strict=True))
                    for m in (element.derivative, element.ends)
                )

                def at(values: State, vector: State) -> tuple[State, State, State, Place]:
                    return values[:size], values[size : size + count], vector, Place(values[size + count :], model.now)

                inside = [
                    entropy.slope_of_potential(*at(values, geometry.metric(node, axis)), slope)
                    for node, values, slope in zip(line, nodal, slopes, strict=True)
                ]
                lower, upper = (
                    entropy.potential(*at(ends[side], geometry.direction(axis, side, point).vector)) for side in (0, 1)
                )
                error = dot(element.weights.tolist(), inside) - (upper - lower)
                self.routine.store([(total, total + weights.word(point) * model.scale(axis) * error)])
        return total * geometry.inverse_jacobian(0) * geometry.density(0)
