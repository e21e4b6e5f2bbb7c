"""Anderson's (1965) acceleration of an iteration x ← G(x), with the same bits on any ranks."""

import math
from collections.abc import Sequence

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.parallel.reductions import reproducible_total
from lwmpi.parallel.world import World

DEPTH = 20


class Anderson:
    """The next iterate is the combination of the last results G(x) whose residuals G(x) - x have the least sum.

    A slow mode has hardly any residual, so that alone might lead back to earlier iterates, and stay there. So each
    iterate has an age, which G raises by one, and a combination must be as old as the newest result.

    Arrays are [element, variable, node]. The `memory` has a residual and its result in turn: as differences of
    successive ones, and last the newest. `gains` are those differences' ages, and the next one's. All is collective.
    """

    def __init__(self, world: World, memory: Sequence[Array] = (), gains: Sequence[float] = ()) -> None:
        self._world, self.memory, self.gains = world, list(memory), list(gains)
        self._products = [self._dots(each, self.memory[: 2 * i + 1 : 2]) for i, each in enumerate(self.memory[:-2:2])]
        """The lower triangle of the differences' inner products, by variable."""

    def __call__(self, start: Array, result: Array, weights: Array) -> Array:
        """The variables' squares have these `weights` in the norm."""
        residual = result - start
        if not self.memory:
            self.memory, self.gains = [residual, result], [1.0]
            return result
        self.memory[-2:] = residual - self.memory[-2], result - self.memory[-1]
        if len(self._products) == DEPTH:
            del self.memory[:2], self.gains[0]
            self._products = [row[1:] for row in self._products[1:]]
        changes, moves = self.memory[::2], self.memory[1::2]
        self._products.append(self._dots(changes[-1], changes))
        self.memory += [residual, result]
        factors = self._world.comm.bcast(self._factors(self._dots(residual, changes), weights))
        self.gains.append(1 - math.fsum(factors * self.gains))
        return np.asarray(result - sum(factor * move for factor, move in zip(factors, moves, strict=True)))

    def _factors(self, along: Array, weights: Array) -> Array:
        """The share of each difference to take off, by the normal equations."""
        gram, gains = np.zeros((len(along),) * 2), np.array(self.gains)
        for i, row in enumerate(self._products):
            gram[i, : i + 1] = gram[: i + 1, i] = (row * weights).sum(axis=1)
        sizes = np.sqrt(np.diag(gram)) + 1e-100
        sides = np.column_stack([(along * weights).sum(axis=1), gains]) / sizes[:, None]
        factors, cure = np.linalg.lstsq(gram / np.outer(sizes, sizes), sides, rcond=1e-11)[0].T / sizes
        lost = math.fsum(gains * factors)
        return np.asarray(factors - lost / math.fsum(gains * cure) * cure if lost > 0 else factors)

    def _dots(self, one: Array, others: Sequence[Array]) -> Array:
        """[other, variable]"""
        return reproducible_total(self._world, np.stack([(one * other).sum(axis=-1) for other in others], axis=1))
