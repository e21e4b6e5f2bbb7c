"""Start a new run from another's snapshot."""

import logging
from pathlib import Path

import numpy as np

from lwmpi.files.header import Header, opened
from lwmpi.mesh.box import Box
from lwmpi.parallel.world import World
from lwmpi.solution.remap import Change, Space, remap
from lwmpi.solver.case import Case
from lwmpi.solver.solver import Solver
from lwmpi.user_errors import user_errors

_REPORTED = 1e-10
"""A total that changes by less than this share of its variable's size has changed by rounding."""


def start_from(world: World, path: Path, old: Header, case: Case, solver: Solver) -> tuple[str, ...]:
    """Remap a checked snapshot to the solver's mesh, and give the warnings that this has logged.

    The new run starts at the snapshot's time, and at step 0.
    """
    state, physics = solver.spare(), case.physics
    with world.together(), user_errors(), np.errstate(all="ignore"):
        for piece, x in solver.pieces() if case.fixed_names else ():
            for v, values in enumerate(case.fixed(x), physics.count):
                state[piece.within(solver.box)][..., v] = values

    def fixed(x: tuple[np.ndarray, ...]) -> np.ndarray:
        with user_errors(), np.errstate(all="ignore"):
            return np.stack(np.broadcast_arrays(x[0], *case.fixed(x))[1:], axis=-1)

    with opened(path) as file:
        before, after = Space(old.mesh, old.degree, file.get("points")), Space(case.mesh, case.scheme.degree)
        conserved, alpha = file["conserved"], file["alpha"]

        def read(box: Box) -> tuple[np.ndarray, np.ndarray]:
            return before.read(conserved, box)[..., : physics.width], before.read(alpha, box)

        change = remap(world, physics, before, read, after, solver.box, state, fixed, stepped=old.step > 0)
    del state  # a new layout must be able to free the spare memory
    solver.restore(solver.spare(), old.time, 0, 0, scale=True, fronts=old.fronts)
    warnings = _changed_totals(case, change)
    if world.rank == 0:
        logging.getLogger("lwmpi").info(f"Starting from {path}, at time {old.time:g}.")
        for message in warnings:
            logging.getLogger("lwmpi").warning(f"warning: {message}")
    return warnings


def _changed_totals(case: Case, change: Change) -> tuple[str, ...]:
    differences = [
        f"total_{name} by {after - before:+.6g} ({abs(after - before) / max(size, abs(before)):.1e} of its size)"
        for name, before, after, size, noise in zip(case.equation.variables, *change, _noise(change), strict=True)
        if abs(after - before) > noise
    ]
    if not differences:
        return ()
    return (
        f"start_from has changed {', '.join(differences)}. The two meshes do not hold quite the same bed, materials "
        "or equilibrium, so keeping the totals would have disturbed a state at rest.",
    )


def _noise(change: Change) -> np.ndarray:
    """A momentum at rest is all rounding, and takes its size from the other variables."""
    return np.asarray(_REPORTED * np.maximum(change.size, 1e-3 * change.size.max()))
