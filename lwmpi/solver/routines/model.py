"""What all routines of a case are built from."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import cycle
from typing import Any

from lwmpi.ad.graph import Node, Value, parameter
from lwmpi.ad.parameters import with_attributes
from lwmpi.codegen.memory import Buffer, Index
from lwmpi.codegen.program import lane_variable, variable
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import paced
from lwmpi.math import maximum, where
from lwmpi.mesh.base import Side
from lwmpi.mesh.file_mesh import FileMesh
from lwmpi.problems.boundaries import WITH_STATE, Boundary
from lwmpi.scheme.admissibility import negation
from lwmpi.scheme.diffusion import DiffusionStructure, inverse_area, penalty, stiffening
from lwmpi.scheme.operators import Element
from lwmpi.scheme.physics import Direction, Place
from lwmpi.solver.case import Case, own_physics
from lwmpi.solver.kernels.arrays import STAGE_TIMES, Status
from lwmpi.solver.records import At, Item, Record
from lwmpi.solver.routines.hooks import Chunk, Hooks


class Model:
    """A case on symbols, with its records and the `STAGE_TIMES` that the kernels set.

    A state is [variable, node] slots a chunk. Here are the parts that every scheme has; the `hooks` add their own.
    """

    def __init__(self, case: Case, lanes: int) -> None:
        self.time, self.dt, self.span, self.now, self.fastest, pace, self.filtered = map(
            variable, STAGE_TIMES.names or ()
        )
        self.stage_dt, self.has_own_steps = self.dt, case.stepping == "steady"
        if self.has_own_steps:  # the stage's is then the share that each element takes of its own step
            self.dt = self.span = self.filtered = lane_variable(lanes)
            pace = where(self.dt > 0, parameter("courant", case.courant) / self.dt, 0.0)
        self.own_physics = own_physics(case)
        self.case = case = replace(case, equation=paced(case.equation, self.fastest, pace))
        self.physics, self.scheme, self.curved = case.physics, case.scheme, case.mesh.curved
        self.element = Element(case.scheme.degree, case.mesh.dimension)
        self.diffusion = DiffusionStructure(case.physics)
        self.axes, self.size = range(case.mesh.dimension), case.physics.size
        self.corner = [parameter(f"corner {axis}", lower) for axis, (lower, _) in enumerate(case.mesh.domain)]
        self.spacing = [parameter(f"spacing {axis}", width) for axis, width in enumerate(case.mesh.spacing)]
        self.state_size, self.scratch_size = self.size * self.element.nodes, 0
        self.hooks: list[Hooks] = []

        self.trace, self.face, self.summary, self.status, self.tally, self.metrics = map(Record, [self.element] * 6)
        """What an element tells its neighbour across a face; a face's flux; what is known of an element's newest state;
        what all ranks agree on; what the history notes; and an element's geometry."""
        state, trace, summary = self.state_item(), self.trace, self.summary
        trace.add("solution", At.FACE, state, beyond=lambda point: point.outer.solution, averaged=True)
        odd = state._replace(odd=range(self.size))
        trace.add("flux", At.FACE, odd, beyond=lambda point: point.outer.flux, averaged=True)
        trace.add("mean", At.ELEMENT, state, inside=self.of_summary("mean"), beyond=lambda _, outer: trace.mean(outer))
        summary.add("mean", 1, self.size)
        # With products, a flux is that of the lower element followed by that of the upper one.
        self.flux_shifts = (self.size * bool(self.physics.structure.with_products), 0)
        """Where an element finds its own in its lower face, and in its upper one."""
        self.face.add("flux", self.element.face_points, self.size + self.flux_shifts[0])
        self.status.add("own", 1, len(Status))
        self.tally.add("totals", 1, self.physics.count)
        self.tally.add("integrals", 1, len(case.integrals))
        self.tally.add("forces", len(case.forces), len(self.axes))
        self.tally.add("minima", 1, len(case.minimum_names))
        self._declare_metrics()

    def _declare_metrics(self) -> None:
        """Faces are numbered 2 · axis + side."""
        physics, metrics, curved, dimension = self.physics, self.metrics, self.curved, len(self.axes)
        nodes, points, normals = self.element.nodes, 2 * dimension * self.element.face_points, curved and dimension > 1
        self.has_node_places = bool(physics.varies or physics.sources or physics.structure.relaxed)
        self.has_face_places = bool(physics.varies or self.case.sides or self.case.flux._takes_place)
        metrics.add("volume", 1)  # zero where a lane repeats an element that another lane counts
        metrics.add("index", 1, dimension, not curved and (self.has_node_places or self.has_face_places))
        metrics.add("crossing", dimension, dimension + 1, curved)  # the direction, and one over the least width
        metrics.add("penalty", dimension, 1, curved and physics.diffuses)
        metrics.add("inverse_area", 1, 1, curved and physics.diffuses)
        metrics.add("meets_level", 1, 1, physics.diffuses)  # one if a neighbour is of another level
        metrics.add("inverse_jacobian", nodes, 1, curved)
        metrics.add("density", nodes, 1, curved)  # J over its mean
        metrics.add("metric", nodes * dimension, dimension, normals)
        metrics.add("normal", points, dimension + 1, normals)  # the unit normal, then the area
        metrics.add("overall", 2 * dimension, dimension, normals and not self.scheme.nodal)
        metrics.add("position", nodes, dimension, curved and self.has_node_places)
        metrics.add("face_position", points, dimension, curved and self.has_face_places)
        metrics.add("starts_dry", points, 1, physics.has_bed and self.case.sides_of({Boundary.OUTFLOW}))
        fields = physics.has_bed * (physics.width - physics.count)
        metrics.add("side_fields", points, fields, self.case.sides_of(WITH_STATE))

    @property
    def looks_around(self) -> bool:
        """Whether an element needs its neighbours' summaries."""
        return any(type(hooks).look_around is not Hooks.look_around for hooks in self.hooks)

    def state_item(self, components: Sequence[int] | None = None) -> Item:
        """Of a state's components, or of some of them. Only periodic sides of a file rotate their vectors."""
        kept = list(range(self.size) if components is None else components)
        vectors = self.physics.vectors if isinstance(self.case.mesh, FileMesh) else []
        return Item(len(kept), [list(map(kept.index, vector)) for vector in vectors if set(vector) <= set(kept)])

    def of_summary(self, name: str) -> Callable[[Any], Sequence[Value]]:
        """The `inside` of a trace's part that repeats the summary's."""
        return lambda at: getattr(self.summary, name)(at.own.summary)

    def value(self, state: Buffer, variable: Index, node: Index) -> Node:
        return state[variable * self.element.nodes + node]

    def values(self, state: Buffer, node: Index) -> list[Node]:
        return [self.value(state, v, node) for v in range(self.size)]

    def scale(self, axis: int) -> Value:
        """∂ξ/∂x on a Cartesian mesh. On a curved one that is part of the metric."""
        return 1.0 if self.curved else 1 / self.spacing[axis]

    def split(self, values: Sequence[Value]) -> list[Sequence[Value]]:
        """A flat list as groups of one value for each variable."""
        return [values[i : i + self.size] for i in range(0, len(values), self.size)]

    def by_side(self, flux: Sequence[Value]) -> tuple[Sequence[Value], Sequence[Value]]:
        """A face's flux for the element below it, and for the one above. Only products make them differ."""
        return flux[: self.size], flux[-self.size :]

    def spread(self, diffused: Sequence[Value]) -> list[Value]:
        """A value for each variable, from those of the variables that diffuse."""
        found = dict(zip(self.diffusion.diffused, diffused, strict=True))
        return [found.get(v, 0.0) for v in range(self.size)]

    @property
    def stiffening(self) -> float:
        """On a Cartesian mesh."""
        return float(stiffening(self.element.degree, self.diffusion.coupled_axes, len(self.axes), 1.0))

    def penalty(self, axis: int) -> Value:
        """The slope that a jump of one counts for at a face, on a Cartesian mesh."""
        return penalty(self.element.degree) * self.stiffening * self.scale(axis)

    def crossings(self) -> list[Direction]:
        """Those of a Cartesian mesh."""
        return [replace(each, area=self.scale(axis)) for axis, each in enumerate(self.physics.axes)]

    def inverse_distance(self, axis: int, direction: Direction, inverse_jacobian: Value, gap: float) -> Value:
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
        self._metrics, self._curved, self._element = model.metrics, model.curved, model.element

    def inverse_jacobian(self, node: Index) -> Value:
        return self._metrics.inverse_jacobian.one(self._buffer, node) if self._curved else 1.0

    def density(self, node: Index) -> Value:
        """A node's weight in the mean, over its quadrature weight."""
        return self._metrics.density.one(self._buffer, node) if self._curved else 1.0

    def metric(self, node: Index, axis: int) -> Sequence[Value]:
        """The area vector whose flux is differentiated along `axis`."""
        if self._metrics.normal:
            return self._metrics.metric(self._buffer, node * self._element.dimension + axis)
        return self._model.physics.axes[axis].normal

    def direction(self, axis: int, side: Index, point: Index) -> Direction:
        stored = self._metrics.normal(self._buffer, self._at(axis, side, point))
        return direction_from(stored, axis, self._element.dimension)

    def overall(self, axis: int, side: Index) -> Sequence[Value]:
        return self._metrics.overall(self._buffer, 2 * axis + side)

    def penalty(self, axis: int) -> Value:
        return self._metrics.penalty.one(self._buffer, axis) if self._curved else self._model.penalty(axis)

    def inverse_area(self) -> Value:
        """What turns a diffusivity into a rate."""
        if self._curved:
            return self._metrics.inverse_area.one(self._buffer)
        return inverse_area([self._model.scale(axis) for axis in self._model.axes], self._model.stiffening)

    def meets_level(self) -> Value:
        return sum(self._metrics.meets_level(self._buffer))

    def crossings(self) -> list[Direction]:
        if not self._curved:
            return self._model.crossings()
        stored = [self._metrics.crossing(self._buffer, axis) for axis in self._model.axes]
        return [Direction(n, scale) if self._metrics.normal else Direction([1.0], scale, 0) for *n, scale in stored]

    def position(self, node: Index) -> Sequence[Value]:
        if not self._model.has_node_places or self._curved:
            return self._metrics.position(self._buffer, node)
        nodes = range(self._element.nodes)
        return [self._coordinate(axis, [self._reference(i, axis) for i in nodes], node) for axis in self._model.axes]

    def place(self, node: Index, time: Value) -> Place:
        return Place(tuple(self.position(node)), time)

    def face_position(self, axis: int, side: int, point: Index) -> Sequence[Value]:
        if not self._model.has_face_places or self._curved:
            return self._metrics.face_position(self._buffer, self._at(axis, side, point))
        firsts = [line[0] for line in self._element.lines(axis)]
        return [
            self._coordinate(other, [side if other == axis else self._reference(i, other) for i in firsts], point)
            for other in self._model.axes
        ]

    def boundary(self, side: Side, point: Index) -> Boundary:
        """Knowing the fields at that point."""
        case, fields = self._model.case, self._metrics.side_fields(self._buffer, self._at(side.axis, side.end, point))
        return with_attributes(case.sides[side], _side_fields=dict(zip(case.fixed_names, fields, strict=False)))

    def starts_dry(self, side: Side, point: Index) -> Value:
        return sum(self._metrics.starts_dry(self._buffer, self._at(side.axis, side.end, point))) > 0

    def _at(self, axis: int, side: Index, point: Index) -> Index:
        return (2 * axis + side) * self._element.face_points + point

    def _reference(self, node: int, axis: int) -> float:
        return float(self._element.points[self._element.position(node, axis)])

    def _coordinate(self, axis: int, references: Sequence[float], item: Index) -> Value:
        index = self._metrics.index.one(self._buffer, 0, axis)
        reference = self._routine.table(references).word(item)
        return self._model.corner[axis] + (index + reference) * self._model.spacing[axis]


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


def count(model: Model, routine: Routine, place: Node, own: Chunk, condition: Value) -> None:
    """Add one for each element where the condition holds. At a wet-dry front limiting is the rule, and no sign of
    trouble, so that is left out."""
    is_front = sum(model.summary.first_order(own.summary)) > sum(model.summary.material_jump(own.summary))
    routine.store([(place, place + (condition & negation(is_front) & (model.metrics.volume.one(own.metrics) > 0)))])
