"""The states that a run starts with, inside and beyond its given sides, on elements spread evenly over the mesh.

The sample is the same on every rank, and for any number of them.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lwmpi.ad.graph import Value, evaluate, symbol
from lwmpi.equations.optional import fields_of
from lwmpi.equations.return_checks import conserved, primitives
from lwmpi.mesh.base import Side
from lwmpi.mesh.basis import Array, gauss
from lwmpi.mesh.shapes import determinant
from lwmpi.problems.boundaries import WITH_STATE
from lwmpi.scheme.admissibility import is_admissible
from lwmpi.scheme.operators import Element
from lwmpi.scheme.physics import Place
from lwmpi.solver.case import Case
from lwmpi.solver.conditions import author, given_state, sees_inside
from lwmpi.user_errors import Member

_PIECE_NODES = 8192


@dataclass(frozen=True, eq=False)
class States:
    """Arrays are [component, element…, point…], and `used` is False where a side is of a kind that has no state."""

    side: str | None
    origin: Member
    named: bool
    """Whether the primitives were given by their names."""
    elements: Sequence[Array]
    x: Array
    w: Array
    u: Array
    used: Array

    def sound(self, case: Case) -> Array:
        """Where the states are used and admissible."""
        return np.asarray(self.used & (on_arrays(lambda u: [is_admissible(case.physics, u)], self.u)[0] > 0))


def on_arrays(function: Callable[..., Sequence[Value]], *groups: Sequence[Value] | Array) -> Array:
    """Trace a function of tuples, as the kernels do, and give its [component, …] at these values."""
    inputs = [tuple(symbol("value") for _ in group) for group in groups]
    values = {s: v for names, group in zip(inputs, groups, strict=True) for s, v in zip(names, group, strict=True)}
    shape = np.broadcast_shapes(*map(np.shape, values.values()))
    return filled(evaluate(function(*inputs), values), shape)


def filled(components: Sequence[Value], shape: tuple[int, ...]) -> Array:
    return np.array([np.broadcast_to(component, shape) for component in components], dtype=float)


def initial_states(case: Case, count: int) -> Iterator[States]:
    """At the nodes of about `count` elements, in pieces."""
    mesh, degree, origin = case.mesh, case.scheme.degree, author(case.problem, "initial")
    indices = mesh.some(count)
    rows = max(1, _PIECE_NODES // (degree + 1) ** mesh.dimension // indices[0][0].size)
    for first in range(0, len(indices[0]), rows):
        elements = [index[first : first + rows] for index in indices]
        x, _ = mesh.sample(elements, degree, [gauss(degree + 1)[0]] * mesh.dimension)
        state = Member(case.problem, "initial")(x=x)
        w = primitives(case.equation, state, origin, x[0].shape)
        fixed = case.fixed(x)
        u = *conserved(case.equation, w, origin, x[0].shape, fixed[: len(fields_of(case.equation))]), *fixed
        named = isinstance(state, Mapping) or not origin.is_users
        yield States(
            None, origin, named, elements, np.array(x), filled(w, x[0].shape), filled(u, x[0].shape), np.isfinite(x[0])
        )


def given_states(case: Case, count: int, time: float) -> Iterator[States]:
    """At the face points of up to `count` elements of each side that gives a state.

    One that sees the inside gets the initial state, and is left out where that cannot be had or is not admissible.
    """
    for side in case.sides_of(WITH_STATE):
        yield _given(case, side, count, time)


def side_points(case: Case, side: Side, count: int) -> tuple[Sequence[Array], list[Array]]:
    """About `count` elements along a side, and the reference grid of their face points there."""
    grid, _ = Element(case.scheme.degree, case.mesh.dimension).face_grids(side.axis, side.end)
    return case.mesh.some(count, side), grid


def on_side(case: Case, side: Side, count: int, initial: bool = True) -> tuple[Array, Array, Array]:
    """At those points, [component, …] of the place, the outward unit normal and the initial state, which may be NaN."""
    elements, grid = side_points(case, side, count)
    shapes = case.mesh.shapes(elements, case.scheme.degree)
    x, area = np.array(shapes.coordinates(grid)), np.array(shapes.metric(grid, side.axis))
    sign = (2 * side.end - 1) * np.sign(determinant(shapes.tangents(grid)))
    u = filled([np.nan] * case.physics.size, x[0].shape)
    with suppress(Exception):  # `initial` may be made for whole blocks only; if it is at fault, the start says so
        u[case.physics.count :] = filled(case.fixed(tuple(x)), x[0].shape).reshape(-1, *x[0].shape)
        u = filled(case.initial(tuple(x)), x[0].shape) if initial else u
    return x, sign * area / np.linalg.norm(area, axis=0), u


def _given(case: Case, side: Side, count: int, time: float) -> States:
    boundary, (elements, _) = case.sides[side], side_points(case, side, count)
    origin, sees = author(boundary, "state"), sees_inside(boundary)
    (x, normal, inside), named = on_side(case, side, count, initial=sees), not origin.is_users

    def data(x: Sequence[Value], t: Sequence[Value], inside: Sequence[Value], normal: Sequence[Value]) -> list[Value]:
        nonlocal named
        state = given_state(boundary, case.equation, Place(x, *t), inside, normal)
        named |= isinstance(state, Mapping)
        w, fields = primitives(case.equation, state, origin), case.physics.own(inside)[case.physics.count :]
        return [
            boundary.kind(x, *t),
            not sees or is_admissible(case.physics, inside),
            *w,
            *case.physics.joined(conserved(case.equation, w, origin, fields=fields), inside),
        ]

    (kind, known), w, u = np.split(on_arrays(data, x, [time], inside, normal), [2, 2 + len(case.equation.primitives)])
    used = np.isin(kind, list(WITH_STATE)) & (known > 0) & np.isfinite([x[0], *u[case.physics.count :]]).all(axis=0)
    return States(side.name, origin, named, elements, x, w, u, used)
