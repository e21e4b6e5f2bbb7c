"""An element's α: what it tells its neighbours of its state, and what it makes of theirs."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.math import maximum, minimum, where
from lwmpi.scheme.admissibility import SPARSE_RATIO, is_contact
from lwmpi.scheme.diffusion import unresolved
from lwmpi.scheme.fluxes import around
from lwmpi.scheme.indicators import (
    EVEN_DIFFUSION,
    LOCAL_SHARE,
    ROUNDING,
    Span,
    handed_on,
    is_rough,
    modal_factor,
    ramps,
    scale_of,
    smoothed,
    top_mode_share,
    transplanted,
    watched,
    watched_near,
)
from lwmpi.scheme.operators import transform
from lwmpi.scheme.physics import Direction, Place
from lwmpi.solver.kernels.arrays import Status
from lwmpi.solver.routines.model import Geometry, Model, pairs, raised


def note_watched(model: Model, state: Buffer, summary: Buffer, scratch: Buffer, node: Index) -> Stores:
    """Leave a node's watched quantities in `scratch`, for `describe`."""
    if not model.scheme.blends:
        return []
    physics = model.physics
    mean = model.summary.mean(summary)
    values = watched_near(
        physics, transplanted(physics, model.values(state, node), mean), mean, model.needs.watched > 0
    )
    model.reserve_scratch(len(values) * model.element.nodes)
    return [(scratch[i * model.element.nodes + node], value) for i, value in enumerate(values)]


def note_edges(model: Model, routine: Routine, state: Buffer, summary: Buffer) -> None:
    for axis in model.axes:
        with model.lines(routine, axis) as (line, point), routine.loop(model.needs.variables) as v:
            ends = transform(model.element.ends, [model.value(state, v, node) for node in line])
            routine.store((_edge(model, summary, 2 * axis + side, point, v), end) for side, end in enumerate(ends))


def describe(
    model: Model, routine: Routine, summary: Buffer, geometry: Geometry, scratch: Buffer, status: Buffer
) -> None:
    """Fill the part of the summary that neighbours see, and report the ranges that scale the jumps."""
    element, record = model.element, model.summary
    for alpha in record.own_alpha(summary) if model.scheme.blends else ():
        (share,) = routine.hold([top_mode_share(element, [scratch[node] for node in range(element.nodes)])])
        routine.store([(alpha, 0.0)])
        with routine.when(is_rough(element, share)):
            routine.store([(alpha, modal_factor(element, share))])

    routine.store(pairs(record.present(summary), [1.0]))
    for i in range(model.needs.watched):
        values = [scratch[i * element.nodes + node] for node in range(element.nodes)]
        spans = [Span(_tree(minimum, values), _tree(maximum, values))]
        stores = pairs(record.span(summary, i), spans[0])
        tops = []
        for axis in model.axes:
            for point, line in enumerate(element.lines(axis)):
                *ends, top = transform(np.vstack([element.ends, element.top_mode]), [values[node] for node in line])
                if not model.needs.edge_states:
                    places = (_edge(model, summary, 2 * axis + side, point, i) for side in (0, 1))
                    stores += zip(places, ends, strict=True)
                tops.append(abs(top))
        stores.append((record.top_mode.one(summary, i), _tree(maximum, tops)))
        spans += [Span(drive[i], drive[i]) for drive in _drives(model, summary, geometry)]
        ends = [end for span in spans for end in (-span.least, span.most)]
        routine.store([*stores, *raised(status, dict(enumerate(ends, _first_range(model, i))))])


def indicate(
    model: Model, routine: Routine, summary: Buffer, metrics: Buffer, agreed: Buffer, *neighbours: Buffer
) -> None:
    """α, from the element's summary, its neighbours', and the status of the whole mesh."""
    alpha = _factor(model, routine, summary, metrics, agreed, neighbours) if model.scheme.blends else 0.0
    routine.store([(model.summary.alpha.one(summary), maximum(alpha, *model.summary.coarse(summary)))])


