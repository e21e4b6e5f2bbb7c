"""Carry a solution over to another mesh and degree, conservatively.

Both meshes cut up the same box, so the work is done there. J u and the volume factor J are projected in L2, giving
P(J u) and P(J). With the mean ū = ∫P(J u) / ∫P(J), a new element holds

    ū + (P(J u) - ū P(J)) / J_new,

which is P(u) on a straight mesh, and on a curved one keeps constants and the order. Two curved meshes approximate the
mapping differently, so their volumes differ a little; what that would take from the totals is put back at the end.
Arrays are [element y, element x, node y, node x, variable].
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lwmpi.equations.base import Equation
from lwmpi.equations.optional import bounds_of
from lwmpi.mesh.base import AnyMesh
from lwmpi.mesh.basis import along, gauss
from lwmpi.mesh.box import Box
from lwmpi.mesh.file_mesh import FileMesh
from lwmpi.parallel.reductions import largest, reproducible_total
from lwmpi.parallel.world import World
from lwmpi.solution.overlaps import Overlaps

_NUMBERS_AT_ONCE = 2**15
_BISECTIONS = 30


@dataclass(frozen=True)
class Space:
    """The polynomials of one degree on each element of a mesh."""

    mesh: AnyMesh
    degree: int
    points: Any = None
    """A snapshot's, for a mesh that holds no elements."""

    @property
    def counts(self) -> tuple[int, ...]:
        """Of the unmapped box. A file's cells are stacked along its last axis, which keeps the elements' numbers."""
        if not isinstance(self.mesh, FileMesh):
            return tuple(self.mesh.elements)
        return (*[self.mesh.divisions] * (self.mesh.dimension - 1), self.mesh.divisions * self.mesh.count)

    def layers(self, part: Box) -> Box:
        """The whole layers of the unmapped box that hold a range of elements."""
        size = math.prod(self.counts[:-1])
        first, last = part.start[0] // size, -(-(part.start[0] + part.size) // size)
        return Box((*[0] * (len(self.counts) - 1), first), (*self.counts[:-1], last - first))

    def read(self, dataset: Any, box: Box) -> np.ndarray:
        """A box of a dataset that spans the mesh."""
        if not isinstance(self.mesh, FileMesh):
            return np.asarray(dataset[box.slices])
        numbers = np.ravel_multi_index(box.indices(), self.counts, order="F")
        return np.asarray(dataset[numbers.min() : numbers.max() + 1][numbers - numbers.min()])

    def jacobian(self, box: Box) -> np.ndarray:
        """J at the nodes, per unit of the unmapped box."""
        mesh, nodes = self.mesh, gauss(self.degree + 1)[0]
        if not isinstance(mesh, FileMesh):
            return mesh.points(box, self.degree, nodes)[1][..., None] / math.prod(mesh.spacing)
        own = Box((0,), (box.size,))
        held = (
            mesh
            if self.points is None
            else mesh.holding(0, self.read(self.points, box).reshape(-1, *self.points.shape[1:]))
        )
        jacobian = held.points(box if self.points is None else own, self.degree, nodes)[1] * mesh.children
        return jacobian.reshape(*box.shape[::-1], *jacobian.shape[1:], 1)

    def average(self, values: np.ndarray) -> np.ndarray:
        """The mean over each unmapped element."""
        for axis in range(self.mesh.dimension):
            values = along(gauss(self.degree + 1)[1][None], values, -2 - axis)
        return values


