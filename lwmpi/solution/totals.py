"""Restoring the totals after a remap between curved meshes.

Two such meshes approximate their mapping differently, so their elements' volumes differ by a truncation error. Arrays
are a rank's: `states` is [element, node…, component], `means` [element, component], and volumes [element, 1].
"""

import numpy as np

from lwmpi.files.admissible_set import AdmissibleSet, BoundGroup
from lwmpi.parallel.reductions import largest, reproducible_total, smallest
from lwmpi.parallel.world import World
from lwmpi.solution.limiting import ROUNDING, ratio


def restore_totals(
    world: World,
    admissible: AdmissibleSet,
    states: np.ndarray,
    means: np.ndarray,
    volumes: np.ndarray,
    old_volumes: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Change `states` and `means` so that the variables have these totals. Collective.

    Each variable changes in proportion to its size, so a uniform state stays uniform and dry land stays dry. One with
    bounds stays in the range that it has, and never changes the flow that carries it.
    """
    count, spread = len(totals), (slice(None), *[None] * (states.ndim - 2))
    lost = totals - reproducible_total(world, volumes * means[:, :count])
    share = ratio(lost, reproducible_total(world, volumes * np.abs(means[:, :count])))
    factors = np.ones_like(means)
    factors[:, :count] += np.sign(means[:, :count]) * share
    if largest(world, (admissible.constraints_at(factors * means) < 0.5 * admissible.constraints_at(means)).any()):
        # In cold, fast gas the variables must change in proportion. Each element then keeps just what it was given.
        factors[:, :count] = old_volumes / volumes
    for group in admissible.groups:
        factors[:, list(group.moved)] = 1.0 if group.carrier is None else factors[:, [group.carrier]]
    states *= factors[spread]
    means *= factors
    for group in admissible.groups:
        for v in group.moved:
            changes = _fraction_changes(world, admissible, group, v, means, volumes, totals[v])
            states[..., v] += changes[spread] * (1.0 if group.carrier is None else states[..., group.carrier])
            means[:, v] += changes * (1.0 if group.carrier is None else means[:, group.carrier])


def _fraction_changes(
    world: World,
    admissible: AdmissibleSet,
    group: BoundGroup,
    v: int,
    means: np.ndarray,
    volumes: np.ndarray,
    total: float,
) -> np.ndarray:
    """[element]: what to add to a variable's fraction of its carrier. Fronts take it, as far as they have room."""
    carrier = np.ones(len(means)) if group.carrier is None else means[:, group.carrier]
    fractions, masses = ratio(means[:, v], carrier), volumes[:, 0] * carrier
    low = smallest(world, fractions.min(initial=np.inf, where=carrier > 0))
    high = largest(world, fractions.max(initial=-np.inf, where=carrier > 0))
    changes = np.zeros(len(means))
    if not high - low > ROUNDING * abs(high):
        return changes
    for at_fronts in (True, False):
        now = fractions + changes
        (lost,) = total - reproducible_total(world, (masses * now)[:, None])
        if abs(lost) <= 1e-3 * ROUNDING * abs(total):
            break
        room = (now - low) * (high - now) / (high - low) if at_fronts else high - now if lost > 0 else now - low
        changes += room * np.clip(ratio(lost, reproducible_total(world, (masses * room)[:, None])), -1, 1)
    changed = means.copy()
    changed[:, v] += changes * carrier
    before, after = (admissible.bounds_at(each, group.bounds) for each in (means, changed))
    # A bound that joins several variables may leave no room.
    broken = after < np.minimum(before, 0) - ROUNDING * np.abs(before).max(axis=-1, keepdims=True)
    return 0 * changes if largest(world, broken.any()) else changes
