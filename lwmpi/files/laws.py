"""The traced functions that a snapshot keeps, and whether a case still computes the same ones.

Settings name a user's file but do not hold its code. Comparing values, not text, lets that file be tidied between two
stages of a run, and still notices a changed flux.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lwmpi.ad.graph import Value, symbol
from lwmpi.ad.recording import Recording
from lwmpi.equations.base import flat
from lwmpi.equations.optional import derived, fields_of
from lwmpi.equations.return_checks import conserved
from lwmpi.files.admissible_set import AdmissibleSet
from lwmpi.files.header import Header
from lwmpi.mesh.basis import gauss
from lwmpi.mesh.box import Box
from lwmpi.mesh.mesh import Mesh
from lwmpi.scheme.physics import Direction, Place, takes_place
from lwmpi.solver.case import Case
from lwmpi.solver.conditions import all_data
from lwmpi.user_errors import Member
from lwmpi.validation.numerics import fingerprint, own_numerics

_NODES_AT_ONCE = 4096


def describe(case: Case, settings: dict[str, Any]) -> Header:
    """The header of this case's snapshots, before its first step and without its totals."""
    equation, mesh = case.equation, case.mesh
    plain = replace(case, balanced=False)
    physics = plain.physics
    count, size, extended = physics.width, case.physics.size, case.physics.size * (1 + mesh.dimension)

    def recorded(function: Callable[..., Sequence[Value]]) -> Recording:
        return Recording.of(lambda *a: function(a[:count], a[count:-1], a[-1]), count + mesh.dimension + 1)

    def laws(u: Sequence[Value], x: Sequence[Value], t: Value) -> list[Value]:
        place = (x, t) if takes_place(equation.flux) else ()
        fluxes = [value for axis in range(mesh.dimension) for value in equation.flux(u, axis, *place)]
        # Any gradient serves to tell two laws apart, but one along u itself changes no velocity.
        slopes = [[q / (2 + axis + v) + 0.1 for v, q in enumerate(u)] for axis in range(len(x) * case.physics.diffuses)]
        values = [*fluxes, *_source(equation, u, x, t), *flat(physics.diffusive_fluxes(u, slopes, Place(x, t)))]
        change = [q / (2 + v) + 0.1 for v, q in enumerate(u)]
        for axis in range(mesh.dimension) if physics.structure.with_products else ():
            values += physics.product(u, change, Direction.along(axis, mesh.dimension).normal, Place(x, t))
        return values + (physics.stiff_source(u, Place(x, t)) if physics.structure.relaxed else [])

    def boundary_data(u: Sequence[Value], x: Sequence[Value], t: Value) -> list[Value]:
        values = [side.kind(x, t) for side in case.sides.values()]
        for (_, axis, end), side in case.sides.items():
            outward = [(2 * end - 1) * n for n in Direction.along(axis, mesh.dimension).normal]
            values += all_data(side, equation, Place(x, t), u, outward)
        return values

    def derived_from(values: Sequence[Value]) -> dict[str, Value]:
        u, *gradient = (values[first : first + size] for first in range(0, extended, size))
        return derived(equation, u, tuple(gradient))

    return Header(
        time=0.0,
        step=0,
        redone_steps=0,
        mesh=replace(mesh, mapping=mesh.mapping and Recording.of(mesh.move, mesh.dimension))
        if isinstance(mesh, Mesh)
        else mesh,
        degree=case.scheme.degree,
        variables=tuple(equation.variables),
        primitives=tuple(equation.primitives),
        to_primitives=Recording.of(lambda *u: equation.to_primitives(u[:count]), size),
        physics={
            "equation": recorded(laws),
            "problem": recorded(lambda *a: _source(case.problem, *a)),
            "boundaries": recorded(boundary_data),
            **({"scheme": recorded(lambda u, x, t: fingerprint(plain, u, Place(x, t)))} if own_numerics(case) else {}),
        },
        fields=case.fixed_names,
        admissible=AdmissibleSet.of(case.physics),
        initial_totals=(),
        settings=settings,
        exact=_exact(case),
        derived=tuple(derived_from([symbol("u") for _ in range(extended)])),
        to_derived=Recording.of(lambda *a: tuple(derived_from(a).values()), extended),
    )


def changed_laws(old: Header, new: Header, box: Box, state: np.ndarray) -> Mapping[str, bool]:
    """For each section of the settings that supplies code, whether its values differ on this box of the solution."""
    changed = dict.fromkeys(new.physics, False)
    for key, law in new.physics.items():
        if key in old.physics and law.to_json() != old.physics[key].to_json():
            for piece in box.pieces(_NODES_AT_ONCE // (new.degree + 1) ** new.mesh.dimension):
                x, _ = new.mesh.points(piece, new.degree, gauss(new.degree + 1)[0])
                u = np.moveaxis(state[piece.within(box)], -1, 0)
                changed[key] |= _differ(old.physics[key], law, [*u[: law.inputs - len(x) - 1], *x, old.time])
    return changed


def changed_field(case: Case, old: Header, box: Box, state: np.ndarray) -> str | None:
    """The first of a snapshot's fields that the problem now gives other values, on this box."""
    degree = old.degree
    for piece in box.pieces(max(1, _NODES_AT_ONCE // (degree + 1) ** old.mesh.dimension)) if old.fields else ():
        stored = np.moveaxis(state[piece.within(box)], -1, 0)[len(old.variables) :]
        with np.errstate(all="ignore"):
            fixed = case.fixed(case.mesh.coordinates(piece.indices(), degree, gauss(degree + 1)[0]))
        for name, before, now in zip(old.fields, stored, fixed, strict=False):
            if not np.allclose(now, before, rtol=1e-11, atol=1e-13 * np.abs(before).max()):
                return name
    return None


def _exact(case: Case) -> Recording | None:
    """The exact variables as a function of (x, t, *fields), for plots to draw, if they can be traced."""
    if not (case.problem.has_exact and case.problem.traceable):
        return None
    exact, time = Member(case.problem, "exact"), case.mesh.dimension
    try:
        return Recording.of(
            lambda *a: conserved(case.equation, exact(x=a[:time], t=a[time]), exact, fields=a[time + 1 :]),
            time + 1 + len(fields_of(case.equation)),
        )
    except Exception:  # it is only required to work on arrays, where the error norms will report any fault
        return None


def _source(owner: Any, u: Sequence[Value], x: Sequence[Value], t: Value) -> Sequence[Value]:
    return owner.source(u, x, t) if hasattr(owner, "source") else [0.0] * len(u)


def _differ(first: Callable[..., Any], second: Callable[..., Any], arguments: Sequence[Any]) -> bool:
    with np.errstate(all="ignore"):
        a, b = np.array(first(*arguments)), np.array(second(*arguments))
    scale = np.abs(a[np.isfinite(a)]).max(initial=0.0)
    return a.shape != b.shape or not np.allclose(a, b, rtol=1e-10, atol=1e-13 * scale, equal_nan=True)
