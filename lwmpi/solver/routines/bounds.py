"""Bounds such as a dye's: what a face may take from an element, the limited flux, and the clipped nodes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from lwmpi.ad.graph import Node, Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State, dot
from lwmpi.math import maximum, minimum, where
from lwmpi.scheme.bounds import clipped, counterweight, in_proportion, least_bound, limited_to_bounds, parts
from lwmpi.scheme.fluxes import first_order_flux
from lwmpi.scheme.operators import transform
from lwmpi.scheme.physics import Direction, Place
from lwmpi.scheme.structure import Group
from lwmpi.solver.kernels.arrays import Count
from lwmpi.solver.records import At
from lwmpi.solver.routines.hooks import Chunk, Hooks, Interface, Update
from lwmpi.solver.routines.model import Geometry, Model, count, pairs
from lwmpi.solver.routines.summarize import lower_to_least


class Bounds(Hooks):
    """A face point's `end_state` is its outcome with no flux, and `end_factor` what a unit of flux takes from that."""

    def __init__(self, model: Model) -> None:
        self.model, trace = model, model.trace
        self.active = model.scheme.admissibility and model.scheme.degree > 0 and bool(model.physics.structure.groups)
        state = model.state_item()
        trace.add("end_state", At.FACE, state, self.active, beyond=lambda p: p.outer.nearest, after="lowest")
        trace.add("end_factor", At.FACE, 1, self.active, beyond=lambda _: [0.0], after="end_state")
        model.face.add("bounded", 1, 1, self.active)  # one if its flux was limited

    def routines(self) -> list[tuple[str, int, Callable[..., Any]]]:
        return [("clip_into_bounds", 5, partial(clip_into_bounds, self.model))]

    def limit_traces(self, routine: Routine, own: Chunk, axis: int, traces: Sequence[Buffer]) -> None:
        model, trace, stores = self.model, self.model.trace, []
        with model.lines(routine, axis) as (line, point):
            ends = _ends(model, Geometry(model, routine, own.metrics), own.state, axis, line)
            for side, (state, factor) in zip(traces, ends, strict=True):
                stores += pairs(trace.end_state(side, point) + trace.end_factor(side, point), [*state, factor])
            routine.store(stores)

    def limit_flux(self, routine: Routine, interface: Interface) -> None:
        """Limit a face's final flux. A variable with a product has no such outcomes, and is only clipped."""
        model, physics, trace = self.model, self.model.physics, self.model.trace
        products = set(physics.structure.with_products)
        groups = [group for group in parts(physics) if products.isdisjoint(group.moved)]
        limited = model.face.bounded.one(interface.result)
        routine.store([(limited, 0.0)])
        with routine.loop(model.element.face_points) as point:

            def outcomes(flux: State) -> list[State]:
                factors = [sign * trace.end_factor.one(interface.sides[sign > 0], point) for sign in (-1, 1)]
                ends = zip((trace.end_state(side, point) for side in interface.sides), factors, strict=True)
                return [[u + factor * f for u, f in zip(end, flux, strict=True)] for end, factor in ends]

            lower, upper = model.by_side(model.face.flux(interface.result, point))
            for group in groups:
                breaks = minimum(*(least_bound(physics, group, u) for u in outcomes(lower))) < 0
                with routine.when(breaks):
                    routine.store([(limited, where(breaks, 1.0, limited))])
                    low = interface.low_order(point)[: physics.size]
                    flux = limited_to_bounds(physics, group, lower, low, outcomes)
                    routine.store({place[v]: flux[v] for place in (lower, upper) for v in group.moved}.items())

    def scale(self, routine: Routine, own: Chunk, update: Update | None) -> None:
        changed = routine.local(1)
        routine.call("clip_into_bounds", *own, changed)
        if update:
            limited = maximum(changed[0], *map(self.model.face.bounded.one, update.faces))
            count(self.model, routine, update.counts[Count.BOUNDED], own, limited > 0)


