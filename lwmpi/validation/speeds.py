"""Compare an equation's wave speeds with the eigenvalues of its flux's Jacobian."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np

from lwmpi.ad.graph import Node, Value, topological
from lwmpi.ad.taylor import Taylor
from lwmpi.equations.base import AXES, State
from lwmpi.errors import InputError
from lwmpi.math import maximum
from lwmpi.mesh.basis import Array
from lwmpi.mesh.checks import describe_place
from lwmpi.scheme.cfl import cfl_number
from lwmpi.scheme.physics import Direction, Physics, Place
from lwmpi.solver.case import Case, own_physics
from lwmpi.user_errors import Member
from lwmpi.validation.first_rates import FirstRates
from lwmpi.validation.sample import States, on_arrays

ENOUGH = 0.9
"""The share of a wave's speed that a bound must reach. The default safety covers the rest, and a larger one less."""
_NEGLIGIBLE = 0.01
"""Waves below this share of the fastest cannot spoil a step."""
_ENTRIES = 8192
"""About how many entries of Jacobians are computed for each axis and each part of the sample."""


def check_speeds(case: Case, sample: Sequence[States], refuse: bool) -> Iterator[str]:
    """Warn of the worst speed that is too small. Refuse negative ones that leave nothing to limit the step."""
    points = np.concatenate([distinct(case, states) for states in sample], axis=1)
    if not (found := too_slow(case, points, case.start_time)):
        yield from _hidden_speeds(case, points)
        return
    speed, error = found
    if speed < 0:
        rates = FirstRates(case)
        inside = [rates.inside(states) for states in sample if states.side is None]
        beyond = [rates.beyond(side, _ENTRIES) for side in case.sides]
        waves, source, _ = np.concatenate([*inside, *beyond, np.zeros((3, 1))], axis=1).max(axis=1)
        # Rusanov's flux would take the downwind side. Another may be sound, if something else keeps the steps short.
        if refuse and waves <= 0 and (case.flux._is_central or (case.max_dt == inf and not source)):
            raise InputError(error, "equation")
    yield error


def _hidden_speeds(case: Case, points: Array) -> Iterator[str]:
    """A step that follows the elements' means alone does not see the waves between them."""
    physics = own_physics(case)
    if (case.scheme.nodal and case.scheme.degree) or not physics.hides_speeds or not points.size:
        return

    def formulas(u: State, other: State, x: State) -> list[Value]:
        place = Place(x, case.start_time)
        return [maximum(*(physics.speed_between(u, v, each, place) for each in physics.axes)) for v in (u, other)]

    u, x = np.split(points, [physics.size])
    own, between = np.fmax.reduce(on_arrays(formulas, u, np.roll(u, 1, axis=1), x), axis=1)
    if own < ENOUGH * between:
        complaint = (
            f"gives at most {own:.4g} at the start, but {between:.4g} between those states. Finite volumes, and a run "
            "without limiters, do not allow for that in their steps. Return a bound for all states"
        )
        yield str(Member(case.equation, "max_speed").error(complaint))


def too_slow(case: Case, points: Array, time: float) -> tuple[float, str] | None:
    """The speed that falls furthest short at these [variable or coordinate, point], and the message for it."""
    physics = own_physics(case)
    u, x = np.split(points, [physics.size])
    if not u.size:
        return None
    found = [wave_speeds(physics, axis, u, x, time) for axis in range(physics.dimension)]
    largest, between, radius = np.swapaxes(found, 0, 1)
    # Steps and fluxes use `speed_between`, so where that is right, only a wrong sign of `max_speed` is reported.
    speed = np.where(largest < 0, np.minimum(largest, between), between)
    enough = max(ENOUGH, min(case.courant / cfl_number(case.scheme, physics.dimension), 0.99))
    short = (speed < enough * radius) & (radius > _NEGLIGIBLE * radius.max())
    if not short.any():
        return None
    at = axis, point = np.unravel_index(np.where(short, radius - speed, 0.0).argmax(), short.shape)
    own = Member(case.equation, "speed_between")
    blames_own = own.is_users and speed[at] != largest[at]
    member = own if blames_own else Member(case.equation, "max_speed")
    along = f" along {AXES[axis]}" * (physics.dimension > 1)
    when = f", t = {time:.4g}" * (time != case.start_time)
    complaint = (
        f"gives {speed[at]:.4g}{along} at {describe_place(list(x), (int(point),))}{when}, "
        f"where the flux has a wave of speed {radius[at]:.4g}. "
    )
    cure = (
        "It must not be negative: use abs()"
        if speed[at] < 0
        else "It must bound every wave, or the run may be unstable"
    )
    return float(speed[at]), str(member.error(complaint + cure))


