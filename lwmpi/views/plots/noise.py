"""Scales on which a variable that is constant, but for rounding, looks constant."""

from collections.abc import Sequence

import numpy as np

from lwmpi.solution.fields import Fields
from lwmpi.solution.limiting import ROUNDING
from lwmpi.solution.nodal import NodalSolution, elements_of
from lwmpi.views.plots.view import Limits

_SAMPLED = 10_000


def without_noise(limits: Limits | None, solutions: Sequence[NodalSolution], variable: str, log: bool) -> Limits | None:
    """`limits`, or wider ones if nothing but rounding lies between them."""
    if limits is None:
        return None
    low, high = limits
    noise = max(rounding(solution, variable) for solution in solutions)
    if high - low > noise or (log and high > 2 * low):
        return limits
    middle = (low + high) / 2
    if log or abs(middle) > 10 * noise:
        return middle - abs(middle) / 10, middle + abs(middle) / 10
    reach = noise / ROUNDING / 10 or 1.0
    return -reach, reach


def rounding(solution: NodalSolution, variable: str) -> float:
    """How far rounding in the conserved variables may move this variable."""
    if variable not in solution:
        return 0.0
    states = elements_of(solution).some().reshape(-1, solution.header.width)
    if np.isnan(states[:, 0]).any():
        states = states[~np.isnan(states[:, 0])]
    low, high = states.min(axis=0), states.max(axis=0)
    sizes, positive = np.maximum(-low, high), low > 0
    # One that passes through zero may be all noise, and takes its size from the others, as momentum does from √(ρE).
    typical = np.exp(np.log(sizes[positive]).mean()) if positive.any() else sizes.max()
    errors = ROUNDING * np.where(positive, sizes, np.maximum(sizes, typical))
    states = states[:: 1 + len(states) // _SAMPLED]
    with np.errstate(all="ignore"):
        values, *moved = (Fields(solution.header, states + shift, ())[variable] for shift in (0, *np.diag(errors)))
        changes = sum(np.abs(each - values) for each in moved) + np.zeros(len(states))
    # The median, since a primitive is very sensitive near a vacuum.
    finite = changes[np.isfinite(changes)]
    return float(np.median(finite)) if finite.size else 0.0
