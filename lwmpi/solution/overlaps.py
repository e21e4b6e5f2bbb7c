"""Where the elements of two meshes of one interval meet, and the exact L2 projection between their polynomials."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from lwmpi.mesh.basis import along, gauss, interpolation


@dataclass(frozen=True)
class Overlaps:
    """The intervals in which an old element meets a new one, in order."""

    old: np.ndarray  # the old element, counted from the first one asked for
    new: np.ndarray  # the new element, counted in the whole mesh
    means: np.ndarray  # [overlap, 1, old node]: the mean over the overlap
    shares: np.ndarray  # [overlap, new node, old node]: what the overlap adds to the new element
    subcell_shares: np.ndarray  # the same, if each node is the mean of a subcell as wide as its weight

    @classmethod
    @lru_cache(maxsize=256)  # every row of tiles asks for the same ones
    def of(cls, elements: range, counts: tuple[int, int], degrees: tuple[int, int]) -> Self:
        """For a range of old elements. `counts` and `degrees` are the old mesh's, then the new one's."""
        before, after = counts
        # In units of 1 / (before · after) of the interval, every element's ends are whole numbers.
        lower, upper = elements.start * after, elements.stop * after
        ends = np.union1d(np.arange(lower, upper + 1, after), np.arange(-(-lower // before) * before, upper, before))
        starts, lengths = ends[:-1, None], np.diff(ends)[:, None]
        points, weights = gauss(max(degrees) + 1)
        (old_nodes, _), (new_nodes, new_weights) = (gauss(degree + 1) for degree in degrees)
        old = interpolation(old_nodes, (starts % after + lengths * points) / after)
        new = interpolation(new_nodes, (starts % before + lengths * points) / before) / new_weights
        means = along(weights[None], old, 1)
        shares = sum(weight * new[:, q, :, None] * old[:, q, None, :] for q, weight in enumerate(weights))
        fractions = (lengths / before)[..., None]
        # The subcells' edges, from the start of the overlap.
        old_edges, new_edges = (
            np.append(0.0, np.cumsum(gauss(degree + 1)[1])) * width - starts % width
            for degree, width in zip(degrees, (after, before), strict=True)
        )
        common = np.minimum(new_edges[:, 1:, None], old_edges[:, None, 1:])
        common = common - np.maximum(new_edges[:, :-1, None], old_edges[:, None, :-1])
        common = np.where(common > 1e-14 * max(counts), common, 0.0) / (before * new_weights[:, None])
        return cls(ends[:-1] // after - elements.start, ends[:-1] // before, means, shares * fractions, common)

    def within(self, first: int, count: int) -> Self:
        """Those in a range of new elements."""
        kept = (first <= self.new) & (self.new < first + count)
        return type(self)(*(values[kept] for values in vars(self).values()))

    def mean(self, values: np.ndarray, axis: int) -> np.ndarray:
        """From old elements to the mean over each overlap, along one axis of [element…, node…, variable]."""
        return self._apply(self.means, values, axis)

    def project(self, values: np.ndarray, axis: int) -> np.ndarray:
        """From old elements to what they add to each new one."""
        return _join(np.add, self._apply(self.shares, values, axis), self.new, values.ndim // 2 - 1 - axis)

    def project_subcells(self, values: np.ndarray, axis: int) -> np.ndarray:
        """The same between subcells. That is of first order, and its weights are not negative."""
        return _join(np.add, self._apply(self.subcell_shares, values, axis), self.new, values.ndim // 2 - 1 - axis)

    def least_of_subcells(self, values: np.ndarray, axis: int) -> np.ndarray:
        """From old subcells to the smallest value among those that each new subcell meets."""
        dimension = values.ndim // 2
        places = (dimension - 1 - axis, 2 * dimension - 1 - axis)
        lines = np.moveaxis(values, places, (-2, -1))[..., self.old, None, :]
        least = np.moveaxis(np.where(self.subcell_shares > 0, lines, np.inf).min(axis=-1), (-2, -1), places)
        return _join(np.minimum, least, self.new, places[0])

    def least(self, values: np.ndarray, axis: int) -> np.ndarray:
        """From overlaps to the smallest value in each old element."""
        return _join(np.minimum, values, self.old, values.ndim // 2 - 1 - axis)

    def _apply(self, matrices: np.ndarray, values: np.ndarray, axis: int) -> np.ndarray:
        dimension = values.ndim // 2
        places = (dimension - 1 - axis, 2 * dimension - 1 - axis)
        lines = np.moveaxis(values, places, (-2, -1))[..., self.old, :]
        # A plain loop, where BLAS would round differently for arrays of different sizes.
        result = lines[..., 0, None] * matrices[..., 0]
        for node in range(1, matrices.shape[-1]):
            result += lines[..., node, None] * matrices[..., node]
        return np.moveaxis(result, (-2, -1), places)


def _join(operation: np.ufunc, values: np.ndarray, labels: np.ndarray, position: int) -> np.ndarray:
    """Reduce each run of entries that have one label."""
    return operation.reduceat(values, np.flatnonzero(np.diff(labels, prepend=-1)), axis=position)
