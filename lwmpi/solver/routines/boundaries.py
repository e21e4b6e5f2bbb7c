"""The traces beyond the domain's sides."""

from collections.abc import Callable, Sequence

from lwmpi.ad.graph import Node, Value
from lwmpi.codegen.memory import Buffer, Index
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import dot
from lwmpi.mesh.base import Side
from lwmpi.problems.boundaries import Boundary
from lwmpi.scheme.operators import Element, transform
from lwmpi.scheme.physics import Gradient
from lwmpi.solver.records import At
from lwmpi.solver.routines.gradients import gradient_from
from lwmpi.solver.routines.model import Geometry, Model, pairs
from lwmpi.solver.routines.side_point import SidePoint


def outer_trace(
    model: Model, side: Side, routine: Routine, state: Buffer, metrics: Buffer, inner: Buffer, outer: Buffer
) -> None:
    """Writes every lane. Lanes whose neighbour is an element are overwritten with its trace afterwards."""
    trace, geometry, means = model.trace, Geometry(model, routine, metrics), model.trace.mean(outer)
    for hooks in model.hooks:
        hooks.begin_ghost(routine, inner)
    weights = routine.table(model.element.tensor_weights(len(model.axes) - 1).tolist())
    opens = model.physics.diffuses and Boundary.FAR_FIELD in model.case.kinds(model.case.sides[side])
    along_side = _slopes_along(model, routine, geometry, inner, side.axis, side.end) if opens else lambda *_: ()

    def filled(at: At, point: Index, *known: object) -> list[tuple[Node, Value]]:
        values = ((p, p.beyond(*known) if p.beyond else p(inner, point)) for p in trace.shared_parts(at))
        return [store for part, item in values for store in pairs(part(outer, point), item)]

    routine.store([(total, 0.0) for total in means])
    with model.lines(routine, side.axis) as (line, point):
        here = SidePoint(model, side, geometry, state, inner, line, point, along_side(line, point))
        added = [(total, total + weights.word(point) * u) for total, u in zip(means, here.outer.mean, strict=True)]
        routine.store(filled(At.FACE, point, here) + added)
    routine.store(filled(At.ELEMENT, 0, inner, outer))


def _slopes_along(
    model: Model, routine: Routine, geometry: Geometry, inner: Buffer, axis: int, side: int
) -> Callable[[Sequence[Index], Index], Gradient]:
    """The solution's gradient at the end of a line, less its part across the side."""
    size, points, face = model.size, model.element.face_points, Element(model.element.degree, len(model.axes) - 1)
    others, kept = [other for other in model.axes if other != axis], routine.local(size * points * face.dimension)
    with routine.loop(size) as v:
        values = [model.trace.solution.one(inner, point, v) for point in range(points)]
        for i, other in enumerate(others):
            slopes = face.along(face.derivative, values, i, model.scale(other))
            routine.store((kept[(i * points + point) * size + v], slope) for point, slope in enumerate(slopes))

    def gradient(line: Sequence[Index], point: Index) -> Gradient:
        slopes = [[kept[(i * points + point) * size + v] for v in range(size)] for i in range(len(others))]
        normal, directions = geometry.direction(axis, side, point).normal, []
        for other in others:
            nodal = [[geometry.inverse_jacobian(i) * a for a in geometry.metric(i, other)] for i in line]
            on_face = (transform(model.element.ends, each)[side] for each in zip(*nodal, strict=True))
            ends = list(on_face) if model.curved else nodal[0]
            directions.append([a - n * dot(ends, normal) for a, n in zip(ends, normal, strict=True)])
        return gradient_from(slopes, directions, 1.0) or [[0.0] * size]

    return gradient
