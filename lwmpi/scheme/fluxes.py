"""The shipped numerical fluxes, which dissipate the jump of the time-averaged solution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

from lwmpi.ad.graph import Value
from lwmpi.equations.base import TINY, Equation, State, dot
from lwmpi.math import maximum, minimum, sqrt, where
from lwmpi.scheme.admissibility import toward
from lwmpi.scheme.flux import Face, FaceSide, Flux, across, between_media, centred
from lwmpi.scheme.physics import Direction, Physics, Place
from lwmpi.scheme.rates import StepBound, directional_rate

_TIE = 1e-3
"""Of the fan's width. A narrower tie would amplify rounding errors."""
_WIDEST = 2.0
"""Along a thin element's long side, a larger β would gain next to nothing."""


class Rusanov(Flux):
    _is_central = True

    def _through(self, physics: Physics, left: FaceSide, right: FaceSide, face: Face) -> list[Value]:
        half = 0.5 * physics.speed_between(left.state, right.state, face.overall, face.place) * face.direction.area
        jump = physics.jump(left.solution, right.solution, face.direction)
        fluxes = [0.5 * (f + g) - half * du for du, f, g in zip(jump, left.flux, right.flux, strict=True)]
        return between_media(physics, left, right, face, fluxes, 0.5, [-half * du for du in jump])


class HLL(Flux):
    _needs: tuple[str, ...] = ("wave_speeds",)

    def _outer_waves(self, physics: Physics, left: FaceSide, right: FaceSide, face: Face) -> tuple[Value, Value]:
        return physics.wave_speeds(left.state, right.state, face.overall, face.place)

    def _through(self, physics: Physics, left: FaceSide, right: FaceSide, face: Face) -> list[Value]:
        slowest, fastest = self._outer_waves(physics, left, right, face)
        slowest, fastest = minimum(slowest, 0.0), maximum(fastest, 0.0)
        share = where(fastest - slowest > TINY, fastest / (fastest - slowest), 0.5)
        dissipation = share * slowest * face.direction.area
        jump = physics.jump(left.solution, right.solution, face.direction)
        terms = zip(jump, left.flux, right.flux, strict=True)
        fluxes = [share * f + (1 - share) * g + dissipation * du for du, f, g in terms]
        return between_media(physics, left, right, face, fluxes, share, [dissipation * du for du in jump])

    def _rate(self, bound: StepBound, mean: State, u: State, crossings: Sequence[Direction], place: Place) -> Value:
        if bound.directional:
            return directional_rate(bound.physics, u, crossings, "contact" in self._needs)
        return super()._rate(bound, mean, u, crossings, place)

    def _in_subcells(self, physics: Physics, calm: Value, stands: Value) -> Flux | None:
        """In a system it would leave more noise behind a shock than Rusanov's flux, and sharpen no contact."""
        return self if physics.count == 1 else None


class HLLC(HLL):
    _needs: tuple[str, ...] = ("wave_speeds", "contact")
    _safety = 0.98  # unlike the others, it does not damp slow waves as hard as fast ones

    def _through(self, physics: Physics, left: FaceSide, right: FaceSide, face: Face) -> list[Value]:
        slowest, fastest = speeds = self._outer_waves(physics, left, right, face)
        lower, upper = centred(physics, left.solution, right.solution, face.direction)
        middle, star = physics.contact(lower, upper, speeds, face.direction)
        subsonic = (slowest < 0) & (fastest > 0)
        from_left = (slowest >= 0) | (subsonic & (middle >= 0))
        wave = where(from_left, slowest, fastest) * face.direction.area
        fluxes = []
        for u, v, f, g, between in zip(lower, upper, left.flux, right.flux, star, strict=True):
            upwind = where(from_left, f, g)
            fluxes.append(where(subsonic, upwind + wave * (between - where(middle >= 0, u, v)), upwind))
        if face.smooth_ties:
            # The two choices differ by what the time average of the flux has beyond the flux of the average. At a tie
            # rounding would pick one, and break a symmetry or lose mass. So there they meet halfway.
            share = minimum(maximum(0.5 + middle / (_TIE * (fastest - slowest)), 0.0), 1.0)
            other = where(subsonic, share - where(from_left, 1.0, 0.0), 0.0)
            own = [physics.flux(side.solution, face.direction.vector, face.place) for side in (left, right)]
            gaps = [(f - a) - (g - b) for f, g, a, b in zip(left.flux, right.flux, *own, strict=True)]
            fluxes = [where(other == 0, f, f + other * gap) for f, gap in zip(fluxes, gaps, strict=True)]
        return physics.joined(fluxes, [0.0] * physics.size)

    def _in_subcells(self, physics: Physics, calm: Value, stands: Value) -> Flux:
        return _Guarded(calm * (1 - stands), stands)


