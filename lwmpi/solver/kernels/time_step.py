"""Choosing a step's size, and keeping account of the steps taken."""

import math

from lwmpi.solver.kernels.arrays import Array, Limit, Status, Struct
from lwmpi.solver.kernels.jit import kernel

SOURCE_TOLERANCE = 3e-3
"""Of a variable's largest size on the mesh."""
DIVERGED = 16.0
"""That size is at least Δt times the source, so no switch gives a larger error. A series that diverges does."""


@kernel
def plan(clock: Struct, times: Struct, status: Array, windows: Array) -> None:
    """The step that may follow the state at `times.now`, from the status that all ranks have agreed on."""
    inside, beyond = status[Status.WAVES.value], status[Status.BOUNDARY.value]
    waves, source = max(inside, beyond, 0.0), max(status[Status.SOURCE.value], 0.0)
    diffusion = max(status[Status.DIFFUSION.value], 0.0)
    clock.failure, clock.rate = int(max(status[Status.FAILURE.value], 0.0)), math.hypot(waves + diffusion, source)
    times.fastest, times.pace = waves / status[Status.CROSSING.value], waves

    dt = clock.courant * (1 / clock.rate)
    limit = Limit.BOUNDARY.value if beyond > 1.01 * inside else Limit.WAVES.value
    if max(source, diffusion) > waves:
        limit = Limit.SOURCE.value if source > diffusion else Limit.DIFFUSION.value
    if clock.max_dt < dt:
        dt, limit = clock.max_dt, Limit.MAX_DT.value
    end = times.now + dt
    for i in range(first_open(windows, times.now), len(windows)):
        if windows[i].start >= end:
            break
        latest = max(windows[i].start, times.now + windows[i].longest)
        if latest < end:
            dt, end, limit = latest - times.now, latest, Limit.DATA.value
    clock.next_dt, clock.next_end, clock.next_limit = dt, end, limit


@kernel
def first_open(windows: Array, time: float) -> int:
    """The first window that ends after `time`."""
    lower, upper = 0, len(windows)
    while lower < upper:
        middle = (lower + upper) // 2
        lower, upper = (lower, middle) if windows[middle].end > time else (middle + 1, upper)
    return lower


@kernel
def cut(clock: Struct, until: float) -> tuple[float, float, int]:
    """The next step's size, end and Limit. The slack keeps rounding from leaving a sliver of a step before `until`."""
    slack = 0.0 if clock.next_limit == Limit.DATA.value else 1e-6 * clock.next_dt + 1e-12 * abs(until)
    if until - clock.time > clock.next_dt + slack:
        return clock.next_dt, clock.next_end, clock.next_limit
    shortened = until - clock.time < clock.next_dt - slack or math.isinf(clock.next_dt)
    return until - clock.time, until, Limit.OUTPUT.value if shortened else clock.next_limit


@kernel
def missed_source(clock: Struct, status: Array, tolerance: float) -> bool:
    """Whether the source did something within the step that its series did not follow."""
    errors, sizes = len(status) - 2 * clock.source_errors, len(status) - clock.source_errors
    missed = False
    for v in range(clock.source_errors):
        missed |= status[errors + v] > tolerance * status[sizes + v]
    return missed


@kernel
def clear(status: Array, counts: Array) -> None:
    for lane in range(status.shape[1]):
        for slot in range(len(status)):
            status[slot, lane] = -math.inf
        for slot in range(len(counts)):
            counts[slot, lane] = 0.0


@kernel
def accept(clock: Struct, end: float, limit: int, counts: Array) -> None:
    """Make a step's result the start state."""
    clock.last_dt = end - clock.time
    clock.start, clock.result, clock.time, clock.step = clock.result, clock.start, end, clock.step + 1
    clock.redone_steps += limit == Limit.REDO.value
    clock.limits[limit] += 1
    for slot in range(len(counts)):
        clock.last_counts[slot] = 0
        for lane in range(counts.shape[1]):
            clock.last_counts[slot] += int(counts[slot, lane])
        clock.counts[slot] += clock.last_counts[slot]
