"""Telling sets of numbers apart, and finding those that are alike."""

import numpy as np

from lwmpi.mesh.basis import Array


def scrambled(numbers: Array) -> Array:
    """A hash of each, by the finalizer of SplitMix64. The sum of some stands for their set."""
    mixed = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(mixed ^ (mixed >> np.uint64(31)))


def twins(keys: Array) -> tuple[Array, Array]:
    """For each key, the place of another like it, or -1; and the places of any that come three times."""
    order, found = np.argsort(keys), np.full(len(keys), -1)
    (same,) = np.nonzero(np.diff(keys[order]) == 0)
    found[order[same]], found[order[same + 1]] = order[same + 1], order[same]
    return found, order[same[1:][np.diff(same) == 1]]
