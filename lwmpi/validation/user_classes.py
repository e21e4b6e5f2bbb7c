"""Try each member of an equation, problem, boundary or mapping, so that a mistake is reported at its own line."""

import inspect
import re
from collections.abc import Collection, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from lwmpi.ad.graph import Value, symbol
from lwmpi.ad.parameters import with_attributes
from lwmpi.equations.base import AXES, Equation, State
from lwmpi.equations.optional import declared_fields, derived, diffuses, fields_of, optional, symbols
from lwmpi.equations.return_checks import components, items, number
from lwmpi.errors import InputError
from lwmpi.mesh.base import AnyMesh
from lwmpi.mesh.mesh import Mesh
from lwmpi.problems.base import Problem
from lwmpi.scheme.physics import between_takes_place, takes_place
from lwmpi.user_errors import Member, accepts, user_errors


def bound_equation(equation: Equation, dimension: int, problem: Problem | None = None) -> Equation:
    """The equation in that dimension and with that problem's fields, with the members checked that every run needs.

    Before the problem is known, the equation gets its fields if it cannot do without them.
    """
    binding = Member(equation, "in_dimension")
    if not binding.is_users:
        _collection(Member(equation, "dimensions"), Real, "(1, 2)")
    bound = binding(dimension=dimension)
    if not isinstance(bound, Equation) or bound.dimension != dimension:
        raise binding.error("must return super().in_dimension(dimension)")
    if not Member(bound, "variables").exists:
        raise Member(bound, "variables").missing('must name its conserved variables: variables = ("depth", ...)')
    if isinstance(Member(bound, "variables").value, str):
        raise Member(bound, "variables").error(_as_tuple(bound.variables))
    for name in ("variables", "primitives"):
        member = Member(bound, name)
        if not len(_collection(member, str, '("depth", "discharge")')):
            raise member.error("is empty")
        if isinstance(member.value, str) and len(member.value) > 1:
            raise member.error(_as_tuple(member.value))
    _collection(Member(bound, "constraint_names"), str | int, '("depth",)')
    _collection(Member(bound, "fluxes"), str, '("rusanov",)')
    _truth(Member(bound, "concave"))
    with Member(bound, "fields").located():
        names = declared_fields(bound)
    given = inspect.getattr_static(problem, "fields", None) and getattr(problem, "fields", None)
    if names and callable(given) and accepts(given, 1):
        bound = with_attributes(bound, _bound_fields=names)
    try:
        trace_equation(bound)
    except Exception:
        if fields_of(bound) or set(names) <= set(bound._usual_fields):
            raise
        trace_equation(bound := with_attributes(bound, _bound_fields=names))
        if problem is None:
            return bound
        complaint = f"needs the problem to give {', '.join(names)}, by a method fields(self, x) that returns a dict"
        raise Member(bound, "fields").error(complaint) from None
    return bound


def trace_equation(equation: Equation) -> None:
    """Call the methods that every run needs on symbols."""
    u, x, t = symbols(equation)
    flux, speed, between = (Member(equation, name) for name in ("flux", "max_speed", "speed_between"))
    primitives, constraints, indicator = (Member(equation, n) for n in ("to_primitives", "constraints", "indicator"))
    # Fluxes and speeds are often written with these, so they come first.
    components(primitives(u=u), equation.primitives, primitives)
    components(constraints(u=u), None, constraints)
    if (quantity := indicator(u=u)) is None or isinstance(quantity, tuple | list):
        number(quantity, indicator)
    for axis in range(equation.dimension):
        components(_call(flux, takes_place(flux.method), x, t, u=u, axis=axis), equation.variables, flux)
        number(_call(speed, takes_place(speed.method), x, t, u=u, axis=axis), speed)
        placed = between_takes_place(between.method, speed.method)
        number(_call(between, placed, x, t, left=u, right=u, axis=axis), between)
        if product := optional(equation, "nonconservative"):
            member = Member(equation, "nonconservative")
            components(_call(member, accepts(product, 5), x, t, u=u, du=u, axis=axis), equation.variables, member)
        if optional(equation, "jump"):
            member = Member(equation, "jump")
            components(member(left=u, right=u, axis=axis), equation.variables, member)
    if optional(equation, "bounds"):
        components(Member(equation, "bounds")(u=u), None, Member(equation, "bounds"))
    trace_source(equation, equation)
    gradient = tuple(symbols(equation)[0] for _ in x)
    derived(equation, u, gradient)
    if diffuses(equation):
        trace_diffusion(equation, gradient)


