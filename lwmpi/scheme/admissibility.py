"""Keeping an equation's constraints positive, by moving toward a state or flux that is known to be safe."""

from collections.abc import Callable, Sequence
from functools import reduce
from math import inf
from operator import and_

from lwmpi.ad.graph import Value, apply, substitute, symbol, topological
from lwmpi.ad.taylor import derivative
from lwmpi.equations.base import State
from lwmpi.math import maximum, minimum, root, where
from lwmpi.scheme.physics import Physics

KEPT_SHARE = 0.1
"""Limited fluxes, sources and slopes keep this much of each constraint of the safe state."""
SCALING_FLOOR = 1e-10
ROUNDING_FLOOR = 2e-14
SAFE_RATIO = 0.8
THIN_RATIO = 0.5
SPEED_RATIO = 2.0


def all_of(conditions: Sequence[Value]) -> Value:
    return reduce(and_, conditions, True)


def negation(condition: Value) -> Value:
    return apply("not", condition)


def is_finite(values: State) -> Value:
    return sum(abs(value) for value in values) < inf


def is_admissible(physics: Physics, u: State) -> Value:
    return all_of([is_finite(u), *holding(physics, physics.constraints(u))])


def holding(physics: Physics, constraints: State) -> list[Value]:
    """For each constraint, whether this value of it is allowed."""
    return [c >= 0 if zero else c > 0 for c, zero in zip(constraints, physics.structure.may_vanish, strict=True)]


def is_wet_dry(physics: Physics, mean: State, lowest: State) -> Value:
    """Whether an element comes near dry ground, or another vacuum that it may reach."""
    triples = zip(lowest, physics.constraints(mean), physics.structure.may_vanish, strict=True)
    return negation(all_of([least > KEPT_SHARE * usual for least, usual, zero in triples if zero]))


def toward(safe: State, wanted: State, share: Value) -> list[Value]:
    """safe + share · (wanted - safe). The ends are selected: 1 changes no bit, and 0 lets no NaN through."""
    return [where(share < 1, where(share > 0, a + share * (b - a), a), b) for a, b in zip(safe, wanted, strict=True)]


def concave_share(safe: Value, wanted: Value, floor: Value) -> Value:
    """How far a concave constraint may go from its `safe` value toward the `wanted` one and stay above the floor."""
    share = abs((safe - floor) / (safe - wanted))
    return where(wanted >= floor, 1.0, where(share > 0, minimum(share, 1.0), 0.0))


def safe_share(physics: Physics, index: int, safe: State, wanted: Sequence[State], floor: Value) -> Value:
    """How far states may go from `safe` toward each of `wanted` with constraint `index` above the floor."""

    def constraint(u: State) -> Value:
        return physics.constraints(u)[index]

    if physics.equation.concave:
        # A NaN counts as the worst value there is.
        worst = minimum(*(maximum(-inf, constraint(u)) for u in wanted))
        return concave_share(constraint(safe), worst, floor)

    def holds(share: Value) -> Value:
        return all_of([constraint(toward(safe, u, share)) >= floor for u in wanted])

    # The root of a step function is found by bisection alone; where nothing is wrong, the first try ends the search.
    edge = root(lambda share: where(holds(1.0), 0.0, where(holds(share), -1.0, 1.0)), 0.5, 0.0, 1.0)
    return where(holds(1.0), 1.0, where(edge > 0, edge * (1 - 1e-12), 0.0))


def limit(physics: Physics, safe: State, wanted: State, outcomes: Callable[[State], Sequence[State]]) -> list[Value]:
    """A flux or source, moved toward the `safe` one until the states that it leads to are admissible."""
    limited = toward(safe, wanted, where(is_finite(wanted), 1.0, 0.0))
    anchors = outcomes(safe)
    for index in range(len(physics.constraints(anchors[0]))):
        shares = [
            safe_share(physics, index, anchor, [state], KEPT_SHARE * physics.constraints(anchor)[index])
            for anchor, state in zip(anchors, outcomes(limited), strict=True)
        ]
        limited = toward(safe, limited, minimum(*shares))
    if leaves_speed_free(physics):
        shares = [speed_share(physics, anchor, state) for anchor, state in zip(anchors, outcomes(limited), strict=True)]
        limited = toward(safe, limited, minimum(*shares))
    return limited


