"""The CFL number of each scheme: the largest at which no Fourier mode of upwinded advection grows by 1e-3 a step.

`tools/checks/stability.py` derives them. Where the method's authors give a number it is kept, so that steps compare
with theirs; in 2-D some are 0.7% above the limit, and that of degree 1 is 6% below. From degree 9 they are up to 3%
below, which keeps gases stable up to the same safety factor as at lower degrees.
"""

from lwmpi.errors import InputError
from lwmpi.scheme.options import Scheme

# By dimension, then degree from 1.
_LAX_WENDROFF = {
    1: (0.333, 0.170, 0.103, 0.069, 0.050, 0.037, 0.029, 0.023, 0.0188, 0.0157, 0.0133, 0.0114),
    2: (0.259, 0.170, 0.103, 0.069, 0.049, 0.037, 0.029, 0.023, 0.0188, 0.0157, 0.0133, 0.0114),
    3: (0.258, 0.168, 0.101, 0.068, 0.049, 0.0368, 0.0287, 0.023, 0.0188, 0.0157, 0.0133, 0.0114),
}
_MDRK = {1: 0.107, 2: 0.107, 3: 0.1065}

# The time order matters in two cases only, and not in 1-D: the third term is the first with a mixed derivative.
_DEGREE_1_WITH_MIXED_TERM = {2: 0.310, 3: 0.304}
_DEGREE_2_WITHOUT_MIXED_TERM = {2: 0.160, 3: 0.150}


def cfl_number(scheme: Scheme, dimension: int) -> float:
    """The largest stable value of dt * sum(speed / element size)."""
    if scheme.method == "fv":
        return 1.0
    if scheme.method == "mdrk":
        return _MDRK[dimension]
    if scheme.time_order < 2:
        raise InputError(
            f"time order 1 is unstable at degree {scheme.degree}: smooth waves grow however short the step. "
            "Use a time order of 2 or more, or `method: fv` for a first-order scheme.",
            "time_order",
        )
    if dimension > 1 and scheme.degree == 1 and scheme.time_order > 2:
        return _DEGREE_1_WITH_MIXED_TERM[dimension]
    if dimension > 1 and scheme.degree == 2 and scheme.time_order == 2:
        return _DEGREE_2_WITHOUT_MIXED_TERM[dimension]
    return _LAX_WENDROFF[dimension][scheme.degree - 1]


def standing_weight(scheme: Scheme, dimension: int) -> float:
    """A standing wave that is damped allows only 2 / ((N+1)(N+2)). This weight keeps it stable up to safety 0.99."""
    return max(1.0, 0.99 * cfl_number(scheme, dimension) * (scheme.degree + 1) * (scheme.degree + 2) / 2)


def fast_time_order(degree: int) -> int:
    """Steps are so short that more than three terms hardly change the error."""
    return min(degree + 1, 3)