def trace_diffusion(equation: Equation, gradient: Sequence[State]) -> None:
    (u, x, t), flux, largest = (
        symbols(equation),
        Member(equation, "diffusive_flux"),
        Member(equation, "max_diffusivity"),
    )
    if not largest.exists:
        raise largest.missing(
            "has a diffusive_flux, and so needs max_diffusivity(u): its largest diffusion coefficient"
        )
    number(_call(largest, accepts(largest.method, 3), x, t, u=u), largest)
    for axis in range(equation.dimension):
        values = _call(flux, accepts(flux.method, 5), x, t, u=u, gradient=gradient, axis=axis)
        components(values, equation.variables, flux)


def trace_source(owner: Equation | Problem, equation: Equation) -> None:
    u, x, t = symbols(equation)
    for source in (Member(owner, "source"), *[Member(owner, "stiff_source")] * bool(optional(owner, "stiff_source"))):
        if source.exists:
            components(source(u=u, x=x, t=t), equation.variables, source)


def trace_indicator(equation: Equation) -> None:
    member = Member(equation, "indicator")
    number(member(u=symbols(equation)[0]), member)


def trace_wave_speeds(equation: Equation) -> None:
    (u, x, t), member = symbols(equation), Member(equation, "wave_speeds")
    for axis in range(equation.dimension):
        speeds = _call(member, takes_place(member.method), x, t, left=u, right=u, axis=axis)
        components(speeds, ("slowest", "fastest"), member)


def trace_contact(equation: Equation) -> None:
    u, member = symbols(equation)[0], Member(equation, "contact")
    for axis in range(equation.dimension):
        result = member(left=u, right=u, slowest=symbol("slowest"), fastest=symbol("fastest"), axis=axis)
        speed, star = items(result, ("speed", "star state"), member)
        number(speed, member, "a number for the speed")
        components(star, equation.variables, member)


def trace_acoustics(equation: Equation) -> None:
    member = Member(equation, "acoustics")
    velocity, sound = items(member(u=symbols(equation)[0]), ("velocity", "sound speed"), member)
    components(velocity, [f"velocity along {axis}" for axis in AXES[: equation.dimension]], member)
    number(sound, member, "a number for the sound speed")


def check_vectors(equation: Equation) -> None:
    member, count, dimension = Member(equation, "vectors"), len(equation.variables), equation.dimension
    size = count + len(fields_of(equation))
    example = (tuple(range(1, 1 + dimension)),)
    for vector in () if member.value is None else _collection(member, tuple | list | range | np.ndarray, f"{example}"):
        indices = list(vector[:dimension])
        if len(indices) < dimension or not all(isinstance(i, Integral) and -count <= int(i) < size for i in indices):
            raise member.error(f"needs {dimension} of the indices 0 to {size - 1} for each vector, not {vector}")


def bound_problem(problem: Problem, equation: Equation, mesh: AnyMesh) -> Problem:
    binding = Member(problem, "on")
    bound = binding(equation=equation, mesh=mesh)
    if not isinstance(bound, Problem):
        raise binding.error("must return super().on(equation, mesh)")
    if _truth(Member(bound, "has_exact")) and not Member(bound, "exact").exists:
        raise Member(bound, "has_exact").error("is true, but there is no exact(x, t)")
    _truth(Member(bound, "traceable"))
    return bound


def trace_mapping(mesh: AnyMesh) -> None:
    if isinstance(mesh, Mesh) and mesh.mapping is not None:
        member, axes = Member.of(mesh.mapping), AXES[: mesh.dimension]
        point = {axis: symbol(axis) for axis in axes}
        try:
            with user_errors():
                moved = member(**point)
        except InputError as error:
            indexed = re.search("'Node' object is not (subscriptable|iterable)|non-iterable Node", str(error))
            if not indexed and (accepts(member.method, len(axes)) or not accepts(member.method, 1)):
                raise
            hint = "A mapping gets each coordinate as an argument of its own: write x, not x[0]."
            raise InputError(f"{error}\n{hint}") from error
        components(mesh.as_point(moved, point["x"]), axes, member)


def _call(member: Member, placed: bool, x: State, t: Value, **arguments: Any) -> Any:
    """Call a method that may also take the place and time."""
    if not accepts(member.method, len(arguments) + 2 * placed):
        names = ", ".join(["self", *arguments])
        raise member.error(f"must take ({names}) or ({names}, x, t)")
    return member(**arguments, **({"x": x, "t": t} if placed else {}))


def _as_tuple(names: str) -> str:
    quoted = [f'"{name}"' for name in re.findall(r"[^\s,]+", names) or ["depth"]]
    return f"must be a tuple, such as ({', '.join(quoted)}{',' * (len(quoted) == 1)})"


def _truth(member: Member) -> bool:
    with member.located():
        return bool(member.value)


def _collection(member: Member, kind: Any, example: str) -> Any:
    value = member.value
    if not isinstance(value, Collection) or not all(isinstance(item, kind) for item in value):
        found = "a method without @property" if callable(value) else repr(value)
        raise member.error(f"must be a tuple such as {example}, not {found}")
    return value
