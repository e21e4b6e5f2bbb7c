"""What a state says about the next step: means, the constraints' least values, α and wave speeds.

The same routines run at the start, on resuming and within a step, so all three give the same bits.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from math import inf

from lwmpi.ad.graph import Node, Value
from lwmpi.codegen.kernel import Kernel
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.equations.base import State
from lwmpi.math import maximum, minimum, where
from lwmpi.scheme.admissibility import is_admissible
from lwmpi.scheme.blending import blending_factor, is_rough, smoothed, top_mode_share
from lwmpi.scheme.operators import transform
from lwmpi.scheme.physics import Place
from lwmpi.scheme.timestep import directional_rate, summed_rate
from lwmpi.solver.kernels.arrays import Failure, Status
from lwmpi.solver.routines.model import Geometry, Model


def mean_of(model: Model, geometry: Geometry, state: Buffer, variable: Index) -> Value:
    nodes = range(model.element.nodes)
    return model.element.average([model.value(state, variable, node) * geometry.density(node) for node in nodes])


def lower_to_least(
    model: Model,
    kernel: Kernel,
    state: Buffer,
    least: Sequence[Node],
    function: Callable[[State], State],
    also: Callable[[Index], Stores] = lambda _: (),
) -> None:
    """Set `least` to the function's minimum over the nodes and face points, and make the stores `also` at each node."""

    def lowered(states: Sequence[State]) -> list[tuple[Node, Value]]:
        columns = zip(*map(function, states), strict=True)
        return [(place, minimum(place, minimum(*column))) for place, column in zip(least, columns, strict=False)]

    kernel.store([(place, inf) for place in least])
    kernel.each(model.element.nodes, lambda node: [*lowered([model.values(state, node)]), *also(node)])
    for axis in model.axes if least else ():
        with model.lines(kernel, axis) as (line, _):
            by_variable = zip(*(model.values(state, node) for node in line), strict=True)
            kernel.store(lowered(list(zip(*(transform(model.element.ends, u) for u in by_variable), strict=True))))


def scan(model: Model, kernel: Kernel, state: Buffer, summary: Buffer, shape: Buffer, scratch: Buffer) -> None:
    """The mean and the least constraints. Leaves the indicator's values in `scratch`, for `assess`."""
    geometry, physics = Geometry(model, kernel, shape), model.physics
    with kernel.loop(model.needs.variables) as v:
        kernel.store([(model.summary.mean.one(summary, 0, v), mean_of(model, geometry, state, v))])

    def indicator(node: Index) -> Stores:
        return [(scratch[node], physics.equation.indicator(tuple(model.values(state, node))))] * model.needs.blends

    if model.needs.scales or model.needs.blends:
        model.reserve_scratch(model.element.nodes)
        lower_to_least(model, kernel, state, model.summary.lowest(summary), physics.constraints, indicator)


def assess(model: Model, kernel: Kernel, summary: Buffer, shape: Buffer, scratch: Buffer, status: Buffer) -> None:
    """After `scan`: α, and this chunk's part of the status."""
    element, physics, mean = model.element, model.physics, model.summary.mean(summary)
    geometry = Geometry(model, kernel, shape)
    for alpha in model.summary.own_alpha(summary):
        (share,) = kernel.hold([top_mode_share(element, [scratch[node] for node in range(element.nodes)])])
        kernel.store([(alpha, 0.0)])
        with kernel.when(is_rough(element, share)):
            kernel.store([(alpha, blending_factor(element, share))])

    # Speeds that depend on the place are taken at the corner nodes.
    ends = itertools.product((0, element.degree) if physics.speed_varies else (0,), repeat=element.dimension)
    corners = [sum(i * element.order**axis for axis, i in enumerate(end)) for end in ends]
    places = [Place(tuple(geometry.position(node)), model.now) for node in corners]
    rate = maximum(*(summed_rate(physics, mean, geometry.crossings(), place) for place in places))
    if model.case.step_bound == "directional" and model.scheme.flux != "rusanov":
        smooth = sum(model.summary.own_alpha(summary)) == 0  # blending brings in Rusanov's flux
        rate = where(smooth, directional_rate(physics, mean, geometry.crossings(), model.scheme.flux), rate)
    failure = where(is_admissible(physics, mean) & (rate < inf), 0.0, float(Failure.MEAN))
    report(kernel, status, {Status.RATE: rate, Status.FAILURE: failure})


def report(kernel: Kernel, status: Buffer, values: Mapping[int, Value]) -> None:
    """Raise slots of the status to these values. A NaN changes nothing."""
    kernel.store([(status[slot], maximum(status[slot], value)) for slot, value in values.items()])


def spread(model: Model, kernel: Kernel, summary: Buffer, *neighbours: Buffer) -> None:
    """α, from the element's own and its neighbours'."""
    own = model.summary.own_alpha.one
    kernel.store([(model.summary.alpha.one(summary), smoothed(own(summary), [own(other) for other in neighbours]))])


def tally(model: Model, kernel: Kernel, state: Buffer, summary: Buffer, shape: Buffer, row: Buffer) -> None:
    """Count a chunk in a row of the history."""
    volume, minima = model.shape.volume.one(shape), model.tally.minima(row)
    totals = zip(model.tally.totals(row), model.summary.mean(summary), strict=True)
    kernel.store([(total, total + volume * u) for total, u in totals])
    with model.lines(kernel, 0) as (line, _):
        columns = zip(*(model.physics.constraints(model.values(state, node)) for node in line), strict=True)
        kernel.store([(least, minimum(least, minimum(*c))) for least, c in zip(minima, columns, strict=True)])
