"""The components of a state that never change: a problem's fields, and its equilibrium."""

from collections.abc import Mapping, Sequence

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.equations.base import Equation, State
from lwmpi.equations.optional import fields_of
from lwmpi.equations.return_checks import conserved, number, shown
from lwmpi.mesh.basis import Array
from lwmpi.mesh.checks import describe_place, first_true
from lwmpi.problems.base import Problem
from lwmpi.user_errors import Member

_FILL = 1e12
"""No height is so many times the domain's length, in any units that are in use."""


def fields_at(problem: Problem, equation: Equation, x: State, positive: Sequence[int] = ()) -> State:
    """At arrays of points, in the equation's order. Those with the numbers `positive` must be so."""
    names, member, shape = fields_of(equation), Member(problem, "fields"), np.shape(x[0])
    if not names:
        return ()
    given, listed = member(x=tuple(x)), ", ".join(names)
    if not isinstance(given, Mapping):
        raise member.error(f"must return a dict with {listed}, not {shown(given)}")
    missing = [name for name in names if name not in given and name not in equation._usual_fields]
    unknown = [name for name in given if name not in names]
    if missing or unknown:
        flaw = f'lacks "{missing[0]}"' if missing else f'gives "{unknown[0]}"'
        raise member.error(f"{flaw}, but the fields of {type(equation).__name__} are: {listed}")
    fields: list[Value] = []
    for name in names:
        value = given[name] if name in given else equation._usual_fields[name]
        # An array of another shape might be broadcast by chance, and would mean nothing.
        if np.ndim(value) and np.shape(value) != shape:
            raise member.error(
                f"must give {name} at the points x, as an array of the shape of x[0], not {shown(value)}. "
                "Interpolate a table to them, as with np.interp"
            )
        values = np.broadcast_to(np.ma.filled(number(value, member, f"a number for {name}", shape), np.nan), shape)
        if (bad := ~np.isfinite(values) | np.ma.getmask(value)).any():
            found = str(values[first_true(bad)]).replace("nan", "NaN") if not np.ma.is_masked(value) else "masked"
            raise member.error(f"must be finite, but {name} is {found} at {describe_place(list(x), first_true(bad))}")
        if len(fields) in positive and (bad := values <= 0).any():
            place = describe_place(list(x), first_true(bad))
            raise member.error(f"must give a positive {name}, not {values[first_true(bad)]:.3g} at {place}")
        if name in equation._heights and (bad := np.abs(values) > _FILL * np.diff(problem.mesh.domain).max()).any():
            found = f"{values[first_true(bad)]:.3g} at {describe_place(list(x), first_true(bad))}"
            raise member.error(f"gives {name} = {found}, which must be a fill value. Put a real height in its place")
        fields.append(values)
    return tuple(fields)


def equilibrium_at(problem: Problem, equation: Equation, x: State, fields: State, on_arrays: bool = True) -> State:
    """Its conserved variables."""
    member = Member(problem, "equilibrium")
    return conserved(equation, member(x=tuple(x)), member, np.shape(x[0]) if on_arrays else None, fields)


def fields_on_side(problem: Problem, x: State, nearest: State) -> Array:
    """[field, element, point…] at points on a side, as they are approached from the `nearest` nodes.

    Fields need only be defined at the nodes, so an element for which that fails gets theirs.
    """
    points, nodes = np.array(x), np.array(nearest)
    within = points + np.sign(nodes - points) * 4 * np.spacing(np.maximum(np.abs(points), np.abs(nodes)))
    try:
        return np.array(fields_at(problem, problem.equation, tuple(within)), dtype=float)
    except Exception:
        if points.shape[1] == 1:
            return np.array(fields_at(problem, problem.equation, nearest), dtype=float)
    halves = zip(*(np.array_split(each, 2, axis=1) for each in (points, nodes)), strict=True)
    return np.concatenate([fields_on_side(problem, tuple(a), tuple(b)) for a, b in halves], axis=1)
