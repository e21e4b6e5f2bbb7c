"""Keeping bounds such as a dye's, by changing only the variables that they are about.

An element's new mean is a convex combination of one *outcome* for each face point. Fluxes are limited until those are
within the bounds. Each node that is beyond them is then clipped, and the others make up for it. So an element changes
by about as much as it was out of bounds, which for a smooth solution is less than its error.
"""

from collections.abc import Callable, Iterator, Sequence

from lwmpi.ad.graph import Value
from lwmpi.equations.base import TINY, State
from lwmpi.equations.roles import reads
from lwmpi.math import maximum, minimum, where
from lwmpi.scheme.admissibility import concave_share, toward
from lwmpi.scheme.physics import Physics
from lwmpi.scheme.structure import Group

_ROUNDING = 4e-15


def parts(physics: Physics) -> Iterator[Group]:
    """Each group's bounds on single variables, which need not change the others, and then the whole group."""
    u, _ = physics.symbols()
    for group in physics.structure.groups:
        read = {i: reads([physics.bounds(u)[i]], u) & set(group.moved) for i in group.bounds}
        alone = (Group(tuple(i for i in read if read[i] == {v}), (v,), group.carrier) for v in group.moved)
        yield from (part for part in alone if part.bounds and part != group)
        yield group


def least_bound(physics: Physics, group: Group, u: State) -> Value:
    return minimum(*(physics.bounds(u)[i] for i in group.bounds))


def in_proportion(group: Group, u: State, like: State) -> list[Value]:
    """`u`, with the group's variables as in another state, or with their fractions of the carrier."""
    c = group.carrier
    share = 1.0 if c is None else where(like[c] > TINY, u[c] / like[c], 0.0)
    return [share * like[v] if v in group.moved else q for v, q in enumerate(u)]


def bounded_share(physics: Physics, group: Group, safe: State, wanted: State) -> Value:
    """How far a state may go from `safe` toward `wanted`. A bound that rounding has broken must not get worse."""
    before, after = physics.bounds(safe), physics.bounds(wanted)
    return minimum(*(concave_share(before[i], after[i], minimum(before[i], 0.0)) for i in group.bounds))


def clipped(physics: Physics, group: Group, u: State, mean: State) -> tuple[list[Value], Value]:
    """A node, moved toward the mean until it is within the bounds; and the share of the way that it went, weighed by
    its carrier."""
    safe = in_proportion(group, u, mean)
    kept = where(least_bound(physics, group, u) < 0, bounded_share(physics, group, safe, u) * (1 - _ROUNDING), 1.0)
    weight = 1.0 if group.carrier is None else u[group.carrier] / maximum(mean[group.carrier], TINY)
    return toward(safe, u, kept), weight * (1 - kept)


def counterweight(physics: Physics, group: Group, mean: State, lost: Value, taken: State) -> list[Value]:
    """A share s, and then a state z within the bounds, such that (1 - s) c + s z gives clipped nodes c their mean.

    `lost` is the mean of `clipped`'s shares, and `taken` that of what it took from the group's variables. Their ratio
    leads from the mean to the average offender. z lies on that line, as far along as the bounds allow.
    """
    lost, away = maximum(lost, _ROUNDING), dict(zip(group.moved, taken, strict=True))
    offender = [q + away[v] / lost if v in away else q for v, q in enumerate(mean)]
    reach = bounded_share(physics, group, mean, offender) * (1 - _ROUNDING)
    return [lost / (lost + reach), *toward(mean, offender, reach)]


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
