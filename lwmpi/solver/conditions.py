"""What a boundary's methods give, as the scheme needs it. A mistake is reported at the user's own line."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from lwmpi.ad.graph import Node, Value, is_number, is_op
from lwmpi.equations.base import Equation, State
from lwmpi.equations.optional import fields_of, own, symbols
from lwmpi.equations.return_checks import components, conserved, number, shown
from lwmpi.equations.roles import reads
from lwmpi.errors import InputError
from lwmpi.problems.base import Problem
from lwmpi.problems.boundaries import KINDS, WITH_STATE, Boundary
from lwmpi.scheme.boundaries import Surface
from lwmpi.scheme.physics import Place
from lwmpi.user_errors import Member, accepts


def bound_boundary(boundary: Boundary, problem: Problem, axis: int) -> Boundary:
    binding = Member(boundary, "on")
    bound = binding(problem=problem, axis=axis)
    if not isinstance(bound, Boundary):
        raise binding.error("must return super().on(problem, axis)")
    return bound


def author(owner: Problem | Boundary, name: str) -> Member:
    """The member that supplies a state, past the defaults that only hand on another's."""
    if isinstance(owner, Boundary):
        return author(owner.problem, "boundary") if type(owner).state is Boundary.state else Member(owner, name)
    if name == "boundary" and type(owner).boundary is Problem.boundary:
        return author(owner, "exact" if owner.has_exact and owner.traceable else "initial")
    return Member(owner, "exact" if name == "initial" and type(owner).initial is Problem.initial else name)


def kinds(boundary: Boundary, equation: Equation) -> set[float]:
    """The kinds that a boundary can take."""
    (_, x, t), member = symbols(equation), Member(boundary, "kind")
    found, branches = set(), [member(x=x, t=t)]
    while branches:
        branch = branches.pop()
        if is_op(branch, "where"):
            branches += branch.args[1:]
        elif isinstance(branch, Node) or np.ndim(branch) or branch not in KINDS.values():
            for name in KINDS:
                if branch is getattr(boundary, name):
                    raise Member(boundary, name).error("is one of lwmpi's constants. Give yours another name")
            listed = ", ".join(f"self.{name}" for name in KINDS)
            raise member.error(f"must return one of {listed}, or choose among them with where()")
        else:
            found.add(float(branch))
    return found


def sees_inside(boundary: Boundary) -> bool:
    method = Member(boundary, "state").method
    names = inspect.signature(method).parameters
    return (accepts(method, 4) or accepts(method, 5)) and (not accepts(method, 2) or "inside" in names)


def given_state(boundary: Boundary, equation: Equation, place: Place, u: State, normal: State) -> Any:
    """What `state` returns beside the conserved state `u`. `normal` points outward."""
    member, seen = Member(boundary, "state"), _seen(equation, u, normal) if sees_inside(boundary) else {}
    if not seen and not accepts(member.method, 2):
        raise member.error("must take (self, x, t) or (self, x, t, inside, normal), which `fields` may follow")
    if seen and not accepts(member.method, 4):
        seen["fields"] = dict(zip(fields_of(equation), u[len(equation.variables) :], strict=False))
    return member(x=tuple(place.x), t=place.t, **seen)


def outside(boundary: Boundary, equation: Equation, place: Place, u: State, normal: State) -> State:
    """That state's variables and fields. A depth that is not taken from the inside stands on the side's own bed."""
    state, fields = given_state(boundary, equation, place, u, normal), own(equation, u)[len(equation.variables) :]
    variables = conserved(equation, state, author(boundary, "state"), fields=fields)
    return *variables, *(fields if reads(variables[:1], u) else boundary._side_fields.values() or fields)


def influx(boundary: Boundary, equation: Equation, place: Place, u: State, normal: State) -> State:
    member = Member(boundary, "influx")
    return components(member(x=tuple(place.x), t=place.t, **_seen(equation, u, normal)), equation.variables, member)


def surface(boundary: Boundary, equation: Equation, place: Place) -> Surface:
    member = Member(boundary, "surface")
    given = member(x=tuple(place.x), t=place.t)
    if not isinstance(given, Mapping) or (unknown := set(given) - {"velocity", "temperature", "heat_flux"}):
        found = f'the key "{unknown.pop()}"' if isinstance(given, Mapping) else shown(given)
        raise member.error(f"must return a dict with any of velocity, temperature and heat_flux, not {found}")
    heat_flux = number(given.get("heat_flux", 0.0), member)
    if given.get("temperature") is not None and not is_number(heat_flux, 0):
        raise InputError("a no-slip wall has a temperature or a heat_flux, not both", "boundaries")
    velocity, temperature, size = given.get("velocity", 0.0), given.get("temperature"), len(place.x)
    parts = [number(v, member) for v in (velocity if isinstance(velocity, tuple | list | np.ndarray) else [velocity])]
    if len(parts) > size:
        raise InputError(f"a no-slip wall's velocity has {len(parts)} components, on a {size}-D mesh", "boundaries")
    return Surface(
        [*parts, *[0.0] * (size - len(parts))], None if temperature is None else number(temperature, member), heat_flux
    )


def all_data(boundary: Boundary, equation: Equation, place: Place, u: State, normal: State) -> list[Value]:
    """Every value that the boundary gives, but for its kind."""
    found = kinds(boundary, equation)
    values: list[Value] = []
    if found & WITH_STATE:
        values += outside(boundary, equation, place, u, normal)[: len(equation.variables)]
    if Boundary.NO_SLIP in found:
        velocity, temperature, heat_flux = surface(boundary, equation, place)
        values += [*velocity, 0.0 if temperature is None else temperature, heat_flux]
    if Boundary.INFLUX in found:
        values += influx(boundary, equation, place, u, normal)
    return values


def _seen(equation: Equation, u: State, normal: State) -> dict[str, Any]:
    return {"inside": tuple(equation.to_primitives(own(equation, u))), "normal": tuple(normal)}
