"""Which elements are blended with the low-order update, and how strongly."""

from collections.abc import Callable
from functools import partial
from math import inf
from typing import Any

from lwmpi.codegen.memory import Buffer, Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.math import maximum, minimum, where
from lwmpi.scheme.admissibility import THIN_RATIO, all_of, is_wet_dry
from lwmpi.scheme.diffusion import least_diffusivity, unresolved
from lwmpi.scheme.operators import transform
from lwmpi.solver.kernels.arrays import Count
from lwmpi.solver.records import At
from lwmpi.solver.routines.hooks import Chunk, Hooks, Update, Vicinity
from lwmpi.solver.routines.indicate import Indication
from lwmpi.solver.routines.model import Geometry, Model, count, pairs
from lwmpi.solver.routines.positivity import needs_scaling, spares_faces
from lwmpi.solver.routines.subcells import Subcells

EVEN_DIFFUSION = 0.05
"""Diffusion can stand in for blending where its least coefficient in an element is this share of the largest."""


class Blending(Hooks):
    """At a wet-dry front, or where a material jumps inside it, an element has `first_order` subcells alone, whatever
    the indicator says."""

    def __init__(self, model: Model, indication: Indication) -> None:
        physics, limits = model.physics, model.scheme.admissibility and model.scheme.degree > 0
        self.model, self._indication, self._materials = model, indication, physics.roles.materials * limits
        self._may_dry = limits and any(physics.structure.may_vanish)
        self.active = model.scheme.blends or self._may_dry or bool(self._materials)
        model.summary.add("least_diffusivity", 1, when=self.active and model.diffusion.smooths)
        for name, needed in (("alpha", self.active), ("first_order", self._may_dry or self._materials)):
            model.summary.add(name, 1, when=needed)
            model.trace.add(name, At.ELEMENT, when=needed, inside=model.of_summary(name))
        model.metrics.add("least_alpha", 1, when=model.scheme.blends and model.has_own_steps)
        model.summary.add("material_jump", 1, when=self._materials)

    def routines(self) -> list[tuple[str, int, Callable[..., Any]]]:
        return [("subcells", 5 + 2 * len(self.model.axes), partial(Subcells, self.model))]

    def blend(self, routine: Routine, update: Update) -> None:
        (blends,) = routine.hold([self.model.summary.alpha.one(update.own.summary) > 0])
        with routine.when(blends):
            count(self.model, routine, update.counts[Count.BLENDED], update.own, blends)
            routine.call("subcells", update.start, *update.own, *update.faces)

    def begin_scan(self, routine: Routine, own: Chunk) -> Stores:
        return [(least, inf) for least in self.model.summary.least_diffusivity(own.summary)]

    def scan_node(self, routine: Routine, own: Chunk, node: Index) -> Stores:
        model, place = self.model, Geometry(self.model, routine, own.metrics).place(node, self.model.now)
        return [
            (least, minimum(least, least_diffusivity(model.own_physics, model.values(own.state, node), place)))
            for least in model.summary.least_diffusivity(own.summary)
        ]

    def end_scan(self, routine: Routine, own: Chunk) -> None:
        """A material that jumps inside an element gives a polynomial that may even be negative at a face."""
        for jumps in self.model.summary.material_jump(own.summary):
            routine.store([(jumps, 0.0)])
            for axis in self.model.axes:
                with self.model.lines(routine, axis) as (line, _):
                    lines = [[self.model.value(own.state, v, node) for node in line] for v in self._materials]
                    extremes = [(minimum(*each), minimum(*transform(self.model.element.ends, each))) for each in lines]
                    sound = all_of([(least <= 0) | (end > THIN_RATIO * least) for least, end in extremes])
                    routine.store([(jumps, where(sound, jumps, 1.0))])

    def summarize(self, routine: Routine, own: Chunk, status: Buffer) -> None:
        record, summary = self.model.summary, own.summary
        front = self._may_dry and is_wet_dry(self.model.physics, record.mean(summary), record.lowest(summary))
        routine.store(pairs(record.first_order(summary), [where(front, 1.0, sum(record.material_jump(summary)))]))

    def look_around(self, routine: Routine, near: Vicinity) -> None:
        model, record, (summary, metrics, *_) = self.model, self.model.summary, near
        alpha = self._indication.alpha(routine, near) if self._indication.active else 0.0
        for slowest in record.least_diffusivity(summary):
            # Subcells lack the slopes across their lines, so they are kept out where diffusion does their job.
            widest = minimum(inf, *(crossing.area for crossing in Geometry(model, routine, metrics).crossings()))
            even = where(slowest > EVEN_DIFFUSION * record.diffusivity.one(summary), slowest, 0.0)
            rate = sum(record.wave_rate(summary) + record.source_rate(summary))
            alpha = unresolved(rate, even, widest, model.element.degree) * alpha
        if record.lowest and spares_faces(model):
            alpha = where(needs_scaling(model, summary, if_thin=False), 1.0, alpha)
        routine.store(
            [
                (
                    record.alpha.one(summary),
                    maximum(alpha, *record.first_order(summary), *model.metrics.least_alpha(metrics)),
                )
            ]
        )
