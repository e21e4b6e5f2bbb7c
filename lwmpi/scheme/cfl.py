"""The largest stable CFL number of each scheme."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lwmpi.scheme.options import Scheme

# By dimension, then degree from 1.
_LAX_WENDROFF = {
    1: (0.333, 0.170, 0.103, 0.069, 0.050, 0.037, 0.029, 0.023),
    2: (0.259, 0.170, 0.103, 0.069, 0.049, 0.037, 0.029, 0.023),
}


def cfl_number(scheme: Scheme, dimension: int) -> float:
    """The largest stable value of dt * sum(speed / element size)."""
    if scheme.method == "fv":
        return 1.0
    if scheme.method == "mdrk":
        return 0.107
    return _LAX_WENDROFF[dimension][scheme.degree - 1]
