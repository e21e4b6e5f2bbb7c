"""Carry a solution over to another mesh and degree, conservatively.

Both meshes cut up the same box, so the work is done there, one axis at a time. J u, the amount per unit of the box, is
projected onto the new polynomials in L2, with exact integrals over each overlap of an old element and a new one.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lwmpi.equations.base import Equation
from lwmpi.mesh.basis import gauss, interpolation
from lwmpi.mesh.box import Box
from lwmpi.mesh.mesh import Mesh

_NUMBERS_AT_ONCE = 2**15
_BISECTIONS = 30


@dataclass(frozen=True)
class Space:
    """The polynomials of one degree on each element of a mesh."""

    mesh: Mesh
    degree: int

    def jacobian(self, box: Box) -> np.ndarray:
        """[element y, element x, node y, node x, 1], per unit of the unmapped box."""
        volume = self.mesh.points(box, self.degree, gauss(self.degree + 1)[0])[1]
        return volume[..., None] / math.prod(self.mesh.spacing)


@dataclass(frozen=True)
class _Overlaps:
    """Along one axis, the intervals in which an old element meets a new one, in order."""

    old: np.ndarray  # counted from the first old element in hand
    new: np.ndarray  # counted in the whole mesh
    means: np.ndarray  # [overlap, 1, old node]: the mean over the overlap
    shares: np.ndarray  # [overlap, new node, old node]: what the overlap adds to the new element

    def within(self, first: int, count: int) -> "_Overlaps":
        kept = (first <= self.new) & (self.new < first + count)
        return _Overlaps(self.old[kept], self.new[kept], self.means[kept], self.shares[kept])


def remap(
    equation: Equation, old: Space, read: Callable[[Box], np.ndarray], new: Space, box: Box, result: np.ndarray
) -> None:
    """Fill `result`, which is `box` of the new mesh. `read` is asked for small boxes of the old solution.

    Each new element's mean is admissible if the old means were. Its bits do not depend on `box`.
    """
    result[...] = 0.0
    for tile in _tiles(old, new, box, result.shape[-1]):
        overlaps = [_overlaps(old, new, axis, tile) for axis in range(len(tile.shape))]
        amounts = _admissible(equation, old, overlaps, read(tile), old.jacobian(tile))
        start, shape = [], []
        for axis, along_axis in enumerate(overlaps):
            mine = along_axis.within(box.start[axis], box.shape[axis])
            amounts = _join(np.add, _apply(mine.shares, mine.old, amounts, axis), mine.new, len(overlaps) - 1 - axis)
            start.append(int(mine.new[0]))
            shape.append(int(mine.new[-1] - mine.new[0]) + 1)
        result[Box(tuple(start), tuple(shape)).within(box)] += amounts
    for piece in box.pieces(max(1, _NUMBERS_AT_ONCE * box.size // result.size)):
        result[piece.within(box)] /= new.jacobian(piece)


def _tiles(old: Space, new: Space, box: Box, variables: int) -> Iterator[Box]:
    """The old elements under `box`, in tiles. They are laid over the whole mesh, so that sums keep one order."""
    dimension = len(box.shape)
    side = (_NUMBERS_AT_ONCE / variables) ** (1 / dimension) / (max(old.degree, new.degree) + 1)
    ranges = []
    for first, count, before, after in zip(box.start, box.shape, old.mesh.elements, new.mesh.elements, strict=True):
        step = max(1, int(side / (1 + after / before)))
        lower, upper = first * before // after, -(-(first + count) * before // after)
        starts = range(lower - lower % step, upper, step)
        ranges.append([(max(start, lower), min(start + step, upper) - max(start, lower)) for start in starts])
    for sides in itertools.product(*ranges):
        yield Box(tuple(start for start, _ in sides), tuple(count for _, count in sides))


def _overlaps(old: Space, new: Space, axis: int, tile: Box) -> _Overlaps:
    # In units of 1 / (before · after) of the axis, every element's ends are whole numbers.
    before, after = old.mesh.elements[axis], new.mesh.elements[axis]
    lower, upper = tile.start[axis] * after, (tile.start[axis] + tile.shape[axis]) * after
    ends = np.union1d(np.arange(lower, upper + 1, after), np.arange(-(-lower // before) * before, upper, before))
    starts, lengths = ends[:-1, None], np.diff(ends)[:, None]
    points, weights = gauss(max(old.degree, new.degree) + 1)
    new_nodes, new_weights = gauss(new.degree + 1)
    old_basis = interpolation(gauss(old.degree + 1)[0], (starts % after + lengths * points) / after)
    new_basis = interpolation(new_nodes, (starts % before + lengths * points) / before) / new_weights
    means = sum(weight * old_basis[:, q, None, :] for q, weight in enumerate(weights))
    shares = sum(weight * new_basis[:, q, :, None] * old_basis[:, q, None, :] for q, weight in enumerate(weights))
    return _Overlaps(
        ends[:-1] // after - tile.start[axis], ends[:-1] // before, means, shares * (lengths / before)[..., None]
    )


def _apply(matrices: np.ndarray, elements: np.ndarray, values: np.ndarray, axis: int) -> np.ndarray:
    """Along `axis`, replace each element by one entry for each of its overlaps, with that overlap's matrix applied."""
    dimension = values.ndim // 2
    places = (dimension - 1 - axis, 2 * dimension - 1 - axis)
    lines = np.moveaxis(values, places, (-2, -1))[..., elements, :]
    result = lines[..., 0, None] * matrices[..., 0]
    for node in range(1, matrices.shape[-1]):
        result += lines[..., node, None] * matrices[..., node]
    return np.moveaxis(result, (-2, -1), places)


