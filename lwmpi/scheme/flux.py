"""What a numerical flux provides, and how one that is written along an axis is taken through any face."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from lwmpi.ad.graph import Value
from lwmpi.ad.parameters import with_attributes
from lwmpi.equations.base import Equation, State, dot
from lwmpi.equations.return_checks import components, number
from lwmpi.math import maximum, where
from lwmpi.mesh.basis import gauss
from lwmpi.scheme.physics import Direction, Physics, Place
from lwmpi.scheme.rates import StepBound, summed_rate
from lwmpi.user_errors import Located, Member, accepts


class FaceSide(NamedTuple):
    """One side of a face point: the time averages of the solution and the normal flux, and an admissible state."""

    solution: State
    flux: State
    state: State


class Face(NamedTuple):
    """A point of a face. Wave speeds are taken along `overall`, which may be the whole face's normal."""

    direction: Direction
    overall: Direction
    place: Place
    smooth_ties: bool = False
    """Whether the flux must be continuous where a wave stands still, as on a line of symmetry."""
    data: State = ()
    """The flux's `_element_data` of the left element, and then of the right one."""


class Flux(Located):
    """A numerical flux. Subclasses are frozen dataclasses of their parameters.

    A subclass needs `flux(left, right, axis)`. If it damps jumps faster than the equation's waves run, it gives that
    speed as `max_speed(u, axis)`. Both may take (x, t) as well. A shipped flux may replace `_through` instead, which
    saves the rotations on a curved mesh.
    """

    _needs: tuple[str, ...] = ()  # the equation's optional members that it calls
    _is_offered = True  # to every equation that has them
    _is_central = False  # whether it weighs both sides alike, and so lets nothing through a mirror
    _has_own_bound = False  # on the step, in place of `time.bound`
    _safety = 0.95  # the largest that is stable at every degree

    if TYPE_CHECKING:
        equation: Equation
        flux: Any
        max_speed: Any

    def _through(self, physics: Physics, left: FaceSide, right: FaceSide, face: Face) -> list[Value]:
        """The flux through a surface element, as the sides' own are."""
        direction = face.direction
        solutions = zip(centred(physics, left.solution, right.solution, direction), (left, right), strict=True)
        sides = [FaceSide(u, [f / direction.area for f in side.flux], side.state) for u, side in solutions]
        if direction.axis is not None or physics.rotates:
            rotated = [FaceSide(*(physics.to_frame(part, direction) for part in side)) for side in sides]
            flux = physics.to_frame(self._along(physics, rotated, direction.axis or 0, face.place), direction, True)
        else:
            parts = [self._component(physics, sides, axis, face) for axis in range(physics.dimension)]
            flux = [dot(direction.normal, each) for each in zip(*parts, strict=True)]
        fluxes = physics.joined([direction.area * f for f in flux], [0.0] * physics.size)
        damping = [h - 0.5 * (f + g) for h, f, g in zip(fluxes, left.flux, right.flux, strict=True)]
        return between_media(physics, left, right, face, fluxes, 0.5, damping)

    def _in_subcells(self, physics: Physics, calm: Value, stands: Value) -> Flux | None:
        """What MUSCL-Hancock's subcells take in place of Rusanov's flux. `calm` is 0 at a strong shock, and
        `stands` is 1 at one that hardly moves."""
        return None

    def _component(self, physics: Physics, sides: Sequence[FaceSide], axis: int, face: Face) -> State:
        """Along one axis, for an equation that cannot be rotated. Each side has its solution's flux there, and the
        axis's share of what its time average has beyond that."""
        normal, along = face.direction.normal, []
        for u, flux, state in sides:
            own, whole = (physics.flux(u, n, face.place) for n in (Direction.along(axis, len(normal)).normal, normal))
            along.append((u, [f + normal[axis] * (g - h) for f, g, h in zip(own, flux, whole, strict=True)], state))

        def chosen(first: State, second: State) -> State:
            return [where(normal[axis] < 0, b, a) for a, b in zip(first, second, strict=True)]

        return self._along(physics, [FaceSide(*map(chosen, *pair)) for pair in (along, along[::-1])], axis, face.place)

    def _along(self, physics: Physics, sides: Sequence[FaceSide], axis: int, place: Place) -> State:
        left, right = (FaceSide(physics.own(u), tuple(f[: physics.count]), physics.own(s)) for u, f, s in sides)
        member = Member(with_attributes(self, equation=physics.equation), "flux")
        flux = member(left=left, right=right, axis=axis, **(place._asdict() if self._takes_place else {}))
        return components(flux, physics.equation.variables, member)

    def _traced(self, physics: Physics) -> None:
        """Call its members on symbols."""
        u, place = physics.symbols()
        for axis in physics.axes:
            self._through(physics, FaceSide(u, u, u), FaceSide(u, u, u), Face(axis, axis, place))
        self._rate(StepBound(physics, False, 1.0), u, u, physics.axes, place)

    @property
    def _takes_place(self) -> bool:
        return Member(self, "flux").exists and accepts(Member(self, "flux").method, 5)

    def _element_data(self, crossings: Sequence[Direction], axis: int) -> State:
        """What it needs to know of an element's shape, on the faces that cross an axis."""
        return ()

    def _rate(self, bound: StepBound, mean: State, u: State, crossings: Sequence[Direction], place: Place) -> Value:
        """Its bound on the step, at a node: Δt is at most the Courant number over this."""
        rate, speed = summed_rate(bound.physics, mean, u, crossings, place), partial(self._speed, bound.physics, place)
        if not Member(self, "max_speed").exists:
            return rate
        return maximum(rate, sum(bound.physics.along_normal(speed, [u], each) * each.area for each in crossings))

    def _speed(self, physics: Physics, place: Place, u: State, axis: int) -> Value:
        member = Member(with_attributes(self, equation=physics.equation), "max_speed")
        return number(member(u=u, axis=axis, **(place._asdict() if accepts(member.method, 4) else {})), member)


