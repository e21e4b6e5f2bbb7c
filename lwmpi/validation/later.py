"""Mistakes that show only after the start: in boundary data at later times, and in the speeds of later states."""

from collections.abc import Iterator

import numpy as np

from lwmpi.mesh.basis import Array, gauss
from lwmpi.mesh.box import Box
from lwmpi.mesh.checks import describe_place, first_true
from lwmpi.scheme.admissibility import is_admissible
from lwmpi.solver.case import Case
from lwmpi.solver.timeline import windows
from lwmpi.user_errors import is_users_class
from lwmpi.validation.diffusion import too_diffusive
from lwmpi.validation.numerics import wrong_damping
from lwmpi.validation.sample import given_states, on_arrays
from lwmpi.validation.speeds import too_slow

_TIMES = 32
_SIDE_ELEMENTS = 64
_POINTS = 512


def check_later_data(case: Case) -> Iterator[str]:
    """Warn of the first given state that has a negative constraint, or is not finite."""
    if (
        not case.sides
        or not case.constraint_names
        or not any(is_users_class(type(o)) for o in (case.problem, *case.sides.values()))
    ):
        return
    stretches = windows(case)
    times = np.unique(0.5 * (stretches["start"] + stretches["end"])[stretches["longest"] > 0])
    for time in times[np.unique(np.linspace(0, len(times) - 1, min(len(times), _TIMES)).astype(int))]:
        with np.errstate(all="ignore"):
            for states in given_states(case, _SIDE_ELEMENTS, float(time)):
                values = on_arrays(case.physics.constraints, states.u)
                if (bad := states.used & ~(values >= 0)).any():
                    at = first_true(bad)
                    found = f"{case.constraint_names[at[0]]} is {values[at]:.3g}".replace(" is nan", " is NaN")
                    place = f"{describe_place(list(states.x), at[1:])}, t = {time:.4g}"
                    yield str(
                        states.origin.error(
                            f"gives a state that is not admissible on the {states.side} side: {found} at {place}"
                        )
                    )
                    return


def check_later_speeds(case: Case, box: Box, state: Array, time: float) -> str | None:
    """The warning for a user's bound that is too small, at some nodes of a block's [element…, node…, variable]."""
    dimension, nodes = case.mesh.dimension, gauss(case.scheme.degree + 1)[0]
    # Steps of the golden ratio spread the picks over every axis.
    picks = np.unique((np.arange(_POINTS) * 0.6180339887498949 % 1 * box.size).astype(int))
    local = np.unravel_index(picks, box.shape[::-1])
    elements = [index + first for index, first in zip(local[::-1], box.start, strict=True)]
    x, _ = case.mesh.sample(elements, case.scheme.degree, [nodes[:1]] * dimension)
    u = state[(*local, *[0] * dimension)].T
    with np.errstate(all="ignore"):
        sound = on_arrays(lambda u: [is_admissible(case.physics, u)], u)[0] > 0
        points = np.concatenate([u, [part.ravel() for part in x]])[:, sound]
        found = too_slow(case, points, time) or too_diffusive(case, points, time)
        damping = wrong_damping(case, points, time)
    return found[1] if found else str(damping) if damping else None
