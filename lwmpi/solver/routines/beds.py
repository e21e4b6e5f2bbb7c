"""Keeping slow water stable over a bed that an element does not resolve.

A face's correction of the discharge q does the work of the nodes' velocities q / h, and what it damps is the trace of
q. The two agree, so that no energy is made, if each node's correction is weighed by its depth over the face's.
"""

from itertools import product

from lwmpi.codegen.memory import Index, Stores
from lwmpi.codegen.routine import Routine
from lwmpi.math import maximum, minimum, where
from lwmpi.scheme.admissibility import is_finite, toward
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

    def limit_flux(self, routine: Routine, interface: Interface) -> None:
        model, physics, trace, (_, sides, result, *_) = self.model, self.model.physics, self.model.trace, interface

        def at_point(point: Index) -> Stores:
            own, face, stores = [trace.solution(side, point) for side in sides], interface.face(point), []
            fluxes = model.by_side(model.face.flux(result, point))
            for i, (u, met) in enumerate(zip(own, physics.reconstructed(*own), strict=True)):
                is_cut = (sum(trace.first_order(sides[1 - i])) <= 0) & (met[0] < u[0])
                met = toward(u, met, where(is_cut, STEP * u[0] / (u[0] - met[0]), 0.0))
                slow = SLOW * u[0] * physics.max_speed(u, face.direction, face.place)
                factor = maximum(0.0, 1 - sum(abs(u[v]) for v in physics.momentum) / slow) / met[0]
                excess = (factor * (fluxes[i][v] - trace.flux.one(sides[i], point, v)) for v in physics.momentum)
                stores += pairs(model.face.correction(result, 2 * point + i), excess)
                stores += pairs(model.face.met(result, 2 * point + i), met)
            return stores

        routine.each(model.element.face_points, at_point)

    def blend(self, routine: Routine, update: Update) -> None:
        model, physics, geometry = self.model, self.model.physics, Geometry(self.model, routine, update.own.metrics)
        for axis, side in product(model.axes, (0, 1)):
            with model.lines(routine, axis) as (line, point):
                face, stores = update.faces[2 * axis + side], []
                excess, met = (part(face, 2 * point + 1 - side) for part in (model.face.correction, model.face.met))
                for node, lift in zip(line, model.element.lift[:, side].tolist(), strict=True):
                    u, new = model.values(update.start, node), model.values(update.own.state, node)
                    deeper, lower = u[0] - met[0], u[0] - met[0] - physics.jump(met, u, physics.axes[axis])[0]
                    both = maximum(minimum(deeper, lower), minimum(maximum(deeper, lower), 0.0))
                    weight = lift * model.span * model.scale(axis) * geometry.inverse_jacobian(node) * both
                    for v, change in zip(physics.momentum, (weight * each for each in excess), strict=True):
                        stores.append((new[v], where((met[0] > 0) & is_finite([change]), new[v] - change, new[v])))
                routine.store(stores)
