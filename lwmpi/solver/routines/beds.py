"""Keeping slow water stable over a bed that an element does not resolve.

A face's correction of the discharge q does the work of the nodes' velocities q / h, and what it damps is the trace of
q. The two agree, so that no energy is made, if each node's correction is weighed by its depth over the face's.
"""

from itertools import product

from lwmpi.ad.graph import Value
from lwmpi.codegen.memory import Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.equations.base import State
from lwmpi.math import maximum, where
from lwmpi.scheme.admissibility import is_finite, toward
from lwmpi.scheme.blending import minmod
from lwmpi.solver.routines.hooks import Hooks, Interface, Update
from lwmpi.solver.routines.model import Geometry, Model, pairs

SLOW = 0.1
"""The Froude number at which the weights have faded out. They are derived for waves on still water."""
STEP = 0.75
"""The share of a trace's depth that a step in the bed may take. Onto a higher one, the discharge is cut instead."""


class DepthWeights(Hooks):
    """Only what the bed adds to a depth counts, so momentum is conserved where that is flat. What would grow is
    eddies, which faces hardly damp, and 1-D has none."""

    def __init__(self, model: Model) -> None:
        physics, self.model, points = model.physics, model, 2 * model.element.face_points
        self.active = physics.has_bed and bool(physics.vectors) and points > 2 and not physics.diffuses
        model.face.add("correction", points, len(model.axes), self.active)
        model.face.add("met", points, model.size, self.active)

    def _deeper(self, u: State, met: State) -> Value:
        """By how much a node is deeper than the face, as far as its bed is also lower."""
        deeper = u[0] - met[0]
        lower = deeper - self.model.physics.jump(met, u, self.model.physics.axes[0])[0]
        return minmod(deeper, lower)

    def limit_flux(self, routine: Routine, interface: Interface) -> None:
        model, physics, trace, (_, sides, result, *_) = self.model, self.model.physics, self.model.trace, interface

        def at_point(point: Index) -> Stores:
            own, face, stores = [trace.solution(side, point) for side in sides], interface.face(point), []
            fluxes, factors, heaviest = model.by_side(model.face.flux(result, point)), [], 0.0
            for i, (u, met) in enumerate(zip(own, physics.reconstructed(*own), strict=True)):
                is_cut = (sum(trace.first_order(sides[1 - i])) <= 0) & (met[0] < u[0])
                met = toward(u, met, where(is_cut, STEP * u[0] / (u[0] - met[0]), 0.0))
                slow = SLOW * u[0] * physics.max_speed(u, face.direction, face.place)
                factors.append(maximum(0.0, 1 - sum(abs(u[v]) for v in physics.momentum) / slow) / met[0])
                heaviest = maximum(heaviest, factors[i] * self._deeper(trace.nearest(sides[i], point) or u, met))
                stores += pairs(model.face.met(result, 2 * point + i), met)
            are_polynomials = sum(trace.first_order(sides[0]) + trace.first_order(sides[1])) <= 0
            for k, v in enumerate(physics.momentum):
                excess = [flux[v] - trace.flux.one(side, point, v) for flux, side in zip(fluxes, sides, strict=True)]
                # What the two sides' corrections have in common is damping. Weighed up, it would outrun the step.
                spared = where(are_polynomials & (heaviest > 0), sum(excess) / 2 * heaviest / (1 + heaviest), 0.0)
                for i, flux in enumerate(fluxes):
                    stores += [(flux[v], flux[v] - spared)]
                    stores += [(model.face.correction.one(result, 2 * point + i, k), factors[i] * (excess[i] - spared))]
            return stores

        routine.each(model.element.face_points, at_point)

    def blend(self, routine: Routine, update: Update) -> None:
        model, physics, geometry = self.model, self.model.physics, Geometry(self.model, routine, update.own.metrics)
        for axis, side in product(model.axes, (0, 1)):
            with model.lines(routine, axis) as (line, point):
                face, stores = update.faces[2 * axis + side], []
                excess, met = (part(face, 2 * point + 1 - side) for part in (model.face.correction, model.face.met))
                for node, lift in zip(line, model.element.lift[:, side].tolist(), strict=True):
                    deeper = self._deeper(model.values(update.start, node), met)
                    new = model.values(update.own.state, node)
                    weight = lift * model.span * model.scale(axis) * geometry.inverse_jacobian(node) * deeper
                    for v, change in zip(physics.momentum, (weight * each for each in excess), strict=True):
                        stores.append((new[v], where((met[0] > 0) & is_finite([change]), new[v] - change, new[v])))
                routine.store(stores)
