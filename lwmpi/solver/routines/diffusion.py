"""Diffusion's part in a face's flux, and in the update."""

from collections.abc import Sequence
from functools import partial

from lwmpi.ad.graph import Node, Value
from lwmpi.codegen.memory import Buffer, Index
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State, dot
from lwmpi.math import maximum, where
from lwmpi.scheme.diffusion import midway, of_jump, through, two_point
from lwmpi.scheme.flux import Face
from lwmpi.solver.records import At, Item
from lwmpi.solver.routines.gradients import divergence
from lwmpi.solver.routines.model import Geometry, Model


def declare(model: Model) -> None:
    """Beyond a side, `on_side` is one, `diffusive` is the face's own flux, and `image` is the solution reflected in the
    value that the side fixes."""
    trace, size, axes, diffused = model.trace, model.size, model.axes, model.diffusion.diffused
    flux = model.state_item(diffused)._replace(odd=range(len(diffused)))
    sides = model.physics.diffuses and model.case.sides
    # A gradient's vectors are those of the state along each axis, and each variable's slopes.
    vectors = [[axis * size + v for v in vector] for axis in axes for vector in model.state_item().vectors]
    gradient = Item(len(axes) * size, vectors + [list(range(v, len(axes) * size, size)) for v in range(size)])
    trace.add("diffusive", At.FACE, flux, beyond=lambda point: [point.diffusion[0][v] for v in diffused], averaged=True)
    trace.add("gradient", At.FACE, gradient, model.diffusion.nonlinear, averaged=True)
    trace.add("penalty", At.ELEMENT, 1, model.metrics.penalty, inside=lambda at: [at.geometry.penalty(at.axis)])
    trace.add("on_side", At.ELEMENT, 1, sides, beyond=lambda *_: [1.0])
    trace.add("image", At.FACE, size, sides, beyond=lambda point: point.diffusion[2])
    low = sides and model.scheme.nodal
    trace.add("low_diffusive", At.FACE, flux, low, beyond=lambda point: [point.diffusion[1][v] for v in diffused])
    # Half the flux along each axis that the jump would drive as a slope, times the area.
    model.face.add("symmetric", model.element.face_points, len(axes) * len(diffused))


def face_diffusion(
    model: Model, axis: int, sides: Sequence[Buffer], point: Index, face: Face
) -> tuple[list[Value], list[Value]]:
    """The diffusive flux through a face point, and the `symmetric` part of its record."""
    trace, direction = model.trace, face.direction
    values: list[State] = [trace.solution(side, point) for side in sides]
    if model.trace.on_side:
        values = [
            [where(trace.on_side.one(side) > 0, a, b) for a, b in zip(trace.image(side, point), u, strict=True)]
            for side, u in zip(sides, values, strict=True)
        ]
    inverse_distance = maximum(*(trace.penalty.one(side) for side in sides)) if model.curved else model.penalty(axis)
    gradient = model.split(midway(*(trace.gradient(side, point) for side in sides))[0])
    added = of_jump(model.physics, *midway(*values), direction.normal, inverse_distance, face.place, gradient)
    average = midway(*(model.spread(trace.diffusive(side, point)) for side in sides))[0]
    flux = [g + dg for g, dg in zip(average, through(added, direction.vector), strict=True)]
    share = direction.area * (0.5 / inverse_distance)
    symmetric = [share * row[v] for row in added for v in model.diffusion.diffused]
    return _or_the_boundarys(model, sides, flux, [trace.diffusive(side, point) for side in sides]), symmetric


def low_order_diffusion(model: Model, axis: int, sides: Sequence[Buffer], point: Index, face: Face) -> list[Value]:
    """From the nodes on the two sides of a face point."""
    trace = model.trace
    inverse_jacobian = 0.5 * sum(trace.inverse_jacobian.one(s, point) for s in sides) if model.curved else 1.0
    gap = 2 * float(model.element.points[0])
    inverse_distance = model.inverse_distance(axis, face.direction, inverse_jacobian, gap)
    nearest = midway(*(trace.nearest(side, point) for side in sides))
    flux = two_point(model.physics, *nearest, face.direction, inverse_distance, face.place)
    return _or_the_boundarys(model, sides, flux, [trace.low_diffusive(side, point) for side in sides])


def _or_the_boundarys(model: Model, sides: Sequence[Buffer], flux: State, given: Sequence[State]) -> list[Value]:
    for side, own in zip(sides, given, strict=True) if model.trace.on_side else ():
        flux = [where(model.trace.on_side.one(side) > 0, g, f) for f, g in zip(flux, model.spread(own), strict=True)]
    return list(flux)


def add_symmetric_term(
    model: Model, routine: Routine, geometry: Geometry, result: Buffer, scratch: Buffer, faces: Sequence[Buffer]
) -> None:
    """The flux that the jumps at an element's faces drive inside it. Its weak divergence changes no mean."""
    element, diffused, stride = model.element, model.diffusion.diffused, model.element.nodes | 1
    lift = (element.ends / element.weights).T.tolist()
    model.reserve_scratch(stride * len(model.axes))

    def field(axis: int, node: Index) -> Node:
        return scratch[axis * stride + node]

    for number, v in enumerate(diffused):
        for axis in model.axes:
            with model.lines(routine, axis) as (line, point):
                ends = [model.face.symmetric(face, point)[number :: len(diffused)] for face in faces[2 * axis :][:2]]
                for node, weights in zip(line, lift, strict=True):
                    factors = [weight * model.scale(axis) for weight in weights]
                    flux = [dot(factors, pair) for pair in zip(*ends, strict=True)]
                    if axis > 0:
                        flux = [field(i, node) + g for i, g in enumerate(flux)]
                    if axis == model.axes[-1]:
                        inverse = geometry.inverse_jacobian(node)
                        flux = [inverse * dot(geometry.metric(node, i), flux) for i in model.axes]
                    routine.store((field(i, node), g) for i, g in enumerate(flux))
        fluxes, target = [[partial(field, axis)] for axis in model.axes], partial(model.value, result, v)
        divergence(model, routine, geometry, element.weak_derivative, model.span, fluxes, None, [target])
