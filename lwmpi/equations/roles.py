"""Which of an equation's quantities is its density, its pressure and so on: as it declares, or else by convention."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from lwmpi.ad.graph import Value, topological
from lwmpi.equations.base import Equation, State, flat
from lwmpi.equations.optional import bounds_of, optional
from lwmpi.equations.return_checks import shown
from lwmpi.user_errors import Member

_ONE = {"density": "constraints or bounds", "pressure": "constraints", "energy": "variables"}
_SEVERAL = {"momentum": "variables", "vacuums": "bounds", "materials": "fields"}
"""Each role, and what it is chosen among."""


class Roles(NamedTuple):
    """`density`, `pressure` and `redundant` count among the constraints, which the vacuums follow."""

    density: int
    pressure: int
    """That of the density, if no other constraint is one."""
    redundant: list[int]
    """The constraints that read nothing but what a declared density and pressure do."""
    vacuums: list[int]
    """The bounds at which a system is singular, as water is at depth zero, unless they are constraints already."""
    momentum: list[int]
    """Empty for the first of the `vectors`. This and the rest count among a state's components."""
    energy: int | None
    materials: list[int]
    """The fields in which the speeds are singular, such as a density."""
    positive: list[int]
    """Those of them that are declared, and so must be positive."""


def roles_of(equation: Equation, u: State, fluxes: State, speeds: State) -> Roles:
    """From the symbols of the variables and fields, and the fluxes and speeds along all axes there."""
    names, constraints, bounds = list(equation.variables), list(equation.constraints(u)), bounds_of(equation, u)
    variables = u[: len(names)]
    among = {"variables": variables, "fields": u[len(names) :], "constraints": constraints, "bounds": bounds}
    given = _declared(equation, u, among | {"constraints or bounds": [*constraints, *bounds]})

    own = [i for i, bound in enumerate(bounds) if _index(bound, constraints) is None]
    if "vacuums" in given:
        vacuums = [i for i in own if _index(bounds[i], given["vacuums"]) is not None]
    else:
        singular = _singular_in([*fluxes, *speeds], variables) if own and len(names) > 1 else []
        vacuums = [i for i in own if len(read := reads([bounds[i]], variables)) == 1 and read in singular]
    vacuums += [i for i in own if bounds[i] is given.get("density") and i not in vacuums]
    positive = [*constraints, *(bounds[i] for i in vacuums)]

    def indices(role: str, values: State) -> list[int]:
        listed = given.get(role, ()) if role in _SEVERAL else [given.get(role)]
        return [i for value in listed if (i := _index(value, values)) is not None]

    named = indices("density", positive) + indices("pressure", positive)
    density = next(iter(indices("density", positive)), int(named == [0] and len(positive) > 1))
    others = [i for i, c in enumerate(positive) if reads([c], u) - reads([positive[density]], u)]
    known = reads([positive[i] for i in named], u)
    inferred = sorted(v for v in set().union(*_singular_in(speeds, u)) if v >= len(names)) if u[len(names) :] else []
    return Roles(
        density=density,
        pressure=[density, *others, *indices("pressure", positive)][-1],
        redundant=[i for i, c in enumerate(constraints) if named and i not in named and reads([c], u) <= known],
        vacuums=vacuums,
        momentum=indices("momentum", u)[: equation.dimension],
        energy=next(iter(indices("energy", u)), names.index("energy") if "energy" in names else None),
        materials=indices("materials", u) if "materials" in given and Member(equation, "roles").is_users else inferred,
        positive=indices("materials", u),
    )


def _declared(equation: Equation, u: State, among: Mapping[str, State]) -> dict[str, Any]:
    """A role that is inherited, and no longer fits the subclass, is left out."""
    member = Member(equation, "roles")
    try:
        given = member(u=u) if optional(equation, "roles") else {}
    except Exception:
        if member.is_users:
            raise
        return {}
    if not isinstance(given, Mapping):
        raise member.error(f'must return a dict such as {{"density": u[0]}}, not {shown(given)}')
    fitting = {}
    for role, value in given.items():
        if (kind := (_ONE | _SEVERAL).get(role)) is None:
            raise member.error(f'gives "{role}", but the roles are: {", ".join(_ONE | _SEVERAL)}')
        if role in _SEVERAL and not isinstance(value, tuple | list):
            raise member.error(f"must give a tuple for {role}, not {shown(value)}")
        if role == "momentum" and len(value) < equation.dimension:
            raise member.error(f"must give the momentum's component along each axis, not {len(value)}")
        if all(_index(each, among[kind]) is not None for each in (value if role in _SEVERAL else [value])):
            fitting[role] = value
        elif member.is_users:
            raise member.error(f"must give for {role} only what is among the {kind}, by the very same expression")
    if member.is_users and (clash := _clash(equation, u, fitting)):
        raise member.error(clash)
    return fitting


def _clash(equation: Equation, u: State, given: Mapping[str, Any]) -> str | None:
    density, pressure = given.get("density"), given.get("pressure")
    if density is not None and density is pressure:
        return "gives one quantity as both the density and the pressure"
    if density is not None and pressure is not None and reads([density], u) > reads([pressure], u):
        return "gives a density that depends on more variables than the pressure does. Are the two exchanged?"
    momentum = [_index(q, u) for q in given.get("momentum", ())[: equation.dimension]]
    vectors = [
        [int(i) % len(equation.variables) for i in each[: equation.dimension]] for each in equation.vectors or ()
    ]
    if momentum and momentum not in vectors:
        return "must give as the momentum one of the `vectors`, with its components in the same order"
    if "energy" in given and (given["energy"] is density or _index(given["energy"], u) in flat(vectors)):
        return "gives as the energy what is the density, or a vector's component"
    return None


def _index(value: Value, values: State) -> int | None:
    """Equal expressions are one node."""
    return next((i for i, each in enumerate(values) if each is value), None)


def reads(values: Iterable[Value], u: State) -> set[int]:
    """The components of a state of symbols that these values depend on."""
    nodes = set(topological(values))
    return {v for v, q in enumerate(u) if q in nodes}


def _singular_in(values: Iterable[Value], u: State) -> list[set[int]]:
    """For each division, root, power and logarithm among these values, the components that it is taken of."""
    return [reads(node.args[:1], u) for node in topological(values) if node.op in ("recip", "sqrt", "pow", "log")]
