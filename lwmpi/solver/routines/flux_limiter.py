"""Moving a face's flux toward the low-order one, as far as blending and admissibility ask."""

from functools import partial
from typing import Any

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.math import where
from lwmpi.scheme.admissibility import is_finite, is_safe_face, limit, negation, toward
from lwmpi.scheme.blending import shared_excess
from lwmpi.scheme.diffusion import midway, two_point
from lwmpi.scheme.flux import along_path
from lwmpi.scheme.fluxes import first_order_flux
from lwmpi.solver.records import At
from lwmpi.solver.routines.hooks import Hooks, Interface, Update
from lwmpi.solver.routines.model import Geometry, Model, less, pairs


class FluxLimiter(Hooks):
    def __init__(self, model: Model) -> None:
        trace, face, points = model.trace, model.face, model.element.face_points
        self.model, self.active, width = model, bool(trace.alpha or trace.lowest), face.flux.item.width

        def second(at: Any) -> State:
            return model.values(at.own.state, at.nodes[:2][-1])

        state, needed = model.state_item(), trace.lowest
        trace.add("second", At.FACE, state, needed, inside=second, beyond=lambda p: p.outer.second, after="nearest")
        # The rest is written only where `limited` is one.
        face.add("limited", 1, when=self.active)
        face.add("high", points, width, self.active)
        face.add("low", points, width, trace.alpha)
        face.add("end_products", points, width, trace.alpha and model.physics.structure.with_products)
        face.add("nearest", 2 * points, model.size, model.scheme.blending == "muscl-hancock")

    def limit_flux(self, routine: Routine, interface: Interface) -> None:
        model, physics, trace, (_, sides, result, *_) = self.model, self.model.physics, self.model.trace, interface
        first_order = sum(trace.first_order(sides[0]) + trace.first_order(sides[1])) > 0
        alpha = 0.5 * sum(trace.alpha(sides[0]) + trace.alpha(sides[1]))
        means, lowest = ([part(side) for side in sides] for part in (trace.mean, trace.lowest))
        is_safe = is_safe_face(physics, means, lowest) if trace.lowest else True
        (limited,) = routine.hold([negation(is_safe) | (alpha > 0)])
        routine.store([(model.face.limited.one(result), limited)])

        def at_point(point: Index) -> Stores:
            high, products = model.face.flux(result, point), self._end_products(interface, point)
            low = less(interface.low_order(point), products)
            share = where(is_finite(high) & negation(first_order), 1 - alpha, 0.0)
            flux = toward(low, high, share)
            if trace.lowest:
                outcomes = partial(self._touching_subcells, interface, point)
                flux = limit(physics, low, flux, lambda f: outcomes(less(f, [-p for p in products])))
            stores = pairs(model.face.high(result, point), map(partial(where, first_order), flux, high))
            stores += pairs(model.face.low(result, point), low)
            stores += pairs(model.face.end_products(result, point), products)
            stores += pairs(high, map(partial(where, limited), flux, high))
            symmetric = model.face.symmetric(result, point)
            stores += [(s, where(limited, where(share > 0, share * s, 0.0), s)) for s in symmetric]
            for i, side in enumerate(sides):
                places = model.face.nearest(result, i * model.element.face_points + point)
                stores += pairs(places, trace.nearest(side, point))
            return stores

        with routine.when(limited):
            routine.each(model.element.face_points, at_point)

    def _end_products(self, interface: Interface, point: Index) -> list[Value]:
        """An element's products reach to its trace, and its subcells' only to the nearest node. Here is the rest."""
        physics, trace, face, rests = self.model.physics, self.model.trace, interface.face(point), []
        for side in interface.sides if physics.structure.with_products else ():
            ends = trace.nearest(side, point), trace.solution(side, point)
            rest = along_path(physics, *ends, face.direction.vector, face.place)
            rests += [where(is_finite(rest) & negation(sum(trace.first_order(side)) > 0), p, 0.0) for p in rest]
        return rests

    def _touching_subcells(self, interface: Interface, point: Index, flux: State) -> list[State]:
        """The first-order updates of the two subcells at a face point. Each axis takes a share of a convex split."""
        model, trace, face, states = self.model, self.model.trace, interface.face(point), []
        ratio = model.span * model.scale(interface.axis) * (len(model.axes) / float(model.element.weights[0]))
        for sign, side, outer in zip((1, -1), interface.sides, model.by_side(flux), strict=True):
            nearest, second = trace.nearest(side, point), trace.second(side, point)
            lower, upper = (second, nearest)[::sign]
            inner = model.by_side(first_order_flux(model.physics, lower, upper, face.direction, face.place))[sign > 0]
            inverse_jacobian = trace.inverse_jacobian.one(side, point) if model.curved else 1.0
            if model.physics.diffuses:
                gap = float(model.element.points[1] - model.element.points[0])
                inverse = model.inverse_distance(interface.axis, face.direction, inverse_jacobian, gap)
                diffusive = two_point(model.physics, *midway(lower, upper), face.direction, inverse, face.place)
                inner = less(inner, diffusive)
            factor = sign * ratio * inverse_jacobian
            states.append([u - factor * (f - g) for u, f, g in zip(nearest, outer, inner, strict=True)])
        return list(states)

    def blend(self, routine: Routine, update: Update) -> None:
        """Where both ends of a line are limited, take off the change that they have in common."""
        model, record, geometry = self.model, self.model.face, Geometry(self.model, routine, update.own.metrics)
        for axis in model.axes:
            faces = update.faces[2 * axis : 2 * axis + 2]
            (both,) = routine.hold([(record.limited.one(faces[0]) > 0) & (record.limited.one(faces[1]) > 0)])
            with (
                routine.when(both),
                model.lines(routine, axis) as (line, point),
                routine.loop(model.physics.count) as v,
            ):
                slots = [(face, point, v + shift) for face, shift in zip(faces, model.flux_shifts, strict=True)]
                (excess,) = shared_excess(*([record.flux.one(*slot) - record.high.one(*slot)] for slot in slots))
                stores = []
                for node, weight in zip(line, model.element.lift.sum(axis=1).tolist(), strict=True):
                    place = model.value(update.own.state, v, node)
                    change = weight * model.span * model.scale(axis) * excess
                    stores.append((place, where(both, place + geometry.inverse_jacobian(node) * change, place)))
                routine.store(stores)