def distinct(case: Case, states: States) -> Array:
    """[variable or coordinate, point] for some of the admissible states, spread over their range."""
    size = case.physics.size
    points = np.concatenate([states.u, states.x])[:, states.sound(case)]
    if not points.size:
        return points
    keys = points if case.physics.varies else points[:size]
    order = np.lexsort(keys[::-1])
    firsts = order[np.append(True, np.diff(keys[:, order]).any(axis=0))]
    count = min(len(firsts), max(2, _ENTRIES // max(size, 4) ** 2))
    return points[:, firsts[np.linspace(0, len(firsts) - 1, count).astype(int)]]


def wave_speeds(physics: Physics, axis: int, u: Array, x: Array, time: float) -> tuple[Array, Array, Array]:
    """`max_speed`, `speed_between`, and the spectral radius, which is zero where it cannot be trusted."""
    direction = Direction.along(axis, physics.dimension)

    def formulas(u: State, x: State, seeds: State) -> list[Value]:
        place = Place(x, time)
        flux = physics.flux(u, direction.normal, place)
        slopes = Taylor({q: [q, seed] for q, seed in zip(u, seeds, strict=True)}).coefficients(flux, 1)
        slopes = [a + b for a, b in zip(slopes, physics.product(u, seeds, direction.normal, place), strict=True)]
        speeds = physics.max_speed(u, direction, place), physics.speed_between(u, u, direction, place)
        return [*speeds, _at_a_kink(flux, u), *slopes]

    values = on_arrays(formulas, u, x, np.eye(physics.size)[..., None])
    (largest, between, kink), jacobians = values[:3, 0], np.moveaxis(values[3:], -1, 0)
    jacobians[(kink > 0) | ~np.isfinite(jacobians).all(axis=(1, 2))] = 0.0
    radius = _radius(jacobians)
    # Rounding can make up the eigenvalues of a defective matrix. Those move when the entries do, by far more.
    doubtful = np.minimum(largest, between) < ENOUGH * radius
    noise = 1 + 1e-12 * np.sin(np.arange(physics.size**2) ** 2).reshape(physics.size, -1)
    radius[doubtful] *= np.abs(_radius(jacobians[doubtful] * noise) / radius[doubtful] - 1) < 0.01
    return largest, between, radius


def _at_a_kink(flux: State, u: State) -> Value:
    """Above zero where a comparison of the state is tied. The flux and the speed may then take different sides."""
    varying: set[Node] = set(u)
    ties: Value = 0.0
    for node in topological(flux):
        if any(isinstance(a, Node) and a in varying for a in node.args):
            varying.add(node)
            if node.op in ("lt", "le", "eq", "abs"):
                ties = ties + (node.args[0] == (0.0 if node.op == "abs" else node.args[1]))
    return ties


def _radius(matrices: Array) -> Array:
    """LAPACK's balancing takes out the variables' units, but not from entries that couple them one way only.

    Those change no eigenvalue, and are dropped.
    """
    size = matrices.shape[-1]
    reaches = ((matrices != 0) | np.eye(size, dtype=bool)).astype(float)
    for _ in range(size.bit_length()):
        reaches = np.minimum(reaches @ reaches, 1.0)
    return np.asarray(np.abs(np.linalg.eigvals(matrices * reaches.swapaxes(1, 2))).max(axis=1))
