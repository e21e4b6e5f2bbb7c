"""What an equation takes from its problem, checked: the fields, its scales, and the equilibrium."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lwmpi.ad.parameters import with_attributes
from lwmpi.equations.base import Equation, State, flat
from lwmpi.equations.optional import fields_of, is_helper
from lwmpi.errors import InputError
from lwmpi.mesh.basis import Array, gauss
from lwmpi.mesh.checks import describe_place, first_true
from lwmpi.problems.boundaries import Boundary
from lwmpi.problems.fields import equilibrium_at, fields_at
from lwmpi.scheme.physics import Direction, Place
from lwmpi.solver.case import Case, own_physics
from lwmpi.user_errors import Member, accepts, user_errors
from lwmpi.validation.sample import filled, on_arrays

_NODES = 4096
_FILL_VALUES = (-9999, -32767, -32768, -99999, -999999)
"""What rasters of heights commonly hold where they have no data."""
_REACH = 1e-4
"""Of the finite differences, as a share of an element."""
_UNSTEADY = 0.01
"""An equilibrium's terms must cancel to this share of their size. That leaves room for one from a table."""
_LOCALLY_UNSTEADY = 0.05
"""The same in each element."""


def with_fields(case: Case) -> Case:
    """The case, once its fields have been tried. An older problem's helper of that name leaves the usual ones."""
    equation, problem, member = case.equation, case.problem, Member(case.problem, "fields")
    names = fields_of(equation)
    if not names:
        is_meant = member.is_users and callable(member.value) and not is_helper(problem, "fields")
        unused = [str(member.error(f"is never used, as {type(equation).__name__} has no `fields`"))] * is_meant
        return replace(case, warnings=(*case.warnings, *unused))
    x = _points(case)
    if set(names) <= set(equation._usual_fields) and is_helper(problem, "fields"):
        given = member(x=x)
        if not isinstance(given, Mapping) or set(given) & set(equation.primitives):
            equation = with_attributes(equation, _bound_fields=())
            return replace(case, equation=equation, problem=with_attributes(problem, equation=equation))
    with np.errstate(all="ignore"):
        fields = dict(zip(names, case.fields(x), strict=True))
    for name in (name for name in equation._heights if name in fields):
        if (bad := np.isin(np.round(fields[name], 6), _FILL_VALUES)).any():
            found = f"{fields[name][first_true(bad)]:.0f} at {describe_place(list(x), first_true(bad))}"
            complaint = f"gives {name} = {found}. If that stands for missing data, water will fill a pit there"
            return replace(case, warnings=(*case.warnings, str(member.error(complaint))))
    return case


def with_scales(case: Case) -> Case:
    if type(case.equation)._scaled_to is Equation._scaled_to:
        return case
    with np.errstate(all="ignore"):
        equation = case.equation._scaled_to(case.initial(_points(case)), float(np.diff(case.mesh.domain).max()))
    return replace(case, equation=equation, problem=with_attributes(case.problem, equation=equation))


def with_equilibrium(case: Case) -> Case:
    """Taking off the terms of a state that is not steady would change the equation. Such a one is left unused."""
    member = Member(case.problem, "equilibrium")
    if not member.exists or not callable(member.value) or not accepts(member.value, 1):
        return case
    try:
        with user_errors(), np.errstate(all="ignore"):
            _check_steady(case, member)
    except InputError as error:
        return replace(case, warnings=(*case.warnings, f"{error}\nThe run goes on without an equilibrium."))
    for side, boundary in case.sides.items():
        if {Boundary.INFLUX, Boundary.NO_SLIP} & case.kinds(boundary) and _conducts(case):
            complaint = f"is left unused, as it drives a diffusive flux, and the {side.name} side may fix that flux"
            return replace(case, warnings=(*case.warnings, str(member.error(complaint))))
    return replace(case, balanced=True)


