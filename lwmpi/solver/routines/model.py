"""What all routines of a case are built from."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import cycle

from lwmpi.ad.graph import Node, Value, parameter
from lwmpi.codegen.memory import Buffer, Index
from lwmpi.codegen.program import Program
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import paced
from lwmpi.math import maximum
from lwmpi.scheme.cfl import standing_weight
from lwmpi.scheme.diffusion import inverse_area, penalty, stiffening
from lwmpi.scheme.physics import Direction
from lwmpi.scheme.widening import wide_rate
from lwmpi.solver.case import Case, own_physics
from lwmpi.solver.kernels.arrays import STAGE_TIMES
from lwmpi.solver.records import Records


class Model(Records):
    """A case on symbols, with its records and the `STAGE_TIMES` that the kernels set."""

    def __init__(self, case: Case, program: Program) -> None:
        self.time, self.dt, self.span, self.now, self.fastest, pace = map(program.variable, STAGE_TIMES.names or ())
        case = case.with_parameters()
        self.own_physics = own_physics(case)
        self.case = case = replace(case, equation=paced(case.equation, self.fastest, pace))
        super().__init__(case)
        self.program, self.physics, self.scheme = program, case.physics, case.scheme
        self.axes = range(self.needs.dimension)
        self.corner = [parameter(f"corner {axis}", lower) for axis, (lower, _) in enumerate(case.mesh.domain)]
        self.spacing = [parameter(f"spacing {axis}", width) for axis, width in enumerate(case.mesh.spacing)]
        self.scratch_size = 0

    def scale(self, axis: int) -> Value:
        """∂ξ/∂x on a Cartesian mesh. On a curved one that is part of the metric."""
        return 1.0 if self.needs.curved else 1 / self.spacing[axis]

    def split(self, values: Sequence[Value]) -> list[Sequence[Value]]:
        """A flat list as groups of one value for each variable."""
        size = self.needs.variables
        return [values[i : i + size] for i in range(0, len(values), size)]

    def by_side(self, flux: Sequence[Value]) -> tuple[Sequence[Value], Sequence[Value]]:
        """A face's flux for the element below it, and for the one above. Only products make them differ."""
        return flux[: self.needs.variables], flux[-self.needs.variables :]

    def spread(self, diffused: Sequence[Value]) -> list[Value]:
        """A value for each variable, from those of the variables that diffuse."""
        found = dict(zip(self.needs.diffused, diffused, strict=True))
        return [found.get(v, 0.0) for v in range(self.needs.variables)]

    @property
    def stiffening(self) -> float:
        """On a Cartesian mesh."""
        return float(stiffening(self.element.degree, self.needs.diffusion.coupled_axes, self.needs.dimension, 1.0))

    def penalty(self, axis: int) -> Value:
        """The slope that a jump of one counts for at a face, on a Cartesian mesh."""
        return penalty(self.element.degree) * self.stiffening * self.scale(axis)

    def crossings(self) -> list[Direction]:
        """Those of a Cartesian mesh."""
        return [replace(Direction.along(axis, len(self.axes)), area=self.scale(axis)) for axis in self.axes]

    def wide_rate(self, u: Sequence[Value], crossings: Sequence[Direction]) -> Value:
        return wide_rate(self.own_physics, u, crossings, standing_weight(self.scheme, len(self.axes)))

    def reach(self, axis: int, direction: Direction, inverse_jacobian: Value, gap: float) -> Value:
        """One over the distance, along the normal, between points that are `gap` apart on an element's axis."""
        return self.scale(axis) / gap * direction.area * inverse_jacobian

    def reserve_scratch(self, slots: int) -> None:
        self.scratch_size = max(self.scratch_size, slots)

    @contextmanager
    def lines(self, routine: Routine, axis: int) -> Iterator[tuple[list[Index], Index]]:
        """A loop over the element's lines along an axis. Gives a line's nodes, and the face point at its ends."""
        order, stride = self.element.order, self.element.order**axis
        with routine.loop(self.element.face_points // stride) as outer, routine.loop(stride) as inner:
            yield [outer * (stride * order) + inner + i * stride for i in range(order)], outer * stride + inner


class Geometry:
    """One chunk's geometry. What is constant on a Cartesian mesh is a plain number there, and so costs nothing."""

    def __init__(self, model: Model, routine: Routine, buffer: Buffer) -> None:
        self._model, self._routine, self._buffer = model, routine, buffer
        self._metrics, self._needs, self._element = model.metrics, model.needs, model.element

    def inverse_jacobian(self, node: Index) -> Value:
        return self._metrics.inverse_jacobian.one(self._buffer, node) if self._needs.curved else 1.0

    def density(self, node: Index) -> Value:
        """A node's weight in the mean, over its quadrature weight."""
        return self._metrics.density.one(self._buffer, node) if self._needs.curved else 1.0

    def metric(self, node: Index, axis: int) -> Sequence[Value]:
        """The area vector whose flux is differentiated along `axis`."""
        if self._needs.normals:
            return self._metrics.metric(self._buffer, node * self._needs.dimension + axis)
        return Direction.along(axis, self._needs.dimension).normal

    def direction(self, axis: int, side: Index, point: Index) -> Direction:
        return direction_from(
            self._metrics.normal(self._buffer, self._at(axis, side, point)), axis, self._needs.dimension
        )

    def overall(self, axis: int, side: Index) -> Sequence[Value]:
        return self._metrics.overall(self._buffer, 2 * axis + side)

    def penalty(self, axis: int) -> Value:
        return self._metrics.penalty.one(self._buffer, axis) if self._needs.curved else self._model.penalty(axis)

    def inverse_area(self) -> Value:
        """What turns a diffusivity into a rate."""
        if self._needs.curved:
            return self._metrics.inverse_area.one(self._buffer)
        return inverse_area([self._model.scale(axis) for axis in self._model.axes], self._model.stiffening)

    def crossings(self) -> list[Direction]:
        crossings = []
        for axis in self._model.axes:
            *normal, scale = self._metrics.crossing(self._buffer, axis) or [self._model.scale(axis)]
            straight = Direction.along(axis, self._needs.dimension)
            crossings.append(
                Direction(normal, scale) if self._needs.normals else Direction(straight.normal, scale, axis)
            )
        return crossings

    def position(self, node: Index) -> Sequence[Value]:
        if not self._needs.node_places or self._needs.curved:
            return self._metrics.position(self._buffer, node)
        nodes = range(self._element.nodes)
        return [self._coordinate(axis, [self._reference(i, axis) for i in nodes], node) for axis in self._model.axes]

    def face_position(self, axis: int, side: int, point: Index) -> Sequence[Value]:
        if not self._needs.face_places or self._needs.curved:
            return self._metrics.face_position(self._buffer, self._at(axis, side, point))
        firsts = [line[0] for line in self._element.lines(axis)]
        return [
            self._coordinate(other, [side if other == axis else self._reference(i, other) for i in firsts], point)
            for other in self._model.axes
        ]

    def _at(self, axis: int, side: Index, point: Index) -> Index:
        return (2 * axis + side) * self._element.face_points + point

    def _reference(self, node: int, axis: int) -> float:
        return float(self._element.points[self._element.position(node, axis)])

    def _coordinate(self, axis: int, references: Sequence[float], item: Index) -> Value:
        index = self._metrics.index.one(self._buffer, 0, axis)
        return (
            self._model.corner[axis] + (index + self._routine.table(references).word(item)) * self._model.spacing[axis]
        )


def direction_from(stored: Sequence[Value], axis: int, dimension: int) -> Direction:
    """The direction of a stored unit normal and area, or the axis if nothing is stored."""
    return Direction(stored[:dimension], *stored[dimension:]) if stored else Direction.along(axis, dimension)


def pairs(places: Iterable[Node], values: Iterable[Value]) -> list[tuple[Node, Value]]:
    """Stores into a record's part, and none if the part is not in use."""
    places = list(places)
    return list(zip(places, values, strict=True)) if places else []


def less(flux: Sequence[Value], diffusive: Sequence[Value]) -> list[Value]:
    """The whole flux, whether or not there is a diffusive one."""
    return [f - g for f, g in zip(flux, cycle(diffusive))] if diffusive else list(flux)


def raised(status: Buffer, values: Mapping[int, Value]) -> list[tuple[Node, Value]]:
    """Stores that raise slots of the status to these values. A NaN changes nothing."""
    return [(status[slot], maximum(status[slot], value)) for slot, value in values.items()]


def count(model: Model, routine: Routine, place: Node, metrics: Buffer, condition: Value) -> None:
    """Add one for each element where the condition holds."""
    routine.store([(place, place + (condition & (model.metrics.volume.one(metrics) > 0)))])