@dataclass(frozen=True)
class _Guarded(HLL):
    """HLLC where the flow is `calm`, and else HLL, which turns into Rusanov's flux where a shock `stands`. HLLC leaves
    shear and density along a strong shock undamped, and there they grow into a carbuncle."""

    calm: Value
    stands: Value

    def _outer_waves(self, physics: Physics, left: FaceSide, right: FaceSide, face: Face) -> tuple[Value, Value]:
        slowest, fastest = super()._outer_waves(physics, left, right, face)
        widest = maximum(-slowest, fastest)
        slowest, fastest = toward([slowest, fastest], [-widest, widest], self.stands)
        return slowest, fastest

    def _through(self, physics: Physics, left: FaceSide, right: FaceSide, face: Face) -> list[Value]:
        damped = super()._through(physics, left, right, face)
        return toward(damped, HLLC()._through(physics, left, right, face), self.calm)


class HLLD(HLLC):
    """For an equation whose `contact` has the Alfvén waves in it."""

    _is_offered = False


class WideHLLC(HLLC):
    """Upwinding damps a gas's pressure along all axes at once, and each velocity along one. Outer waves that are β
    times as fast damp the pressure β times less and the velocity β times more, which allows longer steps."""

    _needs = ("wave_speeds", "contact", "acoustics")
    _has_own_bound = True

    def _element_data(self, crossings: Sequence[Direction], axis: int) -> State:
        return [widenings(crossings)[axis]] if len(crossings) > 1 else []

    def _outer_waves(self, physics: Physics, left: FaceSide, right: FaceSide, face: Face) -> tuple[Value, Value]:
        """Each has the β of the element that it runs into."""
        (slowest, fastest), betas = super()._outer_waves(physics, left, right, face), face.data or (1.0, 1.0)
        half = 0.5 * (fastest - slowest)
        return slowest - (betas[0] - 1) * half, fastest + (betas[1] - 1) * half

    def _rate(self, bound: StepBound, mean: State, u: State, crossings: Sequence[Direction], place: Place) -> Value:
        if len(crossings) == 1:
            return super()._rate(bound, mean, u, crossings, place)
        velocity, sound = bound.physics.equation.acoustics(bound.physics.own(u))
        flow = sum(abs(dot(velocity, crossing.normal)) * crossing.area for crossing in crossings)
        return flow + sound * (bound.standing_weight * _damping(crossings, widenings(crossings)))


def widenings(crossings: Sequence[Direction]) -> list[Value]:
    """β for each of an element's axes. It is one where the element is too skewed to gain."""
    scales = [crossing.area for crossing in crossings]
    level = sqrt(dot(scales, scales) / _gershgorin(crossings, [1.0] * len(scales)))
    wanted = [minimum(maximum(level / scale, 1.0), _WIDEST) for scale in scales]
    return [where(_damping(crossings, wanted) < sum(scales), beta, 1.0) for beta in wanted]


def _damping(crossings: Sequence[Direction], betas: State) -> Value:
    """The rate of the pressure's or of the velocity's, whichever is greater, at a sound speed of one."""
    pairs = list(zip(crossings, betas, strict=True))
    return maximum(sum(e.area / beta for e, beta in pairs), _gershgorin(crossings, [e.area * b for e, b in pairs]))


def _gershgorin(crossings: Sequence[Direction], rates: State) -> Value:
    """A bound on the rate of a velocity that is damped along each of the normals."""
    return maximum(*(dot(rates, [abs(dot(own.normal, other.normal)) for other in crossings]) for own in crossings))


FLUXES: Mapping[str, type[Flux]] = MappingProxyType(
    {"rusanov": Rusanov, "hll": HLL, "hllc": HLLC, "hllc-wide": WideHLLC, "hlld": HLLD}
)


def offered_to(equation: Equation) -> tuple[str, ...]:
    usable = (name for name, kind in FLUXES.items() if all(hasattr(equation, member) for member in kind._needs))
    return tuple(name for name in usable if FLUXES[name]._is_offered)


def first_order_flux(
    physics: Physics, left: State, right: State, direction: Direction, place: Place, numerical: Flux | None = None
) -> list[Value]:
    """Between two point values, and by default Rusanov's."""
    sides = (FaceSide(u, physics.flux(u, direction.vector, place), u) for u in (left, right))
    return across(numerical or Rusanov(), physics, next(sides), next(sides), Face(direction, direction, place))
