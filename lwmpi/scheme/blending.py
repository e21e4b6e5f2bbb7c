"""Shock capturing: the finite-volume scheme on an element's subcells, and its meeting with the face fluxes."""

from collections.abc import Callable, Sequence

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State
from lwmpi.math import maximum, minimum, where
from lwmpi.mesh.basis import Array
from lwmpi.scheme.admissibility import pull
from lwmpi.scheme.flux import along_path
from lwmpi.scheme.operators import Element
from lwmpi.scheme.physics import Physics, Place

END_DENSITY = 0.7
"""The share of a node's density that its subcell's ends keep. A thinner end would multiply errors in the momentum."""
FAST_SOURCE = 0.1
"""A source's rate times the step, at which faces take no slopes. They would make a fast rotation grow."""


def minmod(a: Value, b: Value) -> Value:
    return where((a > 0) & (b > 0), minimum(a, b), where((a < 0) & (b < 0), maximum(a, b), 0.0))


def shared_excess(lower: State, upper: State) -> list[Value]:
    """Of two face fluxes' excesses over what a line's interior has, the part that they have in common.

    A blended or limited face flux matches neither update's interior. Along a plane shock, the same excess on both
    ends of a line would push the gas sideways. Taking it off both ends conserves, and keeps the flow plane.
    """
    return [minmod(a, b) for a, b in zip(lower, upper, strict=True)]


def limited_slope(physics: Physics, element: Element, index: int, behind: Value, ahead: Value) -> Value:
    """At a line's node, from the jumps to the nodes on either side: the central slope, as far as it keeps the subcell's
    ends between those. A flux that is not convex gets the lesser one-sided slope, or its shocks would swallow a fan."""
    before, after = np.diff([-element.points[0], *element.points, 1 + element.points[0]])[index : index + 2].tolist()
    lower, upper = (before, after) if physics.structure.inflects else abs(subcell_reaches(element)[:, index]).tolist()
    candidates = behind / lower, (behind + ahead) / (before + after), ahead / upper
    return maximum(minimum(*candidates), minimum(maximum(*candidates), 0.0))


def subcell_reaches(element: Element) -> Array:
    """[side, node]: from each node to its subcell's ends."""
    ends = np.concatenate([[0.0], np.cumsum(element.weights)])
    return np.array([ends[:-1] - element.points, ends[1:] - element.points])


def hancock_states(
    physics: Physics,
    u: State,
    changes: Sequence[State],
    rates: Sequence[State],
    dt: Value,
    place: Place,
    source: Callable[[State, Place], State],
) -> Sequence[State]:
    """The states on a subcell's faces, half a step on: lower then upper, axis by axis.

    `changes` lead from the node to those faces. `rates[axis]` is the faces' area vector over the subcell's volume.
    """
    states: Sequence[State] = [[q + dq for q, dq in zip(u, change, strict=True)] for change in changes]
    states = pull(physics, u, states, keep_density=END_DENSITY * physics.has_contacts)
    tendency: State = [0.0] * physics.size
    for axis, rate in enumerate(rates):
        ends = states[2 * axis : 2 * axis + 2]
        lower, upper = (physics.flux(state, rate, place) for state in ends)
        product = along_path(physics, ends[0], ends[1], rate, place)
        tendency = [total + (f - g) - p for total, f, g, p in zip(tendency, lower, upper, product, strict=True)]
    terms = (zip(state, tendency, source(state, place), strict=True) for state in states)
    return pull(physics, u, [[q + 0.5 * dt * (dq + s) for q, dq, s in each] for each in terms])


def state_at_end(
    physics: Physics, element: Element, u: State, jumps: Sequence[State], rate: State, dt: Value, place: Place
) -> State:
    """The same on an element's face, from its nearest node. `jumps` and `rate` point outward.

    A face knows one line only, so the half step has that line's flux alone. `shared_excess` makes up for the others'.
    The nodes have had their half step of the source.
    """
    slopes = [limited_slope(physics, element, element.degree, *pair) for pair in zip(*jumps, strict=True)]
    changes = [[reach * slope for slope in slopes] for reach in subcell_reaches(element)[:, -1].tolist()]
    return hancock_states(physics, u, changes, [rate], dt, place, lambda *_: [0.0] * physics.size)[1]
