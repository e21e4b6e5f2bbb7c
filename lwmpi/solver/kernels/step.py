"""The time loop: a step, its stages, and doing it again."""

from lwmpi.solver.kernels.arrays import MAX_REDOS, Block, Failure, Limit, Samples, Status
from lwmpi.solver.kernels.halo import agree, copy_records, let_messages_move, receive, send
from lwmpi.solver.kernels.jit import call, entry, inlined
from lwmpi.solver.kernels.sampling import sample
from lwmpi.solver.kernels.sweep import boundary_rates, indicate, set_times, summarize_start, sweep
from lwmpi.solver.kernels.time_step import DIVERGED, SOURCE_TOLERANCE, accept, clear, cut, missed_source, plan

TASKS_AT_ONCE = 256
"""Of the interior, between two calls into MPI."""
FRONTS = len(Status)
RISE = 1.5
"""A step is redone if it is this many times as long as its own result allows."""
SOURCE_REDOS = 3
"""No step would satisfy a source that chatters about a switch, so it gets only so many tries."""


@entry
def advance(block: Block, samples: Samples, until: float, most_steps: int) -> int:
    """Step up to the limit, the time `until`, or a failure, which leaves the start state as it was.

    Returns the number of rows of history that fell due.
    """
    clock, rows, redos, tries, dt, limit = block.chunks.clock, 0, 0, 0, 0.0, 0
    last_step = clock.step + most_steps
    while True:
        if not clock.prepared:
            prepare(block)
        if clock.failure or clock.step == last_step or clock.time >= until:
            return rows
        dt, end, limit = (dt, clock.time + dt, limit) if redos or tries else cut(clock, until)
        step(block, dt, end)
        curable = clock.failure == Failure.TOO_LONG.value or (clock.failure == Failure.MEAN.value and clock.redo_means)
        if curable and redos < MAX_REDOS:
            clock.prepared, redos, dt, limit = False, redos + 1, dt / 2, Limit.REDO.value
        elif not clock.failure and tries < SOURCE_REDOS and missed_source(clock, block.agreed[1], SOURCE_TOLERANCE):
            clock.prepared, tries, dt, limit = False, tries + 1, dt / 4, Limit.SOURCE.value
        elif not clock.failure:
            accept(clock, end, limit, block.chunks.counts)
            for i in range(len(block.fronts)):
                block.fronts[i] = block.agreed[1, FRONTS + i]
            redos, tries = 0, 0
            if clock.step % samples.interval == 0:
                sample(block, samples, rows)
                rows += 1


@inlined
def step(block: Block, dt: float, end: float) -> None:
    clock = block.chunks.clock
    if end > clock.time:
        for number in range(len(block.spans)):
            stage(block, number, dt, end)
        if not clock.failure and (
            dt * clock.rate > RISE * clock.courant or missed_source(clock, block.agreed[1], DIVERGED)
        ):
            clock.failure = Failure.TOO_LONG.value
    else:
        clock.failure = Failure.STALLED.value


@inlined
def stage(block: Block, number: int, dt: float, end: float) -> None:
    """Send the traces that other ranks need, sweep the interior while they travel, and finish what waited."""
    chunks, clock, span = block.chunks, block.chunks.clock, block.spans[number] * dt
    last = number == len(block.spans) - 1
    target = clock.result if last else clock.middle
    block.stage_times.filtered = dt * clock.filter_steps * (last and (clock.step + 1) % clock.filter_steps == 0)
    set_times(block, dt, span, end if last else clock.time + span)
    clear(chunks.status[Status.WAVES.value if number else 0 : FRONTS], chunks.counts)
    clear(chunks.status[FRONTS + len(block.fronts) :], chunks.counts)

    sweep(chunks, block.ghosts, block.early, number, target)
    send(block.trace_halo, block.mpi)
    for first in range(0, len(block.interior), TASKS_AT_ONCE):
        sweep(chunks, block.ghosts, block.interior[first : first + TASKS_AT_ONCE], number, target)
        let_messages_move(block.trace_halo, block.mpi)
    receive(block.trace_halo, block.mpi)
    sweep(chunks, block.ghosts, block.waiting, number, target)
    look_ahead(block, target, last)


@inlined
def prepare(block: Block) -> None:
    """Make the start state ready for a step, as the step before it would have."""
    clock = block.chunks.clock
    set_times(block, 0.0, 0.0, clock.time)
    clear(block.chunks.status, block.chunks.counts)
    summarize_start(block.chunks)
    look_ahead(block, clock.start, True)
    clock.prepared, clock.scaled = True, True


@inlined
def look_ahead(block: Block, state: int, whole_step: bool) -> None:
    """From the chunks' summaries: α for the next stage, and after a whole step, its failure and the next Δt."""
    chunks, blends = block.chunks, block.chunks.routines.indicate != 0
    if blends:
        send(block.summary_halo, block.mpi)
    if whole_step:
        boundary_rates(chunks, state, block.ghosts.boundary_faces, block.boundary_lanes)
        agree(chunks.status, block.agreed, block.mpi)
        plan(chunks.clock, block.stage_times, block.agreed[1], block.windows)
        remember_fronts(block)
    if blends:
        halo = block.summary_halo
        copy_records(halo.between_lanes, halo.records, halo.records, halo.transforms)
        receive(halo, block.mpi)
        copy_records(halo.unpacked, halo.inbox, halo.records, halo.transforms)
        call(chunks.routines.refresh, chunks.routines.scalars)
        indicate(chunks, block.neighbours, block.agreed[1])


@inlined
def remember_fronts(block: Block) -> None:
    """Join those that all ranks have just agreed on with the earlier ones, and make room for the next."""
    times, count = block.stage_times, len(block.fronts)
    faded = times.dt * times.fastest * block.chunks.clock.fading
    for i in range(count):
        block.agreed[1, FRONTS + i] = max(block.agreed[1, FRONTS + i], block.fronts[i] / (1 + faded))
        for lane in range(block.chunks.status.shape[1]):
            block.chunks.status[FRONTS + i, lane] = 0.0
