"""What each kind of boundary gives at one point of a side."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lwmpi.codegen.memory import Buffer, Index
from lwmpi.equations.base import State, dot
from lwmpi.math import where
from lwmpi.mesh.base import Side
from lwmpi.problems.boundaries import WALLS, WITH_STATE, Boundary
from lwmpi.scheme import boundaries as sides
from lwmpi.scheme.admissibility import pull, toward
from lwmpi.scheme.boundaries import Sample, SideTrace
from lwmpi.scheme.diffusion import least_diffusivity, of_jump, through, two_point, unresolved
from lwmpi.scheme.operators import transform
from lwmpi.scheme.physics import Gradient, Place
from lwmpi.solver import conditions
from lwmpi.solver.routines.model import Geometry, Model


class SidePoint:
    """A point on a side, and what the element has there. `end` and `average` are its line's, at the step's start, and
    `slopes` are those along the side."""

    def __init__(
        self,
        model: Model,
        side: Side,
        geometry: Geometry,
        state: Buffer,
        inner: Buffer,
        line: Sequence[Index],
        point: Index,
        slopes: Gradient,
    ) -> None:
        physics, trace, element, (_, axis, end) = model.physics, model.trace, model.element, side
        self.model, self.boundary, self.upper, self.slopes = model, geometry.boundary(side, point), end == 1, slopes
        self.direction, self.inverse_width = geometry.direction(axis, end, point), geometry.crossings()[axis].area
        self.outward = [n if self.upper else -n for n in self.direction.normal]
        self._starts_dry = geometry.starts_dry(side, point)
        self.place = Place(tuple(geometry.face_position(axis, end, point)), model.time)
        self.middle = Place(self.place.x, model.time + 0.5 * model.span)
        solution, nearest, second = (
            p(inner, point) or trace.solution(inner, point) for p in (trace.solution, trace.nearest, trace.second)
        )
        self.inside = SideTrace(solution, trace.flux(inner, point), trace.mean(inner), nearest, second)
        states, weights = [model.values(state, node) for node in line], np.array([element.ends[end], element.weights])
        self.end, self.average = zip(*(transform(weights, u) for u in zip(*states, strict=True)), strict=True)
        plain = self.average
        if not physics.is_plain:
            jumps = (physics.jump(u if end else self.end, self.end if end else u, self.direction) for u in states)
            changes = zip(*([-q for q in jump] if self.upper else jump for jump in jumps), strict=True)
            self.average = tuple(q + dot(weights[1].tolist(), dq) for q, dq in zip(self.end, changes, strict=True))
        if physics.has_bed:
            runs = sides.runs_downhill(self.end[0], self.average[0], plain[0])
            self.average = tuple(map(partial(where, runs), plain, self.average))

        chosen = partial(sides.by_kind, self.boundary.kind(*self.middle), model.case.kinds(self.boundary))
        self.outer = SideTrace(*chosen(self._outer))
        ((self.is_closed, self.is_open),) = chosen(
            lambda kind: [[float(model.case.is_closed(kind)), float(kind == Boundary.FAR_FIELD)]]
        )
        if physics.diffuses:
            own, gradient = model.spread(trace.diffusive(inner, point)), model.split(trace.gradient(inner, point))
            inverse_jacobian = geometry.inverse_jacobian(line[-end])
            near = model.inverse_distance(axis, self.direction, inverse_jacobian, float(element.points[0]))
            self.diffusion = chosen(partial(self._diffusion, own, gradient, (geometry.penalty(axis), near)))

    @property
    def samples(self) -> list[Sample]:
        model, inside = self.model, self.inside
        samples = sides.over_stage(self.place, model.span, model.scheme.time_order, self.end, inside.solution)
        if not model.trace.lowest:
            return samples
        states = pull(model.physics, inside.nearest, [sample.inside for sample in samples], keep=1e-3)
        return [sample._replace(inside=u) for sample, u in zip(samples, states, strict=True)]

    @property
    def _levelled(self) -> State:
        """What an outflow takes for the line's end: its average, unless diffusion keeps the slope there in check."""
        physics, u = self.model.physics, self.inside.nearest
        if not self.model.diffusion.smooths:
            return self.average
        rate = physics.max_speed(u, self.direction, self.place) * self.inverse_width
        slowest = least_diffusivity(physics, u, self.place)
        share = unresolved(rate / 2, slowest, self.inverse_width, self.model.element.degree)
        return toward(self.end, self.average, share)

    def data(self, place: Place, u: State) -> State:
        """The side's state beside `u`. The equilibrium is exact if it can be, as the data may well be it."""
        physics = self.model.physics
        state = conditions.outside(self.boundary, physics.equation, place, u, self.outward)
        rest = self.model.case.traced_equilibrium(place.x, state[physics.count :])
        is_inner = physics.has_bed and state[-1] is u[physics.width - 1]
        return [*state, *(u[physics.width :] if rest is None or is_inner else rest)]

    def _opened(self, place: Place, u: State) -> State:
        data = self.data(place, u)
        return data if self.boundary._is_on_side else self.model.physics.opened(u, data, self.outward)

    def _outer(self, kind: float) -> SideTrace:
        """What the numerical flux has beyond the point."""
        physics, inside, direction = self.model.physics, self.inside, self.direction
        if self.model.case.is_closed(kind):
            return sides.wall(physics, inside, direction)
        if kind not in WITH_STATE and not self.model.element.degree:
            return inside
        if kind not in WITH_STATE:
            outer = sides.outflow(physics, inside, self.end, self._levelled, direction, self.place, self.upper)
            if physics.has_bed and physics.vectors:
                outward = replace(direction, normal=self.outward)
                return sides.held_back(physics, inside, outer, outward, self.place, self._starts_dry)
            return outer
        data = self._opened if kind == Boundary.FAR_FIELD and physics.opens_exactly else self.data
        given = sides.given(physics, data, direction, self.samples)
        if data != self.data or conditions.sees_inside(self.boundary):
            given = SideTrace(given.solution, given.flux, *[data(self.middle, inside.nearest)] * 3)
        if kind == Boundary.GIVEN or physics.opens_exactly:
            return given
        return sides.far_field(physics, inside, given, direction, self.middle, self.upper)

    def value(self, kind: float, place: Place, u: State) -> State:
        """What diffusion finds on the side, beside the state `u`."""
        physics = self.model.physics
        if kind == Boundary.GIVEN:
            return self.data(place, u)
        if kind == Boundary.NO_SLIP:
            surface = conditions.surface(self.boundary, physics.equation, place)
            return sides.no_slip_state(physics, u, surface, self.direction)
        if kind == Boundary.WALL:
            return [0.5 * (a + b) for a, b in zip(u, physics.mirror(u, self.direction), strict=True)]
        return u

    def passed(self, kind: float, flux: State, samples: Sequence[Sample]) -> State:
        """The diffusive flux that the side lets through, of one that its value drives."""
        physics, direction = self.model.physics, self.direction
        if kind == Boundary.NO_SLIP:
            surface = conditions.surface(self.boundary, physics.equation, self.middle)
            return sides.through_wall(physics, flux, surface, direction, self.upper)
        if kind == Boundary.INFLUX:
            influx = partial(conditions.influx, self.boundary, physics.equation, normal=self.outward)
            entering = [(2 * self.upper - 1) * direction.area * q for q in sides.averaged(influx, samples)]
            return physics.joined(entering, [0.0] * physics.size)
        if kind == Boundary.WALL:
            return sides.wall_flux(physics, flux, direction)
        return [0.0] * len(flux) if kind == Boundary.OUTFLOW else flux

    def _diffusion(self, own: State, gradient: Gradient, inverse_distances: State, kind: float) -> list[State]:
        """The flux, its low-order one, and the inside's image. `own` is the element's flux, with its `gradient`. The
        distances are the penalty's and the nearest node's."""
        physics, inside, direction, sign = self.model.physics, self.inside, self.direction, 2 * self.upper - 1
        value = inside.solution
        if kind in (Boundary.GIVEN, *WALLS):
            value = sides.averaged(partial(self.value, kind), self.samples)
        elif kind == Boundary.FAR_FIELD:
            own = through(physics.diffusive_fluxes(value, self.slopes, self.middle), direction.vector)
        jump = [2 * (b - a) if b is not a else 0.0 for a, b in zip(inside.solution, value, strict=True)]
        added = of_jump(physics, value, jump, self.outward, inverse_distances[0], self.middle, gradient)
        high = [g + dg for g, dg in zip(own, through(added, direction.vector), strict=True)]

        near = self.value(kind, self.middle, inside.nearest)
        centre = [0.5 * (a + b) for a, b in zip(inside.nearest, near, strict=True)]
        change = [sign * (b - a) for a, b in zip(inside.nearest, near, strict=True)]
        low = two_point(physics, centre, change, direction, inverse_distances[1], self.middle)
        return [
            self.passed(kind, high, self.samples),
            self.passed(kind, low, [Sample(1.0, self.middle, inside.nearest)]),
            [u + du for u, du in zip(inside.solution, jump, strict=True)],
        ]
