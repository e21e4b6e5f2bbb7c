"""What a state says about the next step: means, the constraints' least values, and the rates.

The same routines run at the start, on resuming and within a step, so all three give the same bits.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import inf

from lwmpi.ad.graph import Node, Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.math import maximum, minimum, where
from lwmpi.scheme.admissibility import THIN_RATIO, all_of, is_admissible, is_shore
from lwmpi.scheme.diffusion import least_diffusivity
from lwmpi.scheme.operators import transform
from lwmpi.scheme.physics import Place
from lwmpi.scheme.rates import (
    counts_in_step,
    diffusion_weight,
    directional_rate,
    source_rate,
    source_weight,
    summed_rate,
)
from lwmpi.solver.kernels.arrays import Failure, Status
from lwmpi.solver.routines.indicate import describe, note_edges, note_watched
from lwmpi.solver.routines.model import Geometry, Model, raised


def mean_of(model: Model, geometry: Geometry, state: Buffer, variable: Index) -> Value:
    nodes = range(model.element.nodes)
    return model.element.average([model.value(state, variable, node) * geometry.density(node) for node in nodes])


def on_shore(model: Model, summary: Buffer) -> Value:
    """Subcells are the rule there, and no sign of trouble, so such elements are not counted as limited."""
    return sum(model.summary.coarse(summary)) > sum(model.summary.ragged(summary))


def lower_to_least(
    model: Model,
    routine: Routine,
    state: Buffer,
    least: Sequence[Node],
    function: Callable[[State], State],
    also: Callable[[Index], Stores] = lambda _: (),
    at_faces: bool = True,
) -> None:
    """Set `least` to the function's minimum over the nodes and face points, and make the stores `also` at each node."""

    def lowered(states: Sequence[State]) -> list[tuple[Node, Value]]:
        columns = zip(*map(function, states), strict=True)
        return [(place, minimum(place, minimum(*column))) for place, column in zip(least, columns, strict=False)]

    routine.store([(place, inf) for place in least])
    routine.each(model.element.nodes, lambda node: [*lowered([model.values(state, node)]), *also(node)], width=2)
    for axis in model.axes if least and at_faces else ():
        with model.lines(routine, axis) as (line, _):
            by_variable = zip(*(model.values(state, node) for node in line), strict=True)
            routine.store(lowered(list(zip(*(transform(model.element.ends, u) for u in by_variable), strict=True))))


def scan(model: Model, routine: Routine, state: Buffer, summary: Buffer, metrics: Buffer, scratch: Buffer) -> None:
    """The mean, the least constraints and the rates. Leaves the watched quantities in `scratch`, for `summarize`."""
    geometry, record, physics = Geometry(model, routine, metrics), model.summary, model.own_physics
    with routine.loop(model.needs.variables) as v:
        routine.store([(record.mean.one(summary, 0, v), mean_of(model, geometry, state, v))])
    mean, waves = record.mean(summary), record.wave_rate.one(summary)

    def place(node: Index) -> Place:
        return Place(tuple(geometry.position(node)), model.now)

    def wave_rate(u: State, node: Index) -> Value:
        if model.needs.widens:
            return model.wide_rate(u, geometry.crossings())
        if model.case.is_directional:
            return directional_rate(physics, u, geometry.crossings(), model.scheme.flux)
        return summed_rate(physics, mean, u, geometry.crossings(), place(node))

    def at_node(node: Index) -> Stores:
        u = model.values(state, node)
        counts = counts_in_step(physics, mean, u)
        rates = [(most, source_rate(physics, u, place(node))) for most in record.source_rate(summary)]
        rates += [(most, physics.max_diffusivity(u, place(node))) for most in record.diffusivity(summary)]
        if model.needs.nodal or physics.varies:
            rates.append((waves, wave_rate(u if model.needs.nodal else mean, node)))
        stores = [(most, maximum(most, where(counts, rate, 0.0))) for most, rate in rates]
        for least in record.least_diffusivity(summary):
            stores.append((least, minimum(least, least_diffusivity(physics, u, place(node)))))
        return [*stores, *note_watched(model, state, summary, scratch, node)]

    routine.store(
        [
            (waves, wave_rate(mean, 0)),
            *((most, 0.0) for most in record.source_rate(summary) + record.diffusivity(summary)),
        ]
    )
    routine.store([(least, inf) for least in record.least_diffusivity(summary)])
    if list(at_node(0)):
        lower_to_least(model, routine, state, record.lowest(summary), physics.constraints, at_node)
    if model.needs.edge_states:
        note_edges(model, routine, state, summary)
    if model.needs.delicate:
        _note_ragged(model, routine, state, summary)


def _note_ragged(model: Model, routine: Routine, state: Buffer, summary: Buffer) -> None:
    """A material that jumps inside an element gives a polynomial that may even be negative at a face."""
    ragged = model.summary.ragged.one(summary)
    routine.store([(ragged, 0.0)])
    for axis in model.axes:
        with model.lines(routine, axis) as (line, _):
            sound = []
            for v in model.needs.delicate:
                values = [model.value(state, v, node) for node in line]
                least, ends = minimum(*values), transform(model.element.ends, values)
                sound.append((least <= 0) | (minimum(*ends) > THIN_RATIO * least))
            routine.store([(ragged, where(all_of(sound), ragged, 1.0))])


def summarize(
    model: Model, routine: Routine, summary: Buffer, metrics: Buffer, scratch: Buffer, status: Buffer
) -> None:
    """After `scan`: what the neighbours must know, and this chunk's part of the status."""
    geometry, rate = Geometry(model, routine, metrics), model.summary.wave_rate.one(summary)
    describe(model, routine, summary, geometry, scratch, status)
    for coarse in model.summary.coarse(summary):
        lowest = model.summary.lowest(summary)
        shore = model.needs.shores and is_shore(model.physics, model.summary.mean(summary), lowest)
        routine.store([(coarse, where(shore, 1.0, sum(model.summary.ragged(summary))))])
    sound = is_admissible(model.physics, model.summary.mean(summary)) & (rate < inf)
    report: dict[int, Value] = {
        Status.FAILURE: where(sound, 0.0, float(Failure.MEAN)),
        Status.WAVES: rate,
        Status.CROSSING: sum(crossing.area for crossing in geometry.crossings()),
    }
    for source in model.summary.source_rate(summary):
        report[Status.SOURCE] = source_weight(model.scheme, len(model.axes)) * source
    for diffusivity in model.summary.diffusivity(summary):
        report[Status.DIFFUSION] = (
            diffusion_weight(model.scheme, len(model.axes)) * geometry.inverse_area() * diffusivity
        )
    routine.store(raised(status, report))
