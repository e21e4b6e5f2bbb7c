"""What lies beyond a side of the domain, at one point of it."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State, dot, gradient_of
from lwmpi.equations.optional import derived
from lwmpi.equations.return_checks import from_primitives
from lwmpi.math import maximum, minimum, where
from lwmpi.mesh.basis import gauss
from lwmpi.scheme.admissibility import pull
from lwmpi.scheme.physics import Direction, Physics, Place

_STILL = 2e-3
"""Over this range of Mach numbers, a wave turns from one that enters to one that leaves."""
_GRAIN = 256.0
"""An outflow rounds what enters to so many units in the last place. Nothing else holds a uniform flow's level, and
rounding errors would push it steadily along."""
_NOISE = 1e-9
"""Over a rough bed they would even grow. So below this Froude number, an outflow is a wall."""


class SideTrace(NamedTuple):
    """One side of a face point: the time averages of the solution and the normal flux, the element's mean, and the
    two nodes nearest to the point."""

    solution: State
    flux: State
    mean: State
    nearest: State
    second: State


class Sample(NamedTuple):
    """A point of a quadrature in time, with the state inside the side."""

    weight: float
    place: Place
    inside: State


class Surface(NamedTuple):
    """A no-slip wall. Without a temperature, it lets in the `heat_flux`."""

    velocity: State
    temperature: Value | None
    heat_flux: Value


def by_kind(kind: Value, kinds: Iterable[float], choice: Callable[[float], Sequence[State]]) -> Sequence[State]:
    """What a function gives for the one of the `kinds` that holds."""
    first, *others = sorted(kinds)
    chosen = choice(first)
    for key in others:
        chosen = [list(map(partial(where, kind == key), *pair)) for pair in zip(choice(key), chosen, strict=True)]
    return chosen


def wall(physics: Physics, inside: SideTrace, direction: Direction) -> SideTrace:
    return SideTrace(*(physics.mirror(q, direction) for q in inside._replace(flux=[-f for f in inside.flux])))


def wall_flux(physics: Physics, flux: State, direction: Direction) -> list[Value]:
    """A wall's flux. An upwind choice between mirrored time averages would let a little energy through."""
    return [0.5 * (f - g) for f, g in zip(flux, physics.mirror(flux, direction), strict=True)]


