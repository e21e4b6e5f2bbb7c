"""Join or share small values over the ranks. Each call is collective, and gives every rank the result."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from lwmpi.parallel.world import World

T = TypeVar("T")


def from_first_rank(world: World, work: Callable[[], T]) -> T:
    """Do `work` on rank 0 alone. Its value, or its exception, reaches every rank."""
    with world.together():
        value = work() if world.rank == 0 else None
    return world.comm.bcast(value)


def total(world: World, values: ArrayLike) -> np.ndarray:
    return _reduce(world, np.array(values, dtype=float), "SUM")


def reproducible_total(world: World, terms: np.ndarray) -> np.ndarray:
    """The sum of each column over all ranks' rows, with the same bits however the rows are shared out."""
    # Whole numbers add up exactly, and so in any order.
    unit = np.frexp(largest(world, np.abs(terms).max(axis=0, initial=0.0)))[1] - 62
    whole = np.rint(np.ldexp(terms, -unit)).astype(np.int64)
    halves = _reduce(world, np.array([half.sum(axis=0) for half in np.divmod(whole, 2**31)]), "SUM")
    return np.ldexp(halves[0] * 2.0**31 + halves[1], unit)


def largest(world: World, values: ArrayLike) -> np.ndarray:
    return _reduce(world, np.array(values, dtype=float), "MAX")


def smallest(world: World, values: ArrayLike) -> np.ndarray:
    return _reduce(world, np.array(values, dtype=float), "MIN")


def exclusive_or(world: World, values: ArrayLike) -> np.ndarray:
    """For numbers below 2³²."""
    return _reduce(world, np.array(values, dtype=np.uint32), "BXOR")


def _reduce(world: World, values: np.ndarray, operation: str) -> np.ndarray:
    from mpi4py import MPI

    world.comm.Allreduce(MPI.IN_PLACE, values, op=getattr(MPI, operation))
    return values


def from_first_finder(world: World, found: T | None) -> T | None:
    """The finding of the lowest rank that has one."""
    (first,) = smallest(world, np.array([float(world.rank if found else world.size)]))
    return world.comm.bcast(found, root=int(first)) if first < world.size else None


def worst_finding(world: World, found: Iterable[tuple[float, str]]) -> str | None:
    """Of all ranks' findings, the one with the greatest number."""
    weight, text = max(found, default=(-np.inf, None))
    return from_first_finder(world, text if weight == largest(world, weight) else None)
