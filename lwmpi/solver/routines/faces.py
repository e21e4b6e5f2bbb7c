"""The flux through a face, from the traces on its two sides. Interior, halo and boundary faces all come here."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.math import where
from lwmpi.mesh.file_mesh import FileMesh
from lwmpi.problems.boundaries import Boundary
from lwmpi.scheme.boundaries import wall_flux
from lwmpi.scheme.flux import Face, FaceSide, Flux, across
from lwmpi.scheme.fluxes import HLL, HLLC, first_order_flux
from lwmpi.scheme.physics import Place
from lwmpi.scheme.sources import half_way
from lwmpi.solver.conditions import sees_inside
from lwmpi.solver.records import At, Item
from lwmpi.solver.routines import diffusion
from lwmpi.solver.routines.diffusion import face_diffusion, low_order_diffusion
from lwmpi.solver.routines.hooks import Interface
from lwmpi.solver.routines.model import Model, direction_from, less, pairs


def declare(model: Model) -> None:
    """What the numerical flux reads, beside the time averages: the nodes next to the face, and its geometry."""
    trace, case, physics, nodal, axes = model.trace, model.case, model.physics, model.scheme.nodal, model.axes
    trace.add(
        "nearest",
        At.FACE,
        model.state_item(),
        nodal,
        inside=lambda at: half_way(
            physics, model.values(at.own.state, at.nodes[0]), at.geometry.place(at.nodes[0], model.time), model.span
        ),
        beyond=lambda point: point.outer.nearest,
    )
    closed = any(case.is_closed(kind) for side in case.sides.values() for kind in case.kinds(side))
    walls = closed and (not case.flux._is_central or model.scheme.reconstructs)
    trace.add("wall", At.FACE, when=walls, beyond=lambda point: [point.is_closed])
    opens = physics.opens_exactly and case.sides_of({Boundary.FAR_FIELD})
    trace.add("open", At.FACE, when=opens, beyond=lambda point: [point.is_open])
    # A side that gives some quantities and copies the rest can feed sound, unless every jump there is damped.
    mixes = any(sees_inside(case.sides[side]) for side in case.sides_of({Boundary.GIVEN}))
    needed = mixes and isinstance(case.flux, HLLC)
    trace.add("damped", At.FACE, when=needed, beyond=lambda point: [float(sees_inside(point.boundary))])
    vector = Item(len(axes), [axes], odd=axes)
    trace.add(
        "normal",
        At.FACE,
        vector._replace(width=len(axes) + 1),
        model.metrics.normal,
        inside=lambda at: [*at.direction.normal, at.direction.area],
    )
    trace.add(
        "overall", At.ELEMENT, vector, model.metrics.overall, inside=lambda at: at.geometry.overall(at.axis, at.side)
    )
    trace.add(
        "position",
        At.FACE,
        Item(len(axes), [axes], is_position=True),
        physics.varies or case.flux._takes_place,
        inside=lambda at: at.geometry.face_position(at.axis, at.side, at.point),
    )
    trace.add(
        "inverse_jacobian",
        At.FACE,
        when=model.curved and (trace.lowest or model.scheme.reconstructs or (physics.diffuses and nodal)),
        inside=lambda at: [at.geometry.inverse_jacobian(at.nodes[0])],
    )
    is_read = trace.lowest or model.scheme.reconstructs or model.has_own_steps
    trace.add("span", At.ELEMENT, when=is_read, inside=lambda _: [model.span])  # the two sides' may differ
    diffusion.declare(model)
    trace.add(
        "flux_data",
        At.ELEMENT,
        len(case.flux._element_data(physics.axes, 0)),
        model.curved,
        inside=lambda at: case.flux._element_data(at.geometry.crossings(), at.axis),
        after="penalty",
    )


def face_flux(model: Model, axis: int, routine: Routine, left: Buffer, right: Buffer, result: Buffer) -> None:
    physics, trace, sides, dimension = model.physics, model.trace, (left, right), len(model.axes)
    data = (
        trace.flux_data(left) + trace.flux_data(right) or [*model.case.flux._element_data(model.crossings(), axis)] * 2
    )

    def face(point: Index) -> Face:
        # Both elements know the face's geometry, to rounding. Always using the left one's keeps the bits the same.
        direction = direction_from(trace.normal(left, point), axis, dimension)
        overall = direction if model.scheme.nodal else direction_from(trace.overall(left), axis, dimension)
        place = Place(trace.position(left, point), model.time + 0.5 * model.span)
        # Without limiters the flux is the paper's, unless each element may compute it in a frame of its own.
        return Face(direction, overall, place, model.scheme.nodal or isinstance(model.case.mesh, FileMesh), data)

    def replaced(flux: State, condition: Value, by: State) -> list[Value]:
        """In the variables that are conserved."""
        terms = zip(flux, cycle(enumerate(by)), strict=False)
        return [f if v in physics.structure.with_products else where(condition, g, f) for f, (v, g) in terms]

    def imposed(point: Index, flux: State, *own: State) -> State:
        """Where a ghost is the state on an open side, what is conserved passes with that state's own flux."""
        for side, fluxes in zip(sides, own, strict=True) if trace.open else ():
            flux = replaced(flux, trace.open.one(side, point) > 0, fluxes)
        return flux

    def sealed(point: Index, flux: State) -> State:
        if not trace.wall:
            return flux
        wall = trace.wall.one(left, point) + trace.wall.one(right, point) > 0
        return replaced(flux, wall, wall_flux(physics, flux[: physics.size], face(point).direction))

    def high_order(point: Index) -> Stores:
        # Unlike the traces, the nodes beside the point are admissible, and the step has allowed for their speeds.
        lower, upper = (
            FaceSide(trace.solution(s, point), trace.flux(s, point), trace.nearest(s, point) or trace.mean(s))
            for s in sides
        )
        if physics.has_bed and not model.element.degree:
            # The same flux, but for rounding, which would leak from a dry cell that no limiter guards.
            vector, place = face(point).direction.vector, face(point).place
            lower, upper = (side._replace(flux=physics.flux(side.solution, vector, place)) for side in (lower, upper))
        flux: State = across(model.case.flux, physics, lower, upper, face(point))
        if trace.damped:
            is_damped = trace.damped.one(left, point) + trace.damped.one(right, point) > 0
            flux = list(map(partial(where, is_damped), across(HLL(), physics, lower, upper, face(point)), flux))
        flux = imposed(point, flux, lower.flux, upper.flux)
        flux = flux if model.case.flux._is_central else sealed(point, flux)
        diffusive, symmetric = face_diffusion(model, axis, sides, point, face(point)) if physics.diffuses else ([], [])
        stores = pairs(model.face.flux(result, point), less(flux, diffusive))
        return stores + pairs(model.face.symmetric(result, point), symmetric)

    def low_order(point: Index, states: Sequence[State] = (), numerical: Flux | None = None) -> list[Value]:
        here, (lower, upper) = face(point), states or (trace.nearest(side, point) for side in sides)
        low: State = first_order_flux(physics, lower, upper, here.direction, here.place, numerical)
        low = imposed(point, low, *(physics.flux(u, here.direction.vector, here.place) for u in (lower, upper)))
        low = sealed(point, low) if states else low
        return less(low, low_order_diffusion(model, axis, sides, point, here) if physics.diffuses else [])

    routine.each(model.element.face_points, high_order, width=2 if model.scheme.nodal else 1)
    for hooks in model.hooks:
        hooks.limit_flux(routine, Interface(axis, sides, result, face, low_order))
