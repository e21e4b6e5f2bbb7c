"""What is stored for a chunk or a face, slot by slot. Routines reach slots through these names only."""

from __future__ import annotations

from dataclasses import dataclass

from lwmpi.ad.graph import Node
from lwmpi.codegen.memory import Buffer, Index
from lwmpi.mesh.file_mesh import FileMesh
from lwmpi.scheme.diffusion import DiffusionStructure
from lwmpi.scheme.fluxes import FLUXES
from lwmpi.scheme.indicators import watches_variables
from lwmpi.scheme.operators import Element
from lwmpi.scheme.sources import source_degree
from lwmpi.solver.case import Case
from lwmpi.solver.kernels.arrays import Status


@dataclass(frozen=True)
class Part:
    """`count` items of `width` slots. A part that a scheme does not need has width 0."""

    start: int
    count: int
    width: int

    def __call__(self, buffer: Buffer, item: Index = 0) -> list[Node]:
        return [self.one(buffer, item, component) for component in range(self.width)]

    def one(self, buffer: Buffer, item: Index = 0, component: Index = 0) -> Node:
        return buffer[self.start + item * self.width + component]

    @property
    def slots(self) -> slice:
        return slice(self.start, self.start + self.count * self.width)


class Record:
    size = 0

    def _part(self, count: int, width: int) -> Part:
        self.size += count * width
        return Part(self.size - count * width, count, int(width))


class Needs:
    """Which optional data a case's routines use."""

    def __init__(self, case: Case) -> None:
        scheme, physics = case.scheme, case.physics
        kinds = set().union(*map(case.kinds, case.sides.values()))
        self.variables, self.dimension, self.constraints = physics.size, physics.dimension, len(case.constraint_names)
        self.unknowns, structure = physics.count, physics.structure
        """How many of a state's `variables` change. The rest are fields, or belong to the equilibrium."""
        self.products, self.relaxes = bool(structure.with_products), bool(structure.relaxed)
        self.curved = case.mesh.curved
        self.turns = isinstance(case.mesh, FileMesh)
        self.normals = self.curved and self.dimension > 1
        limits = scheme.admissibility and scheme.degree > 0
        self.scales = limits and self.constraints > 0
        """Whether fluxes are limited and elements scaled."""
        self.contacts = self.scales and self.constraints > 1 and physics.count > 2 and not any(structure.may_vanish)
        """Whether this is a gas whose density can jump alone."""
        self.confines, self.bounds = limits and bool(structure.groups), len(structure.confined)
        self.shores, self.delicate = limits and any(structure.may_vanish), structure.delicate * limits
        self.coarsens = self.shores or bool(self.delicate)
        """Whether an element may have to do with first-order subcells alone, whatever the indicator says."""
        self.blends, self.muscl = scheme.blends or self.coarsens, scheme.blending == "muscl-hancock"
        self.nodal = (scheme.blends or scheme.admissibility) and scheme.degree > 0
        """Whether wave speeds come from the nodes, and not from the means."""
        jumps, variables = scheme.blends and scheme.indicator == "jump", watches_variables(physics)
        self.watched = jumps * (physics.count if variables else 1)
        """How many quantities' jumps are watched."""
        self.edge_states = jumps and not physics.is_plain
        """Whether their jumps come from those of whole states."""
        self.flux_ranges = physics.dimension * (variables and physics.count > 1)
        self.ranges = 1 + self.flux_ranges + (variables and bool(physics.sources))
        """How many ranges over the mesh give each its scale: its own, its fluxes' in a system, and its source's."""
        self.differences = scheme.predictor == "fd"
        self.sources = bool(physics.sources)
        self.source_errors = source_degree(physics) > 1
        self.node_places = physics.varies or self.sources or self.relaxes
        self.face_places = physics.varies or bool(case.sides)
        self.trace_places = physics.varies
        self.seals = any(map(case.is_closed, kinds)) and FLUXES[scheme.flux].upwinds
        self.widens = case.widens
        self.diffuses, self.diffusion = physics.diffuses, DiffusionStructure(physics)
        self.diffused = self.diffusion.diffused
        self.bounded = self.diffuses and bool(case.sides)
        """Whether there are sides to give diffusive fluxes."""
        self.integrals, self.forces = len(case.integrals), len(case.forces)


class Trace(Record):
    """What an element tells its neighbour across a face."""

    def __init__(self, needs: Needs, element: Element) -> None:
        points, variables = element.face_points, needs.variables
        self.solution, self.flux = self._part(points, variables), self._part(points, variables)
        self.mean = self._part(1, variables)
        self.alpha = self._part(1, needs.blends)
        self.coarse = self._part(1, needs.coarsens)
        self.lowest = self._part(1, needs.constraints * needs.scales)
        self.reserve, self.drain = self._part(points, variables * needs.confines), self._part(points, needs.confines)
        """A point's outcome for the bounds with no flux, and what a unit of flux takes from it."""
        self.nearest = self._part(points, variables * needs.nodal)
        self.second = self._part(points, variables * needs.scales)
        self.wall = self._part(points, needs.seals)
        """One at walls. Only boundaries write it; elsewhere it stays zero."""
        self.normal = self._part(points, (needs.dimension + 1) * needs.normals)
        """The unit normal, then the area."""
        self.overall = self._part(1, needs.dimension * (needs.normals and not needs.nodal))
        self.position = self._part(points, needs.dimension * needs.trace_places)
        self.inverse_jacobian = self._part(points, needs.curved and (needs.scales or (needs.diffuses and needs.nodal)))
        """At the nearest node."""
        self.diffusive = self._part(points, len(needs.diffused))
        self.gradient = self._part(points, needs.dimension * variables * needs.diffusion.nonlinear)
        self.penalty = self._part(1, needs.curved and needs.diffuses)
        self.widening = self._part(1, needs.curved and needs.widens)
        self.bounded = self._part(1, needs.bounded)
        """One beyond a side. There `diffusive` is the face's own flux, and the parts below are written."""
        self.image = self._part(points, variables * needs.bounded)
        """The solution, reflected in the value that the side fixes."""
        self.low_diffusive = self._part(points, len(needs.diffused) * (needs.bounded and needs.nodal))


