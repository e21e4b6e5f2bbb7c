"""Bounds such as a dye's: what a face may take from an element, the limited flux, and the scaled nodes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State, dot
from lwmpi.math import minimum, where
from lwmpi.scheme.confinement import bounded_share, confined, in_proportion
from lwmpi.scheme.fluxes import first_order
from lwmpi.scheme.operators import transform
from lwmpi.scheme.physics import Direction, Place
from lwmpi.scheme.structure import Group
from lwmpi.solver.routines.model import Geometry, Model, pairs
from lwmpi.solver.routines.summarize import lower_to_least


def reserves(
    model: Model, geometry: Geometry, state: Buffer, axis: int, line: Sequence[Index]
) -> list[tuple[State, Value]]:
    """For each end of a line, its outcome with no flux through the face, and what a unit of flux takes from that.

    Each node gives the ends shares that fall linearly with their distance, and each axis has its share of the rate.
    """
    element, states = model.element, [model.values(state, node) for node in line]
    rates = [crossing.area for crossing in geometry.crossings()]
    shares = (element.weights * np.array([1 - element.points, element.points])).tolist()
    means, drains = [], []
    for share in shares:
        weights = [weight * geometry.density(node) for weight, node in zip(share, line, strict=True)]
        means.append([dot(weights, values) / sum(weights) for values in zip(*states, strict=True)])
        inverse_volume = geometry.inverse_jacobian(0) * geometry.density(0) / sum(weights)
        drains.append(model.span * model.scale(axis) * (sum(rates) / rates[axis]) * inverse_volume)

    # What no fluid carries needs a flux between the two ends, or a constant state would seem to change.
    alone = {v for group in model.physics.structure.groups if group.carrier is None for v in group.moved}
    for side, flux in enumerate(_between_ends(model, geometry, axis, line, states, means, shares) if alone else ()):
        factor = (2 * side - 1) * drains[side]
        means[side] = [
            u + factor * f if v in alone else u for v, (u, f) in enumerate(zip(means[side], flux, strict=False))
        ]
    return list(zip(means, drains, strict=True))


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
    places = [Place(tuple(geometry.position(node)), model.time + 0.5 * model.span) for node in line]

    def across(vector: State, place: Place) -> State:
        direction = Direction.of(vector) if model.needs.normals else Direction.along(axis, len(vector))
        return first_order(physics, means[0], means[1], direction, place)[: physics.size]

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
        if model.needs.normals:
            turns = zip(*(transform(element.derivative, each) for each in zip(*metrics, strict=True)), strict=True)
            gains = [physics.flux(u, turn, places[0]) for u, turn in zip(states, turns, strict=True)]
    return [
        [f + sign * gain for f, gain in zip(middle, combined(share, gains), strict=True)]
        for sign, share in zip((-1, 1), shares, strict=True)
    ]


def confine_flux(
    model: Model, routine: Routine, sides: Sequence[Buffer], result: Buffer, low: Callable[[Index], State]
) -> None:
    """Limit a face's final flux. A variable with a product has no such outcomes, and is only scaled."""
    physics, trace = model.physics, model.trace
    groups = [
        group for group in physics.structure.groups if not set(group.moved) & set(physics.structure.with_products)
    ]
    with routine.loop(model.element.face_points) as point:

        def outcomes(flux: State) -> list[State]:
            return [
                [
                    u + sign * trace.drain.one(side, point) * f
                    for u, f in zip(trace.reserve(side, point), flux, strict=True)
                ]
                for sign, side in zip((-1, 1), sides, strict=True)
            ]

        lower, upper = model.by_side(model.face.flux(result, point))
        for group in groups:
            values = [physics.bounds(u)[i] for u in outcomes(lower) for i in group.bounds]
            with routine.when(minimum(*values) < 0):
                flux = confined(physics, group, lower, low(point)[: physics.size], outcomes)
                routine.store({place[v]: flux[v] for place in (lower, upper) for v in group.moved}.items())


def confine(model: Model, routine: Routine, state: Buffer, summary: Buffer, metrics: Buffer, scratch: Buffer) -> None:
    """After `scan`: scale the nodes into the bounds, and leave the scan up to date."""
    physics, mean = model.physics, model.summary.mean(summary)
    memory = routine.local(len(physics.structure.groups))
    shares = [memory[i] for i in range(len(physics.structure.groups))]

    def least(u: State) -> State:
        return [minimum(*(physics.bounds(u)[i] for i in group.bounds)) for group in physics.structure.groups]

    def allowed(u: State) -> State:
        return [bounded_share(physics, group, in_proportion(group, u, mean), u) for group in physics.structure.groups]

    def scaled(group: Group, share: Value, node: Index) -> Stores:
        u = model.values(state, node)
        safe, kept = in_proportion(group, u, mean), share * (1 - 4e-15)  # the margin is for rounding
        return pairs(
            (u[v] for v in group.moved),
            (where(share < 1, safe[v] + kept * (u[v] - safe[v]), u[v]) for v in group.moved),
        )

    lower_to_least(model, routine, state, shares, least)
    with routine.when(minimum(*shares) < 0):
        lower_to_least(model, routine, state, shares, allowed)
        routine.each(
            model.element.nodes,
            lambda node: [
                s for each in zip(physics.structure.groups, shares, strict=True) for s in scaled(*each, node)
            ],
        )
        routine.call("scan", state, summary, metrics, scratch)
