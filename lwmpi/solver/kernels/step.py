"""The time loop: a cycle of the levels' steps, and doing it again. With global steps there is one level."""

import math

from lwmpi.solver.kernels.arrays import MAX_REDOS, Block, Failure, Limit, Phase, Samples, Status
from lwmpi.solver.kernels.halo import agree, copy_records, let_messages_move, receive, send
from lwmpi.solver.kernels.jit import call, entry, inlined
from lwmpi.solver.kernels.sampling import sample
from lwmpi.solver.kernels.sweep import boundary_rates, look_around, set_times, summarize_start, sweep
from lwmpi.solver.kernels.time_step import (
    DIVERGED,
    SOURCE_TOLERANCE,
    accept,
    clear,
    cut,
    divide,
    join_rows,
    missed_source,
    plan,
    was_too_long,
)

TASKS_AT_ONCE = 256
"""Of the interior, between two calls into MPI."""
FRONTS = len(Status)
SOURCE_REDOS = 3
"""No step would satisfy a source that chatters about a switch, so it gets only so many tries."""


@entry
def advance(block: Block, samples: Samples, until: float, most_steps: int) -> int:
    """Step up to the limit, the time `until`, a review of the levels, or a failure, which leaves the start state as
    it was. Returns the number of rows of history that fell due."""
    clock, rows, redos, tries, dt, end, limit = block.chunks.clock, 0, 0, 0, 0.0, 0.0, 0
    last_step = clock.step + most_steps
    while True:
        if not clock.prepared:
            prepare(block)
        if clock.failure or clock.step >= last_step or clock.time >= until or rows == len(samples.probes):
            return rows
        if redos or tries:
            end = clock.time if clock.own_steps else clock.time + dt
        elif clock.work >= clock.next_review or clock.share > clock.most_share:
            return rows
        else:
            dt, end, limit = cut(clock, until)
            divide(block.levels, dt)
        global_steps = max(1.0, dt / clock.shortest) if len(block.levels) > 1 else 1.0
        cycle(block, dt, end)
        curable = clock.failure == Failure.TOO_LONG.value or (clock.failure == Failure.MEAN.value and clock.redo_means)
        if curable and redos < MAX_REDOS:
            clock.prepared, redos, dt, limit = False, redos + 1, dt / 2, Limit.REDO.value
        elif not clock.failure and tries < SOURCE_REDOS and missed_source(clock, block.overall, SOURCE_TOLERANCE):
            clock.prepared, tries, dt, limit = False, tries + 1, dt / 4, Limit.SOURCE.value
        elif not clock.failure:
            accept(clock, block.levels, end, limit, block.chunks.counts, global_steps)
            for i in range(len(block.fronts)):
                block.fronts[i] = block.overall[FRONTS + i]
            redos, tries = 0, 0
            if clock.step % samples.interval < block.levels[0].stride:
                sample(block, samples, rows)
                rows += 1


@inlined
def cycle(block: Block, dt: float, end: float) -> None:
    clock = block.chunks.clock
    if end > clock.time or clock.own_steps:
        for number in range(len(block.spans)):
            stage(block, number, dt, end)
        too_long = was_too_long(clock, block.levels, block.agreed[1], dt)
        if not clock.failure and (too_long or missed_source(clock, block.overall, DIVERGED)):
            clock.failure = Failure.TOO_LONG.value
    else:
        clock.failure = Failure.STALLED.value


@inlined
def stage(block: Block, number: int, dt: float, end: float) -> None:
    """A tick is a step of the finest level. Coarser levels begin before it, and end after it."""
    chunks, levels, is_last = block.chunks, block.levels, number == len(block.spans) - 1
    clear(chunks.status, Status.WAVES.value if number else 0, FRONTS, -math.inf)
    clear(chunks.status, FRONTS + len(block.fronts), chunks.status.shape[1], -math.inf)
    clear(chunks.counts, 0, chunks.counts.shape[1], 0.0)
    for tick in range(levels[0].stride):
        for level in range(len(levels)):
            if tick % levels[level].stride == 0:
                enter(block, level, tick, number, dt, end)
                begin(block, level, number)
        # The finest level has ended. Coarser ones end too, up to one that is midway.
        ended, midway = len(levels) - 1, False
        while ended > 0 and not midway:
            level = ended - 1
            midway = (tick + 1) % levels[level].stride != 0
            phase, bounds = Phase.MIDWAY.value if midway else Phase.LATE.value, levels[level].tasks
            if not midway:
                enter(block, level, tick, number, dt, end)
                ended = level
            sweep(chunks, block.ghosts, block.tasks[bounds[phase] : bounds[phase + 1]], number)
        look_ahead(block, ended, chunks.clock.target, is_last and ended == 0)


