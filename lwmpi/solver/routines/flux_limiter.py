"""Moving a face's flux toward the low-order one, as far as blending and admissibility ask."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State, flat
from lwmpi.math import maximum, minimum, where
from lwmpi.scheme.admissibility import calmness, is_finite, is_safe_face, limit, negation, toward
from lwmpi.scheme.blending import FAST_SOURCE, shared_excess, shock_stands, slope_to_face, state_at_end
from lwmpi.scheme.diffusion import midway, two_point
from lwmpi.scheme.flux import Flux, along_path
from lwmpi.scheme.fluxes import first_order_flux
from lwmpi.scheme.sources import half_way
from lwmpi.solver.records import At
from lwmpi.solver.routines.hooks import Hooks, Interface, Update
from lwmpi.solver.routines.model import Geometry, Model, less, pairs


class FluxLimiter(Hooks):
    def __init__(self, model: Model) -> None:
        trace, face, points = model.trace, model.face, model.element.face_points
        self.model, self.active, width = model, bool(trace.alpha or trace.lowest), face.flux.item.width

        def second(at: Any) -> State:
            node = at.nodes[:2][-1]
            return half_way(
                model.physics, model.values(at.own.state, node), at.geometry.place(node, model.time), model.span
            )

        state, needed = model.state_item(), trace.lowest or model.scheme.reconstructs
        trace.add("second", At.FACE, state, needed, inside=second, beyond=lambda p: p.outer.second, after="nearest")
        needed = model.scheme.reconstructs and model.summary.source_rate
        trace.add("source_rate", At.ELEMENT, when=needed, inside=model.of_summary("source_rate"))
        # The rest is written only where `limited` is one, and all but `high` only where the face is blended.
        face.add("limited", 1, when=self.active)
        face.add("high", points, width, self.active)
        face.add("low", points, width, trace.alpha)
        face.add("end_products", points, width, trace.alpha and model.physics.structure.with_products)
        face.add("stands", 1, when=model.scheme.reconstructs and model.physics.carried is not None)
        for name in ("nearest", "reconstructed"):
            face.add(name, 2 * points, model.size, model.scheme.reconstructs)

    def limit_flux(self, routine: Routine, interface: Interface) -> None:
        model, physics, trace, (_, sides, result, *_) = self.model, self.model.physics, self.model.trace, interface
        first_order = sum(trace.first_order(sides[0]) + trace.first_order(sides[1])) > 0
        alphas = [sum(trace.alpha(side)) for side in sides]
        alpha = maximum(*alphas) if model.scheme.reconstructs else 0.5 * sum(alphas)
        means, lowest = ([part(side) for side in sides] for part in (trace.mean, trace.lowest))
        is_safe = is_safe_face(physics, means, lowest) if trace.lowest else True
        blends, unsafe = routine.hold([alpha > 0, negation(is_safe)])
        routine.store([(model.face.limited.one(result), blends | unsafe)])
        face, points = model.face, model.element.face_points

        def blend(point: Index) -> Stores:
            high, products = face.flux(result, point), self._end_products(interface, point)
            here = interface.face(point)
            stands = shock_stands(physics, means, here.direction, here.place, model.has_own_steps)
            low, ends = interface.low_order(point), []
            if model.scheme.reconstructs:
                calm = minimum(*map(partial(calmness, physics), means, lowest))
                ends = self._reconstructed(interface, point, where(first_order, 0.0, 1 - stands))
                low = self._between(interface, point, ends, model.case.flux._in_subcells(physics, calm, stands))
            low = less(low, products)
            share = where(is_finite(high) & negation(first_order), 1 - alpha, 0.0)
            stores = pairs(face.low(result, point), low) + pairs(face.end_products(result, point), products)
            stores += pairs(high, map(partial(where, blends), toward(low, high, share), high))
            stores += [(anywhere, maximum(anywhere, stands)) for anywhere in face.stands(result)]
            for i, end in enumerate(ends):
                stores += pairs(face.nearest(result, i * points + point), trace.nearest(sides[i], point))
                stores += pairs(face.reconstructed(result, i * points + point), end)
            return [*stores, *scaled_symmetric(point, blends, share)]

        def keep_admissible(point: Index) -> Stores:
            flux, products = face.flux(result, point), self._end_products(interface, point)
            outcomes = partial(self._touching_subcells, interface, point)
            low = less(interface.low_order(point), products)
            safe = limit(physics, low, flux, lambda f: outcomes(less(f, [-p for p in products])))
            stores = pairs(flux, map(partial(where, unsafe), safe, flux))
            return [*stores, *scaled_symmetric(point, unsafe, where(is_finite(flux), 1.0, 0.0))]

        def scaled_symmetric(point: Index, acts: Value, share: Value) -> Stores:
            return [(s, where(acts, where(share > 0, share * s, 0.0), s)) for s in face.symmetric(result, point)]

        def note_high(point: Index, condition: Value = True) -> Stores:
            high = face.high(result, point)
            return pairs(high, map(partial(where, condition), face.flux(result, point), high))

        with routine.when(blends | unsafe):
            routine.each(points, note_high)
            routine.store(pairs(face.stands(result), [0.0]))
            for acts, body, needed in ((blends, blend, trace.alpha), (unsafe, keep_admissible, trace.lowest)):
                if needed:
                    with routine.when(acts):
                        routine.each(points, body)
            if trace.first_order:
                routine.each(points, partial(note_high, condition=first_order))

    def complete_flux(self, routine: Routine, face: Buffer) -> None:
        record = self.model.face

        def at_point(point: Index) -> Stores:
            high = record.high(face, point)
            return pairs(high, map(partial(where, record.limited.one(face) > 0), high, record.flux(face, point)))

        routine.each(self.model.element.face_points, at_point)

    def _reconstructed(self, interface: Interface, point: Index, kept: Value) -> list[State]:
        """The states that the two touching subcells have on the face, with that share of their slopes."""
        model, physics, trace, face = self.model, self.model.physics, self.model.trace, interface.face(point)
        nearest, second = ([part(side, point) for side in interface.sides] for part in (trace.nearest, trace.second))
        line = second[0], *nearest, second[1]
        jumps, ends = [physics.jump(a, b, face.direction) for a, b in pairwise(line)], []
        turns = [rate * trace.span.one(side) for side in interface.sides for rate in trace.source_rate(side)]
        kept = kept * maximum(0.0, 1 - maximum(*turns) / FAST_SOURCE) if turns else kept
        for i, (sign, side) in enumerate(zip((1, -1), interface.sides, strict=True)):
            outward = [[where(kept > 0, sign * kept * dq, 0.0) for dq in jump] for jump in (jumps[2 * i], jumps[1])]
            inverse_jacobian = trace.inverse_jacobian.one(side, point) if model.curved else 1.0
            factor = sign * model.scale(interface.axis) * inverse_jacobian
            gradient = [factor * n for n in face.direction.vector]
            rotates = len(model.case.mesh.motions) > 1
            slope = slope_to_face(physics, model.element, outward, face.direction, rotates, model.has_own_steps)
            span = trace.span.one(side)
            ends.append(state_at_end(physics, model.element, nearest[i], slope, gradient, span, face.place))
        return ends

    def _between(self, interface: Interface, point: Index, ends: Sequence[State], numerical: Flux | None) -> State:
        """The flux between those, with the products from each nearest node on."""
        model, face = self.model, interface.face(point)
        flux = interface.low_order(point, ends, numerical)
        paths = [
            along_path(model.physics, model.trace.nearest(side, point), end, face.direction.vector, face.place)
            for side, end in zip(interface.sides, ends, strict=True)
        ]
        return [f + p for f, p in zip(flux, flat(paths), strict=False)]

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
        ratio = model.scale(interface.axis) * (len(model.axes) / float(model.element.weights[0]))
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
            factor = sign * ratio * trace.span.one(side) * inverse_jacobian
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
