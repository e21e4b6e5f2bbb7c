"""What a boundary's methods give, as the scheme needs it. A mistake is reported at the user's own line."""

import inspect
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lwmpi.ad.graph import Node, Value, is_number, is_op, symbol
from lwmpi.equations.base import Equation, State
from lwmpi.equations.optional import derived, diffuses, own
from lwmpi.equations.return_checks import components, conserved, number, shown
from lwmpi.errors import InputError
from lwmpi.problems.boundaries import KINDS, WITH_STATE, Boundary
from lwmpi.scheme.boundaries import Surface
from lwmpi.scheme.physics import Physics, Place
from lwmpi.solver.user_classes import author, symbols
from lwmpi.user_errors import Member, accepts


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
    return accepts(method, 4) and (not accepts(method, 2) or "inside" in inspect.signature(method).parameters)


def given_state(boundary: Boundary, equation: Equation, place: Place, u: State, normal: State) -> Any:
    """What `state` returns beside the conserved state `u`. `normal` points outward."""
    member, seen = Member(boundary, "state"), _seen(equation, u, normal) if sees_inside(boundary) else {}
    if not seen and not accepts(member.method, 2):
        raise member.error("must take (self, x, t) or (self, x, t, inside, normal)")
    return member(x=tuple(place.x), t=place.t, **seen)


def outside(boundary: Boundary, equation: Equation, place: Place, u: State, normal: State) -> State:
    """That state's conserved variables."""
    state, fields = given_state(boundary, equation, place, u, normal), own(equation, u)[len(equation.variables) :]
    return conserved(equation, state, author(boundary, "state"), fields=fields)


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
        values += outside(boundary, equation, place, u, normal)
    if Boundary.NO_SLIP in found:
        velocity, temperature, heat_flux = surface(boundary, equation, place)
        values += [*velocity, 0.0 if temperature is None else temperature, heat_flux]
    if Boundary.INFLUX in found:
        values += influx(boundary, equation, place, u, normal)
    return values


def trace(boundary: Boundary, equation: Equation) -> None:
    u, x, t = symbols(equation)
    all_data(boundary, equation, Place(x, t), u, [symbol("normal") for _ in x])


def unused_members(boundary: Boundary, equation: Equation) -> Iterator[str]:
    """A condition that the boundary spells out, and that its kind never asks for."""
    for name, kind in (("surface", "NO_SLIP"), ("influx", "INFLUX")):
        if (member := Member(boundary, name)).is_users and KINDS[kind] not in kinds(boundary, equation):
            yield str(member.error(f"is never used. It needs kind(self, x, t) to return self.{kind}"))


def check_diffusion(boundary: Boundary, physics: Physics, side: str) -> None:
    """Refuse a condition on a diffusive flux that the equation does not have."""
    equation, key = physics.equation, f"boundaries.{side}"
    (u, x, t), found, name = symbols(equation), kinds(boundary, equation), type(equation).__name__
    inviscid = not diffuses(equation) or is_number(physics.max_diffusivity(u, Place(x, t)), 0)
    if Boundary.INFLUX in found and inviscid:
        raise InputError(f"a fixed flux needs diffusion, and {name} has none here. Use fixed-value or outflow", key)
    if Boundary.NO_SLIP not in found:
        return
    if inviscid:
        raise InputError(
            f"no-slip needs viscosity, and {name} has none here. Use `wall` for a slip wall, or navier-stokes with a "
            "viscosity above 0",
            key,
        )
    if not equation.vectors or not set(equation.components("velocity")) <= set(equation.primitives):
        raise InputError(
            f"no-slip needs `vectors`, and a velocity among the primitives of {name}. Use fixed-value", key
        )
    if "energy" not in equation.variables and not is_number(surface(boundary, equation, Place(x, t)).heat_flux, 0):
        raise InputError(f"a wall's heat_flux goes to the variable `energy`, which {name} lacks", key)
    thermal = "temperature" in (*equation.primitives, *derived(equation, u, [u] * len(x)))
    settable = not {"temperature", "pressure"}.isdisjoint(equation.primitives) and "energy" in equation.variables
    if surface(boundary, equation, Place(x, t)).temperature is not None and not (thermal and settable):
        raise InputError(
            f"a wall's temperature needs the variable `energy`, and `temperature` as a primitive, or derived beside "
            f"`pressure`, which {name} lacks",
            key,
        )


def _seen(equation: Equation, u: State, normal: State) -> dict[str, State]:
    return {"inside": tuple(equation.to_primitives(own(equation, u))), "normal": tuple(normal)}
