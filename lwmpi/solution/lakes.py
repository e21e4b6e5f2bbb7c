"""Where water forms a lake, and how a lake finds its shoreline on another bed.

`levels` are surfaces above some reference, and on dry land the ground's. Arrays have a last axis of length one.
"""

from collections.abc import Callable, Iterator

import numpy as np

from lwmpi.mesh.base import AnyMesh
from lwmpi.parallel.reductions import largest
from lwmpi.parallel.world import World
from lwmpi.solution.limiting import ROUNDING, node_axes

STEP_RATIO = 0.25
"""A surface that steps by this share of the depth from node to node follows the ground, as rain on a slope does."""
FILM_RATIO = 1e-3
"""Water that is shallower than this share of an element's relief is what a wave has left behind."""


def in_lake(levels: np.ndarray, depths: np.ndarray, still: np.ndarray, dimension: int) -> np.ndarray:
    """Whether each node's water keeps its surface on another bed.

    A film keeps its depth, or it would fill hollows. But water that lies level is a lake however shallow it is, if a
    deeper neighbour has its surface, or if a step has left it `still`.
    """
    axes, steps, joined = node_axes(dimension), np.zeros_like(depths), np.zeros_like(still)
    for axis in axes:
        level, depth, step, joins = (np.moveaxis(each, axis, 0) for each in (levels, depths, steps, joined))
        for here, there in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
            # A higher neighbour counts by the water that it holds above this surface, so a dry bank does not.
            rise = level[there] - level[here]
            step[here] = np.maximum(step[here], np.maximum(-rise, np.minimum(rise, depth[there])))
            joins[here] |= (np.abs(rise) < STEP_RATIO * depth[here]) & (depth[there] > (1 + STEP_RATIO) * depth[here])
    relief, noise = np.ptp(levels, axes, keepdims=True), ROUNDING * np.abs(levels)
    lies = (steps < STEP_RATIO * depths) & (depths > noise)
    return np.asarray(lies & (joined | (depths > np.where(still, FILM_RATIO**2, FILM_RATIO) * relief + noise)))


def reaches(levels: np.ndarray, depths: np.ndarray, dimension: int) -> np.ndarray:
    """How high each node's water may lie on another bed: up to its element's highest wet surface, so that the water
    of a flat stays off a cliff. Where all is wet, as in rain on a slope, its range and least depth are added."""
    axes, wet = node_axes(dimension), depths > 0
    highest = levels.max(axes, keepdims=True, where=wet, initial=-np.inf)
    beyond = np.ptp(levels, axes, keepdims=True) + depths.min(axes, keepdims=True)
    return np.where(wet, highest + np.where(wet.all(axes, keepdims=True), beyond, 0.0), 0.0)


def flood(
    world: World,
    mesh: AnyMesh,
    numbers: np.ndarray,
    water: np.ndarray,
    ceilings: np.ndarray,
    is_reached: Callable[[tuple[np.ndarray, ...], np.ndarray], np.ndarray],
) -> None:
    """Spread lakes over the nodes that the old mesh had on their banks, and the new one has under water. Collective.

    `water` is [element, node…, (level, what the water carries…)] for the ascending element `numbers`, and NaN outside
    lakes. A node takes a neighbour's water if the old surface or ground there, its ceiling, was not below the level,
    and `is_reached(places, levels)`. So a polder behind a dike stays dry. The bits do not depend on the ranks.
    """
    dimension = mesh.dimension
    front = ~np.isnan(water[..., 0])
    while largest(world, front.any()):
        offers = [*_within_elements(water, front), *_across_faces(world, mesh, numbers, water, front)]
        places = tuple(np.concatenate([offer[0][axis] for offer in offers]) for axis in range(1 + dimension))
        given = np.concatenate([offer[1] for offer in offers])
        taken = given[:, 0] - ceilings[places][:, 0] <= ROUNDING * np.abs(given[:, 0])
        taken[taken] = is_reached(tuple(each[taken] for each in places), given[taken, 0])
        flat, given = np.ravel_multi_index(places, front.shape)[taken], given[taken]
        order = np.lexsort([*given.T[::-1], flat])
        flat, lowest = np.unique(flat[order], return_index=True)
        front[...] = False
        front.flat[flat] = True
        water[front] = given[order][lowest]


Offer = tuple[tuple[np.ndarray, ...], np.ndarray]
"""The places of nodes outside lakes, and a neighbour's water for each."""


def _within_elements(water: np.ndarray, front: np.ndarray) -> Iterator[Offer]:
    for axis in range(1, front.ndim):
        for shift in (-1, 1):
            beside = np.roll(front, shift, axis) & np.isnan(water[..., 0])
            np.moveaxis(beside, axis, 0)[min(shift, 0)] = False
            places = np.nonzero(beside)
            yield places, water[tuple(each - shift * (i == axis) for i, each in enumerate(places))]


def _across_faces(
    world: World, mesh: AnyMesh, numbers: np.ndarray, water: np.ndarray, front: np.ndarray
) -> Iterator[Offer]:
    """A face offers its lowest new water to all nodes beside it in the next element, whichever way that is turned."""
    nodes = np.arange(front[0].size).reshape(front.shape[1:])
    faces = [nodes.take(-(face % 2), -1 - face // 2).ravel() for face in range(2 * mesh.dimension)]
    flat, fresh = water.reshape(len(water), nodes.size, -1), front.reshape(len(water), -1)
    messages = []
    for face, beside in enumerate(faces):
        rows = np.flatnonzero(fresh[:, beside].any(axis=1))
        lowest = np.where(fresh[np.ix_(rows, beside)], flat[rows[:, None], beside, 0], np.inf).argmin(axis=1)
        message = np.column_stack([mesh.neighbours(numbers[rows], face)[0], numbers[rows], flat[rows, beside[lowest]]])
        messages.append(message[message[:, 0] >= 0])
    sent = np.concatenate(messages)
    stays = np.isin(sent[:, 0], numbers)
    others = np.concatenate(world.comm.allgather(sent[~stays]))
    received = np.concatenate([sent[stays], others[np.isin(others[:, 0], numbers)]])
    rows = np.searchsorted(numbers, received[:, 0])
    for face, beside in enumerate(faces):
        meets = mesh.neighbours(numbers[rows], face)[0] == received[:, 1]
        which, node = np.nonzero(meets[:, None] & np.isnan(flat[rows[:, None], beside, 0]))
        yield (rows[which], *np.unravel_index(beside[node], nodes.shape)), received[which, 2:]
