"""Roots to the last bit, at any magnitude."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def bisect(function: Callable[[Array], Array], lower: ArrayLike, upper: ArrayLike) -> Array:
    """Where an increasing function crosses zero between two non-negative bounds; the nearer bound if it does not.

    Non-negative floats are ordered as their bits are, so halving the bits finds 1e-200 as exactly as 1.
    """
    low, high = (np.asarray(bound, np.float64).view(np.int64) for bound in (lower, upper))
    while np.any(high - low > 1):
        middle = np.asarray(high - (high - low) // 2)
        below = function(middle.view(np.float64)) < 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return high.view(np.float64)
