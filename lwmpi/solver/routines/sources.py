"""How well a stage has followed its source, which only its result can tell."""

from functools import partial
from math import inf

from lwmpi.ad.graph import Value, is_number
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.math import maximum, where
from lwmpi.scheme.sources import FOURTH_DIFFERENCE, during, finite_part, series_error, source_degree
from lwmpi.solver.routines.model import Geometry, Model, pairs, raised


def declare(model: Model) -> None:
    for name in ("errors", "sizes"):  # of each variable. The kernels expect them last
        model.status.add(name, 1, model.size, source_degree(model.physics) > 1)


def source_error(model: Model, routine: Routine, *buffers: Buffer) -> None:
    """Routine (start, result, summary, metrics, scratch, status). Reports each variable's error, and its size."""
    start, result, summary, metrics, scratch, status = buffers
    geometry, nodes = Geometry(model, routine, metrics), model.element.nodes
    count = len(FOURTH_DIFFERENCE)
    weights, shares = routine.table(FOURTH_DIFFERENCE), routine.table([i / (count - 1) for i in range(count)])
    errors, sizes, totals = model.status.errors.start, model.status.sizes.start, partial(model.values, scratch)
    ahead = scratch + model.state_size
    sampled = source_degree(model.physics) == inf  # a polynomial hides nothing from the defect

    def record(values: State, first: int) -> Stores:
        return raised(status, {slot: value for slot, value in enumerate(values, first) if not is_number(value, 0)})

    def source(node: Index, u: State, share: Value) -> State:
        return during(model.physics, geometry.place(node, model.time))(u, model.time + share * model.span)

    def aim(node: Index) -> Stores:
        u = model.values(start, node)
        aimed = [q + model.span * s for q, s in zip(u, source(node, u, 0.0), strict=True)]
        missed, last = series_error(model.physics, model.scheme, u, geometry.place(node, model.time), model.span)
        largest = [maximum(*map(abs, values)) for values in zip(u, aimed, last, strict=True)]
        kept = pairs(model.values(ahead, node), aimed) if sampled else ()
        return [*kept, *record(missed, errors), *record(largest, sizes)]

    def sample(end: Buffer, i: Index, node: Index) -> Stores:
        ends = zip(model.values(start, node), model.values(end, node), strict=True)
        found = source(node, [a + shares.word(i) * (b - a) for a, b in ends], shares.word(i))
        terms = zip(totals(node), found, strict=True)
        added = [(total, total + weights.word(i) * s) for total, s in terms if not is_number(s, 0)]
        return [*added, *record([model.span * abs(finite_part(s)) for s in found], sizes)]

    def report(node: Index) -> Stores:
        return record([model.span * abs(total) for total in totals(node)], errors)

    routine.each(nodes, aim)
    if sampled:
        model.reserve_scratch(2 * model.state_size)
        # A series that diverges can lead anywhere, so the way to where the source points is tried too.
        for end in (ahead, result):
            routine.each(nodes, lambda node: [(total, 0.0) for total in totals(node)])
            with routine.loop(count) as i:
                routine.each(nodes, partial(sample, end, i))
            routine.each(nodes, report)
    # A variable that is near zero, as a momentum at rest, has the size that its flux gives it at the waves' speed.
    mean, rate = model.summary.mean(summary), model.summary.wave_rate.one(summary)
    place = geometry.place(0, model.now)
    fluxes = zip(*(model.own_physics.flux(mean, each.vector, place) for each in geometry.crossings()), strict=True)
    carried = [where(rate > 0, sum(map(abs, flux)) / rate, 0.0) for flux in fluxes]
    routine.store(record(carried, sizes))
