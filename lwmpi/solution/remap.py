"""Carry a solution over to another mesh and degree, and keep what the scheme keeps. docs/restarting.md has the method.

It needs no solver and no file: any two `Space`s of one unmapped box will do, with a function that reads old elements.
"""

from typing import NamedTuple

import numpy as np

from lwmpi.mesh.box import Box
from lwmpi.parallel.reductions import reproducible_total
from lwmpi.parallel.world import World
from lwmpi.scheme.physics import Physics
from lwmpi.solution.limiting import ROUNDING, average
from lwmpi.solution.projection import Projection
from lwmpi.solution.space import Space
from lwmpi.solution.totals import restore_totals
from lwmpi.solution.transfer import Fixed, Read, Transfer

__all__ = ["Change", "Space", "remap"]

_NUMBERS_AT_ONCE = 2**16


class Change(NamedTuple):
    """For each variable: its integral before and after, and that of its element means' absolute values."""

    before: np.ndarray
    after: np.ndarray
    size: np.ndarray


def remap(
    world: World,
    physics: Physics,
    old: Space,
    read: Read,
    new: Space,
    box: Box,
    result: np.ndarray,
    fixed: Fixed,
    stepped: bool = True,
) -> Change:
    """Fill in the variables of `result`, which is this rank's box of the new mesh, and has its fields and equilibrium.

    `stepped` says that a step has made the old state, so that what does not move there is in balance.
    Each new mean is admissible if the old nodes were, and the bits do not depend on the ranks. Collective.
    """
    dimension, count = new.mesh.dimension, physics.count
    states = result.reshape(box.size, *result.shape[-1 - dimension :])
    assert np.shares_memory(states, result)
    transfer = Transfer(world, physics, old, read, states, fixed, stepped)
    pieces = _rows(box, max(1, _NUMBERS_AT_ONCE // states[0].size))
    amounts, old_volumes = np.empty((box.size, count)), np.empty((box.size, 1))
    with world.together():
        for piece, rows in pieces:
            projection = Projection(old, new, piece, transfer.source)
            amounts[rows], old_volumes[rows, 0] = (
                projection.amounts("state").reshape(-1, count),
                projection.old_volume.flat,
            )
            transfer.fill(projection, rows)
    transfer.flood(world, new, box)
    before, means, volumes = reproducible_total(world, amounts), np.empty((box.size, physics.size)), old_volumes.copy()
    for piece, rows in pieces:
        jacobian = new.geometry(piece)[1].reshape(*states[rows].shape[:-1], 1)
        volumes[rows, 0] = average(jacobian, dimension).flat
        means[rows] = average(jacobian * states[rows], dimension).reshape(piece.size, -1) / volumes[rows]
    old_volume, volume = reproducible_total(world, np.hstack([old_volumes, volumes]))
    moves_surface = transfer.has_lakes and abs(volume - old_volume) > ROUNDING * volume
    if new.mesh.curved and not (transfer.keeps_rest or moves_surface):
        restore_totals(world, transfer.admissible, states, means, volumes, old_volumes, before)
    amounts = volumes * means[:, :count]
    return Change(before, reproducible_total(world, amounts), reproducible_total(world, np.abs(amounts)))


def _rows(box: Box, most: int) -> list[tuple[Box, slice]]:
    """Pieces of the box, each with its range of the box's elements."""
    pieces = list(box.pieces(most))
    ends = np.cumsum([piece.size for piece in pieces]).tolist()
    return [(piece, slice(end - piece.size, end)) for piece, end in zip(pieces, ends, strict=True)]