def _ends(
    model: Model, geometry: Geometry, state: Buffer, axis: int, line: Sequence[Index]
) -> list[tuple[State, Value]]:
    """The state and the factor at each end of a line.

    Each node gives the ends shares that fall linearly with their distance, and each axis has its share of the rate.
    """
    element, states = model.element, [model.values(state, node) for node in line]
    rates = [crossing.area for crossing in geometry.crossings()]
    shares = (element.weights * np.array([1 - element.points, element.points])).tolist()
    means, factors = [], []
    for share in shares:
        weights = [weight * geometry.density(node) for weight, node in zip(share, line, strict=True)]
        means.append([dot(weights, values) / sum(weights) for values in zip(*states, strict=True)])
        inverse_volume = geometry.inverse_jacobian(0) * geometry.density(0) / sum(weights)
        factors.append(model.span * model.scale(axis) * (sum(rates) / rates[axis]) * inverse_volume)

    # What no fluid carries needs a flux between the two ends, or a constant state would seem to change.
    alone = {v for group in model.physics.structure.groups if group.carrier is None for v in group.moved}
    for side, flux in enumerate(_between_ends(model, geometry, axis, line, states, means, shares) if alone else ()):
        factor = (2 * side - 1) * factors[side]
        terms = enumerate(zip(means[side], flux, strict=False))
        means[side] = [u + factor * f if v in alone else u for v, (u, f) in terms]
    return list(zip(means, factors, strict=True))


def _between_ends(
    model: Model,
    geometry: Geometry,
    axis: int,
    line: Sequence[Index],
    states: Sequence[State],
    means: Sequence[State],
    shares: Sequence[State],
) -> list[State]:
    """For each end, a monotone flux between the two, with what the line's own flux gains from its changing metric or
    velocity. Those gains cancel over the axes."""
    physics, element = model.physics, model.element
    metrics = [geometry.metric(node, axis) for node in line]
    places = [geometry.place(node, model.time + 0.5 * model.span) for node in line]

    def across(vector: State, place: Place) -> State:
        direction = Direction.of(vector) if model.metrics.normal else Direction.along(axis, len(vector))
        return first_order_flux(physics, means[0], means[1], direction, place)[: physics.size]

    def combined(weights: State, states: Sequence[State]) -> list[Value]:
        return [dot(weights, values) for values in zip(*states, strict=True)]

    gains: list[State] = [[0.0] * physics.size] * len(line)
    if physics.varies:
        middle = combined(element.weights.tolist(), list(map(across, metrics, places)))
        gains = [
            combined(row, [physics.flux(u, *each) for each in zip(metrics, places, strict=True)])
            for row, u in zip(element.derivative.tolist(), states, strict=True)
        ]
    else:
        middle = list(across(combined(element.weights.tolist(), metrics), places[0]))
        if model.metrics.normal:
            slopes = zip(*(transform(element.derivative, each) for each in zip(*metrics, strict=True)), strict=True)
            gains = [physics.flux(u, slope, places[0]) for u, slope in zip(states, slopes, strict=True)]
    return [
        [f + sign * gain for f, gain in zip(middle, combined(share, gains), strict=True)]
        for sign, share in zip((-1, 1), shares, strict=True)
    ]


def clip_into_bounds(model: Model, routine: Routine, *buffers: Buffer) -> None:
    """Routine (*Chunk, changed), after `scan`: clip the nodes into the bounds, and leave the scan up to date."""
    own, changed = Chunk(*buffers[:4]), buffers[4][0]
    routine.store([(changed, 0.0)])
    for group in parts(model.physics):
        _clip(model, routine, own, group, changed)
    with routine.when(changed > 0):
        routine.call("scan", *own)


def _clip(model: Model, routine: Routine, own: Chunk, group: Group, changed: Node) -> None:
    physics, mean, geometry = model.physics, model.summary.mean(own.summary), Geometry(model, routine, own.metrics)
    weights = routine.table(model.element.tensor_weights(len(model.axes)).tolist())
    least, *sums = routine.locals(2 + len(group.moved))

    def clip(node: Index) -> Stores:
        u, weight = model.values(own.state, node), weights.word(node) * geometry.density(node)
        inside, lost = clipped(physics, group, u, mean)
        terms = [lost, *(u[v] - inside[v] for v in group.moved)]
        stores = [(total, total + weight * term) for total, term in zip(sums, terms, strict=True)]
        return stores + [(u[v], inside[v]) for v in group.moved]

    def mix(node: Index) -> Stores:
        u = model.values(own.state, node)
        other = in_proportion(group, u, far)
        return [(u[v], where(least < 0, u[v] + share * (other[v] - u[v]), u[v])) for v in group.moved]

    lower_to_least(model, routine, own.state, [least], lambda u: [least_bound(physics, group, u)], at_faces=False)
    with routine.when(least < 0):
        routine.store([(changed, where(least < 0, 1.0, changed)), *((total, 0.0) for total in sums)])
        routine.each(model.element.nodes, clip)
        share, *far = routine.hold(counterweight(physics, group, mean, sums[0], sums[1:]))
        routine.each(model.element.nodes, mix)
