"""Constant states as configs give them, and the checks that problems share."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import TypeAlias

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.equations.base import Equation, State, overrides
from lwmpi.equations.optional import bounds_of, diffuses, fields_of
from lwmpi.equations.relativistic import Relativistic
from lwmpi.equations.return_checks import conserved, primitives
from lwmpi.equations.tracers import tracers_of, without_tracers
from lwmpi.errors import InputError
from lwmpi.math import where
from lwmpi.problems.base import Problem

NamedState: TypeAlias = Mapping[str, float | tuple[float, ...]]
"""Primitives by name."""

GAS_1D = ("density", "velocity", "pressure")
GAS_2D = ("density", "velocity_x", "velocity_y", "pressure")
GAS_3D = ("density", "velocity_x", "velocity_y", "velocity_z", "pressure")
EXTRUDED = MappingProxyType({"back": "periodic", "front": "periodic"})
"""The sides that a plane flow gains in 3-D."""


def plane_gas(problem: Problem, density: Value, x_velocity: Value, y_velocity: Value, pressure: Value) -> State:
    """A flow in the plane, which in 3-D is at rest along z."""
    return density, x_velocity, y_velocity, *[0.0] * (problem.mesh.dimension - 2), pressure


def is_inviscid(problem: Problem, shipped: type) -> bool:
    """Whether no diffusion spoils the exact solution that a problem has from that class."""
    return not diffuses(problem.equation) or overrides(problem, shipped, "exact")


def choose(condition: Value, inside: State, outside: State) -> tuple[Value, ...]:
    return tuple(where(condition, a, b) for a, b in zip(inside, outside, strict=True))


def check_state(equation: Equation, values: NamedState, key: str) -> None:
    """Refuse a state that lacks a primitive or is not admissible. `key` is where the problem's settings have it."""
    try:
        w = np.array(primitives(equation, values, None), dtype=float)[:, None]
    except InputError as error:
        raise InputError(str(error), f"{key}.{error.key}" if error.key else key) from None
    if isinstance(equation, Relativistic):
        # Its constraints are no primitives, and would not tell which number to change.
        for name, (value,) in (("density", w[0]), ("pressure", w[-1])):
            if not value > 0:
                raise InputError(f"{name} must be positive, not {value:g}", f"{key}.{name}")
        if not (speed := np.linalg.norm(w[1:-1])) < 1:
            raise InputError(f"the speed must be below that of light, 1, not {speed:g}", key)
    for name, (value,) in zip(equation.primitives, w, strict=True):
        if name in tracers_of(equation) and not 0 <= value <= 1:
            raise InputError(f"{name} is a fraction, and must be between 0 and 1, not {value:g}", f"{key}.{name}")
    if fields_of(equation):
        return  # the constraints may depend on them, and the run's start checks those
    with np.errstate(all="ignore"):
        u = conserved(equation, tuple(w), None, (1,))
        constraints, bounds = equation.constraints(u), bounds_of(equation, u)
    for index, constraint in enumerate(constraints):
        may_vanish = any(constraint is bound for bound in bounds)
        if not np.all(constraint >= 0 if may_vanish else constraint > 0):
            name = dict(enumerate(equation.constraint_names)).get(index, f"constraint {index + 1}")
            message = f"{name} must be positive{' or zero' * may_vanish}, not {np.min(constraint):g}"
            raise InputError(message, f"{key}.{name}" if name in values else key)


def require_primitives(problem: Problem, *choices: tuple[str, ...]) -> None:
    """Refuse an equation, or a dimension, whose primitives are none of the choices. A user's own gas passes."""
    equation = problem.equation
    if without_tracers(equation) not in choices:
        choices = tuple(sorted(choices, key=lambda names: ("velocity_z" in names) != (equation.dimension == 3)))
        raise InputError(
            f"{type(problem).__name__} gives ({', '.join(choices[0])}), but {type(equation).__name__} in "
            f"{equation.dimension}-D takes ({', '.join(equation.primitives)})"
        )


def require_equation(problem: Problem, kind: type[Equation], name: str) -> None:
    """Refuse any equation but the one that configs call `name`."""
    if not isinstance(problem.equation, kind):
        raise InputError(f'{type(problem).__name__} needs the equation "{name}", not {type(problem.equation).__name__}')


def require_plane(problem: Problem) -> None:
    if problem.mesh.dimension < 2:
        raise InputError(f"{type(problem).__name__} needs a 2-D mesh, or a 3-D one")


def require_ideal_gas(problem: Problem, *choices: tuple[str, ...]) -> None:
    """As `require_primitives`, for a problem whose data only make sense in a Newtonian gas with a `gamma`."""
    require_primitives(problem, *choices)
    if isinstance(problem.equation, Relativistic) or not hasattr(problem.equation, "gamma"):
        raise InputError(f"{type(problem).__name__} needs a Newtonian gas with a gamma, such as the equation euler")