def over_stage(start: Place, span: Value, order: int, first: State, average: State) -> list[Sample]:
    """Gauss quadrature of at least that order. The inside goes steadily from its `first` state through its average."""
    points, weights = (each.tolist() for each in gauss(order // 2 + 1))
    states = ([a + 2 * point * (b - a) for a, b in zip(first, average, strict=True)] for point in points)
    return list(map(Sample, weights, (Place(start.x, start.t + point * span) for point in points), states))


def averaged(function: Callable[[Place, State], State], samples: Sequence[Sample]) -> list[Value]:
    terms = [[weight * value for value in function(place, u)] for weight, place, u in samples]
    return [sum(column) for column in zip(*terms, strict=True)]


def given(
    physics: Physics, data: Callable[[Place, State], State], direction: Direction, samples: Sequence[Sample]
) -> SideTrace:
    """The data and their flux, averaged over a stage."""
    average = averaged(data, samples)
    flux = averaged(lambda place, u: physics.flux(data(place, u), direction.vector, place), samples)
    return SideTrace(average, flux, average, average, average)


def far_field(
    physics: Physics, inside: SideTrace, data: SideTrace, direction: Direction, place: Place, upper: bool
) -> SideTrace:
    """The inside, changed toward the data by the waves that enter."""
    middle = [0.5 * (a + b) for a, b in zip(inside.nearest, data.nearest, strict=True)]

    def beyond(own: State, wanted: State) -> State:
        change = _entering(physics, middle, physics.jump(own, wanted, direction), direction, place, upper)
        return pull(physics, middle, [[q + dq for q, dq in zip(own, change, strict=True)]], keep=1e-3)[0]

    solution, nearest = beyond(inside.solution, data.solution), beyond(inside.nearest, data.nearest)
    near, far = (physics.flux(u, direction.vector, place) for u in (inside.solution, solution))
    return SideTrace(solution, [f + (b - a) for f, a, b in zip(inside.flux, near, far, strict=True)], *[nearest] * 3)


def _entering(physics: Physics, u: State, change: State, direction: Direction, place: Place, upper: bool) -> State:
    """The part of a change that waves carry in. A gas has three speeds, so that is a quadratic in its flux's Jacobian.

    Of any other equation all is taken, unless every wave leaves. The numerical flux then does the parting.
    """
    sign = 1.0 if upper else -1.0
    if not hasattr(physics.equation, "acoustics"):
        if not physics.may_outrun_waves:
            return change
        slowest, fastest = physics.wave_speeds(u, u, direction, place)
        return [where(slowest > 0 if upper else fastest < 0, 0.0, dq) for dq in change]
    velocity, sound = physics.equation.acoustics(physics.own(u))
    mach = sign * dot(velocity, direction.normal) / sound

    def relative(vector: State) -> State:
        """Times the wave's outward speed through the gas, over that of sound: -1, 0 or 1."""
        (change,) = gradient_of(lambda q: physics.flux(q, direction.normal, place), u, [vector])
        product = physics.product(u, vector, direction.normal, place)
        return [sign / sound * (f + p) - mach * q for f, p, q in zip(change, product, vector, strict=True)]

    back, along, forth = (minimum(maximum(0.5 - (mach + wave) / _STILL, 0.0), 1.0) for wave in (-1, 0, 1))
    once = relative(change)
    shares = along, 0.5 * (forth - back), 0.5 * (forth + back) - along
    return [dot(shares, terms) for terms in zip(change, once, relative(once), strict=True)]


def outflow(
    physics: Physics, inside: SideTrace, end: State, average: State, direction: Direction, place: Place, upper: bool
) -> SideTrace:
    """A plain copy would extrapolate the waves that enter, and they would grow like t^N. So the copy is moved from the
    solution at the `end` of a line of nodes to the line's `average`. That damps their slope across the side."""
    average = physics.joined([(_GRAIN * q + q) - _GRAIN * q for q in average], end)
    near, far = (physics.flux(u, direction.vector, place) for u in (end, average))
    moved = [u + (b - a) for u, a, b in zip(inside.solution, end, average, strict=True)]
    through = [f + (b - a) for f, a, b in zip(inside.flux, near, far, strict=True)]
    if physics.may_outrun_waves:
        slowest, fastest = physics.wave_speeds(inside.mean, inside.mean, direction, place)
        enters = slowest <= 0 if upper else fastest >= 0
        moved = [where(enters, a, b) for a, b in zip(moved, inside.solution, strict=True)]
        through = [where(enters, a, b) for a, b in zip(through, inside.flux, strict=True)]
    nearest = inside.nearest
    if physics.has_bed:
        lower = [2 * a - b for a, b in zip(nearest, inside.second, strict=True)]
        here, there = physics.reconstructed(nearest, inside.second)
        runs = runs_downhill(nearest[0], nearest[0] + physics.jump(here, there, direction)[0], inside.second[0])
        nearest = list(map(partial(where, runs), physics.joined(nearest, lower), nearest))
    return SideTrace(moved, through, inside.mean, nearest, inside.nearest)


def held_back(
    physics: Physics, inside: SideTrace, outer: SideTrace, outward: Direction, place: Place, is_dry: Value
) -> SideTrace:
    """An outflow over a bed is a wall where water is at rest but for rounding, or would enter from dry land."""
    mirror, speed = wall(physics, inside, outward), physics.max_speed(inside.mean, outward, place)

    def is_wall(u: State, beyond: State) -> Value:
        flow = dot([u[v] + beyond[v] for v in physics.momentum], outward.normal)
        enters = flow < physics.max_speed(inside.nearest, outward, place) * (beyond[0] - u[0])
        return (sum(abs(u[v]) for v in physics.momentum) < _NOISE * speed * inside.mean[0]) | (is_dry & enters)

    high, low = is_wall(inside.solution, outer.solution), is_wall(inside.nearest, outer.nearest)
    parts = zip((high, high, False, low, False), mirror, outer, strict=True)
    return SideTrace(*(list(map(partial(where, chosen), a, b)) for chosen, a, b in parts))


def runs_downhill(end: Value, level: Value, plain: Value) -> Value:
    """Water by an outflow either lies level, or runs down the bed at an even depth. It is taken for what it is nearer
    to, so both stay. `level` and `plain` are the depth further in, with and without its bed's rise."""
    return level - end > abs(plain - end)


def no_slip_state(physics: Physics, u: State, surface: Surface, direction: Direction) -> State:
    """The fluid on a no-slip wall, beside the state `u`."""
    equation, own = physics.equation, physics.own(u)
    w = dict(zip(equation.primitives, equation.to_primitives(own), strict=True))
    w.update(zip(equation.components("velocity"), _sliding(surface, direction), strict=True))
    if surface.temperature is not None and "temperature" in w:
        w["temperature"] = surface.temperature
    elif surface.temperature is not None:
        level = [[0.0] * len(own)] * physics.dimension
        w["pressure"] *= surface.temperature / derived(equation, own, level)["temperature"]
    return physics.joined(from_primitives(equation, tuple(w.values()), own[physics.count :]), u)


def through_wall(physics: Physics, flux: State, surface: Surface, direction: Direction, upper: bool) -> State:
    """Of a diffusive flux, what crosses a no-slip wall: the stress, its work, and given or conducted heat."""
    momenta = physics.momentum
    work = dot(_sliding(surface, direction), [flux[i] for i in momenta])
    work += (2 * upper - 1) * direction.area * surface.heat_flux
    return [
        g if v in momenta else 0.0 if v != physics.roles.energy else work if surface.temperature is None else g
        for v, g in enumerate(flux)
    ]


def _sliding(surface: Surface, direction: Direction) -> State:
    across = dot(surface.velocity, direction.normal)
    return [v - across * n for v, n in zip(surface.velocity, direction.normal, strict=True)]
