"""Saying where a state is bad, and what to try."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lwmpi.equations.base import State
from lwmpi.equations.tracers import tracers_of
from lwmpi.mesh.basis import Array, gauss
from lwmpi.mesh.checks import describe_place, first_true
from lwmpi.parallel.reductions import from_first_finder
from lwmpi.parallel.subdomain import Subdomain
from lwmpi.parallel.world import World
from lwmpi.scheme.admissibility import holding
from lwmpi.scheme.physics import Place
from lwmpi.solver.case import Case
from lwmpi.solver.kernels.arrays import MAX_REDOS, Chunks, Failure, Limit
from lwmpi.solver.layout import Layout
from lwmpi.solver.routines.model import Model

PIECE = 256


@dataclass(frozen=True)
class Flaw:
    index: tuple[int, ...]
    text: str


def find_flaw(case: Case, u: Array, constraints: bool = True) -> Flaw | None:
    """The first value of [variable, …] that is not finite, else the first constraint that is not positive."""
    for name, values in zip((*case.equation.variables, *case.fixed_names), u, strict=True):
        if (bad := ~np.isfinite(values)).any():
            return Flaw(first_true(bad), f"{name} is {str(values[first_true(bad)]).replace('nan', 'NaN')}")
    with np.errstate(all="ignore"):
        found = case.physics.constraints(list(u))
        for name, values, holds in zip(case.constraint_names, found, holding(case.physics, found), strict=True):
            if constraints and (bad := ~np.broadcast_to(holds, u.shape[1:])).any():
                return Flaw(first_true(bad), f"{name} is {np.broadcast_to(values, bad.shape)[first_true(bad)]:.3g}")
    return None


def find_bad_material(case: Case, u: Array, x: State) -> Flaw | None:
    """The first that is not positive where the waves have no real speed."""
    physics = case.physics
    for v in (v for v in physics.roles.materials if (u[v] <= 0).any()):
        speed = physics.max_speed(list(u), physics.axes[0], Place(x, case.start_time))
        if (bad := (u[v] <= 0) & ~np.isfinite(speed)).any():
            return Flaw(first_true(bad), f"{case.fixed_names[v - physics.count]} is {u[v][first_true(bad)]:.3g}")
    return None


def _bounds(case: Case, u: Array) -> list[Array]:
    with np.errstate(all="ignore"):
        return [np.broadcast_to(values, u.shape[1:]) for values in case.physics.bounds(list(u))]


def bound_sizes(case: Case, u: Array) -> list[float]:
    """The largest of each group's bounds."""
    bounds = _bounds(case, u)
    return [max(np.abs(bounds[i]).max() for i in group.bounds) for group in case.physics.structure.groups]


def find_overstep(case: Case, u: Array, tolerance: float, sizes: Iterable[float] | None = None) -> Flaw | None:
    """The first of the other bounds that is negative, beyond that share of its group's size."""
    bounds = _bounds(case, u)
    for group, size in zip(
        case.physics.structure.groups, bound_sizes(case, u) if sizes is None else sizes, strict=True
    ):
        for i in group.bounds:
            if (bad := bounds[i] < -tolerance * size).any():
                name = case.minimum_names[len(case.constraint_names) + i]
                moved = case.equation.variables[group.moved[0]]
                hint = " (a tracer is a fraction, between 0 and 1)" * bool(tracers_of(case.equation))
                name = name if moved in name else f"{name}, of {moved},"
                return Flaw(first_true(bad), f"{name} is {bounds[i][first_true(bad)]:.3g}{hint}")
    return None


def explain(case: Case, model: Model, layout: Layout, home: Subdomain, chunks: Chunks, state: int, world: World) -> str:
    """What went wrong with that one of the states, and where. Collective; every rank gets the same words."""
    failure = Failure(chunks.clock.failure)
    if failure is Failure.STALLED:
        cause = "Wave speeds are growing without bound."
        if chunks.clock.next_limit == Limit.SOURCE:
            cause = (
                "The source's rate ∂s/∂u is growing without bound: the solution blows up, or has reached a cusp, "
                "such as that of sqrt(u) at 0. Round a cusp off, as in u / sqrt(u + 1e-6)."
            )
        return f"the time step has become too small to advance the time. {cause}"
    if failure is Failure.TOO_LONG:
        stiff = ", or the stiff source has no admissible solution," * bool(case.physics.structure.relaxed)
        return f"wave speeds or a source's rate still rise too fast{stiff} after halving the step {MAX_REDOS} times."
    found = from_first_finder(world, _locate(case, model, layout, chunks, state))
    if found is None:
        return f"a wave speed is not finite. {_advice(failure, case)}"
    text, number, node = found
    place = None
    if home.owners(np.array([number]))[0] == home.rank:  # no other rank need have its cell
        grid = [gauss(1 if node is None else model.element.order)[0]] * case.mesh.dimension
        coordinates, _ = case.mesh.sample(case.mesh.addresses(np.array(number)), model.element.degree, grid)
        place = describe_place([c.ravel() for c in coordinates], (node or 0,))
    return f"{text} {from_first_finder(world, place)}. {_advice(failure, case)}"


def _locate(case: Case, model: Model, layout: Layout, chunks: Chunks, state: int) -> tuple[str, int, int | None] | None:
    """What is wrong, in which element, and at which node if at one."""
    count = len(layout.elements)
    u = chunks.states[state, :count].reshape(count, model.size, model.element.nodes, layout.lanes)
    if chunks.clock.failure == Failure.DIFFERENCES:
        strayed = ~(chunks.summaries[:count, model.summary.margin.start] > 0)
        text = "finite differences evaluated the flux at a state where it is not finite, near"
        return (text, int(layout.elements[first_true(strayed)]), None) if strayed.any() else None
    for first in range(0, count, PIECE):
        if flaw := find_flaw(case, u[first : first + PIECE].swapaxes(0, 1)):
            chunk, node, lane = flaw.index
            return f"{flaw.text} at", int(layout.elements[first + chunk, lane]), node
    return None


def _advice(failure: Failure, case: Case) -> str:
    scheme = case.scheme
    if failure is Failure.DIFFERENCES:
        return "Use `predictor: ad`, which evaluates the flux at the solution only."
    bound = "Check that max_diffusivity holds at the steepest gradients. " * case.physics.diffuses
    if not scheme.admissibility:
        limiters = "scheme.admissibility=true" + " and scheme.blending=muscl-hancock" * (not scheme.blends)
        return f"{bound}Try a smaller time.safety, or, if the flow has shocks or near-vacuum, {limiters}."
    differences = ", or try `predictor: ad`" * (scheme.predictor == "fd")
    return (
        f"Halving the step {MAX_REDOS} times did not help. {bound}"
        "Check that fluxes, speeds, sources and boundary data are "
        f"finite there, and that time.safety is below 1{differences}. Derivatives must be finite too: for sqrt(x) "
        "or x**1.5 at 0, write where(x > 0, x**1.5, 0)."
    )