def _join(operation: np.ufunc, values: np.ndarray, labels: np.ndarray, position: int) -> np.ndarray:
    """Reduce each run of entries that have one label, along the array's axis `position`."""
    return operation.reduceat(values, np.flatnonzero(np.diff(labels, prepend=-1)), axis=position)


def _admissible(
    equation: Equation, old: Space, overlaps: Sequence[_Overlaps], state: np.ndarray, jacobian: np.ndarray
) -> np.ndarray:
    """J u, with each element pulled toward its mean just so far that its mean over every overlap is admissible.

    A polynomial that is admissible at its nodes need not be so between them, where a finer element may lie.
    """
    dimension = len(overlaps)
    amounts = jacobian * state
    whole = parts = np.concatenate([amounts, jacobian], axis=-1)
    weights = gauss(old.degree + 1)[1]
    for axis, along_axis in enumerate(overlaps):
        count = state.shape[dimension - 1 - axis]
        whole = _apply(np.broadcast_to(weights, (count, 1, len(weights))), np.arange(count), whole, axis)
        parts = _apply(along_axis.means, along_axis.old, parts, axis)
    owners = np.ix_(*(along_axis.old for along_axis in overlaps[::-1]))
    mean = whole[..., :-1] / whole[..., -1:]
    centre = mean[owners]
    away = parts[..., :-1] / parts[..., -1:] - centre

    def constraints(values: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.array(
                np.broadcast_arrays(*equation.constraints(tuple(np.moveaxis(values, -1, 0))), values[..., 0])[:-1]
            )

    # The margin leaves room for the rounding of the projection.
    floors = 1e-6 * constraints(centre)
    if not floors.size or (sound := (constraints(centre + away) >= floors).all(axis=0)).all():
        return amounts
    kept = sound.astype(float)
    for bit in range(1, _BISECTIONS):
        trial = kept + 0.5**bit
        kept = np.where(~sound & (constraints(centre + trial[..., None] * away) >= floors).all(axis=0), trial, kept)
    for position, along_axis in enumerate(overlaps[::-1]):
        kept = _join(np.minimum, kept, along_axis.old, position)
    return np.where(kept[..., None] < 1, jacobian * (mean + kept[..., None] * (state - mean)), amounts)
