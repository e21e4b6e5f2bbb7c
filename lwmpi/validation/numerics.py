"""Mistakes in a user's numerical flux or indicator that only values show."""

from collections.abc import Callable, Sequence

import numpy as np

from lwmpi.ad.graph import Value, symbol
from lwmpi.ad.taylor import Taylor
from lwmpi.equations.base import AXES, State, flat
from lwmpi.mesh.basis import Array
from lwmpi.mesh.checks import describe_place, first_true
from lwmpi.scheme.admissibility import is_admissible
from lwmpi.scheme.cfl import cfl_number
from lwmpi.scheme.flux import Face, FaceSide, across, around
from lwmpi.scheme.indicator import Neighbour
from lwmpi.scheme.operators import Element
from lwmpi.scheme.physics import Direction, Physics, Place
from lwmpi.scheme.rates import StepBound
from lwmpi.solver.case import Case, own_physics
from lwmpi.user_errors import Member, is_users_class
from lwmpi.validation.sample import States, on_arrays
from lwmpi.validation.speeds import distinct

_ROUNDING = 1e-8
"""Of a flux's size. It leaves room for a Riemann solver that iterates."""
_DISTANCES = (1e-3, 0.1, 1.0, 3.0)
"""Of the trial states from the sample's, as shares of each variable's size. A flow at rest would hide most mistakes."""
_TRIALS = 128
_STANDING = 0.97
"""The least share of the CFL number that a wave allows which is damped and does not travel."""
_UPWIND = 0.9
"""Of the fastest wave's speed. As for `max_speed`, a tenth less does no harm."""


def check_numerics(case: Case, sample: Sequence[States]) -> list[str]:
    """Gives warnings, and raises InputError."""
    found, own_indicator = [], is_users_class(type(case.indicator))
    if own_indicator and not case.scheme.blends:
        found.append(str(Member(case.indicator, "alpha").error("is never used, as scheme.blending is none")))
    points = np.concatenate([distinct(case, states) for states in sample], axis=1) if sample else np.zeros(0)
    if not points.size:
        return found
    physics = own_physics(case)
    u, x = np.split(points[:, np.linspace(0, points.shape[1] - 1, _TRIALS).astype(int)], [physics.size])
    nearby = _moved(case, u, x, _DISTANCES[0], 0)
    if is_users_class(type(case.flux)):
        trials = np.concatenate([_moved(case, u, x, distance, 0) for distance in _DISTANCES], axis=1)
        for axis in physics.axes:
            _check_speed(case, axis, u, x)
            _check_finite(case, axis, np.hstack([u, nearby]), np.tile(x, 2))
            for check in (_check_consistent, _check_two_sided, _check_rotated):
                check(case, axis, trials, np.tile(x, len(_DISTANCES)))
        if error := wrong_damping(case, points, case.start_time):
            raise error
        found += _weak_damping(case, u, x)
    if own_indicator and case.scheme.blends:
        _check_alpha(case, u, nearby)
    return found


def own_numerics(case: Case) -> bool:
    return is_users_class(type(case.flux)) or (case.scheme.blends and is_users_class(type(case.indicator)))


def fingerprint(case: Case, u: State, place: Place) -> list[Value]:
    """Values that change with the code of a user's flux and indicator."""
    physics, values = own_physics(case), []
    other = physics.joined([q * (1 + 0.01 / (1 + v)) for v, q in enumerate(u)], u)
    for axis in physics.axes if is_users_class(type(case.flux)) else ():
        left, right = (_side(physics, q, axis, place) for q in (u, other))
        values += case.flux._through(physics, left, right, _face(axis, place))
    if case.scheme.blends and is_users_class(type(case.indicator)):
        values += _trial_alpha(case, u, other)
    return values


def _side(physics: Physics, u: State, axis: Direction, place: Place) -> FaceSide:
    return FaceSide(u, physics.flux(u, axis.normal, place), u)


def _face(axis: Direction, place: Place) -> Face:
    return Face(axis, axis, place)


