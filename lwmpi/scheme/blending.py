"""Shock capturing: the smoothness indicator, and the finite-volume scheme on an element's subcells."""

from __future__ import annotations

from collections.abc import Sequence
from math import log

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State
from lwmpi.math import exp, maximum, minimum, where
from lwmpi.mesh.basis import Array
from lwmpi.scheme.admissibility import pull
from lwmpi.scheme.operators import Element
from lwmpi.scheme.physics import Physics, Place

SNAP = 0.001


def top_mode_share(element: Element, values: Sequence[Value]) -> Value:
    """The larger of the highest modes' share of the energy, and the next modes' share of the rest."""
    for axis in range(element.dimension):
        values = element.along(element.modal, values, axis)
    shells: list[Value] = [0.0] * element.order
    for mode, value in enumerate(values):
        shells[max(element.position(mode, axis) for axis in range(element.dimension))] += value * value
    shares = [shells[top] / sum(shells[: top + 1]) for top in (element.degree, element.degree - 1) if top > 0]
    return maximum(0.0, *shares)  # with zero first, a quantity that vanishes counts as smooth


def threshold(element: Element) -> float:
    return float(0.5 * 10 ** (-1.8 * element.order**0.25))


def is_rough(element: Element, share: Value) -> Value:
    """Whether `blending_factor` may be above zero."""
    return share > 0.99 * threshold(element) * (1 - log(1 / SNAP - 1) / log(9999))


def blending_factor(element: Element, share: Value) -> Value:
    """α, the weight of the low-order update."""
    alpha = 1 / (1 + exp(log(9999) * (1 - share / threshold(element))))
    return where(alpha < SNAP, 0.0, where(alpha > 1 - SNAP, 1.0, alpha))


def smoothed(alpha: Value, neighbours: Sequence[Value]) -> Value:
    return maximum(alpha, 0.5 * maximum(*neighbours))


def minmod_slopes(element: Element, line: Sequence[Value], alpha: Value) -> list[Value]:
    """Slopes at a line's nodes. The line has the neighbours' nearest nodes at its ends."""
    gaps = np.diff([-element.points[0], *element.points, 1 + element.points[0]]).tolist()
    differences = [(b - a) / gap for a, b, gap in zip(line, line[1:], gaps, strict=False)]
    slopes = []
    for behind, ahead, before, after in zip(differences, differences[1:], gaps, gaps[1:], strict=False):
        central = after / (before + after) * behind + before / (before + after) * ahead
        candidates = (2 - alpha) * behind, central, (2 - alpha) * ahead
        slopes.append(maximum(minimum(*candidates), minimum(maximum(*candidates), 0.0)))
    return slopes


def subcell_reaches(element: Element) -> Array:
    """[side, node]: from each node to its subcell's ends."""
    ends = np.concatenate([[0.0], np.cumsum(element.weights)])
    return np.array([ends[:-1] - element.points, ends[1:] - element.points])


def hancock_states(
    physics: Physics, u: State, changes: Sequence[State], rates: Sequence[State], dt: Value, place: Place
) -> Sequence[State]:
    """The states on a subcell's faces, half a step on: lower then upper, axis by axis.

    `changes` lead from the node to those faces. `rates[axis]` is the faces' area vector over the subcell's volume.
    """
    states = pull(physics, u, [[q + dq for q, dq in zip(u, change, strict=True)] for change in changes])
    tendency = physics.source(u, place)
    for axis, rate in enumerate(rates):
        lower, upper = (physics.flux(state, rate, place) for state in states[2 * axis : 2 * axis + 2])
        tendency = [total + (f - g) for total, f, g in zip(tendency, lower, upper, strict=True)]
    return pull(physics, u, [[q + 0.5 * dt * dq for q, dq in zip(state, tendency, strict=True)] for state in states])
