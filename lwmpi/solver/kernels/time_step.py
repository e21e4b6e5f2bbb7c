"""Choosing a step's size, and keeping account of the steps taken."""

import math

from lwmpi.solver.kernels.arrays import Array, Limit, Status, Struct
from lwmpi.solver.kernels.jit import kernel

SOURCE_TOLERANCE = 3e-3
"""Of a variable's largest size on the mesh."""
DIVERGED = 16.0
"""That size is at least Δt times the source, so no switch gives a larger error. A series that diverges does."""
RISE = 1.5
"""A step is redone if it is this many times as long as its own result allows."""
SLACK = 1e-6
"""The share by which a step may be too long, so that rounding leaves no sliver of another."""


@kernel
def join_rows(rows: Array, levels: int, source_errors: int, overall: Array) -> None:
    """The status of the whole mesh. What describes a state is taken from the levels' last steps alone."""
    for slot in range(len(overall)):
        is_event = slot == Status.FAILURE.value or slot >= len(overall) - 2 * source_errors
        overall[slot] = rows[0, slot]
        for row in range(1, len(rows) if is_event else levels):
            overall[slot] = max(overall[slot], rows[row, slot])


@kernel
def wave_rate(status: Array) -> float:
    return max(status[Status.WAVES.value], status[Status.BOUNDARY.value], 0.0)


@kernel
def whole_rate(waves: float, status: Array) -> float:
    return math.hypot(waves + max(status[Status.DIFFUSION.value], 0.0), max(status[Status.SOURCE.value], 0.0))


@kernel
def plan(clock: Struct, times: Struct, levels: Array, rows: Array, windows: Array) -> None:
    """The cycle that may follow the state at `times.now`, from the status that all ranks have agreed on."""
    times.fastest = 0.0
    for k in range(len(levels)):
        times.fastest = max(times.fastest, wave_rate(rows[k]) / rows[k, Status.CROSSING.value])
    dt, shortest, binding, elements = math.inf, math.inf, 0, 0.0
    for k in range(len(levels) - 1, -1, -1):
        levels[k].pace = wave_rate(rows[k])
        if clock.follows_flow and len(levels) > 1:  # its own waves are as fast on every level
            levels[k].pace = max(levels[k].pace, times.fastest * rows[k, Status.CROSSING.value])
        own = clock.courant * (1 / whole_rate(levels[k].pace, rows[k]))
        dt, binding = (own, k) if not own > 2 * dt else (2 * dt, binding)
        levels[k].longest, shortest, elements = dt, min(shortest, own), elements + levels[k].elements
    times.pace, limit = levels[len(levels) - 1].pace, cause(rows[binding])
    if clock.max_dt < dt:
        dt, limit = clock.max_dt, Limit.MAX_DT.value
    best = cheapest(levels, dt)
    clock.shortest = min(shortest, clock.max_dt)
    clock.share = work(levels, best) / best * clock.shortest / elements

    end = times.now + dt
    for i in range(first_open(windows, times.now), len(windows)):
        if windows[i].start >= end:
            break
        latest = max(windows[i].start, times.now + windows[i].longest)
        if latest < end:
            dt, end, limit = latest - times.now, latest, Limit.DATA.value
            best = dt
    if best < dt:
        dt, end = best, times.now + best
    clock.next_dt, clock.next_end, clock.next_limit, clock.next_steps = (
        dt,
        end,
        limit,
        steps_in(levels, len(levels), dt),
    )


@kernel
def cause(status: Array) -> int:
    """The Limit that sets a level's step."""
    source, diffusion = status[Status.SOURCE.value], status[Status.DIFFUSION.value]
    if max(source, diffusion) > wave_rate(status):
        return Limit.SOURCE.value if source > diffusion else Limit.DIFFUSION.value
    is_given = status[Status.BOUNDARY.value] > 1.01 * status[Status.WAVES.value]
    return Limit.BOUNDARY.value if is_given else Limit.WAVES.value


@kernel
def steps_in(levels: Array, count: int, dt: float) -> int:
    """Those that the last of the first `count` levels takes in a cycle. A level halves the step only if it must, so
    levels that the flow has left behind cost little."""
    steps = 1
    for k in range(1, count):
        steps *= 2 if dt > steps * levels[k].longest * (1 + 2 * SLACK) else 1
    return steps


@kernel
def work(levels: Array, dt: float) -> float:
    """The steps of all elements in a cycle."""
    total = 0.0
    for k in range(len(levels)):
        total += levels[k].elements * steps_in(levels, k + 1, dt)
    return total


@kernel
def cheapest(levels: Array, longest: float) -> float:
    """The cycle with the least work for its length: the longest, or one in which some level's steps just fit."""
    best = longest
    for k in range(1, len(levels)):
        dt = levels[k].longest
        while 0 < 2 * dt < longest < math.inf:
            dt *= 2
        if dt < longest and work(levels, dt) / dt < work(levels, best) / best:
            best = dt
    return best


@kernel
def divide(levels: Array, dt: float) -> None:
    for k in range(len(levels)):
        levels[k].stride = steps_in(levels, len(levels), dt) // steps_in(levels, k + 1, dt)


@kernel
def level_of(row: int, count: int) -> int:
    """Whose row of the status that is."""
    return row if row < count else row - count + 1


@kernel
def was_too_long(clock: Struct, levels: Array, rows: Array, dt: float) -> bool:
    found = False
    for row in range(0 if clock.own_steps else len(rows)):
        own = dt * (levels[level_of(row, len(levels))].stride / levels[0].stride)
        found |= own * whole_rate(wave_rate(rows[row]), rows[row]) > RISE * clock.courant
    return found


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
    """The next cycle's size, end and Limit. Where elements take their own steps, the time stands still, and the size
    is the share of those that is taken."""
    if clock.own_steps:
        return 1.0, clock.time, clock.next_limit
    slack = 0.0 if clock.next_limit == Limit.DATA.value else SLACK * clock.next_dt + 1e-12 * abs(until)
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
def clear(records: Array, first: int, last: int, value: float) -> None:
    """A range of slots, in [row, slot, lane]."""
    for row in range(len(records)):
        for slot in range(first, last):
            for lane in range(records.shape[2]):
                records[row, slot, lane] = value


@kernel
def accept(clock: Struct, levels: Array, end: float, limit: int, counts: Array, global_steps: float) -> None:
    """Make a cycle's result the start state."""
    steps = levels[0].stride
    clock.last_dt = end - clock.time
    clock.start, clock.result, clock.time, clock.step = clock.result, clock.start, end, clock.step + steps
    clock.redone_steps += limit == Limit.REDO.value
    clock.limits[limit] += 1
    clock.limits[clock.next_limit] += steps - 1
    for slot in range(counts.shape[1]):
        clock.last_counts[slot] = 0
        for row in range(len(counts)):
            for lane in range(counts.shape[2]):
                clock.last_counts[slot] += int(counts[row, slot, lane]) * (row < len(levels))
                clock.counts[slot] += int(counts[row, slot, lane]) * levels[level_of(row, len(levels))].stride
    for k in range(len(levels)):
        clock.work += levels[k].elements * (steps // levels[k].stride)
        clock.global_work += levels[k].elements * global_steps
