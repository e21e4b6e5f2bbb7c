"""A row of the history: totals, integrals, minima and forces."""

from functools import partial

from lwmpi.ad.graph import Node, topological
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import dot
from lwmpi.equations.optional import quantities
from lwmpi.math import minimum, where
from lwmpi.mesh.base import Side
from lwmpi.solver.routines.gradients import differentiate, gradient_from
from lwmpi.solver.routines.model import Geometry, Model


def tally(
    model: Model, routine: Routine, state: Buffer, summary: Buffer, metrics: Buffer, scratch: Buffer, row: Buffer
) -> None:
    """Count a chunk in a row."""
    volume, minima = model.metrics.volume.one(metrics), model.tally.minima(row)
    totals = zip(model.tally.totals(row), model.summary.mean(summary), strict=False)
    routine.store([(total, total + volume * u) for total, u in totals])
    with model.lines(routine, 0) as (line, _):
        states = [model.values(state, node) for node in line]
        columns = zip(*(model.physics.constraints(u) + model.physics.bounds(u) for u in states), strict=True)
        routine.store([(least, minimum(least, minimum(*c))) for least, c in zip(minima, columns, strict=True)])
    if model.case.integrals:
        _integrate(model, routine, state, metrics, scratch, row)


def _integrate(model: Model, routine: Routine, state: Buffer, metrics: Buffer, scratch: Buffer, row: Buffer) -> None:
    geometry, variables = Geometry(model, routine, metrics), range(model.size)
    weights = routine.table(model.element.tensor_weights(len(model.axes)).tolist())

    def slope(axis: int, v: int, node: Index) -> Node:
        return model.value(scratch + axis * model.state_size, v, node)

    def added(node: Index) -> Stores:
        slopes = [[slope(axis, v, node) for v in variables] for axis in model.axes]
        vectors = [geometry.metric(node, a) for a in model.axes]
        gradient = gradient_from(slopes, vectors, geometry.inverse_jacobian(node))
        found = quantities(model.physics.equation, model.values(state, node), gradient)
        weight = model.metrics.volume.one(metrics) * weights.word(node) * geometry.density(node)
        totals = zip(model.tally.integrals(row), model.case.integrals, strict=True)
        return [(total, total + weight * found[name]) for total, name in totals]

    read = set(topological(value for _, value in added(0)))
    model.reserve_scratch(len(model.axes) * model.state_size)
    for axis in model.axes:
        if wanted := [v for v in variables if slope(axis, v, 0) in read]:
            fields = [(partial(model.value, state, v), partial(slope, axis, v)) for v in wanted]
            differentiate(model, routine, axis, fields)
    routine.each(model.element.nodes, added)


def force(
    model: Model, side: Side, routine: Routine, flux: Buffer, metrics: Buffer, on_side: Buffer, row: Buffer
) -> None:
    """Add the momentum that leaves the fluid through a face to its side's force, in the lanes `on_side`."""
    volume, weights = model.metrics.volume.one(metrics), model.element.tensor_weights(len(model.axes) - 1).tolist()
    area = (2 * side.end - 1) * (1.0 if model.curved else volume * model.scale(side.axis))
    stores = []
    for total, v in zip(
        model.tally.forces(row, model.case.forces.index(side.name)), model.physics.momentum, strict=False
    ):
        through = dot(weights, [model.face.flux.one(flux, point, v) for point in range(len(weights))])
        stores.append((total, total + where((on_side[0] > 0) & (volume > 0), area * through, 0.0)))
    routine.store(stores)