def _points(case: Case) -> State:
    degree, mesh = case.scheme.degree, case.mesh
    return mesh.coordinates(mesh.some(max(_NODES // (degree + 1) ** mesh.dimension, 1)), degree, gauss(degree + 1)[0])


def _width(case: Case) -> float:
    lengths = np.diff(case.mesh.domain).ravel()
    return float(min(lengths.min(), (lengths.prod() / case.mesh.box.size) ** (1 / len(lengths))))


def _rest(case: Case, x: Array) -> Array:
    fields = fields_at(case.problem, case.equation, tuple(x))
    return filled([*equilibrium_at(case.problem, case.equation, tuple(x), fields), *fields], x.shape[1:])


def _shifted(case: Case, x: Array) -> tuple[float, list[tuple[Array, Array]]]:
    """A distance, and for each axis the two points that far apart around x."""
    step = _REACH * _width(case)
    shifts = 0.5 * step * np.eye(len(x)).reshape(len(x), len(x), *[1] * (x.ndim - 1))
    return step, [(x - shift, x + shift) for shift in shifts]


def _gradient(case: Case, x: Array) -> list[Array]:
    step, pairs = _shifted(case, x)
    return [(_rest(case, upper) - _rest(case, lower)) / step for lower, upper in pairs]


def _fluxes(case: Case, x: Array) -> tuple[Array, Array]:
    """[axis, component, …] of the equilibrium's flux, and of its diffusive one."""
    physics, gradient = own_physics(case), _gradient(case, x) if case.physics.diffuses else []

    def formulas(u: State, x: State, *slopes: State) -> State:
        place, axes = Place(x, case.start_time), range(len(x))
        fluxes = flat([physics.flux(u, Direction.along(axis, len(x)).normal, place) for axis in axes])
        return [*fluxes, *(flat(physics.diffusive_fluxes(u, slopes, place)) or [0.0] * len(fluxes))]

    both = on_arrays(formulas, _rest(case, x), x, *gradient).reshape(2, len(x), physics.size, *x.shape[1:])
    return both[0], both[1]


def _conducts(case: Case) -> bool:
    with np.errstate(all="ignore"):
        flux, diffusive = _fluxes(case, np.array(_points(case)))
    return bool(np.abs(diffusive).max() > 1e-10 * np.abs(flux).max())


def _check_steady(case: Case, member: Member) -> None:
    physics, x = own_physics(case), np.array(_points(case))
    u, (step, pairs) = _rest(case, x), _shifted(case, x)
    if (bad := ~np.isfinite(u)).any():
        raise member.error(f"is not finite at {describe_place(list(x), first_true(bad)[1:])}")

    def local(u: State, x: State, *slopes: State) -> State:
        place, axes = Place(x, case.start_time), [Direction.along(axis, len(x)) for axis in range(len(x))]
        products = [physics.product(u, du, axis.normal, place) for du, axis in zip(slopes, axes, strict=True)]
        gains = [-s for s in (*physics.source(u, place), *physics.stiff_source(u, place))]
        speed = physics.max_speed(u, axes[0], place)
        return [*flat(products), *gains, *(speed * q for q in u)]

    *terms, carried = on_arrays(local, u, x, *_gradient(case, x)).reshape(-1, *u.shape)
    sizes = np.abs(carried)
    for axis, pair in enumerate(pairs):
        (lower, less), (upper, more) = (_fluxes(case, each) for each in pair)
        terms += [(upper - lower)[axis] / step, (less - more)[axis] / step]
        sizes += np.abs(upper[axis]) + np.abs(more[axis]) / _REACH * 1e-2
    residual, size = np.abs(np.sum(terms, axis=0)), np.abs(terms).sum(axis=0)
    # What is left of a variable whose terms all vanish is rounding, of its own flux or of another's.
    noise = 1e-8 / _width(case) * np.maximum(sizes, 1e-3 * sizes.max(axis=0))
    for first, share in ((1, _UNSTEADY), (u.ndim - len(x), _LOCALLY_UNSTEADY)):
        axes = tuple(range(first, u.ndim))
        unsteady = ~((residual - share * size - noise).sum(axis=axes, keepdims=True) <= 0)
        if not unsteady.any():
            continue
        v = first_true(unsteady)[0]
        at = np.unravel_index((residual * unsteady)[v].argmax(), residual[v].shape)
        raise member.error(
            f"is not a steady state: {case.equation.variables[v]} changes at the rate {residual[v][at]:.3g} "
            f"at {describe_place(list(x), tuple(map(int, at)))}."
        )
