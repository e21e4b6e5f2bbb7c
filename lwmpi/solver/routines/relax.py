"""The implicit part of a step: stiff sources, node by node."""

from __future__ import annotations

from collections.abc import Sequence

from lwmpi.ad.graph import Value, frontier, substitute
from lwmpi.codegen.memory import Buffer
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.math import maximum, where
from lwmpi.scheme.admissibility import negation
from lwmpi.scheme.physics import Place
from lwmpi.scheme.stiff import (
    GAMMA,
    MOST_ITERATIONS,
    Search,
    begin,
    decay_rate,
    first_stages_weight,
    improve,
    with_values,
)
from lwmpi.solver.kernels.arrays import Failure, Status
from lwmpi.solver.routines.model import Geometry, Model, raised
from lwmpi.solver.routines.passes import Field


def relax(model: Model, routine: Routine, start: Buffer, result: Buffer, metrics: Buffer, status: Buffer) -> None:
    """Integrate the source from the start state, while all else changes that steadily to the `result` so far."""
    physics, geometry, span = model.physics, Geometry(model, routine, metrics), model.span
    with routine.loop(model.element.nodes) as node:
        first, last, x = model.values(start, node), model.values(result, node), tuple(geometry.position(node))
        base = [a + GAMMA * (b - a) for a, b in zip(first, last, strict=True)]
        stage, failed = implicit(model, routine, base, base, GAMMA * span, Place(x, model.time + GAMMA * span))
        # From the stage's own equation: evaluating the source would multiply the rounding by its rate.
        added = [(stage[v] - base[v]) / GAMMA for v in physics.structure.relaxed]
        source = physics.stiff_source(first, Place(x, model.time))
        stiffness = span * maximum(*(decay_rate(physics, u, Place(x, model.time)) for u in (first, stage)))
        at_start = [span * source[v] for v in physics.structure.relaxed]
        (weight,) = routine.hold([first_stages_weight(at_start, added, stiffness)])
        base = with_values(
            physics, last, [last[v] + weight * s for v, s in zip(physics.structure.relaxed, added, strict=True)]
        )
        # Steps land just past a switch in time, and the end must still lie before it.
        end = Place(x, model.time + (1 - 1e-9) * span)
        final, also = implicit(model, routine, base, last, (1 - weight) * span, end)
        routine.store(
            [
                *((last[v], final[v]) for v in physics.structure.relaxed),
                *raised(status, {Status.FAILURE: where(failed | also, float(Failure.TOO_LONG), 0.0)}),
            ]
        )


def relax_slope(
    model: Model, routine: Routine, geometry: Geometry, state: Sequence[Field], slope: Sequence[Field], time: Value
) -> None:
    """Add the source to the series' c_1, by an implicit half step. The fluxes then see states that it allows."""
    with routine.loop(model.element.nodes) as node:
        u, change = [field(node) for field in state], [field(node) for field in slope]
        base, place = [q + 0.5 * dq for q, dq in zip(u, change, strict=True)], tuple(geometry.position(node))
        half, failed = implicit(model, routine, base, base, 0.5 * model.dt, Place(place, time + 0.5 * model.dt))
        routine.store((change[v], where(failed, 0.0, 2 * (half[v] - u[v]))) for v in model.physics.structure.relaxed)


def implicit(
    model: Model, routine: Routine, base: State, guess: State, weight: Value, place: Place
) -> tuple[list[Value], Value]:
    """The u = base + weight · s(u), and whether it has not been found or cannot be trusted."""
    physics, count = model.physics, len(model.physics.structure.relaxed)
    memory = routine.local(2 * count + 3)
    *slots, done, grows = (memory[i] for i in range(2 * count + 3))

    def flat(search: Search) -> list[Value]:
        return [*search.values, *search.step, search.radius]

    routine.store([*zip(slots, flat(begin(physics, guess)), strict=True), (done, 0.0), (grows, 0.0)])
    progress = improve(physics, Search(slots[:count], slots[count:-1], slots[-1]), base, weight, place)
    values = [where(done > 0, old, new) for old, new in zip(slots, flat(progress.search), strict=True)]
    values += [where((done > 0) | progress.converged, 1.0, 0.0), where(negation(done > 0) & progress.grows, 1.0, grows)]
    changing = {*slots, done, grows}
    constant = [node for node in frontier(values, changing.__contains__) if node.args and not node.uniform]
    values = substitute(values, dict(zip(constant, routine.hold(constant), strict=True)))
    with routine.repeat(negation(done > 0), MOST_ITERATIONS):
        routine.store(zip((*slots, done, grows), values, strict=True))
    return with_values(physics, base, slots[:count]), negation(done > 0) | (grows > 0)