def pull(
    physics: Physics, safe: State, states: Sequence[State], keep: float = KEPT_SHARE, keep_density: float = 0.0
) -> Sequence[State]:
    """States moved toward `safe`, all by the same factor, until they keep that share of each of its constraints."""
    for index, constraint in enumerate(physics.constraints(safe)):
        kept = max(keep, keep_density * (index == physics.roles.density))
        share = safe_share(physics, index, safe, states, kept * constraint)
        states = [toward(safe, u, share) for u in states]
    return states


def scaling_floors(physics: Physics, mean: State) -> list[Value]:
    """The least that each constraint may be in an element.

    In cold or fast gas a constraint is a small difference of large terms. The floor then rises above its rounding
    error, which is estimated by Σ |u_i ∂P/∂u_i|.
    """
    u = [symbol(f"u{v}") for v in range(physics.size)]
    floors = [
        minimum(value, maximum(SCALING_FLOOR * value, ROUNDING_FLOOR * sum(abs(q * derivative(value, q)) for q in u)))
        for value in physics.constraints(u)
    ]
    return substitute(floors, dict(zip(u, mean, strict=True)))


def leaves_speed_free(physics: Physics) -> bool:
    """Whether the wave speed depends on a variable that no constraint holds in check, as shallow water's does on the
    discharge. Scaling such a depth to its floor would leave a node with a velocity 1e10 times its neighbours'."""
    u = tuple(symbol(f"u{v}") for v in range(physics.size))
    held = set(topological(physics.constraints(u)))
    if not held or physics.speed_varies:
        return False
    return bool(set(u[: physics.count]) & set(topological([_speed(physics, u)])) - held)


def is_thin(physics: Physics, mean: State, lowest: State) -> Value:
    """Whether the density falls so far below the mean's that `speed_margin` must be looked at."""
    return lowest[physics.roles.density] < THIN_RATIO * physics.density(mean)


def calmness(physics: Physics, mean: State, lowest: State) -> Value:
    """From 1 where an element's pressure is nearly even, to 0 where it falls to half of the mean's."""
    if not lowest:
        return 0.0
    ratio = lowest[physics.roles.pressure] / physics.constraints(mean)[physics.roles.pressure]
    return minimum(maximum(0.0, (ratio - THIN_RATIO) / (SAFE_RATIO - THIN_RATIO)), 1.0)


def speed_margin(physics: Physics, mean: State, u: State) -> Value:
    """Positive where u's waves are not much faster than the mean's. The weight makes it concave for a fluid."""
    usual = _speed(physics, mean)
    if physics.has_bed and physics.vectors:  # water may be fast just by being deep
        usual = maximum(usual, _speed(physics, [0.0 if v in physics.momentum else q for v, q in enumerate(u)]))
    return physics.density(u) * (SPEED_RATIO * usual - _speed(physics, u))


def speed_share(physics: Physics, safe: State, wanted: State) -> Value:
    """How far a state may go from `safe` toward `wanted` and keep a margin."""
    return concave_share(speed_margin(physics, safe, safe), speed_margin(physics, safe, wanted), 0.0)


def _speed(physics: Physics, u: State) -> Value:
    return maximum(*(physics.equation.max_speed(physics.own(u), axis) for axis in range(physics.dimension)))


def is_safe_face(physics: Physics, means: Sequence[State], lowest: Sequence[State]) -> Value:
    """Whether a face can do without flux limiting: nowhere in its two elements is a constraint much below that of
    their average state. By concavity this rules out jumps in velocity, too."""
    between = physics.constraints([0.5 * (a + b) for a, b in zip(*means, strict=True)])
    return all_of([minimum(a, b) > SAFE_RATIO * value for value, a, b in zip(between, *lowest, strict=True)])
