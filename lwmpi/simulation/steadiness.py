"""How far a run is from a steady state. It has the same bits on any ranks, so the run ends in the same step."""

import math

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.parallel.reductions import reproducible_total
from lwmpi.parallel.world import World
from lwmpi.solver.solver import Solver

EVERY = 100
"""Steps between two measurements."""
_PIECE_NODES = 32768


def unsteadiness(world: World, solver: Solver) -> float:
    """The L2 norm of u_t over that of u, in the step that has just been taken. Collective."""
    chunks, model = solver.block.chunks, solver.model
    weights = model.element.tensor_weights(len(model.axes))[:, None]
    squares, piece = [], max(1, _PIECE_NODES // (model.element.nodes * solver.lanes))
    for first in range(0, len(chunks.geometry), piece):
        geometry = chunks.geometry[first : first + piece]
        now, before = (
            chunks.states[state, first : first + piece].reshape(len(geometry), -1, len(weights), solver.lanes)[
                :, : model.physics.count
            ]
            for state in (chunks.clock.start, chunks.clock.result)
        )
        shares = weights * geometry[:, model.metrics.density.slots] if model.curved else weights
        means = [_sum(shares * _sum(values**2)) for values in (now - before, now)]
        squares.append(np.stack(means, -1).reshape(-1, 2) * geometry[:, model.metrics.volume.start].reshape(-1, 1))
    change, size = reproducible_total(world, np.concatenate(squares)).tolist()
    return math.sqrt(change / size) / float(chunks.clock.last_dt) if size else math.inf if change else 0.0


def _sum(values: Array) -> Array:
    """Along the second axis, in an order that does not follow the array's shape."""
    return np.asarray(sum(values.swapaxes(0, 1)))
