"""The conservative part of a remap: from old elements to a piece of the new mesh.

Both meshes cut up the same box, so the work is done there. J u and the volume factor J are projected in L2, giving
P(J u) and P(J). With the mean ū = ∫P(J u) / ∫P(J), a new element holds

    ū + (P(J u) - ū P(J)) / J_new,

which is P(u) on a straight mesh, and on a curved one keeps constants and the order. An old element that is blended
by α takes (1 - α) P + α S in place of P, where S averages its subcells over the new ones, and so adds no extrema.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lwmpi.mesh.box import Box
from lwmpi.solution.limiting import average
from lwmpi.solution.overlaps import Overlaps
from lwmpi.solution.space import Space

_NODES_AT_ONCE = 2**13


class Tile(NamedTuple):
    """A box of old elements, with their overlaps along each axis."""

    box: Box
    overlaps: Sequence[Overlaps]
    coordinates: tuple[np.ndarray, ...]
    jacobian: np.ndarray


class Data(NamedTuple):
    """Values at a tile's nodes, by the way that they are carried over."""

    alpha: np.ndarray
    """[element…, 1, …, 1]: how far the `polynomials` are taken as subcells."""
    polynomials: Mapping[str, np.ndarray]
    subcells: Mapping[str, np.ndarray]
    least: Mapping[str, np.ndarray]
    """A new subcell gets the smallest value of the old ones that it meets."""


Source: TypeAlias = Callable[[Tile], Data]


class Projection:
    """What a `source` gives, on a box or a range of new elements. Arrays are [element, node…, component].

    An element's bits do not depend on the piece that it is part of.
    """

    def __init__(self, old: Space, new: Space, piece: Box, source: Source) -> None:
        self._dimension = dimension = new.mesh.dimension
        self._sums: list[dict[str, np.ndarray]] = [{}, {}, {}]
        is_range, nodes = len(piece.shape) < dimension, [new.degree + 1] * dimension
        for place, parts in _contributions(old, new, new.layers(piece) if is_range else piece, source):
            if is_range:
                rows = np.ravel_multi_index(place.indices(), new.counts, order="F") - piece.start[0]
            else:
                rows = np.arange(piece.size).reshape(piece.shape[::-1])[place.within(piece)]
            own = (rows >= 0) & (rows < piece.size)
            for sums, part, (join, empty) in zip(self._sums, parts, _JOINS, strict=True):
                for name, values in part.items():
                    if name not in sums:
                        sums[name] = np.full((piece.size, *nodes, values.shape[-1]), empty)
                    sums[name][rows[own]] = join(sums[name][rows[own]], values[own])
        self.jacobian = new.geometry(piece)[1].reshape(piece.size, *nodes, 1)
        self.old_volume, self.volume = (average(each, dimension) for each in (self._sums[0]["J"], self.jacobian))

    def polynomial(self, name: str) -> np.ndarray:
        amounts = self._sums[0][name]
        mean = average(amounts, self._dimension) / self.old_volume
        return np.asarray(mean + (amounts - mean * self._sums[0]["J"]) / self.jacobian)

    def subcells(self, name: str) -> np.ndarray:
        """Each is a convex combination of old ones."""
        return np.asarray(self._sums[1][name] / self._sums[1]["J"])

    def least(self, name: str) -> np.ndarray:
        return self._sums[2][name]

    def amounts(self, name: str) -> np.ndarray:
        """[element, 1, …, component]: the integral of what the old mesh has here of a polynomial."""
        return average(self._sums[0][name], self._dimension)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Of values at the new nodes."""
        return np.asarray(average(self.jacobian * values, self._dimension) / self.volume)


_JOINS: tuple[tuple[Any, float], ...] = ((np.add, 0.0), (np.add, 0.0), (np.minimum, np.inf))


def _contributions(old: Space, new: Space, box: Box, source: Source) -> Iterator[tuple[Box, list[dict[str, Any]]]]:
    """Parts of `box`, each with what one tile adds to it."""
    counts, shrinkage = list(zip(old.counts, new.counts, strict=True)), math.prod(old.counts) / math.prod(new.counts)
    side = _NODES_AT_ONCE ** (1 / len(counts)) / (max(old.degree, new.degree) + 1)
    for ranges in itertools.product(*map(_tiles, box.start, box.shape, counts, itertools.repeat(side))):
        elements = Box(tuple(each.start for each in ranges), tuple(map(len, ranges)))
        overlaps = [Overlaps.of(*axis, (old.degree, new.degree)) for axis in zip(ranges, counts, strict=True)]
        tile = Tile(elements, overlaps, *old.geometry(elements))
        data, jacobian = source(tile), tile.jacobian * shrinkage
        mine = list(map(Overlaps.within, overlaps, box.start, box.shape))
        polynomials = _carried(Overlaps.project, mine, _weighted((1 - data.alpha) * jacobian, data.polynomials))
        if data.alpha.any():
            blended = _carried(Overlaps.project_subcells, mine, _weighted(data.alpha * jacobian, data.polynomials))
            polynomials = {name: values + blended[name] for name, values in polynomials.items()}
        subcells = _carried(Overlaps.project_subcells, mine, _weighted(jacobian, data.subcells))
        place = Box(tuple(int(each.new[0]) for each in mine), polynomials["J"].shape[: len(mine)][::-1])
        yield place, [polynomials, subcells, _carried(Overlaps.least_of_subcells, mine, data.least)]


def _weighted(jacobian: np.ndarray, named: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {"J": jacobian} | {name: jacobian * values for name, values in named.items()} if named else {}


def _carried(
    method: Callable[[Overlaps, np.ndarray, int], np.ndarray],
    overlaps: Sequence[Overlaps],
    named: Mapping[str, np.ndarray],
) -> dict[str, np.ndarray]:
    """From old elements to new ones, along one axis after another."""
    for axis, each in enumerate(overlaps):
        named = {name: method(each, values, axis) for name, values in named.items()}
    return dict(named)


def _tiles(first: int, count: int, counts: tuple[int, int], side: float) -> list[range]:
    """The old elements under a range of new ones. The cuts do not depend on that range, so sums keep one order."""
    before, after = counts
    step = max(1, int(side / (1 + after / before)))
    lower, upper = first * before // after, -(-(first + count) * before // after)
    return [range(max(start, lower), min(start + step, upper)) for start in range(lower - lower % step, upper, step)]
