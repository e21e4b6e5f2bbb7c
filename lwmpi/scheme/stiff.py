"""Stiff sources: a damped Newton iteration for u = base + weight · s(u), and the two-stage method that it serves."""

from collections.abc import Sequence
from math import inf, prod, sqrt
from typing import NamedTuple

from lwmpi import math
from lwmpi.ad.graph import Value, is_number, substitute, symbol
from lwmpi.ad.taylor import derivative
from lwmpi.equations.base import TINY, State, dot
from lwmpi.math import maximum, minimum, where
from lwmpi.scheme.admissibility import all_of, is_admissible, is_finite, negation
from lwmpi.scheme.physics import Physics, Place
from lwmpi.scheme.sources import finite_part

GAMMA = 1 - sqrt(0.5)
"""Alexander's (1977) L-stable method of second order has its first stage here, and this weight in both."""
MOST_ITERATIONS = 120
TOLERANCE = 1e-10
SUBSTEP_ERROR = 5e-3
"""Of a variable's size, for the method of first order that is embedded. The result is about five times as good."""
MOST_SUBSTEPS = 400
LEAST_DETERMINANT = 0.7
"""Of the Newton matrix. Below it the source makes something grow too fast for the step, and would be damped instead."""


class NewtonState(NamedTuple):
    """The variables that have a source, their last step, and how long the next may be."""

    values: State
    step: State
    radius: Value


class Progress(NamedTuple):
    search: NewtonState
    converged: Value
    grows: Value
    sizes: State
    """What each variable's rounding is a share of."""


def improve(physics: Physics, search: NewtonState, base: State, weight: Value, place: Place) -> Progress:
    """One iteration. It retreats from states that are not admissible, and bisects where it goes to and fro."""
    active, symbols = physics.structure.relaxed, [symbol("u") for _ in base]
    u = with_values(physics, base, search.values)
    formulas = physics.stiff_source(symbols, place)
    known = dict(zip(symbols, u, strict=True))
    source = substitute([formulas[v] for v in active], known)
    rows = [
        [weight * _finite(d) for d in substitute([derivative(formulas[v], q) for q in symbols[: physics.count]], known)]
        for v in active
    ]
    matrix = [[float(v == w) - row[w] for w in active] for v, row in zip(active, rows, strict=True)]
    newton, determinant = _solve(matrix, [base[v] + weight * s - u[v] for v, s in zip(active, source, strict=True)])

    last, sound = math.sqrt(dot(search.step, search.step)), is_finite(newton) & is_admissible(physics, u)
    reverses = dot(newton, search.step) < -0.5 * last * last
    radius = where(reverses | negation(sound), minimum(search.radius, 0.5 * last), search.radius)
    length = math.sqrt(dot(newton, newton))
    allowed = [where(length > radius, radius / length, 1.0) * d for d in newton]

    # A variable near zero is known only as well as the others that its source reads.
    sizes = [
        abs(u[v]) + abs(base[v]) + sum(abs(d * q) for d, q in zip(row, u, strict=False)) / (1 + abs(row[v]))
        for v, row in zip(active, rows, strict=True)
    ]
    converged = sound & all_of([abs(d) <= TOLERANCE * size + TINY for d, size in zip(allowed, sizes, strict=True)])
    # A rate law may have a pole and a false root beyond zero. So a step that would cross zero ends there.
    crossings = [
        where((q * d < -q * q) & (abs(q) > 1e-12 * abs(d)), -q / d, 1.0)
        for q, d in zip(search.values, allowed, strict=True)
    ]
    forward = [minimum(*crossings) * d for d in allowed]
    values = [q + where(sound, d, -0.5 * old) for q, d, old in zip(search.values, forward, search.step, strict=True)]
    step = [where(sound, d, 0.5 * old) for d, old in zip(forward, search.step, strict=True)]
    grows = (determinant < LEAST_DETERMINANT) & (sum(map(abs, source)) > 0)
    return Progress(NewtonState(values, step, radius), converged, grows, sizes)


def begin(physics: Physics, guess: State) -> NewtonState:
    return NewtonState([guess[v] for v in physics.structure.relaxed], [0.0] * len(physics.structure.relaxed), inf)


def with_values(physics: Physics, u: State, values: State) -> list[Value]:
    """A state with these values for the variables that have a stiff source."""
    changed = dict(zip(physics.structure.relaxed, values, strict=True))
    return [changed.get(v, q) for v, q in enumerate(u)]


def own_slopes(physics: Physics, u: State, place: Place) -> list[Value]:
    """Each ∂s_v/∂u_v."""
    symbols = [symbol("u") for _ in u]
    source = physics.stiff_source(symbols, place)
    slopes = [derivative(source[v], symbols[v]) for v in physics.structure.relaxed]
    return [_finite(slope) for slope in substitute(slopes, dict(zip(symbols, u, strict=True)))]


def error_share(errors: State, sizes: State) -> Value:
    """Of what a substep may have."""
    return maximum(
        0.0, *(where(size > TINY, abs(e) / (SUBSTEP_ERROR * size), 0.0) for e, size in zip(errors, sizes, strict=True))
    )


def next_substep(last: Value, share: Value) -> Value:
    return last * minimum(maximum(0.8 / math.sqrt(maximum(share, 1e-3)), 0.05), 4.0)


def first_stages_weight(at_start: State, at_stage: State, stiffness: Value) -> Value:
    """The method's is 1 - γ. Where the source has died down by the stage, that would overshoot its rest state: friction
    would reverse a flow. The weight is then just so much that a linear decay ends there.

    A source that only passes through zero has not died down: `stiffness`, its rate times the step, tells them apart.
    """
    ratio = maximum(1 / (1 + GAMMA * stiffness), dot(at_start, at_stage) / dot(at_start, at_start))
    weight = where(ratio < 1, minimum(GAMMA / (1 - ratio), 1 - GAMMA), 1 - GAMMA)
    return where(is_finite(at_start), weight, GAMMA)


def _finite(value: Value) -> Value:
    """A cusp, such as that of |v| v at rest, counts as flat."""
    return value if is_number(value, 0) else finite_part(value)


def _solve(matrix: Sequence[State], right: State) -> tuple[list[Value], Value]:
    """Gauss's elimination, in which the matrix's zeros cost nothing. Gives the determinant too."""
    rows = [[*row, b] for row, b in zip(matrix, right, strict=True)]
    for k, pivot in enumerate(rows):
        for row in rows[k + 1 :]:
            factor = row[k] / pivot[k]
            row[:] = [a - factor * b for a, b in zip(row, pivot, strict=True)]
    solution: list[Value] = []
    for k, row in reversed(list(enumerate(rows))):
        solution.insert(0, (row[-1] - dot(row[k + 1 : -1], solution)) / row[k])
    return solution, prod(row[k] for k, row in enumerate(rows))
