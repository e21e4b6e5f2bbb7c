"""Mistakes that only values show, looked for on a sample of the states that a run starts with."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.equations.base import Equation, State, overrides
from lwmpi.equations.optional import symbols
from lwmpi.equations.return_checks import from_primitives
from lwmpi.errors import InputError
from lwmpi.mesh.basis import Array
from lwmpi.mesh.checks import describe_place, first_true
from lwmpi.scheme.physics import Direction, Place
from lwmpi.solver.case import Case
from lwmpi.user_errors import Member, is_users_class
from lwmpi.validation.diffusion import check_diffusivity, check_two_points
from lwmpi.validation.entropy import check_entropy
from lwmpi.validation.later import check_later_data
from lwmpi.validation.numerics import check_numerics
from lwmpi.validation.sample import States, filled, given_states, initial_states, on_arrays
from lwmpi.validation.sides import (
    check_mirror,
    check_open_atmosphere,
    check_open_slope,
    check_plates,
    check_sliding,
    check_splits,
    check_threading,
    check_turn,
    check_wall_work,
)
from lwmpi.validation.speeds import check_speeds

_NODES = 4096
_SIDE_ELEMENTS = 512
_ROUNDING = 1e-6
"""Of a quantity's largest size in the sample. It leaves room for conversions that iterate."""
_MOMENT = 2.0**-20
"""Of a run's length."""


def check_start(case: Case, from_initial: bool) -> list[str]:
    """Gives warnings, and raises InputError for what is surely wrong.

    Nothing is sure unless the run starts `from_initial`, and so from these states, and takes a step.
    """
    sure, own = from_initial and case.end_time > case.start_time, is_users_class(type(case.equation))
    with np.errstate(all="ignore"):
        given = list(given_states(case, _SIDE_ELEMENTS, case.start_time))
        flawed = sure and any((states.used & ~states.sound(case)).any() for states in given)
        numerics = any(is_users_class(type(each)) for each in (case.flux, case.indicator))
        inside = _inside(case) if own or flawed or numerics else []
        found = list(_check_given(case, given, inside)) if flawed else []
        found = found or list(check_later_data(case))
        if own:
            sample = [*inside, *given]
            found += [*_check_round_trip(case, sample, sure)] or _check_pairing(case.equation)
            found += check_speeds(case, sample, sure and bool(inside)) if sample else ()
            found += check_diffusivity(case, sample, sure) if sample else ()
            found += [*check_mirror(case, inside), *check_entropy(case, sample)]
        found += check_numerics(case, [*inside, *given]) if numerics else ()
        found += check_turn(case, inside or _inside(case)) if len(case.mesh.motions) > 1 else ()
        check_sliding(case)
        check_plates(case)
        found += [*check_splits(case), *check_wall_work(case)]
        found += check_two_points(case)
        found += [*check_threading(case), *check_open_atmosphere(case), *check_open_slope(case)] if from_initial else ()
    return found


