"""How far a run is from a steady state. It has the same bits on any ranks, so the run ends in the same step."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from lwmpi.mesh.basis import Array
from lwmpi.parallel.reductions import reproducible_total
from lwmpi.parallel.world import World
from lwmpi.solver.solver import Solver

EVERY = 100
"""Steps between two measurements."""
_PIECE_NODES = 32768


def integrals(world: World, solver: Solver, integrands: Callable[[Array, Array], Sequence[Array]]) -> Array:
    """[integrand, variable], of functions of u and of u_t in the cycle that has just been taken. Collective."""
    chunks, model, lanes = solver.block.chunks, solver.model, solver.lanes
    weights, count = model.element.tensor_weights(len(model.axes))[:, None], model.physics.count
    terms, piece = [], max(1, _PIECE_NODES // (model.element.nodes * lanes))
    for first in range(0, max(1, len(chunks.geometry)), piece):
        geometry = chunks.geometry[first : first + piece]
        own = slice(first, first + len(geometry))
        now, before = (
            chunks.states[state, own].reshape(len(geometry), model.size, len(weights), lanes)[:, :count]
            for state in (chunks.clock.start, chunks.clock.result)
        )
        dt = chunks.summaries[own, None, model.summary.last_dt.slots] if model.has_own_steps else chunks.clock.last_dt
        shares = weights * geometry[:, None, model.metrics.density.slots] if model.curved else weights
        means = np.array([sum(np.moveaxis(shares * each, 2, 0)) for each in integrands(now, (now - before) / dt)])
        terms.append((means * geometry[:, model.metrics.volume.slots]).transpose(1, 3, 0, 2))
    columns = np.concatenate(terms)
    return reproducible_total(world, columns.reshape(-1, *columns.shape[2:]))


def norms(world: World, solver: Solver) -> tuple[float, float]:
    """The L2 norms of u_t and of u. Collective."""
    change, size = map(math.fsum, integrals(world, solver, lambda u, rate: (rate**2, u**2)))
    return math.sqrt(change), math.sqrt(size)