def _sizes(case: Case, u: Array, x: Array) -> tuple[Array, Array]:
    """Of each variable, which may be zero just now, and of its flux."""
    physics = own_physics(case)

    def formulas(u: State, x: State) -> State:
        place = Place(x, case.start_time)
        fluxes = zip(*(physics.flux(u, axis.normal, place) for axis in physics.axes), strict=True)
        return [
            sum(abs(physics.max_speed(u, axis, place)) for axis in physics.axes),
            *(sum(map(abs, f)) for f in fluxes),
        ]

    speed, fluxes = np.split(on_arrays(formulas, u, x), [1])
    sizes = np.abs(u) + np.where(speed > 0, fluxes / speed, 0.0)
    return sizes, fluxes + speed * sizes


def _noise(sizes: Array) -> Array:
    """What rounding may do to fluxes of these sizes."""
    return np.asarray(_ROUNDING * (sizes + 1e-6 * sizes.max(axis=0)))


def _moved(case: Case, u: Array, x: Array, distance: float, seed: int) -> Array:
    """States about that far away, where those are admissible."""
    count, moved = case.physics.count, u.copy()
    moved[:count] += (
        distance * _sizes(case, u, x)[0][:count] * np.random.default_rng(seed).uniform(-1, 1, u[:count].shape)
    )
    return np.asarray(np.where(on_arrays(lambda u: [is_admissible(case.physics, u)], moved) > 0, moved, u))


def _along(case: Case, axis: Direction) -> str:
    return f" along {AXES[axis.axis or 0]}" * (case.mesh.dimension > 1)


def _check_finite(case: Case, axis: Direction, u: Array, x: Array) -> None:
    physics = own_physics(case)

    def formulas(u: State, x: State) -> State:
        side = _side(physics, u, axis, place := Place(x, case.start_time))
        return [*case.flux._through(physics, side, side, _face(axis, place)), *side.flux]

    found, wanted = np.split(on_arrays(formulas, u, x), 2)
    if (bad := ~np.isfinite(found) & np.isfinite(wanted).all(axis=0)).any():
        v, point = first_true(bad)
        raise Member(case.flux, "flux").error(
            f"is not finite for {case.equation.variables[v]}{_along(case, axis)}, between equal states at "
            f"{describe_place(list(x), (point,))}. Guard divisions by a jump, a speed or a depth with where()"
        )


def _check_speed(case: Case, axis: Direction, u: Array, x: Array) -> None:
    if not Member(case.flux, "max_speed").exists:
        return
    physics, time = own_physics(case), case.start_time
    (speeds,) = on_arrays(
        lambda u, x: [case.flux._speed(physics, Place(x, time), physics.own(u), axis.axis or 0)], u, x
    )
    if (bad := ~((speeds >= 0) & (speeds < np.inf))).any():
        found = f"{speeds[bad][0]:.3g}".replace("nan", "NaN") + f" at {describe_place(list(x), first_true(bad))}"
        raise Member(case.flux, "max_speed").error(f"must be finite and not negative, but is {found}")


def _check_consistent(case: Case, axis: Direction, u: Array, x: Array) -> None:
    """The averaged flux is not the flux of the averaged solution, and the nodes beside a face differ in smooth flow.
    Taking the one for the other gives second order in time, or first order in space. Finite volumes may."""
    physics, sizes = own_physics(case), _sizes(case, u, x)[1]

    def formulas(u: State, x: State, added: State, state: State) -> State:
        side = _side(physics, u, axis, place := Place(x, case.start_time))
        side = side._replace(flux=[f + df for f, df in zip(side.flux, added, strict=True)])
        return [*case.flux._through(physics, side, side._replace(state=state), _face(axis, place)), *side.flux]

    trials = [
        (0.0, u, ""),
        (0.1, u, " Start from left.flux and right.flux, not from the equation's flux."),
        (0.0, _moved(case, u, x, 0.05, 2), " Damp the jump of `solution`, and take only wave speeds from `state`."),
    ]
    for share, state, cure in trials if case.scheme.degree else trials[:1]:
        values = on_arrays(formulas, u, x, share * sizes, state)
        found, wanted = (each[: physics.count] for each in np.split(values, 2))
        if (bad := np.abs(found - wanted) > _noise(sizes)[: physics.count]).any():
            at = first_true(bad)
            raise Member(case.flux, "flux").error(
                f"is not consistent: where both sides have the same solution, and the flux {wanted[at]:.7g} for "
                f"{case.equation.variables[at[0]]}{_along(case, axis)}, it gives {found[at]:.7g}.{cure}"
            )


