"""The entropy correction: an element whose volume term makes entropy loses as much of its highest modes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from lwmpi.ad.graph import Node, Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State, dot
from lwmpi.equations.optional import has_entropy
from lwmpi.math import minimum, where
from lwmpi.mesh.basis import Array
from lwmpi.scheme.entropy import FAINT, MOST_DAMPING, Entropy, carried_through, damping, slope_of_carried
from lwmpi.scheme.operators import transform
from lwmpi.solver.routines.hooks import Chunk, Hooks, Update
from lwmpi.solver.routines.model import Geometry, Model, less, pairs


class EntropyFilter(Hooks):
    """It goes with the limiters: with both of them off, the scheme is the paper's."""

    def __init__(self, model: Model) -> None:
        self.model, self.active = model, model.scheme.nodal and has_entropy(model.physics.equation)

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
            self._centre(self._variables)
            removed = self._average(lambda node: dot(self._variables(node), self._modes(node)))
            made = model.filtered * self._production()
            wanted = polynomial * minimum(MOST_DAMPING, made / removed)
            (share,) = routine.hold([where(acts & (made > 0) & (removed > 0), wanted, 0.0)])

            def filtered(node: Index) -> Stores:
                terms = zip(self._state(node), self._modes(node), strict=False)
                return [(q, where(share > 0, q - share * dq, q)) for q, dq in terms]

            routine.each(nodes, filtered)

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

    def _centre(self, fields: Callable[[Index], list[Node]]) -> None:
        """Take their means off them."""
        means = [self._average(partial(lambda v, node: fields(node)[v], v)) for v in range(self.model.physics.count)]
        self.routine.each(self.model.element.nodes, lambda node: pairs(fields(node), less(fields(node), means)))

    def _high_modes(self) -> None:
        """Of the departure from balance, and with no mean, so that rest and the totals are kept."""
        model, physics, matrix = self.model, self.model.physics, damping(self.model.element)
        for axis in model.axes:
            with model.lines(self.routine, axis) as (line, point):
                direction = self.geometry.direction(axis, 0, point)
                states = [
                    u if physics.is_plain else physics.jump(self.mean, u, direction) for u in map(self._state, line)
                ]
                rows = zip(map(self._modes, line), _along(matrix, states), strict=True)
                terms = (term for row in rows for term in zip(*row, strict=False))
                self.routine.store((place, (place if axis else 0.0) + mode) for place, mode in terms)
        if model.curved:
            self._centre(self._modes)

    def _production(self) -> Value:
        """A unit of volume's: the error of the quadrature in Gauss's theorem for v · f. A linear flux has none."""
        model, physics, element, geometry = self.model, self.model.physics, self.model.element, self.geometry
        weights = self.routine.table(element.tensor_weights(len(model.axes) - 1).tolist())
        (total,) = self.routine.locals(1)
        self.routine.store([(total, 0.0)])
        for axis in model.axes:
            with model.lines(self.routine, axis) as (line, point):
                nodal = [
                    [*self._state(i), *self._variables(i), *geometry.position(i)[: 3 * physics.varies]] for i in line
                ]
                inside = [
                    slope_of_carried(physics, values, slopes, geometry.metric(node, axis), model.now)
                    for node, values, slopes in zip(line, nodal, _along(element.derivative, nodal), strict=True)
                ]
                lower, upper = (
                    carried_through(physics, values, geometry.direction(axis, side, point).vector, model.now)
                    for side, values in enumerate(_along(element.ends, nodal))
                )
                error = dot(element.weights.tolist(), inside) - (upper - lower)
                self.routine.store([(total, total + weights.word(point) * model.scale(axis) * error)])
        return total * geometry.inverse_jacobian(0) * geometry.density(0)


def _along(matrix: Array, states: Sequence[State]) -> list[State]:
    """A matrix applied to each component of a line's states."""
    return list(zip(*(transform(matrix, values) for values in zip(*states, strict=True)), strict=True))
