"""Anderson's (1965) acceleration of an iteration x ← G(x), with the same bits on any ranks."""

from collections.abc import Sequence

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.parallel.reductions import reproducible_total
from lwmpi.parallel.world import World

DEPTH = 20


class Anderson:
    """The next iterate is the combination of the last results G(x) whose residuals G(x) - x have the least sum.

    Arrays are [element, variable, node]. The `memory` has a residual and its result in turn: as differences of
    successive ones, and last the newest. All is collective.
    """

    def __init__(self, world: World, memory: Sequence[Array] = ()) -> None:
        self._world, self.memory = world, list(memory)
        self._products = [self._dots(each, self.memory[: 2 * i + 1 : 2]) for i, each in enumerate(self.memory[:-2:2])]
        """The lower triangle of the differences' inner products, by variable."""

    def __call__(self, start: Array, result: Array, weights: Array) -> Array:
        """The variables' squares have these `weights` in the norm."""
        residual = result - start
        if not self.memory:
            self.memory = [residual, result]
            return result
        self.memory[-2:] = residual - self.memory[-2], result - self.memory[-1]
        if len(self._products) == DEPTH:
            self.memory, self._products = self.memory[2:], [row[1:] for row in self._products[1:]]
        changes, moves = self.memory[::2], self.memory[1::2]
        self._products.append(self._dots(changes[-1], changes))
        self.memory += [residual, result]
        gram = np.zeros((len(changes),) * 2)
        for i, row in enumerate(self._products):
            gram[i, : i + 1] = gram[: i + 1, i] = (row * weights).sum(axis=1)
        sizes = np.sqrt(np.diag(gram)) + 1e-100
        along = (self._dots(residual, changes) * weights).sum(axis=1) / sizes
        factors = self._world.comm.bcast(np.linalg.lstsq(gram / np.outer(sizes, sizes), along, rcond=1e-11)[0] / sizes)
        return np.asarray(result - sum(factor * move for factor, move in zip(factors, moves, strict=True)))

    def _dots(self, one: Array, others: Sequence[Array]) -> Array:
        """[other, variable]"""
        return reproducible_total(self._world, np.stack([(one * other).sum(axis=-1) for other in others], axis=1))
