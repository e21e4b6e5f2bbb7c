"""The size of a run's first step, estimated from a sample of its elements without compiling."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from lwmpi.equations.base import State
from lwmpi.errors import InputError
from lwmpi.mesh.basis import Array, gauss
from lwmpi.mesh.checks import describe_place
from lwmpi.mesh.mesh import cofactors, determinant
from lwmpi.problems.boundaries import Boundary
from lwmpi.scheme.physics import Direction, Place
from lwmpi.scheme.rates import directional_rate, summed_rate
from lwmpi.solver.case import Case
from lwmpi.solver.diagnosis import find_flaw

_SAMPLED = 10_000
"""About how many elements are looked at."""


def first_step(case: Case) -> float:
    """Δt from the initial means and the given boundary states. Raises InputError if the sample is not admissible."""
    mesh = case.mesh
    along = round(_SAMPLED ** (1 / mesh.dimension))
    lines = [np.unique(np.linspace(0, count - 1, min(count, along)).round().astype(int)) for count in mesh.elements]
    nodes, weights = gauss(case.scheme.degree + 1)
    node_axes = tuple(range(-mesh.dimension, 0))
    with np.errstate(all="ignore"):
        x = _points(case, lines, [nodes] * mesh.dimension)
        weight = reduce(np.multiply.outer, [weights] * mesh.dimension)
        state = case.initial(x)
        if flaw := find_flaw(case, np.array([np.broadcast_to(part, x[0].shape) for part in state])):
            place = describe_place(x, flaw.index)
            raise InputError(f"the initial state is not admissible: {flaw.text} at {place}", "problem")
        rates = [_rate(case, lines, [np.sum(weight * part, axis=node_axes, keepdims=True) for part in state])]
        for (axis, side), boundary in case.sides.items():
            if Boundary.GIVEN in case.kinds(boundary):
                edge = [line[[-side]] if index == axis else line for index, line in enumerate(lines)]
                x = _points(case, edge, [np.array([side]) if index == axis else nodes for index in range(len(lines))])
                rate = _rate(case, edge, case.conserved(boundary.state(x, case.start_time), boundary.state))
                rates.append(np.where(boundary.kind(x, case.start_time) == Boundary.GIVEN, rate, 0.0))
    fastest = float(np.max([np.max(rate) for rate in rates]))
    if not np.isfinite(fastest):
        raise InputError("a wave speed of the initial state or of a given boundary's is not finite", "problem")
    return min(case.courant / fastest if fastest else np.inf, case.max_dt)


def _indices(lines: Sequence[Array]) -> Sequence[Array]:
    return np.meshgrid(*lines[::-1], indexing="ij")[::-1]


def _points(case: Case, lines: Sequence[Array], grid: Sequence[Array]) -> tuple[Array, ...]:
    return case.mesh.sample(_indices(lines), case.scheme.degree, grid)[0]


def _rate(case: Case, lines: Sequence[Array], state: State) -> Array:
    """How fast the waves of `state` cross each of these elements, by the metric at its centre."""
    mesh = case.mesh
    state = [np.asarray(part, dtype=float) for part in state]
    centre, tangents = mesh.sample(_indices(lines), case.scheme.degree, [np.array([0.5])] * mesh.dimension)
    if mesh.mapping is None:
        unit = np.eye(mesh.dimension).tolist()
        crossings = [Direction(unit[axis], 1 / width, axis) for axis, width in enumerate(mesh.spacing)]
    else:
        crossings = [Direction.of([part / determinant(tangents) for part in normal]) for normal in cofactors(tangents)]
    if case.step_bound == "directional" and case.scheme.flux != "rusanov":
        return np.asarray(directional_rate(case.physics, state, crossings, case.scheme.flux))
    return np.asarray(summed_rate(case.physics, state, state, crossings, Place(centre, case.start_time)))
