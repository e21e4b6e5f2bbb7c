"""Mistakes in a user's classes that a run may survive, and that so get a warning."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np

from lwmpi.ad.graph import Node
from lwmpi.ad.operations import CONDITIONS
from lwmpi.equations.base import Equation
from lwmpi.equations.optional import ARGUMENTS, declared_fields, diffuses, entropy_pairs, fields_of, optional, symbols
from lwmpi.equations.return_checks import shown
from lwmpi.errors import InputError
from lwmpi.problems.base import Problem
from lwmpi.user_errors import Member, accepts, has_generated_init, new_defaults, user_errors
from lwmpi.validation.user_classes import (
    check_vectors,
    trace_acoustics,
    trace_contact,
    trace_indicator,
    trace_wave_speeds,
)


def doubtful_members(equation: Equation, problem: Problem) -> list[str]:
    """What is wrong with the members that a run may not use, or may use in spite of it."""
    found: list[str] = []
    optional: Mapping[str, Callable[[Equation], object]] = {
        "vectors": check_vectors,
        "indicator": trace_indicator,
        "wave_speeds": trace_wave_speeds,
        "contact": trace_contact,
        "acoustics": trace_acoustics,
        "entropy_pair": lambda equation: entropy_pairs(equation, symbols(equation)[0]),
    }
    for name, check in optional.items():
        if Member(equation, name).is_users and name not in vars(equation):
            with _noted(found):
                check(equation)
    if callable(vars(type(equation)).get("diffusive_flux")) and not diffuses(equation):
        complaint = (
            "is not used. For diffusion, it must take (self, u, gradient, axis), beside max_diffusivity(self, u)"
        )
        found.append(str(Member(equation, "diffusive_flux").error(complaint)))
    found += _unused_terms(equation, problem)
    for member in (Member(equation, "concave"), Member(problem, "traceable"), Member(problem, "has_exact")):
        if not isinstance(member.value, Integral | np.bool_):
            found.append(str(member.error(f"should be True or False, not {shown(member.value)}")))
    for name in ("variables", "primitives"):
        names = getattr(equation, name)
        if isinstance(names, set | frozenset) or len(set(names)) < len(names):
            found.append(str(Member(equation, name).error("should be a tuple of different names")))
    constraints = equation.constraints(symbols(equation)[0])
    if any(isinstance(c, bool | np.bool_) or (isinstance(c, Node) and c.op in CONDITIONS) for c in constraints):
        complaint = "gives true or false, which limiters cannot use. Return the quantity itself: u[0] for u[0] > 0"
        found.append(str(Member(equation, "constraints").error(complaint)))
    names, count = equation.constraint_names, len(constraints)
    misshapen = isinstance(names, str) or not all(isinstance(name, str) for name in names)
    if misshapen or (len(names) > count and Member(equation, "constraint_names").is_users):
        found.append(str(Member(equation, "constraint_names").error(f"should be a tuple of {count} name(s)")))
    return found


def _unused_terms(equation: Equation, problem: Problem) -> Iterator[str]:
    """Members with the names of optional ones, which are taken for an older class's own."""
    for owner, name in (*((equation, name) for name in ARGUMENTS), (problem, "stiff_source")):
        member = Member(owner, name)
        if member.is_users and inspect.isfunction(inspect.getattr_static(owner, name)) and not optional(owner, name):
            cause = f"it does not take (self, {', '.join(ARGUMENTS[name])})"
            cause = "another method of the class calls it" if accepts(member.method, len(ARGUMENTS[name])) else cause
            yield str(member.error(f"is taken for a helper and not used by the solver, as {cause}"))
    if (member := Member(equation, "roles")).is_users and isinstance(member.value, Mapping):
        yield str(member.error('is not used. It must be a method, roles(self, u), that returns {"density": u[0], ...}'))
    member = Member(equation, "fields")
    if member.is_users and not fields_of(equation) and (declared_fields(equation) or Member(problem, "fields").exists):
        cause = "the problem has no method fields(self, x)"
        cause = cause if declared_fields(equation) else 'it is not a tuple of new names, such as ("bed",)'
        yield str(member.error(f"is not used, as {cause}"))


def ignored_defaults(owner: Any) -> Iterator[str]:
    """New defaults that a class's own `__init__` has passed over."""
    for name, value in new_defaults(type(owner)).items() if not has_generated_init(type(owner)) else ():
        if not np.array_equal(used := getattr(owner, name), value):
            yield str(Member(owner, name).error(f"is {value!r} in the class, but its __init__ sets {used!r}"))


@contextmanager
def _noted(found: list[str]) -> Iterator[None]:
    try:
        with user_errors():
            yield
    except InputError as error:
        found.append(str(error))
