"""Keeping the constraints positive. An element is scaled toward its mean, as by Zhang and Shu."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State, dot
from lwmpi.math import minimum, where
from lwmpi.scheme import admissibility
from lwmpi.scheme.admissibility import all_of, concave_share, is_finite, negation, speed_margin
from lwmpi.scheme.sources import dried
from lwmpi.solver.kernels.arrays import Count
from lwmpi.solver.records import At
from lwmpi.solver.routines.hooks import Chunk, Hooks, Update
from lwmpi.solver.routines.model import Geometry, Model, count, less, pairs
from lwmpi.solver.routines.summarize import lower_to_least, mean_of


class Positivity(Hooks):
    def __init__(self, model: Model) -> None:
        physics, trace, constraints = model.physics, model.trace, len(model.case.constraint_names)
        self.model, self.active = model, model.scheme.admissibility and model.scheme.degree > 0 and constraints > 0
        model.summary.add("lowest", 1, constraints, self.active)  # at the nodes and face points
        model.summary.add("source", 1, model.size, self.active and physics.sources)  # what it adds to the mean

        def beyond(inner: Buffer, outer: Buffer) -> State:
            return list(map(minimum, trace.lowest(inner), physics.constraints(trace.mean(outer))))

        trace.add("lowest", At.ELEMENT, constraints, self.active, inside=model.of_summary("lowest"), beyond=beyond)

    def routines(self) -> list[tuple[str, int, Callable[..., Any]]]:
        return [("scale_about", 5, partial(scale_about, self.model))]

    def scale(self, routine: Routine, own: Chunk, update: Update | None) -> None:
        model, mean = self.model, self.model.summary.mean(own.summary)
        with routine.when(needs_scaling(model, own.summary)):
            # The target's last slot says whether the face points are spared.
            target, unknown = routine.local(model.size + 1), list(range(model.size))
            blended = update is None or sum(model.summary.alpha(own.summary)) > 0
            routine.store([(target[model.size], where(blended & spares_faces(model), 1.0, 0.0))])
            if update is None:
                routine.store(pairs(model.summary.first_order(own.summary), [1.0]))
            else:
                # Over a bed, a thin node is no sign of trouble.
                is_scaled = needs_scaling(model, own.summary, if_thin=not model.physics.has_bed)
                count(model, routine, update.counts[Count.SCALED], own, is_scaled)
                with routine.loop(model.size) as v:
                    geometry = Geometry(model, routine, own.metrics)
                    routine.store([(target[v], self._conservative_mean(geometry, update, v))])
                # No flux tells the mean of a field, or of a variable that has a product.
                unknown = [*model.physics.structure.with_products, *unknown[model.physics.count :]]
            routine.store((target[v], mean[v]) for v in unknown)
            if update and model.summary.source and model.physics.structure.vacuums:
                after = [target[v] for v in range(model.size)]
                before = less(after, model.summary.source(own.summary))
                routine.store(pairs(after, dried(model.physics, before, after)))
            routine.call("scale_about", *own, target)

    def _conservative_mean(self, geometry: Geometry, update: Update, v: Index) -> Value:
        """A variable's new mean from the old one, the face fluxes and the sources alone."""
        model, weights = self.model, self.model.element.tensor_weights(len(self.model.axes) - 1).tolist()
        through = [dot(weights, [model.face.flux.one(f, p, v) for p in range(len(weights))]) for f in update.faces]
        outflow = sum(model.scale(axis) * (through[2 * axis + 1] - through[2 * axis]) for axis in model.axes)
        inverse_volume = geometry.inverse_jacobian(0) * geometry.density(0)
        source = model.summary.source.one(update.own.summary, 0, v) if model.summary.source else 0.0
        return mean_of(model, geometry, update.start, v) + source - model.span * inverse_volume * outflow


def spares_faces(model: Model) -> bool:
    """Whether a blended element is scaled for its nodes alone. Where no constraint holds the speed in check, a node
    would then come too near a vacuum."""
    return model.scheme.reconstructs and not admissibility.leaves_speed_free(model.physics)


def needs_scaling(model: Model, summary: Buffer, if_thin: bool = True) -> Value:
    physics, mean, lowest = model.physics, model.summary.mean(summary), model.summary.lowest(summary)
    below = _falls_below(mean, lowest, _floors(model, mean))
    if_thin = if_thin and admissibility.leaves_speed_free(physics)
    return below | admissibility.is_thin(physics, mean, lowest) if if_thin else below


