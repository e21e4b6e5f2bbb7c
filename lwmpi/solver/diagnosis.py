"""Saying where a state is bad, and what to try."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lwmpi.mesh.basis import Array, gauss
from lwmpi.mesh.box import Box
from lwmpi.mesh.checks import describe_place, first_true
from lwmpi.parallel.reductions import smallest
from lwmpi.parallel.world import World
from lwmpi.solver.case import Case
from lwmpi.solver.context import Word
from lwmpi.solver.kernels.assess import Failure
from lwmpi.solver.kernels.driver import MAX_REDOS
from lwmpi.solver.kernels.model import Model
from lwmpi.solver.storage import Storage

PIECE = 256


@dataclass(frozen=True)
class Flaw:
    index: tuple[int, ...]
    text: str


def find_flaw(case: Case, u: Array, constraints: bool = True) -> Flaw | None:
    """The first value of [variable, …] that is not finite, else the first constraint that is not positive."""
    for name, values in zip(case.equation.variables, u, strict=True):
        if (bad := ~np.isfinite(values)).any():
            return Flaw(first_true(bad), f"{name} is {str(values[first_true(bad)]).replace('nan', 'NaN')}")
    with np.errstate(all="ignore"):
        for name, values in zip(case.constraint_names, case.physics.constraints(list(u)), strict=True):
            if constraints and (bad := ~(np.broadcast_to(values, u.shape[1:]) > 0)).any():
                return Flaw(first_true(bad), f"{name} is {np.broadcast_to(values, bad.shape)[first_true(bad)]:.3g}")
    return None


def explain(failure: Failure, model: Model, case: Case, storage: Storage, world: World, state: Word) -> str:
    """What went wrong with `state`, and where. Collective; every rank gets the same words."""
    if failure is Failure.STALLED:
        return "the time step has become too small to advance the time. Wave speeds are growing without bound."
    found = _locate(failure, model, case, storage, state)
    (first,) = smallest(world, np.array([float(world.rank if found else world.size)]))
    what = world.comm.bcast(found, root=int(first)) if first < world.size else "a wave speed is not finite"
    return f"{what}. {_advice(failure, case)}"


def _locate(failure: Failure, model: Model, case: Case, storage: Storage, state: Word) -> str | None:
    tiling, order = storage.tiling, model.element.order
    u = storage.array(state).reshape(tiling.chunks, model.needs.variables, -1, tiling.lanes)

    def place(chunk: int, lane: int, node: int | None) -> str:
        element = tiling.elements(slice(chunk, chunk + 1))[:, 0, lane] + tiling.box.start
        box, points = Box(tuple(element), (1,) * len(element)), gauss(1 if node is None else order)[0]
        coordinates, _ = case.mesh.points(box, model.element.degree, points)
        return describe_place([c.ravel() for c in coordinates], (node or 0,))

    if failure is Failure.DIFFERENCES:
        strayed = ~(storage.summaries[:, model.summary.margin.start] > 0)
        if not strayed.any():
            return None
        chunk, lane = first_true(strayed)
        return f"finite differences evaluated the flux at an inadmissible state, near {place(chunk, lane, None)}"
    for first in range(0, tiling.chunks, PIECE):
        if flaw := find_flaw(case, u[first : first + PIECE].swapaxes(0, 1)):
            chunk, node, lane = flaw.index
            return f"{flaw.text} at {place(first + chunk, lane, node)}"
    return None


def _advice(failure: Failure, case: Case) -> str:
    scheme = case.scheme
    if failure is Failure.DIFFERENCES:
        return "Use `predictor: ad`, which evaluates the flux at the solution only."
    if not scheme.admissibility:
        limiters = "scheme.admissibility=true" + " and scheme.blending=muscl-hancock" * (not scheme.blends)
        return f"Try a smaller time.safety, or, if the flow has shocks or near-vacuum, {limiters}."
    differences = ", or try `predictor: ad`" * (scheme.predictor == "fd")
    return (
        f"Halving the step {MAX_REDOS} times did not help. Check that fluxes, speeds, sources and boundary data are "
        f"finite there, and that time.safety is below 1{differences}."
    )
