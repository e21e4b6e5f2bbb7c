"""How well a stage has followed its source, which only its result can tell."""

from __future__ import annotations

from functools import partial

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.math import maximum, where
from lwmpi.scheme.physics import Place
from lwmpi.scheme.sources import FOURTH_DIFFERENCE, during
from lwmpi.solver.routines.model import Geometry, Model, pairs, raised


def source_error(model: Model, routine: Routine, *buffers: Buffer) -> None:
    """Routine (start, result, summary, metrics, scratch, status). Reports each variable's error, and its size."""
    start, result, summary, metrics, scratch, status = buffers
    geometry, nodes, size = Geometry(model, routine, metrics), model.element.nodes, model.needs.variables
    count = len(FOURTH_DIFFERENCE)
    weights, shares = routine.table(FOURTH_DIFFERENCE), routine.table([i / (count - 1) for i in range(count)])
    errors, sizes, totals = model.status_size - 2 * size, model.status_size - size, partial(model.values, scratch)
    ahead = scratch + model.state_size
    model.reserve_scratch(2 * model.state_size)

    def source(node: Index, u: State, share: Value) -> State:
        place = Place(tuple(geometry.position(node)), model.time)
        return during(model.physics, place)(u, model.time + share * model.span)

    def aim(node: Index) -> Stores:
        u = model.values(start, node)
        aimed = [q + model.span * s for q, s in zip(u, source(node, u, 0.0), strict=True)]
        largest = [maximum(abs(a), abs(b)) for a, b in zip(u, aimed, strict=True)]
        return [*pairs(model.values(ahead, node), aimed), *raised(status, dict(enumerate(largest, sizes)))]

    def sample(end: Buffer, i: Index, node: Index) -> Stores:
        ends = zip(model.values(start, node), model.values(end, node), strict=True)
        found = source(node, [a + shares.word(i) * (b - a) for a, b in ends], shares.word(i))
        return [(total, total + weights.word(i) * s) for total, s in zip(totals(node), found, strict=True)]

    def report(node: Index) -> Stores:
        return raised(status, dict(enumerate((model.span * abs(total) for total in totals(node)), errors)))

    # A series that diverges can lead anywhere, so the way to where the source points is tried too.
    routine.each(nodes, aim)
    for end in (ahead, result):
        routine.each(nodes, lambda node: [(total, 0.0) for total in totals(node)])
        with routine.loop(count) as i:
            routine.each(nodes, partial(sample, end, i))
        routine.each(nodes, report)
    # A variable that is near zero, as a momentum at rest, has the size that its flux gives it at the waves' speed.
    mean, rate = model.summary.mean(summary), model.summary.wave_rate.one(summary)
    place = Place(tuple(geometry.position(0)), model.now)
    fluxes = zip(
        *(model.own_physics.flux(mean, crossing.vector, place) for crossing in geometry.crossings()), strict=True
    )
    carried = [where(rate > 0, sum(map(abs, flux)) / rate, 0.0) for flux in fluxes]
    routine.store(raised(status, dict(enumerate(carried, sizes))))
