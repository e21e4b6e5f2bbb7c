"""The exact solution that belongs to a snapshot, found without running any code of the user's."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from lwmpi.equations.registry import EQUATIONS
from lwmpi.equations.return_checks import primitives
from lwmpi.errors import InputError
from lwmpi.problems.registry import PROBLEMS
from lwmpi.solution.fields import Fields, needs_slopes
from lwmpi.solution.nodal import NodalSolution, at_points
from lwmpi.solution.reconstruction import interpolated, lagrange


def exact_fields(solution: NodalSolution, coordinates: Sequence[np.ndarray]) -> Mapping[str, np.ndarray]:
    """The exact variables at these points, or none at all.

    They come from the graph in the snapshot or, for an iteration that cannot be traced, from the shipped problem.
    """
    header, x = solution.header, tuple(coordinates)
    fixed: list[np.ndarray] = []
    if header.fields:
        indices, reference, inside = solution.mesh.locate(x, solution.degree)
        if not inside.all():
            return {}
        # On a shore, `at` has the fields of the subcells.
        states = at_points(solution, indices, reference, False, lambda u, points, _: interpolated(lagrange, u, points))
        fixed = list(states.T[len(header.variables) :])
    with np.errstate(all="ignore"):
        exact = header.exact
        conserved = _shipped(solution, x) if exact is None else exact(*[*x, solution.time, *fixed][: exact.inputs])
    if conserved is None:
        return {}
    state = [np.broadcast_to(values, x[0].shape) for values in (*conserved, *fixed)]
    fields = Fields(header, np.stack(state, axis=-1), x)
    return {name: fields[name] for name in (*fields.names, *fields.derived) if not needs_slopes(header, name)}


def _shipped(solution: NodalSolution, x: tuple[np.ndarray, ...]) -> Any:
    try:
        equation = _rebuilt(EQUATIONS, solution.settings["equation"]).in_dimension(solution.mesh.dimension)
        problem = _rebuilt(PROBLEMS, solution.settings["problem"]).on(equation, solution.mesh)
    except (KeyError, ValidationError, InputError):
        return None
    if not problem.has_exact:
        return None
    given = problem.exact(x, solution.time)
    return equation.from_primitives(primitives(equation, given, None, x[0].shape))


def _rebuilt(shipped: Mapping[str, type], section: Mapping[str, Any]) -> Any:
    parameters = dict(section)
    return TypeAdapter(shipped[parameters.pop("name")]).validate_python(parameters)