def _broken_symmetry(
    case: Case, axis: Direction, u: Array, x: Array, formulas: Callable[[State, State, Place], Sequence[State]]
) -> tuple[str, float] | None:
    """The first flux that differs from its image, unless the equation's own does too, and the image's value.

    For two states, `formulas` gives the numerical flux and its image, and then the equation's flux and its image.
    """

    def traced(left: State, right: State, x: State) -> State:
        return flat(formulas(left, right, Place(x, case.start_time)))

    here, there, own, image = np.split(on_arrays(traced, u, _moved(case, u, x, 0.05, 1), x), 4)
    noise = _noise(_sizes(case, u, x)[1])
    if not (bad := np.abs(here - there) > noise).any() or (np.abs(own - image) > noise).any():
        return None
    at = first_true(bad)
    return f"{here[at]:.7g} for {case.equation.variables[at[0]]}{_along(case, axis)}", there[at]


def _check_rotated(case: Case, axis: Direction, u: Array, x: Array) -> None:
    """An equation that looks the same in any frame must not tell the axes apart by its numerical flux."""
    physics, oblique = own_physics(case), Direction(axis.normal)

    def formulas(left: State, right: State, place: Place) -> list[State]:
        sides = [_side(physics, q, axis, place) for q in (left, right)]
        here, there = (case.flux._through(physics, sides[0], sides[1], _face(each, place)) for each in (axis, oblique))
        rotated = physics.flux(physics.to_frame(left, oblique), physics.axes[0].normal, place)
        return [here, there, sides[0].flux, physics.to_frame(rotated, oblique, back=True)]

    if physics.rotates and axis.axis and (broken := _broken_symmetry(case, axis, u, x, formulas)):
        found, image = broken
        raise Member(case.flux, "flux").error(
            f"gives {found}, but {image:.7g} for the same two states rotated onto x. It must take the normal "
            "components along `axis`"
        )


def _check_two_sided(case: Case, axis: Direction, u: Array, x: Array) -> None:
    """An equation that looks the same in a mirror must not tell left from right by its numerical flux."""
    physics = own_physics(case)

    def formulas(left: State, right: State, place: Place) -> list[State]:
        images = [physics.mirror(q, axis) for q in (right, left)]
        sides = [_side(physics, q, axis, place) for q in (left, right, *images)]
        here, there = (case.flux._through(physics, a, b, _face(axis, place)) for a, b in (sides[:2], sides[2:]))
        there, image = ([-f for f in physics.mirror(q, axis)] for q in (there, sides[3].flux))
        return [here, there, sides[0].flux, image]

    if physics.rotates and (broken := _broken_symmetry(case, axis, u, x, formulas)):
        found, image = broken
        raise Member(case.flux, "flux").error(
            f"is one-sided: it gives {found}, but {image:.7g} for the mirror image of the same two states. It must "
            "treat left and right alike"
        )


