"""The times of snapshots: whole multiples of `output.every`, and the end."""

import math
from fractions import Fraction

ROUNDING = 1e-12
"""Times that differ by less than this part of their size are one time."""

FINEST = 1e-9
"""The least part of their size by which the times of snapshots may differ, to stay well apart."""


def next_snapshot(time: float, end: float, every: float | None) -> float:
    """The first time after `time` at which a snapshot is due."""
    if every is None:
        return end
    due = _multiple(_multiples_reached(time, every) + 1, every)
    return end if reached(due, end) else due


def snapshot_count(start: float, end: float, every: float | None) -> int:
    """How many snapshots a run from `start` to `end` writes. With `every`, the first is of its initial state."""
    if every is None or reached(start, end):
        return 1
    last = _multiples_reached(end, every)
    on_the_end = reached(_multiple(last, every), end)
    return 1 + last - _multiples_reached(start, every) + (0 if on_the_end else 1)


def reached(time: float, target: float) -> bool:
    """Whether `time` is at or past `target`, but for rounding."""
    return time >= target - ROUNDING * abs(target)


def _multiples_reached(time: float, every: float) -> int:
    count = math.floor(Fraction(time) / Fraction(repr(every)))
    return count + 1 if reached(time, _multiple(count + 1, every)) else count


def _multiple(count: int, every: float) -> float:
    # The product is taken in decimals, so that 3 times 0.1 is the number that a user gets by writing 0.3. A run that
    # ends there and is then taken further has made the same cuts as one that never stopped.
    return float(count * Fraction(repr(every)))
