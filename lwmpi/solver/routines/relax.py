"""The implicit part of a step: stiff sources, node by node."""

from collections.abc import Sequence

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.math import maximum, minimum, where
from lwmpi.scheme.admissibility import negation
from lwmpi.scheme.physics import Place
from lwmpi.scheme.stiff import (
    GAMMA,
    MOST_ITERATIONS,
    MOST_SUBSTEPS,
    NewtonState,
    begin,
    error_share,
    first_stages_weight,
    improve,
    next_substep,
    own_slopes,
    with_values,
)
from lwmpi.solver.kernels.arrays import Failure, Status
from lwmpi.solver.routines.model import Geometry, Model, pairs, raised
from lwmpi.solver.routines.passes import Field


def relax(model: Model, routine: Routine, *buffers: Buffer) -> None:
    """Routine (start, *Chunk, status): integrate the source, while all else changes steadily to the result so far.

    Each node takes the substeps that it needs: what a fast transient leaves behind may last, as a yield does.
    """
    start, result, _, metrics, _, status = buffers
    physics, geometry, relaxed = model.physics, Geometry(model, routine, metrics), model.physics.structure.relaxed
    *values, left, length, tries = routine.locals(len(relaxed) + 3)
    with routine.loop(model.element.nodes) as node:
        first, last, x = model.values(start, node), model.values(result, node), tuple(geometry.position(node))
        routine.store([*pairs(values, (first[v] for v in relaxed)), (left, 1.0), (length, 1.0), (tries, 0.0)])
        with routine.repeat(left > 0, MOST_SUBSTEPS + 1):
            final = tries >= MOST_SUBSTEPS
            (share,) = routine.hold([where(final, left, minimum(length, left))])
            drift = [b - a for a, b in zip(first, last, strict=True)]
            u = with_values(physics, [b - left * dq for b, dq in zip(last, drift, strict=True)], values)
            place = Place(x, model.time + (1 - left) * model.span)
            end, errors, noise, failed = _substep(model, routine, u, [share * dq for dq in drift], place, share)
            sizes = [
                abs(u[v]) + abs(end[v]) + abs(drift[v]) + 1e-4 * abs(first[v]) + 1e-5 * rounding
                for v, rounding in zip(relaxed, noise, strict=True)
            ]
            error, failed = routine.hold([error_share(errors, sizes), failed & (left > 0)])
            taken = (left > 0) & ((error <= 1) | final | failed)
            stores = [(q, where(taken, end[v], q)) for q, v in zip(values, relaxed, strict=True)]
            stores += [(left, where(failed, 0.0, where(taken, left - share, left)))]
            stores += [(length, next_substep(share, error)), (tries, tries + 1)]
            routine.store(stores + raised(status, {Status.FAILURE: where(failed, float(Failure.TOO_LONG), 0.0)}))
        # What is left of a variable that has died out is rounding, and would look rough.
        ends = zip(relaxed, values, strict=True)
        routine.store((last[v], where(abs(q) < 1e-14 * abs(first[v]), 0.0, q)) for v, q in ends)
    routine.call("scan", *buffers[1:5])
    routine.call("limit_start", *buffers[1:5])


def _substep(
    model: Model, routine: Routine, u: State, drift: State, start: Place, share: Value
) -> tuple[State, State, State, Value]:
    """The state after that share of the step, its errors and their scales of rounding, and whether it has failed."""
    physics, relaxed, span = model.physics, model.physics.structure.relaxed, share * model.span
    depths = {v for v, _ in physics.structure.vacuums}  # one that ends at zero must not be rounded below it
    moved = [maximum(q + dq, 0.0) if v in depths else q + dq for v, (q, dq) in enumerate(zip(u, drift, strict=True))]
    base = [q + GAMMA * dq for q, dq in zip(u, drift, strict=True)]
    stage, _, failed = implicit(model, routine, base, base, GAMMA * span, Place(start.x, start.t + GAMMA * span))
    # From the stage's own equation: evaluating the source would multiply the rounding by its rate.
    added = [(stage[v] - base[v]) / GAMMA for v in relaxed]
    source = physics.stiff_source(u, start)
    stiffness = span * maximum(*(sum(map(abs, own_slopes(physics, each, start))) for each in (u, stage)))
    (weight,) = routine.hold([first_stages_weight([span * source[v] for v in relaxed], added, stiffness)])
    base = with_values(physics, moved, [moved[v] + weight * s for v, s in zip(relaxed, added, strict=True)])
    # Steps land just past a switch in time, and the end must still lie before it.
    later = Place(start.x, start.t + (1 - 1e-9) * span)
    end, noise, also = implicit(model, routine, base, moved, (1 - weight) * span, later)
    return end, [end[v] - (moved[v] + s) for v, s in zip(relaxed, added, strict=True)], noise, failed | also


def relax_slope(
    model: Model, routine: Routine, geometry: Geometry, state: Sequence[Field], slope: Sequence[Field], time: Value
) -> None:
    """Add the source to the series' c_1, by an implicit half step. The fluxes then see states that it allows."""
    with routine.loop(model.element.nodes) as node:
        u, change = [field(node) for field in state], [field(node) for field in slope]
        base, place = [q + 0.5 * dq for q, dq in zip(u, change, strict=True)], tuple(geometry.position(node))
        half, _, failed = implicit(model, routine, base, base, 0.5 * model.dt, Place(place, time + 0.5 * model.dt))
        routine.store((change[v], where(failed, 0.0, 2 * (half[v] - u[v]))) for v in model.physics.structure.relaxed)


def implicit(
    model: Model, routine: Routine, base: State, guess: State, weight: Value, place: Place
) -> tuple[list[Value], State, Value]:
    """The u = base + weight · s(u), its scales of rounding, and whether it has not been found or cannot be trusted."""
    physics, count = model.physics, len(model.physics.structure.relaxed)
    memory = routine.locals(3 * count + 3)
    (*slots, done, grows), sizes = memory[:-count], memory[-count:]

    def flat(search: NewtonState) -> list[Value]:
        return [*search.values, *search.step, search.radius]

    routine.store([*zip(slots, flat(begin(physics, guess)), strict=True), (done, 0.0), (grows, 0.0)])
    progress = improve(physics, NewtonState(slots[:count], slots[count:-1], slots[-1]), base, weight, place)
    values = [where(done > 0, old, new) for old, new in zip(slots, flat(progress.search), strict=True)]
    values += [where((done > 0) | progress.converged, 1.0, 0.0), where(negation(done > 0) & progress.grows, 1.0, grows)]
    values += [where(done > 0, old, new) for old, new in zip(sizes, progress.sizes, strict=True)]
    values = routine.hoisted(values, {*slots, done, grows, *sizes}.__contains__)
    with routine.repeat(negation(done > 0), MOST_ITERATIONS):
        routine.store(zip((*slots, done, grows, *sizes), values, strict=True))
    return with_values(physics, base, slots[:count]), sizes, negation(done > 0) | (grows > 0)
