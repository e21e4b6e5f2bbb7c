"""What an equation's terms depend on, from their graphs. A term that it lacks then costs nothing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lwmpi.ad.graph import Node, Value, is_number, substitute, topological
from lwmpi.ad.taylor import Taylor
from lwmpi.equations.base import State, flat


class Graphs(NamedTuple):
    """An equation's terms at the symbols `u`, whose first are `variables`. `du` is a product's or jump's second."""

    u: State
    du: State
    variables: int
    fluxes: State
    speeds: State
    products: Sequence[State]
    jumps: Sequence[State]
    stiff_source: State
    constraints: State
    bounds: State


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
    jump_turns: bool
    relaxed: list[int]
    """The variables that have a stiff source."""
    vacuums: list[int]
    """The bounds at which a system is singular, as water is at depth zero, unless they are constraints already."""
    may_vanish: list[bool]
    """For each constraint and then each of those, whether zero is allowed."""
    confined: list[int]
    """The other bounds. The `groups` count among these."""
    groups: list[Group]
    delicate: list[int]
    """The fields in which the speeds are singular, such as a density."""

    @classmethod
    def of(cls, graphs: Graphs) -> Structure:
        u, du, constraints, bounds = graphs.u, graphs.du, graphs.constraints, graphs.bounds
        variables, products = u[: graphs.variables], flat(graphs.products)
        bends = Taylor({q: [q, dq] for q, dq in zip(u, du, strict=True)}).coefficients(products, 2)
        differences = [b - a for a, b in zip(variables, du, strict=False)]
        own = [i for i, bound in enumerate(bounds) if not any(bound is c for c in constraints)]
        # Only these need the walk through all fluxes.
        singular = _singular_in([*graphs.fluxes, *graphs.speeds], variables) if own and len(variables) > 1 else []
        vacuums = [i for i in own if len(read := _reads([bounds[i]], variables)) == 1 and read in singular]
        confined = [i for i in own if i not in vacuums]
        density = [*constraints, *(bounds[i] for i in vacuums), None][0]
        in_fields = _singular_in(graphs.speeds, u) if len(u) > len(variables) else []
        return cls(
            with_products=[v for v in range(len(u)) if any(not is_number(row[v], 0) for row in graphs.products)],
            sloped=sorted(_reads(products, du)),
            path_points=1 if all(is_number(bend, 0) for bend in bends) else 3,
            jumps=any(not _same(row, differences) for row in graphs.jumps),
            jump_turns=any(not _same(row, graphs.jumps[0]) for row in graphs.jumps),
            relaxed=[v for v, s in enumerate(graphs.stiff_source) if not is_number(s, 0)],
            vacuums=vacuums,
            may_vanish=[any(c is bound for bound in bounds) for c in constraints] + [True] * len(vacuums),
            confined=confined,
            groups=_groups([bounds[i] for i in confined], variables, density),
            delicate=sorted(v for v in set().union(*in_fields) if v >= len(variables)),
        )


def _same(first: State, second: State) -> bool:
    return all(a is b or (not isinstance(a, Node) and is_number(b, a)) for a, b in zip(first, second, strict=True))


def _reads(values: Iterable[Value], u: State) -> set[int]:
    nodes = set(topological(values))
    return {v for v, q in enumerate(u) if q in nodes}


def _singular_in(values: Iterable[Value], u: State) -> list[set[int]]:
    """For each division, root, power and logarithm among these values, the components that it is taken of."""
    return [_reads(node.args[:1], u) for node in topological(values) if node.op in ("recip", "sqrt", "pow", "log")]


def _groups(bounds: State, variables: State, density: Value) -> list[Group]:
    """Bounds that share a variable other than the `density` go together."""
    carrier = next((v for v, q in enumerate(variables) if q is density), None)
    found: list[tuple[set[int], set[int]]] = []
    for index, bound in enumerate(bounds):
        members, moved = {index}, _reads([bound], variables) - {carrier} or _reads([bound], variables)
        for others, theirs in [each for each in found if each[1] & moved]:
            found.remove((others, theirs))
            members, moved = members | others, moved | theirs
        found.append((members, moved))

    def is_carried(bound: Value, moved: set[int]) -> bool:
        """One such as 1 - u does not scale with the density."""
        (empty,) = substitute([bound], {variables[v]: 0.0 for v in moved})
        return carrier not in moved and (is_number(empty, 0) or carrier in _reads([bound], variables))

    return [
        Group(
            tuple(sorted(own)),
            tuple(sorted(moved)),
            carrier if all(is_carried(bounds[i], moved) for i in own) else None,
        )
        for own, moved in found
        if moved
    ]
