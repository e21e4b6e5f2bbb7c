"""Finding points in an unstructured mesh, by a tree of bounding boxes and Newton's method."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.mesh.locate import image_of

Controls = Callable[[Array], tuple[Array, tuple[Array, ...]]]
Near = Callable[[Array, Array], tuple[Array, Array]]
"""From a cell for each of some targets, pairs of an index of those and an element to try."""

_FAN = 4
_BULGE = 0.1
"""How far a curved cell may reach beyond its nodes' box, as a share of its longest side."""
_OUTSIDE = 2e-3
"""A point that misses an element by less than this share of it is on a curved side, which it only approximates."""
_PAIRS = 2**14


class CellSearch:
    """`points` are [cell, node, component]. Cells that follow each other lie close, and are grouped as they come."""

    def __init__(self, points: Array) -> None:
        self._levels = [_padded(points)]
        while len(self._levels[0][0]) > 1:
            lower, upper = self._levels[0]
            starts = np.arange(0, len(lower), _FAN)
            self._levels.insert(0, (np.minimum.reduceat(lower, starts), np.maximum.reduceat(upper, starts)))

    def candidates(self, targets: Array) -> tuple[Array, Array]:
        """Pairs of a target and a cell whose box holds it."""
        target, cell = np.arange(len(targets)), np.zeros(len(targets), dtype=int)
        for depth, (lower, upper) in enumerate(self._levels):
            if depth:
                target, cell = np.repeat(target, _FAN), (_FAN * cell[:, None] + np.arange(_FAN)).ravel()
                target, cell = target[cell < len(lower)], cell[cell < len(lower)]
            holds = ((lower[cell] <= targets[target]) & (targets[target] <= upper[cell])).all(axis=1)
            target, cell = target[holds], cell[holds]
        return target, cell

    def find(self, targets: Array, near: Near, controls: Controls) -> tuple[Array, Array, Array]:
        """Each target's element, its reference coordinates there, and whether there is one."""
        numbers, reference, misses = (
            np.zeros(len(targets), dtype=int),
            np.zeros_like(targets),
            np.full(len(targets), np.inf),
        )
        for first in range(0, len(targets), _PAIRS):
            target, cell = self.candidates(targets[first : first + _PAIRS])
            pair, elements = near(targets[first + target], cell)
            target = first + target[pair]
            for start in range(0, len(target), _PAIRS):
                own, at = target[start : start + _PAIRS], elements[start : start + _PAIRS]
                found, miss = _newton(*controls(at), targets[own])
                order = np.lexsort((at, miss, own))
                best = order[np.diff(own[order], prepend=-1) != 0]
                best = best[miss[best] < misses[own[best]]]
                numbers[own[best]], reference[own[best]], misses[own[best]] = at[best], found[best], miss[best]
        return numbers, reference, misses < _OUTSIDE


def holds(points: Array, which: Array, targets: Array) -> Array:
    """Whether each target is in the box of `points[which]`, which are [cell, node, component]."""
    lower, upper = _padded(points)
    return np.asarray(((lower[which] <= targets) & (targets <= upper[which])).all(axis=1))


def _padded(points: Array) -> tuple[Array, Array]:
    lower, upper = points.min(axis=1), points.max(axis=1)
    is_straight = points.shape[1] == 2 ** points.shape[2]
    margin = (2 * _OUTSIDE if is_straight else _BULGE) * (upper - lower).max(axis=1, keepdims=True)
    return lower - margin, upper + margin


def _newton(nodes: Array, controls: tuple[Array, ...], targets: Array) -> tuple[Array, Array]:
    """The reference coordinates nearest to each target in its element, and the miss in those units."""
    points = np.stack(controls, axis=1)
    lower, upper = _padded(points.reshape(*points.shape[:2], -1).swapaxes(1, 2))
    reference, misses = np.full(targets.shape, 0.5), np.full(len(targets), np.inf)
    active = np.flatnonzero(((lower <= targets) & (targets <= upper)).all(axis=1))
    for _ in range(20):
        if not len(active):
            break
        image, jacobian = image_of(nodes, points[active], reference[active])
        jacobian[~(np.abs(np.linalg.det(jacobian)) > 0)] = np.eye(targets.shape[1])
        step = np.linalg.solve(jacobian, (targets[active] - image)[..., None])[..., 0]
        misses[active] = np.abs(step).max(axis=1)
        moved = np.clip(reference[active] + step, 0, 1)
        moving = np.abs(moved - reference[active]).max(axis=1) > np.maximum(1e-13, 1e-3 * misses[active])
        reference[active] = moved
        active = active[moving]
    return reference, np.where(misses < 1e-9, 0.0, misses)
