"""What a state says about the next step: its means, the constraints' least values, and what the hooks add.

The same routines run at the start, on resuming and within a step, so all three give the same bits.
"""

from collections.abc import Callable, Sequence
from math import inf

from lwmpi.ad.graph import Node, Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.math import minimum
from lwmpi.scheme.operators import transform
from lwmpi.solver.routines.hooks import Chunk
from lwmpi.solver.routines.model import Geometry, Model


def mean_of(model: Model, geometry: Geometry, state: Buffer, variable: Index) -> Value:
    nodes = range(model.element.nodes)
    return model.element.average([model.value(state, variable, node) * geometry.density(node) for node in nodes])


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


def scan(model: Model, routine: Routine, *buffers: Buffer) -> None:
    """One pass over a `Chunk`'s nodes, for all that need one."""
    own, record = Chunk(*buffers), model.summary
    geometry = Geometry(model, routine, own.metrics)
    with routine.loop(model.size) as v:
        routine.store([(record.mean.one(own.summary, 0, v), mean_of(model, geometry, own.state, v))])

    def at_node(node: Index) -> Stores:
        return [store for hooks in model.hooks for store in hooks.scan_node(routine, own, node)]

    routine.store([store for hooks in model.hooks for store in hooks.begin_scan(routine, own)])
    if at_node(0):
        lower_to_least(model, routine, own.state, record.lowest(own.summary), model.own_physics.constraints, at_node)
    for hooks in model.hooks:
        hooks.end_scan(routine, own)


def summarize(model: Model, routine: Routine, *buffers: Buffer) -> None:
    """After `scan`."""
    summary, metrics, scratch, status, state = buffers
    for hooks in model.hooks:
        hooks.summarize(routine, Chunk(state, summary, metrics, scratch), status)