def _inside(case: Case) -> list[States]:
    try:
        return list(initial_states(case, _NODES // (case.scheme.degree + 1) ** case.mesh.dimension))
    except Exception:  # `initial` may be made for whole blocks only, or go unused; if it is at fault, the start says so
        return []


def _check_given(case: Case, sample: Sequence[States], inside: Sequence[States]) -> Iterator[str]:
    """Steps use the data after the start only, so a flaw of that one instant, as in sin(t) / t, does not count."""
    time, size = case.start_time + _MOMENT * (case.end_time - case.start_time), case.physics.size
    names = [*case.equation.variables, *case.fixed_names, *case.constraint_names]

    def measures(u: State, x: State) -> list[Value]:
        physics, place = case.physics, Place(x, time)
        needed = *physics.flux(u, [1.0] * len(x), place), physics.max_speed(u, Direction.along(0, len(x)), place)
        return [*u, *physics.constraints(u), sum(map(abs, needed))]

    for states, later in zip(sample, given_states(case, _SIDE_ELEMENTS, time), strict=True):
        flawed = states.used & later.used & ~states.sound(case) & ~later.sound(case)
        if not flawed.any():
            continue
        values = on_arrays(measures, later.u, later.x)
        # A constraint that only touches zero, as a tracer's at a clean inlet, may do no harm.
        usual = np.max([_sizes(on_arrays(measures, part.u, part.x), part.used) for part in (later, *inside)], axis=0)
        negative = (values < -_ROUNDING * usual)[size:-1]
        fatal = flawed & (negative.any(axis=0) | ~np.isfinite(values).all(axis=0))
        at = first_true(fatal if fatal.any() else flawed)
        point = np.array([part[at] for part in on_arrays(measures, states.u, states.x)[:-1]])
        index = int(np.argmin(np.isfinite(point) & ((point > 0) | (np.arange(len(point)) < size))))
        error = states.origin.error(
            f"gives a state that is not admissible on the {states.side} side: "
            f"{names[index]} is {f'{point[index]:.3g}'.replace('nan', 'NaN')} "
            f"at {describe_place(list(states.x), at)}, t = {case.start_time:g}"
        )
        if fatal.any():
            raise InputError(str(error), f"boundaries.{states.side}")
        yield str(error)


def _check_round_trip(case: Case, sample: Sequence[States], refuse: bool) -> Iterator[str]:
    """Both ways round must fail, since rounding alone may lose a primitive such as a cold gas's pressure."""
    equation = case.equation
    for states in sample:
        u, w = states.u, on_arrays(equation.to_primitives, states.u)
        try:
            fields = states.u[case.physics.count :]
            u = filled([*from_primitives(equation, tuple(w), tuple(fields)), *fields], w.shape[1:])
        except Exception:  # it may refuse what a wrong `to_primitives` gives, or work on symbols alone
            u = u * np.nan
        sound = states.sound(case)
        if any(case.physics.structure.may_vanish):  # a vacuum has no velocity to come back
            least = on_arrays(case.physics.constraints, states.u)
            sound = sound & (least > _ROUNDING * _sizes(least, sound)).all(axis=0)
        differs = _differ(states.w, w, sound) & _differ(states.u, u, sound).any(axis=0)
        if not differs.any():
            continue
        at = first_true(differs)
        name = list(equation.primitives)[at[0]]
        evidence = (
            f"{name} is given as {states.w[at]:.7g} at {describe_place(list(states.x), at[1:])}, "
            f"and comes back as {w[at]:.7g}"
        )
        member, other = _conversions(equation)
        if overrides(equation, Equation, other):
            yield str(member.error(f"is not the inverse of {other}: {evidence}"))
            return
        error = member.error(f"needs its inverse, {other}: {evidence}")
        # A tuple may hold conserved variables on purpose, but not a state that names a primitive.
        if refuse and states.named and other == "from_primitives" and name not in equation.variables:
            raise InputError(str(error), "equation")
        yield str(error)
        return


def _check_pairing(equation: Equation) -> list[str]:
    """A conversion that is missing, though the sample does not show it, as in a fluid at rest."""
    member, other = _conversions(equation)
    if overrides(equation, Equation, other):
        return []
    if overrides(equation, Equation, member.name):
        u = symbols(equation)[0]
        with suppress(Exception):  # `from_primitives` need not work on symbols
            if list(map(id, member.method(u))) == list(map(id, u)):
                return []
        return [str(member.error(f"needs its inverse, {other}"))]
    if tuple(equation.primitives) == tuple(equation.variables):
        return []
    complaint = f"needs to_primitives and from_primitives. Without them it stands for ({', '.join(equation.variables)})"
    return [str(Member(equation, "primitives").error(complaint))]


def _conversions(equation: Equation) -> tuple[Member, str]:
    """The conversion that the user wrote, and the other one's name."""
    forth, back = Member(equation, "to_primitives"), Member(equation, "from_primitives")
    alone = overrides(equation, Equation, back.name) and not overrides(equation, Equation, forth.name)
    return (back, forth.name) if alone or (back.is_users and not forth.is_users) else (forth, back.name)


def _differ(given: Array, returned: Array, used: Array) -> Array:
    return np.asarray(used & ~(np.abs(returned - given) <= _ROUNDING * _sizes(given, used)))


def _sizes(values: Array, used: Array) -> Array:
    axes = tuple(range(1, values.ndim))
    return np.asarray(np.where(used & np.isfinite(values), np.abs(values), 0.0).max(axis=axes, keepdims=True))