class FaceFlux(Record):
    """With products, a flux is that of the lower element followed by that of the upper one."""

    def __init__(self, needs: Needs, element: Element) -> None:
        width = needs.variables * (1 + needs.products)
        self.shifts = (width - needs.variables, 0)
        """Where an element finds its own in its lower face, and in its upper one."""
        self.flux = self._part(element.face_points, width)
        self.symmetric = self._part(element.face_points, needs.dimension * len(needs.diffused))
        """Half the flux along each axis that the jump would drive as a slope, times the area."""
        self.rough = self._part(1, needs.blends or needs.scales)
        """One where the flux is blended or limited. Only there are the parts below written."""
        self.high = self._part(element.face_points, width * self.rough.width)
        self.low = self._part(element.face_points, width * needs.blends)
        self.bridge = self._part(element.face_points, width * (needs.blends and needs.products))
        """The products from each side's nearest node to its trace. Subcells add them to the flux."""
        self.nearest = [self._part(element.face_points, needs.variables * needs.muscl) for _ in range(2)]
        """The nodes on the face's lower and upper side."""


class Summary(Record):
    """What is known about an element's newest state."""

    def __init__(self, needs: Needs, element: Element) -> None:
        self.own_alpha = self._part(1, needs.blends and not needs.watched)
        self.present = self._part(1, needs.watched > 0)
        """One, but for the ghosts beyond boundaries, which nothing fills."""
        self.span = self._part(needs.watched, 2)
        self.edges = self._part(
            2 * needs.dimension * element.face_points, needs.variables if needs.edge_states else needs.watched
        )
        """The watched quantities, or the states, at the face points."""
        self.shared = self.size
        """How many slots, from the first, the neighbours see."""
        self.mean = self._part(1, needs.variables)
        self.top_mode = self._part(needs.watched, 1)
        self.wave_rate, self.source_rate = self._part(1, 1), self._part(1, needs.sources)
        self.diffusivity = self._part(1, needs.diffuses)
        self.least_diffusivity = self._part(1, needs.blends and needs.diffusion.smooths)
        self.alpha, self.coarse = self._part(1, needs.blends), self._part(1, needs.coarsens)
        self.ragged = self._part(1, bool(needs.delicate))
        """One if a field's polynomial is of no use at the faces."""
        self.lowest = self._part(1, needs.constraints * needs.scales)
        """Each constraint's least value at the nodes and face points."""
        self.source = self._part(1, needs.variables * (needs.scales and needs.sources))
        """What sources add to the mean in this stage."""
        self.margin = self._part(1, needs.differences)
        """Zero if finite differences met a flux that is not finite."""


class Tally(Record):
    """What the history notes of a state."""

    def __init__(self, needs: Needs) -> None:
        self.totals, self.integrals = self._part(1, needs.unknowns), self._part(1, needs.integrals)
        self.forces = self._part(needs.forces, needs.dimension)
        self.sums = slice(0, self.size)
        self.minima = self._part(1, needs.constraints + needs.bounds)


class Metrics(Record):
    """An element's geometry. Faces are numbered 2 · axis + side."""

    def __init__(self, needs: Needs, element: Element) -> None:
        dimension, nodes, curved = needs.dimension, element.nodes, needs.curved
        faces, points = 2 * dimension, 2 * dimension * element.face_points
        self.volume = self._part(1, 1)
        """Zero where a lane repeats an element that another lane counts."""
        self.index = self._part(1, dimension * (not curved and (needs.node_places or needs.face_places)))
        self.crossing = self._part(dimension, (dimension + 1) * curved)
        """For each axis, the direction across the element, then the reciprocal of its least width."""
        self.penalty = self._part(dimension, curved and needs.diffuses)
        self.inverse_area = self._part(1, curved and needs.diffuses)
        self.inverse_jacobian = self._part(nodes, curved)
        self.density = self._part(nodes, curved)
        """J over its mean."""
        self.metric = self._part(nodes * dimension, dimension * needs.normals)
        self.normal = self._part(points, (dimension + 1) * needs.normals)
        self.overall = self._part(faces, dimension * (needs.normals and not needs.nodal))
        self.position = self._part(nodes, dimension * (curved and needs.node_places))
        self.face_position = self._part(points, dimension * (curved and needs.face_places))


class Records:
    """All of a case's records. A state is [variable, node] slots a chunk."""

    def __init__(self, case: Case) -> None:
        self.needs, self.element = Needs(case), Element(case.scheme.degree, case.mesh.dimension)
        self.trace, self.face = Trace(self.needs, self.element), FaceFlux(self.needs, self.element)
        self.summary, self.metrics = Summary(self.needs, self.element), Metrics(self.needs, self.element)
        self.tally = Tally(self.needs)
        self.state_size = self.needs.variables * self.element.nodes
        self.status_size = len(Status) + 2 * self.needs.watched * self.needs.ranges
        self.status_size += 2 * self.needs.variables * self.needs.source_errors

    def value(self, state: Buffer, variable: Index, node: Index) -> Node:
        return state[variable * self.element.nodes + node]

    def values(self, state: Buffer, node: Index) -> list[Node]:
        return [self.value(state, variable, node) for variable in range(self.needs.variables)]