def remap(
    world: World,
    equation: Equation,
    old: Space,
    read: Callable[[Box], np.ndarray],
    new: Space,
    box: Box,
    result: np.ndarray,
) -> None:
    """Fill `result`, which is this rank's box of the new mesh. `read` is asked for small boxes of the old solution.

    Each new mean is admissible if the old ones were, and the bits do not depend on the ranks. Collective.
    """
    projected_jacobian = np.zeros_like(result[..., :1])
    result[...] = 0.0
    is_range = len(box.shape) < new.mesh.dimension
    with world.together():
        for place, amounts in _contributions(equation, old, read, new, new.layers(box) if is_range else box):
            here: Any = (
                place.within(box)
                if not is_range
                else np.ravel_multi_index(place.indices(), new.counts, order="F") - box.start[0]
            )
            if is_range:
                here, amounts = here[own := (here >= 0) & (here < box.size)], amounts[own]
            result[here] += amounts[..., :-1]
            projected_jacobian[here] += amounts[..., -1:]
    old_volume = new.average(projected_jacobian)
    new_volume, mean = (
        np.empty_like(old_volume),
        np.empty_like(old_volume, shape=(*old_volume.shape[:-1], result.shape[-1])),
    )
    for piece in box.pieces(max(1, _NUMBERS_AT_ONCE * box.size // result.size)):
        here, jacobian = piece.within(box), new.jacobian(piece)
        new_volume[here], mean[here] = new.average(jacobian), new.average(result[here]) / old_volume[here]
        result[here] = mean[here] + (result[here] - mean[here] * projected_jacobian[here]) / jacobian
    if new.mesh.curved:
        result += _balance(world, equation, mean, old_volume, new_volume)


def _contributions(
    equation: Equation, old: Space, read: Callable[[Box], np.ndarray], new: Space, box: Box
) -> Iterator[tuple[Box, np.ndarray]]:
    """Parts of `box`, each with a term of P(J u) there, and of P(J) as one more variable."""
    counts = list(zip(old.counts, new.counts, strict=True))
    side = (_NUMBERS_AT_ONCE / len(equation.variables)) ** (1 / len(counts)) / (max(old.degree, new.degree) + 1)
    for ranges in itertools.product(*map(_tiles, box.start, box.shape, counts, itertools.repeat(side))):
        tile = Box(tuple(elements.start for elements in ranges), tuple(map(len, ranges)))
        overlaps = [Overlaps.of(*axis, (old.degree, new.degree)) for axis in zip(ranges, counts, strict=True)]
        amounts = _admissible(equation, old, overlaps, read(tile), old.jacobian(tile))
        mine = list(map(Overlaps.within, overlaps, box.start, box.shape))
        for axis, along_axis in enumerate(mine):
            amounts = along_axis.project(amounts, axis)
        yield Box(tuple(int(along_axis.new[0]) for along_axis in mine), amounts.shape[: len(mine)][::-1]), amounts


def _tiles(first: int, count: int, counts: tuple[int, int], side: float) -> list[range]:
    """The old elements under a range of new ones. The cuts do not depend on that range, so sums keep one order."""
    before, after = counts
    step = max(1, int(side / (1 + after / before)))
    lower, upper = first * before // after, -(-(first + count) * before // after)
    return [range(max(start, lower), min(start + step, upper)) for start in range(lower - lower % step, upper, step)]


def _admissible(
    equation: Equation, old: Space, overlaps: Sequence[Overlaps], state: np.ndarray, jacobian: np.ndarray
) -> np.ndarray:
    """J u and J, with each element pulled toward its mean just so far that its mean over every overlap is admissible.

    A polynomial that is admissible at its nodes need not be so between them, where a finer element may lie.
    """
    amounts = parts = np.concatenate([jacobian * state, jacobian], axis=-1)
    whole = old.average(amounts)
    for axis, along_axis in enumerate(overlaps):
        parts = along_axis.mean(parts, axis)
    mean = whole[..., :-1] / whole[..., -1:]
    centre = mean[np.ix_(*(along_axis.old for along_axis in overlaps[::-1]))]
    away = parts[..., :-1] / parts[..., -1:] - centre
    # The margin leaves room for the rounding of the projection.
    floors = [1e-6 * constraint for constraint in _kept(equation, centre)]
    sound = _above(equation, centre + away, floors)
    if sound.all():
        return amounts
    kept = sound.astype(float)
    for bit in range(1, _BISECTIONS):
        trial = kept + 0.5**bit
        kept = np.where(~sound & _above(equation, centre + trial * away, floors), trial, kept)
    for axis, along_axis in enumerate(overlaps):
        kept = along_axis.least(kept, axis)
    amounts[..., :-1] = np.where(kept < 1, jacobian * (mean + kept * (state - mean)), amounts[..., :-1])
    return amounts


def _balance(
    world: World, equation: Equation, mean: np.ndarray, old_volume: np.ndarray, new_volume: np.ndarray
) -> np.ndarray:
    """What to add to each element so that the totals are the old ones."""
    count = mean.shape[-1]
    lost = reproducible_total(world, ((old_volume - new_volume) * mean).reshape(-1, count))
    size = reproducible_total(world, (new_volume * np.abs(mean)).reshape(-1, count))
    change = np.abs(mean) * np.divide(lost, size, out=np.zeros(count), where=size > 0)
    floors = [0.5 * constraint for constraint in _kept(equation, mean)]
    if largest(world, not _above(equation, mean + change, floors).all()):
        # In cold, fast gas the variables must change in proportion. Each element then keeps just what it was given.
        return mean * (old_volume / new_volume - 1)
    return change


def _kept(equation: Equation, state: np.ndarray) -> list[Any]:
    """The constraints, and the bounds with room for rounding."""
    u = tuple(np.moveaxis(state, -1, 0))
    return [*equation.constraints(u), *(bound + 1e-14 * np.abs(u[0]) for bound in bounds_of(equation, u))]


def _above(equation: Equation, state: np.ndarray, floors: Sequence[np.ndarray]) -> np.ndarray:
    """Where every constraint reaches its floor, with a last axis of length one."""
    sound = np.ones(state.shape[:-1], dtype=bool)
    with np.errstate(all="ignore"):
        for constraint, floor in zip(_kept(equation, state), floors, strict=True):
            sound &= constraint >= floor
    return sound[..., None]
