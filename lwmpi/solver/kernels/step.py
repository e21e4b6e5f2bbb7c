"""The time loop: a step, its stages, and doing it again."""

from lwmpi.solver.kernels.arrays import Block, Failure, Samples, Status
from lwmpi.solver.kernels.halo import agree, copy_between_lanes, let_messages_move, receive, send
from lwmpi.solver.kernels.native import call, entry, inlined
from lwmpi.solver.kernels.sampling import sample
from lwmpi.solver.kernels.sweep import assess_start, boundary_rates, boundary_traces, spread, sweep

TASKS_AT_ONCE = 256
"""Of the interior, between two calls into MPI."""


@entry
def advance(block: Block, samples: Samples, until: float, most_steps: int) -> int:
    """Step up to the limit, the time `until`, or a failure, which leaves the start state as it was.

    Returns the number of rows of history that fell due.
    """
    clock, rows, redos, dt = block.chunks.clock, 0, 0, 0.0
    last_step = clock.step + most_steps
    while True:
        if not clock.prepared:
            prepare(block)
        if clock.failure or clock.step == last_step or clock.time >= until:
            return rows
        dt, end = cut(clock.time, 0.5 * dt if redos else clock.next_dt, until)
        step(block, dt, end)
        if clock.failure == Failure.MEAN.value and redos < clock.most_redos:
            clock.prepared, redos = False, redos + 1
        elif not clock.failure:
            clock.start, clock.result, clock.time = clock.result, clock.start, end
            clock.step, clock.redone_steps, redos = clock.step + 1, clock.redone_steps + (redos > 0), 0
            if clock.step % samples.interval == 0:
                sample(block.chunks, samples, rows)
                rows += 1


@inlined
def cut(time: float, dt: float, until: float) -> tuple[float, float]:
    """A step's size and end. The slack keeps rounding from leaving a sliver of a step before `until`."""
    if until - time <= dt + 1e-6 * dt + 1e-12 * abs(until):
        return until - time, until
    return dt, time + dt


@inlined
def step(block: Block, dt: float, end: float) -> None:
    if end > block.chunks.clock.time:
        block.chunks.status[Status.FAILURE.value] = 0.0
        for number in range(len(block.spans)):
            stage(block, number, dt, end)
    else:
        block.chunks.clock.failure = Failure.STALLED.value


@inlined
def stage(block: Block, number: int, dt: float, end: float) -> None:
    """Predict the rim and send its traces, sweep the interior while they travel, and finish what waited for them."""
    chunks, clock, span = block.chunks, block.chunks.clock, block.spans[number] * dt
    last = number == len(block.spans) - 1
    target = clock.result if last else clock.middle
    set_times(block, dt, span, end if last else clock.time + span)
    chunks.status[Status.RATE.value] = 0.0

    sweep(chunks, block.rim, number, target)
    send(block.trace_halo, block.mpi)
    boundary_traces(chunks, block.boundary_faces)
    copy_between_lanes(block.trace_halo)
    for first in range(0, len(block.interior), TASKS_AT_ONCE):
        sweep(chunks, block.interior[first : first + TASKS_AT_ONCE], number, target)
        let_messages_move(block.trace_halo, block.mpi)
    receive(block.trace_halo, block.mpi)
    sweep(chunks, block.waiting, number, target)
    look_ahead(block, last)


@inlined
def prepare(block: Block) -> None:
    """Make the start state ready for a step, as the step before it would have."""
    clock = block.chunks.clock
    set_times(block, 0.0, 0.0, clock.time)
    block.chunks.status[:] = 0.0
    assess_start(block.chunks)
    look_ahead(block, True)
    clock.prepared, clock.scaled = True, True


@inlined
def look_ahead(block: Block, whole_step: bool) -> None:
    """From the chunks' summaries: α for the next stage, and after a whole step, its failure and the next Δt."""
    chunks, clock, blends = block.chunks, block.chunks.clock, block.chunks.routines.spread != 0
    if blends:
        send(block.summary_halo, block.mpi)
    if whole_step:
        boundary_rates(chunks, block.boundary_faces, block.boundary_lanes)
        agree(chunks.status, block.agreed, block.mpi)
        status = block.agreed[1]
        clock.failure = int(status[Status.FAILURE.value])
        clock.next_dt = clock.courant * (1 / (status[Status.RATE.value] + 1e-12))
    if blends:
        copy_between_lanes(block.summary_halo)
        receive(block.summary_halo, block.mpi)
        spread(chunks, block.neighbours)


@inlined
def set_times(block: Block, dt: float, span: float, now: float) -> None:
    times, routines = block.stage_times, block.chunks.routines
    times.time, times.dt, times.span, times.now = block.chunks.clock.time, dt, span, now
    call(routines.refresh, routines.scalars)
