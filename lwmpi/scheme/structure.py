"""What an equation's terms depend on, from their graphs. A term that it lacks then costs nothing."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

from lwmpi.ad.graph import Node, Value, is_number, substitute, topological
from lwmpi.ad.taylor import Taylor
from lwmpi.equations.base import State, flat
from lwmpi.equations.optional import bounds_of
from lwmpi.equations.roles import reads


class Group(NamedTuple):
    """Bounds, by their numbers, that are kept by changing the variables `moved` alone.

    If those are amounts in a fluid, as a dye is, `carrier` is the fluid's density.
    """

    bounds: tuple[int, ...]
    moved: tuple[int, ...]
    carrier: int | None


class Structure(NamedTuple):
    with_products: list[int]
    """The variables that have a non-conservative product."""
    sloped: list[int]
    """The components whose slopes those read."""
    path_points: int
    """Of the quadrature along a path between two states."""
    jumps: bool
    """Whether the equation has a jump of its own, and whether that depends on the axis."""
    jump_rotates: bool
    relaxed: list[int]
    """The variables that have a stiff source."""
    may_vanish: list[bool]
    """For each constraint and then each vacuum, whether zero is allowed."""
    bounded: list[int]
    """The other bounds. The `groups` count among these."""
    groups: list[Group]
    vacuums: list[tuple[int, list[int]]]
    """Each variable that may vanish, and those that vanish with it."""
    steepens: bool
    """Whether any wave's speed depends on the variables."""
    cubic: bool
    """Whether a flux is more than quadratic in them."""

    @classmethod
    def of(cls, physics: Any, u: State, du: State, place: Any, jumps: Sequence[State]) -> Structure:
        """From a `Physics` at these symbols. `du` is a product's or a jump's second argument."""
        variables, roles, bounds = u[: physics.count], physics.roles, bounds_of(physics.equation, physics.own(u))
        products = [physics.product(u, du, each.normal, place) for each in physics.axes]
        bends = Taylor({q: [q, dq] for q, dq in zip(u, du, strict=True)}).coefficients(flat(products), 2)
        moved = Taylor({q: [q, dq] for q, dq in zip(variables, du, strict=False)})
        fluxes = flat([physics.flux(u, each.normal, place) for each in physics.axes])

        def has_terms(values: State, order: int) -> bool:
            return not all(is_number(term, 0) for term in moved.coefficients(values, order))

        kinked = any(node.op in ("where", "abs") and reads([node], variables) for node in topological(fluxes))
        positive = physics.constraints(u)
        bounded = [i for i, bound in enumerate(bounds) if not any(bound is c for c in positive)]
        groups = _groups([bounds[i] for i in bounded], variables, positive[roles.density] if positive else None)
        may_vanish = [any(c is bound for bound in bounds) for c in positive]

        def carried(v: int) -> list[int]:
            momentum = physics.momentum if physics.vectors and variables[v] is positive[roles.density] else []
            return [*momentum, *(i for group in groups if group.carrier == v for i in group.moved)]

        return cls(
            with_products=[v for v in range(len(u)) if any(not is_number(row[v], 0) for row in products)],
            sloped=sorted(reads(flat(products), du)),
            path_points=1 if all(is_number(bend, 0) for bend in bends) else 3,
            jumps=any(not _same(row, [b - a for a, b in zip(variables, du, strict=False)]) for row in jumps),
            jump_rotates=any(not _same(row, jumps[0]) for row in jumps),
            relaxed=[v for v, s in enumerate(physics.stiff_source(u, place)) if not is_number(s, 0)],
            may_vanish=may_vanish,
            bounded=bounded,
            groups=groups,
            vacuums=[
                (v, carried(v)) for c in compress(positive, may_vanish) for v, q in enumerate(variables) if q is c
            ],
            steepens=kinked or has_terms(fluxes, 2) or has_terms(flat(products), 1),
            cubic=kinked or has_terms(fluxes, 3),
        )


def _same(first: State, second: State) -> bool:
    return all(a is b or (not isinstance(a, Node) and is_number(b, a)) for a, b in zip(first, second, strict=True))


def _groups(bounds: State, variables: State, density: Value) -> list[Group]:
    """Bounds that share a variable other than the `density` go together."""
    carrier = next((v for v, q in enumerate(variables) if q is density), None)
    found: list[tuple[set[int], set[int]]] = []
    for index, bound in enumerate(bounds):
        members, moved = {index}, reads([bound], variables) - {carrier} or reads([bound], variables)
        for others, theirs in [each for each in found if each[1] & moved]:
            found.remove((others, theirs))
            members, moved = members | others, moved | theirs
        found.append((members, moved))

    def is_carried(bound: Value, moved: set[int]) -> bool:
        """One such as 1 - u does not scale with the density."""
        (empty,) = substitute([bound], {variables[v]: 0.0 for v in moved})
        return carrier not in moved and (is_number(empty, 0) or carrier in reads([bound], variables))

    def group(own: set[int], moved: set[int]) -> Group:
        are_carried = all(is_carried(bounds[i], moved) for i in own)
        return Group(tuple(sorted(own)), tuple(sorted(moved)), carrier if are_carried else None)

    return [group(own, moved) for own, moved in found if moved]
