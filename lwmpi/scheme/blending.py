"""Shock capturing: the finite-volume scheme on an element's subcells, and its meeting with the face fluxes."""

from collections.abc import Sequence

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.ad.taylor import Taylor
from lwmpi.equations.base import TINY, State, flat
from lwmpi.math import maximum, minimum, where
from lwmpi.mesh.basis import Array
from lwmpi.scheme.admissibility import pull
from lwmpi.scheme.operators import Element
from lwmpi.scheme.physics import ROUNDING, Direction, Physics, Place

END_DENSITY = 0.7
"""The share of a node's density that its subcell's ends keep. A thinner end would multiply errors in the momentum."""
FAST_SOURCE = 0.1
"""A source's rate times the step, at which faces take no slopes. They would make a fast rotation grow."""
NEAR_SONIC = 0.2
"""The range of the Mach number, and of the rise in density, over which a shock that is to settle counts as standing."""


def minmod(a: Value, b: Value) -> Value:
    return where((a > 0) & (b > 0), minimum(a, b), where((a < 0) & (b < 0), maximum(a, b), 0.0))


def shared_excess(lower: State, upper: State) -> list[Value]:
    """Of two face fluxes' excesses over what a line's interior has, the part that they have in common.

    A blended or limited face flux matches neither update's interior. Along a plane shock, the same excess on both
    ends of a line would push the gas sideways. Taking it off both ends conserves, and keeps the flow plane.
    """
    return [minmod(a, b) for a, b in zip(lower, upper, strict=True)]


def limited_slope(
    physics: Physics, element: Element, index: int, behind: Value, ahead: Value, *, smooth: bool
) -> Value:
    """At a line's node, from the jumps to the nodes on either side: the central slope, as far as it keeps the subcell's
    ends between those. A flux that is not convex gets the lesser one-sided slope, or its shocks would swallow a fan.

    Switching between those would keep a shock from ever settling, so van Albada's `smooth` mean may stand in."""
    before, after = np.diff([-element.points[0], *element.points, 1 + element.points[0]])[index : index + 2].tolist()
    if smooth and not physics.may_inflect:
        a, b = behind / before, ahead / after
        return (a + b) * maximum(0.0, a * b / (a * a + b * b + TINY))
    lower, upper = (before, after) if physics.may_inflect else abs(subcell_reaches(element)[:, index]).tolist()
    candidates = behind / lower, (behind + ahead) / (before + after), ahead / upper
    return maximum(minimum(*candidates), minimum(maximum(*candidates), 0.0))


def subcell_reaches(element: Element) -> Array:
    """[side, node]: from each node to its subcell's ends."""
    ends = np.concatenate([[0.0], np.cumsum(element.weights)])
    return np.array([ends[:-1] - element.points, ends[1:] - element.points])


def drift(physics: Physics, u: State, slopes: Sequence[State], rates: Sequence[State], place: Place) -> list[Value]:
    """∂u/∂t from the fluxes and products, by the chain rule. `rates[axis]` is the gradient of the coordinate along
    which `slopes[axis]` is taken."""
    unknown, total = physics.symbols()[0], [0.0] * physics.size
    for slope, rate in zip(slopes, rates, strict=True):
        moved = Taylor(dict(zip(unknown, zip(u, slope, strict=True), strict=True)))
        flux = moved.coefficients(physics.flux(unknown, rate, place), 1)
        total = [
            so_far - (f + p) for so_far, f, p in zip(total, flux, physics.product(u, slope, rate, place), strict=True)
        ]
    return total


def safe_ends(physics: Physics, u: State, ends: Sequence[State]) -> Sequence[State]:
    """The states on a subcell's faces, moved toward its node's until they are admissible."""
    return pull(physics, u, ends, keep_density=END_DENSITY * (physics.has_contacts or physics.carried is not None))


def slope_to_face(
    physics: Physics, element: Element, jumps: Sequence[State], direction: Direction, turns: bool, smooth: bool
) -> State:
    """At the node next to a face, from the outward jumps before and after it.

    Vectors are limited in the face's frame, so that both its elements find the same. In 3-D the two ends of a side that
    `turns` have different tangents, so nothing may depend on those.
    """
    if physics.rotates:
        jumps = [physics.to_frame(jump, direction) for jump in jumps]
    tangential = flat([vector[1:] for vector in physics.vectors]) if turns and physics.dimension == 3 else []
    pairs = enumerate(zip(*jumps, strict=True))
    slope = [
        0.0 if v in tangential else limited_slope(physics, element, element.degree, *pair, smooth=smooth)
        for v, pair in pairs
    ]
    return physics.to_frame(slope, direction, back=True) if physics.rotates else slope


def state_at_end(
    physics: Physics, element: Element, u: State, slope: State, rate: State, dt: Value, place: Place
) -> State:
    """The state on an element's face half a step on, from its nearest node, which has had that half step of the source.
    `slope` and `rate` point outward.

    A face knows one line only, so the half step has that line's flux alone. `shared_excess` makes up for the others'.
    """
    terms = zip(u, slope, drift(physics, u, [slope], [rate], place), strict=True)
    return safe_ends(physics, u, [[q + float(element.points[0]) * s + 0.5 * dt * d for q, s, d in terms]])[0]


def shock_stands(physics: Physics, means: Sequence[State], direction: Direction, place: Place, smooth: bool) -> Value:
    """1 where a gas goes from supersonic to subsonic between two elements, and its density rises. A shock that stands
    or creeps there never settles if it is sharp: it sheds noise, and breaks up along its length.

    Unless it is `smooth`, it is 0 anywhere else."""
    if physics.carried is None:
        return 0.0

    def step(excess: Value) -> Value:
        return minimum(maximum(0.0, 1 + excess / NEAR_SONIC), 1.0) if smooth else where(excess > 0, 1.0, 0.0)

    flows = [physics.flux(u, direction.normal, place)[physics.carried] / physics.density(u) for u in means]
    machs = [v / (physics.max_speed(u, direction, place) - abs(v)) for u, v in zip(means, flows, strict=True)]
    (lower, upper), rise = map(physics.density, means), 1 + (NEAR_SONIC if smooth else ROUNDING)
    forward = step(machs[0] - 1) * step(1 - abs(machs[1])) * step(upper / lower - rise)
    return maximum(forward, step(-machs[1] - 1) * step(1 - abs(machs[0])) * step(lower / upper - rise))