def _damping(case: Case, axis: Direction, u: Array, x: Array, time: float) -> tuple[float, Array, Array]:
    """For a small jump the flux is the sides' average less Q · jump / 2. Gives the speed that sets the step, and
    [point, wave] of the eigenvalues of Q and of the sizes of the waves' speeds."""
    physics = own_physics(case)

    def formulas(u: State, x: State, seeds: State) -> State:
        place, jump = Place(x, time), [symbol("jump") for _ in seeds]
        ends = around(u, physics.joined(jump, [0.0] * physics.size))
        left, right = (_side(physics, q, axis, place)._replace(state=u) for q in ends)
        flux = across(case.flux, physics, left, right, _face(axis, place))
        terms = list(zip(left.flux, right.flux, flux[: physics.count], flux[-physics.size :], strict=False))
        outputs = [f + g - a - b for f, g, a, b in terms] + [g - f + a - b for f, g, a, b in terms]
        slopes = Taylor({q: [0.0, seed] for q, seed in zip(jump, seeds, strict=True)}).coefficients(outputs, 1)
        return [case.flux._rate(StepBound(physics, False, 1.0), u, u, [axis], place), *slopes]

    values = on_arrays(formulas, u, x, np.eye(physics.count)[..., None])
    matrices = np.moveaxis(np.array(np.split(values[1:], 2)), -1, 1)
    matrices[:, ~np.isfinite(matrices).all(axis=(0, 2, 3))] = 0.0
    rates, waves = np.linalg.eigvals(matrices)
    return values[0, 0].max(), rates.real, np.abs(waves)


def _weak_damping(case: Case, u: Array, x: Array) -> list[str]:
    for axis in own_physics(case).axes:
        _, rates, waves = _damping(case, axis, u, x, case.start_time)
        rate, speed = max(rates.max(), 0.0), waves.max()
        if rate < _UPWIND * speed:
            complaint = (
                f"damps jumps{_along(case, axis)} at a speed of at most {rate:.3g}, but waves run at {speed:.3g}. "
                "The step is made for upwind fluxes, so errors may grow without bound. Try a far smaller time.safety"
            )
            return [str(Member(case.flux, "flux").error(complaint))]
    return []


def wrong_damping(case: Case, points: Array, time: float) -> Exception | None:
    """At these [variable or coordinate, point], no rate of damping may be negative, or too fast for the step."""
    physics, member = own_physics(case), Member(case.flux, "flux")
    u, x = np.split(points, [physics.size])
    safety = case.courant / cfl_number(case.scheme, physics.dimension)
    for axis in physics.axes if u.size and is_users_class(type(case.flux)) else ():
        speed, rates, _ = _damping(case, axis, u, x, time)
        least, most = (
            f"{_along(case, axis)} at {describe_place(list(x), (int(i) // physics.count,))}"
            for i in (rates.argmin(), rates.argmax())
        )
        if rates.min() < -0.02 * max(speed, rates.max()):
            return member.error(
                f"amplifies a jump{least}, at the speed {-rates.min():.4g}: it is one-sided, and takes a wave from "
                "downwind, or its dissipation has the wrong sign"
            )
        if rates.max() > speed * max(1.01, _STANDING / safety):
            return member.error(
                f"damps a jump{most} at the speed {rates.max():.4g}, but the step allows for {speed:.4g}, so the run "
                "would be unstable. Give that speed by a method max_speed(self, u, axis)"
            )
    return None


def _trial_alpha(case: Case, u: State, other: State) -> list[Value]:
    """α, before it is cut to [0, 1], of an element that goes unevenly between two states. Then its measures."""
    indicator, element = case.indicator._on(own_physics(case)), Element(case.scheme.degree, case.mesh.dimension)
    ends = list(zip(indicator._watched(u), indicator._watched(other), strict=True))
    shares = np.random.default_rng(0).random((2, element.nodes)).tolist()
    own, beyond = (indicator._measures([[a + s * (b - a) for s in row] for a, b in ends], element) for row in shares)
    summary = indicator._traced(element)[1]._replace(measures=own, width=1.0, mean=u)
    neighbour = Neighbour(beyond, tuple(abs(b - a) for a, b in ends), beyond)
    return [indicator.alpha(summary, [neighbour] * 2 * element.dimension), *own]


def _check_alpha(case: Case, u: Array, nearby: Array) -> None:
    """NaN counts as zero, which is right for 0 / 0 where a state is uniform, and nowhere else."""
    varies = (u != nearby).any(axis=0)
    if varies.any() and np.isnan(found := on_arrays(lambda a, b: _trial_alpha(case, a, b), u, nearby))[0, varies].all():
        name = "measure" if np.isnan(found[1:, varies]).any() else "alpha"
        raise Member(case.indicator, name).error(
            "gives NaN in every element that was tried, so nothing would be blended"
        )
