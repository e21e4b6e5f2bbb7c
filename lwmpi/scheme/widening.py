"""HLLC with wider waves, which allows longer steps.

Upwinding damps a gas's pressure along all axes at once, and each velocity along one. Outer waves that are β times as
fast damp the pressure β times less and the velocity β times more, so the two can be brought level.
"""

from __future__ import annotations

from collections.abc import Sequence

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State, dot
from lwmpi.math import maximum, minimum, sqrt, where
from lwmpi.scheme.physics import Direction, Physics

WIDEST = 2.0
"""Along a thin element's long side, more would gain next to nothing."""


def widenings(crossings: Sequence[Direction]) -> list[Value]:
    """β for each of an element's axes. It is one where the element is too skewed to gain."""
    scales = [crossing.area for crossing in crossings]
    level = sqrt(dot(scales, scales) / _joined(crossings, [1.0] * len(scales)))
    wanted = [minimum(maximum(level / scale, 1.0), WIDEST) for scale in scales]
    return [where(_damping(crossings, wanted) < sum(scales), beta, 1.0) for beta in wanted]


def widened(slowest: Value, fastest: Value, betas: State) -> tuple[Value, Value]:
    """Each wave has the β of the element that it runs into."""
    half = 0.5 * (fastest - slowest)
    return slowest - (betas[0] - 1) * half, fastest + (betas[1] - 1) * half


def wide_rate(physics: Physics, u: State, crossings: Sequence[Direction], standing: float) -> Value:
    """What is damped does not travel, and so counts `standing` times."""
    velocity, sound = physics.equation.acoustics(physics.own(u))
    flow = sum(abs(dot(velocity, crossing.normal)) * crossing.area for crossing in crossings)
    return flow + sound * (standing * _damping(crossings, widenings(crossings)))


def _damping(crossings: Sequence[Direction], betas: State) -> Value:
    """The rate of the pressure's or of the velocity's, whichever is greater, at a sound speed of one."""
    pairs = list(zip(crossings, betas, strict=True))
    return maximum(sum(each.area / beta for each, beta in pairs), _joined(crossings, [e.area * b for e, b in pairs]))


def _joined(crossings: Sequence[Direction], rates: State) -> Value:
    """Gershgorin's bound on the rate of a velocity that is damped along each of the normals."""
    return maximum(*(dot(rates, [abs(dot(own.normal, other.normal)) for other in crossings]) for own in crossings))
