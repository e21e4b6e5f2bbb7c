"""`numpy.interp` on a symbol: a search through the table's rows, written as comparisons and selections."""

from typing import Any

import numpy as np

from lwmpi.ad.operations import Value
from lwmpi.ad.refusals import refuse
from lwmpi.errors import TraceError

MAX_ROWS = 1000
"""Every row becomes code, and LLVM's time grows as the square of their number."""


def interp(x: Value, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None) -> Value:
    """As in NumPy. At a knot, the value and the derivatives are those of the piece that starts there."""
    knots, values = _numbers(xp, "xp", 1), _numbers(fp, "fp", 1)
    if len(knots) != len(values) or not len(knots):
        refuse(f"numpy.interp has {len(knots)} xp and {len(values)} fp", "Give as many of each, and at least one.")
    if len(knots) > MAX_ROWS:
        refuse(
            f"a table of {len(knots):,} rows is too long to compile",
            f"Keep {MAX_ROWS:,} at most: thin it out, or cut it to the range that this run needs.",
        )
    if period is not None:
        length = abs(float(_numbers(period, "period", 0)))
        if not length:
            refuse("the period of numpy.interp is zero", "Give the length after which the table repeats.")
        order = np.argsort(knots % length)
        knots, values = (knots % length)[order], values[order]
        knots = np.concatenate([knots[-1:] - length, knots, knots[:1] + length])
        values = np.concatenate([values[-1:], values, values[:1]])
        x, left, right = x % length, None, None
    for row in np.flatnonzero(np.diff(knots) < 0):
        refuse(
            f"the xp of numpy.interp must increase, but {knots[row]:g} is followed by {knots[row + 1]:g}",
            "Sort the table's rows.",
        )
    before = values[0] if left is None else _numbers(left, "left", 0, finite=False)
    after = values[-1] if right is None else _numbers(right, "right", 0, finite=False)

    # A repeated knot is a jump, and starts no piece.
    (rows,) = np.nonzero(np.diff(knots))
    slopes = np.diff(values)[rows] / np.diff(knots)[rows]
    inside = values[-1]
    if len(rows):
        start, value, slope = _piece(x, np.stack([knots[rows], values[rows], slopes], axis=1).tolist())
        inside = value + slope * (x - start)
    beyond = np.where(x > knots[-1], after, values[-1])
    return np.where(x < knots[0], before, np.where(x >= knots[-1], beyond, inside))


def _piece(x: Value, pieces: list[list[float]]) -> list[Value]:
    """The start, value and slope of the last piece that starts at or below x.

    Choosing these constants, and not among the pieces' lines, leaves one line to compute and to differentiate.
    """
    middle = len(pieces) // 2
    if not middle:
        return pieces[0]
    below = x < pieces[middle][0]
    return [np.where(below, a, b) for a, b in zip(_piece(x, pieces[:middle]), _piece(x, pieces[middle:]), strict=True)]


def _numbers(given: Any, name: str, axes: int, finite: bool = True) -> np.ndarray:
    try:
        array = np.asarray(given)
        array = array.astype(float, casting="unsafe" if array.dtype == object else "same_kind")
    except (TraceError, TypeError, ValueError):
        array = None
    if array is None or array.ndim != axes:
        refuse(
            f"the {name} of numpy.interp must be {'a flat list or array of real numbers' if axes else 'a real number'}",
            "Only its first argument may depend on u, x or t.",
        )
    if finite and not np.isfinite(array).all():
        refuse(f"the {name} of numpy.interp holds {array[~np.isfinite(array)][0]}", "Give finite numbers only.")
    return array