def around(centre: State, jump: State) -> list[list[Value]]:
    """Two states in the same surroundings, whose difference is a jump."""
    return [[q + half * dq for q, dq in zip(centre, jump, strict=True)] for half in (-0.5, 0.5)]


def centred(physics: Physics, left: State, right: State, direction: Direction) -> Sequence[State]:
    """Two states with the average of the sides' fields, whose difference is what the equation wants damped."""
    if physics.is_plain:
        return left, right
    return around([0.5 * (u + v) for u, v in zip(left, right, strict=True)], physics.jump(left, right, direction))


def between_media(
    physics: Physics, left: FaceSide, right: FaceSide, face: Face, fluxes: list[Value], share: Value, damping: State
) -> list[Value]:
    """Two waves leave states on either side of the face between which the jump is zero. So the stiffer side's flux
    weighs more than its `share`. An even average would couple a stiff medium to a light one, faster than any wave."""
    for v, stiffness in enumerate(physics.stiffness(left.solution, right.solution, face.direction)):
        if stiffness is not None:
            a, b = share * stiffness[0], (1 - share) * stiffness[1]
            f, g = left.flux[v], right.flux[v]
            fluxes[v] = 0.5 * (f + g) + 0.5 * (a - b) / (a + b) * (f - g) + damping[v] / maximum(a + b, 1.0)
    return fluxes


def along_path(physics: Physics, start: State, end: State, vector: State, place: Place) -> list[Value]:
    """∫ B(u) du on the straight line between two states."""
    total: list[Value] = [0.0] * physics.size
    if physics.structure.with_products and start is not end:
        change = [b - a for a, b in zip(start, end, strict=True)]
        for point, weight in zip(*(each.tolist() for each in gauss(physics.structure.path_points)), strict=True):
            between = [q + point * dq for q, dq in zip(start, change, strict=True)]
            product = physics.product(between, change, vector, place)
            total = [so_far + weight * term for so_far, term in zip(total, product, strict=True)]
    return total


def across(numerical: Flux, physics: Physics, left: FaceSide, right: FaceSide, face: Face) -> list[Value]:
    """The numerical flux. With products it is the left side's, followed by the right side's, which is less by their
    integral. That counts as a part of the right side's flux, so the formula shares it out as it does the waves."""
    if not physics.structure.with_products:
        return numerical._through(physics, left, right, face)
    vector, (lower, upper) = face.direction.vector, physics.reconstructed(left.solution, right.solution)
    ends = left.solution, lower, upper, right.solution
    before, between, after = (along_path(physics, a, b, vector, face.place) for a, b in pairwise(ends))

    def moved(side: FaceSide, u: State, added: State) -> FaceSide:
        flux = side.flux
        if u is not side.solution:
            terms = zip(flux, *(physics.flux(each, vector, face.place) for each in (side.solution, u)), strict=True)
            flux = [new if f is old else new + (f - old) for f, old, new in terms]
        return FaceSide(u, [f + p for f, p in zip(flux, added, strict=True)], side.state)

    flux = numerical._through(physics, moved(left, lower, [0.0] * physics.size), moved(right, upper, between), face)
    return [f + p for f, p in zip(flux, before, strict=True)] + [
        f - (p + q) for f, p, q in zip(flux, between, after, strict=True)
    ]