def _factor(
    model: Model, routine: Routine, summary: Buffer, metrics: Buffer, agreed: Buffer, neighbours: Sequence[Buffer]
) -> Value:
    record = model.summary
    needed: Value = 1.0
    for slowest in record.least_diffusivity(summary):
        # Subcells lack the slopes across their lines, so they are kept out where diffusion does their job.
        widest = minimum(inf, *(crossing.area for crossing in Geometry(model, routine, metrics).crossings()))
        even = where(slowest > EVEN_DIFFUSION * record.diffusivity.one(summary), slowest, 0.0)
        needed = unresolved(
            sum(record.wave_rate(summary) + record.source_rate(summary)), even, widest, model.element.degree
        )
    if not model.needs.watched:
        modal = record.own_alpha.one
        return needed * smoothed(modal(summary), [modal(other) for other in neighbours])
    factors, ramp = [], ramps(model.physics, model.element.degree)
    ranges, spreads = zip(*(_spread(model, agreed, i) for i in range(model.needs.watched)), strict=True)
    least: Sequence[Value] = [0.0] * len(spreads)
    if model.needs.watched > 1:
        place = Place(tuple(Geometry(model, routine, metrics).position(0)), model.now)
        rate = sum(record.wave_rate(summary) + record.source_rate(summary))
        floored = [maximum(s, ROUNDING * maximum(-r.least, r.most)) for r, s in zip(ranges, spreads, strict=True)]
        spreads = tuple(handed_on(model.own_physics, record.mean(summary), place, rate, floored))
        widths = [most - lowest for lowest, most in (record.span(summary, i) for i in range(len(spreads)))]
        least = [LOCAL_SHARE * w for w in handed_on(model.own_physics, record.mean(summary), place, rate, widths)]

    def width(span: Span, quantity: int) -> Value:
        own = span.most - span.least
        return maximum(own, least[quantity]) if model.needs.watched > 1 else own

    jumps = [_jumps(model, routine, summary, metrics, *each) for each in enumerate(neighbours)]
    for i, (everywhere, spread) in enumerate(zip(ranges, spreads, strict=True)):
        own = Span(*record.span(summary, i))
        scale = scale_of(model.physics, own, everywhere, spread)
        factors.append(ramp.top_mode(record.top_mode.one(summary, i), width(own, i), scale))
        for face, other in enumerate(neighbours):
            beyond = Span(*record.span(other, i))
            if (
                model.needs.edge_states
            ):  # the neighbour's values are for its own surroundings, so only their range tells
                beyond = Span(own.most, own.most + jumps[face][i] + (beyond.most - beyond.least))
            near = Span(minimum(own.least, beyond.least), maximum(own.most, beyond.most))
            scale = scale_of(model.physics, near, everywhere, spread)
            factor = ramp.jump(jumps[face][i], width(near, i), scale)
            factors.append(where(record.present.one(other) > 0, factor, 0.0))
    if model.needs.contacts:  # beside a dense gas, no jump gives away that a thin one's polynomial nears zero
        mean = record.mean(summary)
        # A least density below the element's highest mode is not resolved.
        roughness = record.top_mode.one(summary) / abs(watched(model.physics, mean)[0])
        hollow = is_contact(model.physics, mean, record.lowest(summary), minimum(roughness, SPARSE_RATIO))
        factors.append(where(hollow, 1.0, 0.0))
    return needed * _tree(maximum, factors)


def _jumps(model: Model, routine: Routine, summary: Buffer, metrics: Buffer, face: int, other: Buffer) -> State:
    """Each watched quantity's largest jump on a face."""
    points, quantities = model.element.face_points, range(model.needs.watched)
    if not model.needs.edge_states:
        return [
            _tree(
                maximum,
                [abs(_edge(model, summary, face, p, i) - _edge(model, other, face ^ 1, p, i)) for p in range(points)],
            )
            for i in quantities
        ]
    physics, memory = model.physics, routine.local(len(quantities))
    largest = [memory[i] for i in quantities]

    def at_point(point: Index) -> Stores:
        edges = (
            model.summary.edges(other, (face ^ 1) * points + point),
            model.summary.edges(summary, face * points + point),
        )
        direction = Geometry(model, routine, metrics).direction(face // 2, face % 2, point)
        jump = physics.jump(edges[face % 2], edges[1 - face % 2], direction)
        mean = model.summary.mean(summary)
        sides = zip(largest, *(watched_near(physics, u, mean) for u in around(mean, jump)), strict=True)
        return [(most, maximum(most, abs(b - a))) for most, a, b in sides]

    routine.store((most, 0.0) for most in largest)
    routine.each(points, at_point)
    return largest


def _spread(model: Model, agreed: Buffer, quantity: int) -> tuple[Span, Value]:
    """A quantity's range over the mesh, and its spread."""
    first = _first_range(model, quantity)
    everywhere, *drives = (
        Span(-agreed.word(first + 2 * k), agreed.word(first + 2 * k + 1)) for k in range(model.needs.ranges)
    )
    # A variable that is flat just now, as in a standing wave, has the scale that it is about to be given.
    widths, fluxes = [span.most - span.least for span in drives], model.needs.flux_ranges
    carried = (where(model.fastest > 0, width / model.fastest, 0.0) for width in widths[:fluxes])
    return everywhere, maximum(everywhere.most - everywhere.least, *carried, *widths[fluxes:])


def _drives(model: Model, summary: Buffer, geometry: Geometry) -> list[State]:
    """The mean's fluxes, and what its source adds while a wave crosses the element, as far as they give scales."""
    record, physics = model.summary, model.own_physics
    mean, place = record.mean(summary), Place(tuple(geometry.position(0)), model.now)
    drives: list[State] = [
        physics.flux(mean, Direction.along(axis, len(model.axes)).normal, place)
        for axis in range(model.needs.flux_ranges)
    ]
    if model.needs.ranges > 1 + len(drives):
        rate = record.wave_rate.one(summary) + record.source_rate.one(summary)
        drives.append([where(rate > 0, s / rate, 0.0) for s in physics.source(mean, place)])
    return drives


def _edge(model: Model, summary: Buffer, face: int, point: Index, quantity: Index) -> Value:
    return model.summary.edges.one(summary, face * model.element.face_points + point, quantity)


def _first_range(model: Model, quantity: int) -> int:
    """The status slot of minus a quantity's least value. Its largest follows, then the same for each of its drives."""
    return len(Status) + 2 * model.needs.ranges * quantity


def _tree(choose: Value, values: Sequence[Value]) -> Value:
    """A reduction whose operations do not all wait for each other."""
    half = len(values) // 2
    return choose(_tree(choose, values[:half]), _tree(choose, values[half:])) if half else values[0]
