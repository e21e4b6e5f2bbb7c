"""The scaling limiter of Zhang and Shu: an element is pulled toward its mean until it is admissible everywhere."""

from __future__ import annotations

from collections.abc import Sequence

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.math import where
from lwmpi.scheme.admissibility import (
    KEPT_SHARE,
    ROUNDING_FLOOR,
    all_of,
    concave_share,
    is_finite,
    is_thin,
    leaves_speed_free,
    negation,
    safe_share,
    scaling_floors,
    speed_margin,
)
from lwmpi.solver.routines.model import Model, pairs
from lwmpi.solver.routines.summarize import lower_to_least


def needs_scaling(model: Model, summary: Buffer) -> Value:
    physics, mean, lowest = model.physics, model.summary.mean(summary), model.summary.lowest(summary)
    below = _falls_below(mean, lowest, _floors(model, mean))
    return below | is_thin(physics, mean, lowest) if leaves_speed_free(physics) else below


def _floors(model: Model, mean: State) -> list[Value]:
    floors = zip(scaling_floors(model.physics, mean), model.physics.structure.may_vanish, strict=True)
    return [0.0 if may_vanish else floor for floor, may_vanish in floors]


def scale_start(
    model: Model, routine: Routine, state: Buffer, summary: Buffer, metrics: Buffer, scratch: Buffer
) -> None:
    """After `scan`: scale a state that no step has produced, about its own mean."""
    if model.needs.scales:
        with routine.when(needs_scaling(model, summary)):
            target = routine.local(model.needs.variables)
            routine.store([(target[v], mean) for v, mean in enumerate(model.summary.mean(summary))])
            routine.store(pairs(model.summary.coarse(summary), [1.0]))
            routine.call("scale_about", state, summary, metrics, scratch, target)
    if model.needs.confines:
        routine.call("confine", state, summary, metrics, scratch)


def scale_about(
    model: Model, routine: Routine, state: Buffer, summary: Buffer, metrics: Buffer, scratch: Buffer, target: Buffer
) -> None:
    """After `scan`: scale the lanes that need it about the mean in `target`, and leave the scan up to date.

    The target is passed in because a predictor near vacuum can give nodes so large that their own mean is lost.
    """
    physics, mean, lowest = model.physics, model.summary.mean(summary), model.summary.lowest(summary)
    centre = [target[v] for v in range(model.needs.variables)]
    (troubled,) = routine.hold([needs_scaling(model, summary)])
    floors, share = routine.hold(_floors(model, centre)), routine.local(1)[0]
    # A shore has its subcells alone, which never look at the face points. Scaling it for those would move a lake.
    may_vanish, at_faces = physics.structure.may_vanish, not model.needs.shores
    polynomial = negation(sum(model.summary.coarse(summary)) > 0)

    def at_nodes(index: int) -> Value:
        lower_to_least(model, routine, state, [share], lambda u: [physics.constraints(u)[index]], at_faces=False)
        return routine.hold([share])[0]

    def shrink(active: Value) -> None:
        def at_node(node: Index) -> Stores:
            return [
                (u, where(active, where(share > 0, middle + share * (u - own), middle), u))
                for u, middle, own in zip(model.values(state, node)[: physics.count], centre, mean, strict=False)
            ]

        routine.each(model.element.nodes, at_node)
        routine.call("scan", state, summary, metrics, scratch)

    for index, floor in enumerate(floors):
        least = at_nodes(index) if may_vanish[index] else lowest[index]
        (active,) = routine.hold([troubled & _falls_below(mean, [least], [floor])])
        if may_vanish[index]:
            floor = where(polynomial, KEPT_SHARE, ROUNDING_FLOOR) * physics.constraints(centre)[index]
        with routine.when(active):
            if physics.equation.concave:
                routine.store([(share, concave_share(physics.constraints(centre)[index], least, floor))])
            else:
                search = lambda u, index=index, floor=floor: [safe_share(physics, index, centre, [u], floor)]  # noqa: E731
                lower_to_least(model, routine, state, [share], search)
            routine.store([(share, where(is_finite(mean), share, 0.0))])
            shrink(active)

    # Rounding can defeat the scaling where values span many decades. The mean itself is always safe.
    found = [at_nodes(index) if may_vanish[index] else value for index, value in enumerate(lowest)]
    (active,) = routine.hold([troubled & _falls_below(mean, found, [0.01 * floor for floor in floors])])
    with routine.when(active):
        routine.store([(share, 0.0)])
        shrink(active)

    if leaves_speed_free(physics):
        lower_to_least(model, routine, state, [share], lambda u: [speed_margin(physics, centre, u)], at_faces=at_faces)
        (active,) = routine.hold([troubled & polynomial & (share < 0)])
        with routine.when(active):
            routine.store([(share, concave_share(speed_margin(physics, centre, centre), share, 0.0))])
            shrink(active)


def _falls_below(mean: State, lowest: State, floors: Sequence[Value]) -> Value:
    return negation(all_of([is_finite(mean), *(value >= floor for value, floor in zip(lowest, floors, strict=True))]))
