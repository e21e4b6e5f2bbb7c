"""Sources over a whole step, by evaluating them along it. Unlike a series, that holds at shocks and switches."""

from collections.abc import Callable
from math import inf

from lwmpi.ad.graph import Node, Value, substitute, symbol, topological
from lwmpi.equations.base import State
from lwmpi.math import maximum, where
from lwmpi.scheme.admissibility import is_finite, limit, pull, toward
from lwmpi.scheme.options import Scheme
from lwmpi.scheme.physics import Physics, Place
from lwmpi.scheme.predictors import PointwiseAD
from lwmpi.scheme.switches import frozen, of_time_alone

FOURTH_DIFFERENCE = (1.0, -4.0, 6.0, -4.0, 1.0)
"""Of a source along a step. Times the step, it is about the error of a series of four terms, or of a missed switch."""


def during(physics: Physics, start: Place) -> Callable[[State, Value], State]:
    """The source as a function of u and t within a step, whose end may lie just past a switch in t."""
    state, clock = [symbol(f"u{v}") for v in range(physics.size)], symbol("t")
    outputs = frozen(physics.source(state, Place(start.x, clock)), clock, start.t)
    return lambda u, t: substitute(outputs, dict(zip((*state, clock), (*u, t), strict=True)))


def added_by_source(physics: Physics, u: State, change: State, start: Place, span: Value) -> list[Value]:
    """What the source adds to a state that the fluxes change steadily by `change`, by the classical Runge-Kutta method.

    Euler's method would make any rotation grow, and lose much of a decay. It is only the fall-back of the limiter.
    """
    source = during(physics, start)
    slopes = [[span * s for s in source(u, start.t)]]
    for share in (0.5, 0.5, 1.0):
        later = [q + share * (dq + ds) for q, dq, ds in zip(u, change, slopes[-1], strict=True)]
        slopes.append([span * s for s in source(later, start.t + share * span)])
    added = [(a + d + 2 * (b + c)) / 6 for a, b, c, d in zip(*slopes, strict=True)]
    return limit(physics, slopes[0], added, lambda ds: [[sum(parts) for parts in zip(u, change, ds, strict=True)]])


def dried(physics: Physics, before: State, after: State) -> State:
    """A sink takes no more of a depth than there is. Where it takes over half, momentum and tracers go too."""
    for v, carried in physics.structure.vacuums:
        kept = where(after[v] > 0, 2 * after[v] / before[v], 0.0)
        drains = (2 * after[v] < before[v]) & (before[v] >= 0)
        after = [where(drains, kept * q, q) if i in carried else q for i, q in enumerate(after)]
        after[v] = where(drains, maximum(after[v], 0.0), after[v])
    return after


def half_way(physics: Physics, u: State, start: Place, span: Value) -> State:
    """A node's state after half a step of the source alone. Low-order fluxes that lag behind it make rotations grow."""
    if not physics.sources:
        return u
    later = [q + 0.5 * span * s for q, s in zip(u, physics.source(u, start), strict=True)]
    return pull(physics, u, [toward(u, later, where(is_finite(later), 1.0, 0.0))])[0]


def finite_part(value: Value) -> Value:
    return where(is_finite([value]), value, 0.0)


def series_error(physics: Physics, scheme: Scheme, u: State, start: Place, span: Value) -> tuple[State, State]:
    """The error of the series of du/dt = s over a step, from its defect at the end, and the source there times Δt.

    The source's rate at the start cannot tell this: that of 1 - u⁴ is zero at u = 0.
    """
    source = during(physics, start)
    order = max(scheme.time_order, 2)  # the subcells follow a source to higher order than one
    predictor, coefficients = PointwiseAD(source, physics.size, scheme, start.t, span), [u]
    for k in range(order):
        coefficients.append([span / (k + 1) * s for s in predictor.next(coefficients[k]).values])
    series = list(zip(*coefficients, strict=True))
    last = [span * finite_part(s) for s in source([sum(terms) for terms in series], start.t + span)]
    slopes = [sum(k * term for k, term in enumerate(terms)) for terms in series]
    return [finite_part(abs(a - b)) / (order + 1) for a, b in zip(last, slopes, strict=True)], last


def source_degree(physics: Physics) -> float:
    """As a polynomial in u and in functions of t alone, which count as coefficients. Infinite if it is none."""
    state, place = physics.symbols()
    foreseen = set(of_time_alone(outputs := physics.source(state, place), place.t))
    degrees: dict[Node, int] = dict.fromkeys(state[: physics.count], 1) | dict.fromkeys(foreseen, 0)
    for node in topological(outputs):
        operands = [degrees[a] for a in node.args if isinstance(a, Node) and a in degrees]
        if operands and node not in foreseen:
            chooses = node.op == "where" and (node.args[0] in foreseen or node.args[0] not in degrees)
            if not chooses and node.op not in ("add", "sub", "neg", "mul"):
                return inf
            degrees[node] = sum(operands) if node.op == "mul" else max(operands)
    return max(degrees.values())
