"""Keeping bounds such as a dye's, by changing only the variables that they are about.

An element's new mean is a convex combination of one *outcome* for each face point. Fluxes are limited until those are
within the bounds, and the nodes are then scaled toward the mean. Smooth solutions keep their order.
"""

from collections.abc import Callable, Sequence

from lwmpi.ad.graph import Value
from lwmpi.equations.base import TINY, State
from lwmpi.math import minimum, where
from lwmpi.scheme.admissibility import concave_share, toward
from lwmpi.scheme.physics import Physics
from lwmpi.scheme.structure import Group


def in_proportion(group: Group, u: State, like: State) -> list[Value]:
    """`u`, with the group's variables as in another state, or with their fractions of the carrier."""
    c = group.carrier
    share = 1.0 if c is None else where(like[c] > TINY, u[c] / like[c], 0.0)
    return [share * like[v] if v in group.moved else q for v, q in enumerate(u)]


def bounded_share(physics: Physics, group: Group, safe: State, wanted: State) -> Value:
    """How far a state may go from `safe` toward `wanted`. A bound that rounding has broken must not get worse."""
    before, after = physics.bounds(safe), physics.bounds(wanted)
    return minimum(*(concave_share(before[i], after[i], minimum(before[i], 0.0)) for i in group.bounds))


def limited_to_bounds(
    physics: Physics, group: Group, flux: State, low: State, outcomes: Callable[[State], Sequence[State]]
) -> list[Value]:
    """A flux whose outcomes on the lower and the upper side are within the bounds.

    What a fluid carries is safe if it leaves in the fraction that its donor has. For the rest, the `low` flux is.
    """
    if group.carrier is not None:
        lower, upper = outcomes([0.0] * len(flux))
        low = [where(flux[group.carrier] > 0, a, b) for a, b in zip(lower, upper, strict=True)]
    safe = in_proportion(group, flux, low)
    shares = (bounded_share(physics, group, a, b) for a, b in zip(outcomes(safe), outcomes(flux), strict=True))
    moved = toward(safe, flux, minimum(*shares))
    return [moved[v] if v in group.moved else f for v, f in enumerate(flux)]