def _floors(model: Model, mean: State) -> list[Value]:
    floors = zip(admissibility.scaling_floors(model.physics, mean), model.physics.structure.may_vanish, strict=True)
    return [0.0 if may_vanish else floor for floor, may_vanish in floors]


def scale_about(
    model: Model, routine: Routine, state: Buffer, summary: Buffer, metrics: Buffer, scratch: Buffer, target: Buffer
) -> None:
    """After `scan`: scale the lanes that need it about the mean in `target`, and leave the scan up to date.

    The target is passed in because a predictor near vacuum can give nodes so large that their own mean is lost.
    """
    physics, mean, lowest = model.physics, model.summary.mean(summary), model.summary.lowest(summary)
    centre = [target[v] for v in range(model.size)]
    (troubled,) = routine.hold([needs_scaling(model, summary)])
    floors, share = routine.hold(_floors(model, centre)), routine.local(1)[0]
    # A wet-dry front has its subcells alone, which never see the face points. Scaling it for those would move a lake.
    may_vanish, at_faces = physics.structure.may_vanish, not any(physics.structure.may_vanish)
    polynomial = negation(sum(model.summary.first_order(summary)) > 0)

    def at_nodes(index: int) -> Value:
        lower_to_least(model, routine, state, [share], lambda u: [physics.constraints(u)[index]], at_faces=False)
        return routine.hold([share])[0]

    def least_of(index: int) -> Value:
        if may_vanish[index]:
            return at_nodes(index)
        return where(target[model.size] > 0, at_nodes(index), lowest[index]) if spares_faces(model) else lowest[index]

    def shrink(active: Value, keeps_depth: bool = False) -> None:
        def at_node(node: Index) -> Stores:
            u = model.values(state, node)
            ratio = physics.density(u) / physics.density(centre) if keeps_depth else 1.0
            return [
                (q, where(active, where(share > 0, ratio * middle + share * (q - ratio * own), ratio * middle), q))
                for v, (q, middle, own) in enumerate(zip(u[: physics.count], centre, mean, strict=False))
                if not keeps_depth or v in physics.momentum
            ]

        routine.each(model.element.nodes, at_node)
        routine.call("scan", state, summary, metrics, scratch)

    def safe_share(index: int, floor: Value, u: State) -> State:
        return [admissibility.safe_share(physics, index, centre, [u], floor)]

    def velocity_share(u: State) -> Value:
        ratio = physics.density(u) / physics.density(centre)
        safe = [ratio * centre[v] if v in physics.momentum else q for v, q in enumerate(u)]
        return concave_share(speed_margin(physics, centre, safe), speed_margin(physics, centre, u), 0.0)

    for index, floor in enumerate(floors):
        least = least_of(index)
        (active,) = routine.hold([troubled & _falls_below(mean, [least], [floor])])
        if may_vanish[index]:
            kept = where(polynomial, admissibility.KEPT_SHARE, admissibility.ROUNDING_FLOOR)
            floor = kept * physics.constraints(centre)[index]
        with routine.when(active):
            if physics.equation.concave:
                routine.store([(share, concave_share(physics.constraints(centre)[index], least, floor))])
            else:
                lower_to_least(model, routine, state, [share], partial(safe_share, index, floor))
            routine.store([(share, where(is_finite(mean), share, 0.0))])
            shrink(active)

    # Rounding can defeat the scaling where values span many decades. The mean itself is always safe.
    found = list(map(least_of, range(len(lowest))))
    (active,) = routine.hold([troubled & _falls_below(mean, found, [0.01 * floor for floor in floors])])
    with routine.when(active):
        routine.store([(share, 0.0)])
        shrink(active)

    if admissibility.leaves_speed_free(physics):
        lower_to_least(model, routine, state, [share], lambda u: [speed_margin(physics, centre, u)], at_faces=at_faces)
        (active,) = routine.hold([troubled & polynomial & (share < 0)])
        with routine.when(active):
            if keeps_depth := physics.has_bed and bool(physics.vectors):  # a lake is not level at its mean depth
                lower_to_least(model, routine, state, [share], lambda u: [velocity_share(u)], at_faces=False)
            else:
                routine.store([(share, concave_share(speed_margin(physics, centre, centre), share, 0.0))])
            shrink(active, keeps_depth)


def _falls_below(mean: State, lowest: State, floors: Sequence[Value]) -> Value:
    return negation(all_of([is_finite(mean), *(value >= floor for value, floor in zip(lowest, floors, strict=True))]))
