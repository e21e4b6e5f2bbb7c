"""Limiters on arrays of states, for sampling and remapping. An element's are [..., node…, component]."""

from collections.abc import Callable
from functools import cache

import numpy as np

from lwmpi.files.admissible_set import AdmissibleSet, BoundGroup
from lwmpi.mesh.basis import along, gauss, interpolation

SHORE_RATIO = 0.1
"""The scheme's `KEPT_SHARE`: where the depth falls to this share of an element's mean, it gives up the polynomial."""
ROUNDING = 1e-12
"""The share of a quantity's size that rounding may have moved it by, over a run."""
_BISECTIONS = 50


def node_axes(dimension: int) -> tuple[int, ...]:
    return tuple(range(-1 - dimension, -1))


@cache
def _weights(count: int) -> np.ndarray:
    return gauss(count)[1][None]


def average(values: np.ndarray, dimension: int) -> np.ndarray:
    """The mean over each reference element. The nodes' axes stay, with length one."""
    weights = _weights(values.shape[-2])
    for axis in range(dimension):
        values = along(weights, values, -2 - axis)
    return values


def on_shore(admissible: AdmissibleSet, states: np.ndarray, dimension: int) -> np.ndarray:
    """[..., 1, …, 1]: whether each element is dry or nearly so, at a node or a face point, as in `is_wet_dry`."""
    axes, vanishing = node_axes(dimension), np.flatnonzero(admissible.may_vanish)
    if not len(vanishing):
        return np.zeros((*states.shape[: axes[0]], *[1] * (dimension + 1)), dtype=bool)
    depths, ends = admissible.constraints_at(states)[..., vanishing], interpolation(gauss(states.shape[-2])[0], [0, 1])
    least = [each.min(axes, keepdims=True) for each in (depths, *(along(ends, depths, axis) for axis in axes))]
    return np.asarray((np.min(least, axis=0) <= SHORE_RATIO * average(depths, dimension)).any(-1, keepdims=True))


def in_proportion(group: BoundGroup, states: np.ndarray, like: np.ndarray) -> np.ndarray:
    """The states, with the group's variables as in other ones, or with their fractions of the carrier."""
    result, moved = states.copy(), list(group.moved)
    if group.carrier is None:
        result[..., moved] = like[..., moved]
    else:
        result[..., moved] = ratio(like[..., moved], like[..., [group.carrier]]) * states[..., [group.carrier]]
    return result


def ratio(amounts: np.ndarray, carrier: np.ndarray) -> np.ndarray:
    """Zero where there is no carrier."""
    return np.asarray(amounts / np.where(carrier > 0, carrier, np.inf))


def safe_share(
    function: Callable[[np.ndarray], np.ndarray], safe: np.ndarray, wanted: np.ndarray, floors: np.ndarray
) -> np.ndarray:
    """[..., 1]: how far each state may go from `safe` toward `wanted`, with no value of `function` below its floor."""
    values = function(wanted)
    shares, bad = np.ones(wanted.shape[:-1]), ~(values >= floors).all(axis=-1)
    if bad.any():
        start, floors = np.broadcast_to(safe, wanted.shape)[bad], np.broadcast_to(floors, values.shape)[bad]
        away, kept = wanted[bad] - start, np.zeros((len(start), 1))
        for bit in range(1, _BISECTIONS):
            trial = kept + 0.5**bit
            kept = np.where((function(start + trial * away) >= floors).all(axis=-1, keepdims=True), trial, kept)
        shares[bad] = kept[:, 0]
    return shares[..., None]


def bounded_share(admissible: AdmissibleSet, group: BoundGroup, safe: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The same for a group's bounds. One that `safe` breaks already must not get worse."""
    floors = np.minimum(admissible.bounds_at(safe, group.bounds), 0.0)
    return safe_share(lambda states: admissible.bounds_at(states, group.bounds), safe, wanted, floors)


def toward(safe: np.ndarray, wanted: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """A share of 1 changes no bit."""
    return np.where(shares < 1, safe + shares * (wanted - safe), wanted)