@inlined
def enter(block: Block, level: int, tick: int, number: int, dt: float, end: float) -> None:
    """Set the times and the states for a level's step at that tick. Its steps go back and forth between two states
    and end in the result, so the cycle's start is kept."""
    clock, levels, is_last = block.chunks.clock, block.levels, number == len(block.spans) - 1
    stride, ticks, span = levels[level].stride, levels[0].stride, block.spans[number] * dt
    done, left, share = tick - tick % stride, (ticks - 1 - tick) // stride, stride / ticks
    clock.target, other = (clock.result, clock.middle) if is_last and left % 2 == 0 else (clock.middle, clock.result)
    clock.source, clock.row = other if done else clock.start, level + (len(levels) - 1) * (left > 0)
    clock.halved = level + 1 < len(levels) and levels[level + 1].stride < stride
    period, times = stride * clock.filter_steps, block.stage_times
    times.filtered = dt * share * clock.filter_steps * (is_last and (clock.step + done + stride) % period < stride)
    times.pace = levels[level].pace
    now = end if is_last and not left else clock.time + span * ((done + stride) / ticks)
    set_times(block, clock.time + dt * (done / ticks), dt * share, span * share, now)


@inlined
def begin(block: Block, level: int, number: int) -> None:
    """Send the traces that other ranks need, sweep the interior while they travel, and go on with what waited. That
    is a level's whole step, but for the chunks that meet a finer level."""
    chunks, tasks, bounds, times = block.chunks, block.tasks, block.levels[level].tasks, block.stage_times
    halves, early, interior, waiting, midway = bounds[0], bounds[1], bounds[2], bounds[3], bounds[4]
    if chunks.clock.halved and early > halves:
        set_times(block, times.time, times.dt / 2, times.span / 2, times.now)
        sweep(chunks, block.ghosts, tasks[halves:early], number)
        set_times(block, times.time, times.dt * 2, times.span * 2, times.now)
    sweep(chunks, block.ghosts, tasks[early:interior], number)
    send(block.trace_halo, level, level + 1, block.mpi)
    for first in range(interior, waiting, TASKS_AT_ONCE):
        sweep(chunks, block.ghosts, tasks[first : min(first + TASKS_AT_ONCE, waiting)], number)
        let_messages_move(block.trace_halo, level, block.mpi)
    receive(block.trace_halo, level, level + 1, block.mpi)
    sweep(chunks, block.ghosts, tasks[waiting:midway], number)


@inlined
def prepare(block: Block) -> None:
    """Make the start state ready for a cycle, as the one before it would have."""
    chunks, clock = block.chunks, block.chunks.clock
    set_times(block, clock.time, 0.0, 0.0, clock.time)
    clear(chunks.status, 0, chunks.status.shape[1], -math.inf)
    summarize_start(chunks, block.levels)
    look_ahead(block, 0, clock.start, True)
    clock.prepared, clock.scaled = True, True


@inlined
def look_ahead(block: Block, first: int, state: int, whole_cycle: bool) -> None:
    """From the summaries of the levels from the `first` on: α for their next stage, and after a whole cycle, its
    failure and the next Δt."""
    chunks, halo, count = block.chunks, block.summary_halo, len(block.levels)
    if chunks.routines.look_around:
        send(halo, first, count, block.mpi)
    if whole_cycle:
        boundary_rates(chunks, state, block.levels, block.ghosts.boundary_faces, block.boundary_lanes)
        agree(chunks.status, block.agreed, block.mpi)
        join_rows(block.agreed[1], count, chunks.clock.source_errors, block.overall)
        chunks.clock.failure = int(max(block.overall[Status.FAILURE.value], 0.0))
        plan(chunks.clock, block.stage_times, block.levels, block.agreed[1], block.windows)
        remember_fronts(block)
    if chunks.routines.look_around:
        copy_records(halo.between_lanes[halo.first_rows[first, 0] :], halo.records, halo.records, halo.transforms)
        receive(halo, first, count, block.mpi)
        copy_records(halo.unpacked[halo.first_rows[first, 2] :], halo.inbox, halo.records, halo.transforms)
        call(chunks.routines.refresh, chunks.routines.scalars)
        look_around(chunks, block.levels[first].chunks[0], block.neighbours, block.overall)


@inlined
def remember_fronts(block: Block) -> None:
    """Join those that all ranks have just agreed on with the earlier ones, and make room for the next."""
    times, clock, count = block.stage_times, block.chunks.clock, len(block.fronts)
    # A search for a steady state has no time, and must forget its start before it settles.
    faded = times.dt * (clock.fading > 0) if clock.own_steps else times.dt * times.fastest * clock.fading
    for i in range(count):
        block.overall[FRONTS + i] = max(block.overall[FRONTS + i], block.fronts[i] / (1 + faded))
    clear(block.chunks.status, FRONTS, FRONTS + count, 0.0)
