"""Anderson's (1965) acceleration of an iteration x ← G(x), with the same bits on any ranks."""

from collections.abc import Sequence

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.parallel.reductions import largest, reproducible_total
from lwmpi.parallel.world import World

DEPTH = 20
COPIES = 2 * DEPTH + 3
"""Of the variables: in the memory, and at the start of an iteration."""
FURTHEST = 100.0
"""How many times as far as G the acceleration may move an iterate."""
TRUST = 0.25
"""Nor does it change any variable by more than this share of its scale."""


class Anderson:
    """The next iterate is the combination of the last results G(x) whose residuals G(x) - x have the least sum.

    That alone would lead back to an unstable state that G is leaving, and without end along a drift. So an iterate
    never moves against its residual, as it need not if G is a contraction, and only so far.

    Arrays are [element, variable, node]. The `memory` has a residual and its result in turn: as differences of
    successive ones, and last the newest. All is collective.
    """

    def __init__(self, world: World, memory: Sequence[Array] = ()) -> None:
        self._world, self.memory = world, list(memory)
        self._products = [self._dots(each, self.memory[: 2 * i + 1 : 2]) for i, each in enumerate(self.memory[:-2:2])]
        """The lower triangle of the differences' inner products, by variable."""

    def __call__(self, start: Array, result: Array, inverse_scales: Array) -> Array:
        residual, weights = result - start, inverse_scales**2
        if not self.memory:
            self.memory = [residual, result]
            return result
        self.memory[-2:] = residual - self.memory[-2], result - self.memory[-1]
        if len(self._products) == DEPTH:
            self.memory, self._products = self.memory[2:], [row[1:] for row in self._products[1:]]
        changes, moves = self.memory[::2], self.memory[1::2]
        self._products.append(self._dots(changes[-1], changes))
        self.memory += [residual, result]
        *along, own = (self._dots(residual, [*changes, residual]) * weights).sum(axis=1)
        factors = self._world.comm.bcast(self._factors(np.array(along), weights))
        leap = np.asarray(sum(factor * move for factor, move in zip(factors, moves, strict=True)))
        onward, square = (self._dots(leap, [residual, leap]) * weights).sum(axis=1)
        if not own + onward > 0 < square:
            return result
        reach = largest(self._world, (abs(leap) * inverse_scales[:, None]).max())
        return np.asarray(result + min(1.0, FURTHEST * np.sqrt(own / square), TRUST / reach) * leap)

    def _factors(self, along: Array, weights: Array) -> Array:
        """How often to add each difference, by the normal equations."""
        gram = np.zeros((len(along),) * 2)
        for i, row in enumerate(self._products):
            gram[i, : i + 1] = gram[: i + 1, i] = (row * weights).sum(axis=1)
        sizes = np.sqrt(np.diag(gram)) + 1e-100
        if not np.isfinite([sizes, along]).all():
            return np.zeros_like(along)
        return np.asarray(np.linalg.lstsq(gram / np.outer(sizes, sizes), -along / sizes, rcond=1e-11)[0] / sizes)

    def _dots(self, one: Array, others: Sequence[Array]) -> Array:
        """[other, variable]"""
        return reproducible_total(self._world, np.stack([(one * other).sum(axis=-1) for other in others], axis=1))
