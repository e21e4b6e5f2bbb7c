"""The flux through a face, from the traces on its two sides. Interior, halo and boundary faces all come here."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import cycle

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.math import where
from lwmpi.scheme.admissibility import is_calm, is_finite, limit, negation, toward
from lwmpi.scheme.boundaries import sealed
from lwmpi.scheme.diffusion import midway, two_point
from lwmpi.scheme.fluxes import FLUXES, Face, FaceSide, across, along_path, first_order
from lwmpi.scheme.physics import Place
from lwmpi.scheme.widening import widenings
from lwmpi.solver.routines.confine import confine_flux
from lwmpi.solver.routines.diffusion import face_diffusion, low_order_diffusion
from lwmpi.solver.routines.model import Model, direction_from, less, pairs


def face_flux(model: Model, axis: int, routine: Routine, left: Buffer, right: Buffer, result: Buffer) -> None:
    physics, trace, sides, dimension = model.physics, model.trace, (left, right), model.needs.dimension

    betas = trace.widening(left) + trace.widening(right)
    if model.needs.widens and not model.needs.curved:
        betas = [widenings(model.crossings())[axis]] * 2

    def face(point: Index) -> Face:
        # Both elements know the face's geometry, to rounding. Always using the left one's keeps the bits the same.
        direction = direction_from(trace.normal(left, point), axis, dimension)
        overall = direction if model.needs.nodal else direction_from(trace.overall(left), axis, dimension)
        place = Place(trace.position(left, point), model.time + 0.5 * model.span)
        return Face(direction, overall, place, model.needs.turns, betas)

    def high_order(point: Index) -> Stores:
        # Unlike the traces, the nodes beside the point are admissible, and the step has allowed for their speeds.
        lower, upper = (
            FaceSide(
                trace.solution(side, point), trace.flux(side, point), trace.nearest(side, point) or trace.mean(side)
            )
            for side in sides
        )
        flux = across(FLUXES[model.scheme.flux].formula, physics, lower, upper, face(point))
        if model.needs.seals:
            wall = trace.wall.one(left, point) + trace.wall.one(right, point) > 0
            tight = cycle(enumerate(sealed(physics, flux[: physics.size], face(point).direction)))
            products = physics.structure.with_products
            flux = [f if v in products else where(wall, g, f) for f, (v, g) in zip(flux, tight, strict=False)]
        diffusive, symmetric = face_diffusion(model, axis, sides, point, face(point)) if physics.diffuses else ([], [])
        stores = pairs(model.face.flux(result, point), less(flux, diffusive))
        return stores + pairs(model.face.symmetric(result, point), symmetric)

    def low_order(point: Index) -> list[Value]:
        here, (lower, upper) = face(point), (trace.nearest(side, point) for side in sides)
        low = first_order(physics, lower, upper, here.direction, here.place)
        return less(low, low_order_diffusion(model, axis, sides, point, here) if physics.diffuses else [])

    routine.each(model.element.face_points, high_order, width=2 if model.needs.nodal else 1)
    if model.needs.blends or model.needs.scales:
        _blend_and_limit(model, axis, routine, sides, result, face, low_order)
    if model.needs.confines:
        confine_flux(model, routine, sides, result, low_order)


def _blend_and_limit(
    model: Model,
    axis: int,
    routine: Routine,
    sides: tuple[Buffer, Buffer],
    result: Buffer,
    face: Callable[[Index], Face],
    low_order: Callable[[Index], State],
) -> None:
    physics, trace, (left, right) = model.physics, model.trace, sides
    coarse = sum(trace.coarse(left) + trace.coarse(right)) > 0
    alpha = 0.5 * (trace.alpha.one(left) + trace.alpha.one(right)) if model.needs.blends else 0.0
    calm: Value = True
    if model.needs.scales:
        calm = is_calm(physics, [trace.mean(side) for side in sides], [trace.lowest(side) for side in sides])
    (rough,) = routine.hold([negation(calm) | (alpha > 0)])
    routine.store([(model.face.rough.one(result), rough)])

    def limited(point: Index) -> Stores:
        here, nearest = face(point), [trace.nearest(side, point) for side in sides]
        high, bridge = model.face.flux(result, point), _bridge(model, sides, point, here)
        low = less(low_order(point), bridge)
        share = where(is_finite(high) & negation(coarse), 1 - alpha, 0.0)
        flux = toward(low, high, share)
        if model.needs.scales:
            outcomes = partial(_touching_subcells, model, axis, sides, point, here)
            flux = limit(physics, low, flux, lambda f: outcomes(less(f, [-p for p in bridge])))
        stores = pairs(model.face.high(result, point), [where(coarse, a, b) for a, b in zip(flux, high, strict=True)])
        stores += pairs(model.face.low(result, point), low) + pairs(model.face.bridge(result, point), bridge)
        stores += pairs(high, [where(rough, new, old) for new, old in zip(flux, high, strict=True)])
        stores += [(s, where(rough, where(share > 0, share * s, 0.0), s)) for s in model.face.symmetric(result, point)]
        return stores + [
            s for part, u in zip(model.face.nearest, nearest, strict=True) for s in pairs(part(result, point), u)
        ]

    with routine.when(rough):
        routine.each(model.element.face_points, limited)


def _bridge(model: Model, sides: tuple[Buffer, Buffer], point: Index, face: Face) -> list[Value]:
    """An element's products reach to its trace, and its subcells' only to the nearest node. Here is the rest."""
    trace, rests = model.trace, []
    for side in sides if model.needs.products else ():
        ends = trace.nearest(side, point), trace.solution(side, point)
        rest = along_path(model.physics, *ends, face.direction.vector, face.place)
        rests += [where(is_finite(rest) & negation(sum(trace.coarse(side)) > 0), p, 0.0) for p in rest]
    return rests


def _touching_subcells(
    model: Model, axis: int, sides: tuple[Buffer, Buffer], point: Index, face: Face, flux: State
) -> list[State]:
    """The first-order updates of the two subcells at a face point. Each axis takes a share of a convex split."""
    trace, states = model.trace, []
    ratio = model.span * model.scale(axis) * (model.needs.dimension / float(model.element.weights[0]))
    for sign, side, outer in zip((1, -1), sides, model.by_side(flux), strict=True):
        nearest, second = trace.nearest(side, point), trace.second(side, point)
        lower, upper = (second, nearest)[::sign]
        inner = model.by_side(first_order(model.physics, lower, upper, face.direction, face.place))[sign > 0]
        inverse_jacobian = trace.inverse_jacobian.one(side, point) if model.needs.curved else 1.0
        if model.physics.diffuses:
            gap = float(model.element.points[1] - model.element.points[0])
            reach = model.reach(axis, face.direction, inverse_jacobian, gap)
            inner = less(inner, two_point(model.physics, *midway(lower, upper), face.direction, reach, face.place))
        factor = sign * ratio * inverse_jacobian
        states.append([u - factor * (f - g) for u, f, g in zip(nearest, outer, inner, strict=True)])
    return list(states)
