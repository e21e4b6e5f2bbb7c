"""Whether a case's parts can be traced, and fit together."""

from collections.abc import Iterator

from lwmpi.ad.graph import is_number, symbol
from lwmpi.equations.base import Equation
from lwmpi.equations.optional import derived, diffuses, symbols
from lwmpi.errors import InputError
from lwmpi.problems.boundaries import KINDS, Boundary
from lwmpi.scheme.operators import Element
from lwmpi.scheme.physics import Physics, Place
from lwmpi.solver import conditions
from lwmpi.solver.case import Case
from lwmpi.solver.conditions import all_data, surface
from lwmpi.user_errors import Member, is_users_class
from lwmpi.validation.user_classes import (
    check_vectors,
    trace_acoustics,
    trace_contact,
    trace_equation,
    trace_mapping,
    trace_source,
    trace_wave_speeds,
)


def check_case(case: Case) -> None:
    """Call the user's functions on symbols, and raise an InputError if something does not fit."""
    equation = case.equation
    with Member(equation, "vectors").located():
        has_vectors = bool(equation.vectors)
    _trace(case)
    trace_mapping(case.mesh)
    curved = case.mesh.curved
    if "contact" in case.flux._needs and curved and case.mesh.dimension > 1 and not case.physics.rotates:
        raise InputError("on a curved mesh, hllc needs an equation with `vectors` and no x or t", "scheme.flux")
    if case.step_bound == "directional" and (curved or not hasattr(equation, "acoustics")):
        raise InputError("the directional bound is derived for gases on Cartesian meshes only", "time.bound")
    for side, boundary in case.sides.items():
        _check_diffusion(boundary, case.physics, side.name)
    if not has_vectors and case.sides_of({Boundary.WALL}):
        raise InputError(
            f"a wall mirrors vectors, and {type(equation).__name__} names none. List their components' indices "
            "in the class, as in `vectors = ((1,),)`"
            + ". For an insulated side, use fixed-flux"
            * case.physics.diffuses,
            "boundaries",
        )


def _trace(case: Case) -> None:
    """Call the methods that this run needs on symbols."""
    equation, needs = case.equation, set(case.flux._needs)
    trace_equation(equation)
    trace_source(case.problem, equation)
    kinds: set[float] = set()
    for boundary in case.sides.values():
        kinds |= case.kinds(boundary)
        _trace_boundary(boundary, equation)
    oblique = case.mesh.curved and case.mesh.dimension > 1
    if any(map(case.is_closed, kinds)) or (oblique and case.physics.rotates):
        check_vectors(equation)
    # An open side asks which way the waves go.
    opens = {Boundary.FAR_FIELD, Boundary.INFLUX, *[Boundary.OUTFLOW] * (case.scheme.degree > 0)} & kinds
    asks = opens and case.physics.may_outrun_waves
    if (asks and (case.physics.rotates or not oblique)) or "wave_speeds" in needs:
        trace_wave_speeds(equation)
    if "contact" in needs:
        trace_contact(equation)
    bounds_step = (case.step_bound == "directional" and needs) or ("acoustics" in needs and case.mesh.dimension > 1)
    if (bounds_step or Boundary.FAR_FIELD in kinds) and hasattr(equation, "acoustics"):
        trace_acoustics(equation)
    if is_users_class(type(case.flux)):
        case.flux._traced(case.physics)
    if case.scheme.blends and is_users_class(type(case.indicator)):
        case.indicator._on(case.physics)._traced(Element(case.scheme.degree, case.mesh.dimension))


def _trace_boundary(boundary: Boundary, equation: Equation) -> None:
    u, x, t = symbols(equation)
    all_data(boundary, equation, Place(x, t), u, [symbol("normal") for _ in x])


def unused_members(boundary: Boundary, equation: Equation) -> Iterator[str]:
    """A condition that the boundary spells out, and that its kind never asks for."""
    for name, kind in (("surface", "NO_SLIP"), ("influx", "INFLUX")):
        if (member := Member(boundary, name)).is_users and KINDS[kind] not in conditions.kinds(boundary, equation):
            yield str(member.error(f"is never used. It needs kind(self, x, t) to return self.{kind}"))


def _check_diffusion(boundary: Boundary, physics: Physics, side: str) -> None:
    """Refuse a condition on a diffusive flux that the equation does not have."""
    equation, key = physics.equation, f"boundaries.{side}"
    (u, x, t), found, name = symbols(equation), conditions.kinds(boundary, equation), type(equation).__name__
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
    energy = "a variable that is named `energy`, or has that role"
    if physics.roles.energy is None and not is_number(surface(boundary, equation, Place(x, t)).heat_flux, 0):
        raise InputError(f"a wall's heat_flux goes to {energy}, which {name} lacks", key)
    known = *equation.primitives, *derived(equation, u, [u] * len(x))
    needs = {
        energy: physics.roles.energy is not None,
        "`temperature` among the primitives, or `pressure`": {"temperature", "pressure"} & set(equation.primitives),
        "`temperature` among the primitives or the derived quantities": "temperature" in known,
    }
    for need, is_met in needs.items() if surface(boundary, equation, Place(x, t)).temperature is not None else ():
        if not is_met:
            raise InputError(f"a wall's temperature needs {need}, which {name} lacks", key)
