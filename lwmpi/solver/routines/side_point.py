"""What each kind of boundary gives at one point of a side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State
from lwmpi.problems.boundaries import WALLS, WITH_STATE, Boundary
from lwmpi.scheme import boundaries as sides
from lwmpi.scheme.admissibility import pull, toward
from lwmpi.scheme.boundaries import Edge, Sample
from lwmpi.scheme.diffusion import least_diffusivity, of_jump, through, two_point, unresolved
from lwmpi.scheme.physics import Direction, Gradient, Place
from lwmpi.solver import conditions
from lwmpi.solver.routines.model import Model


@dataclass(frozen=True)
class Point:
    """A point on a side, and what the element has there. `end` and `average` are its line's, at the step's start."""

    model: Model
    boundary: Boundary
    upper: bool
    place: Place
    direction: Direction
    inverse_width: Value
    inside: Edge
    end: State
    average: State

    @property
    def outward(self) -> State:
        return [n if self.upper else -n for n in self.direction.normal]

    @property
    def middle(self) -> Place:
        return Place(self.place.x, self.place.t + 0.5 * self.model.span)

    @property
    def samples(self) -> list[Sample]:
        model, inside = self.model, self.inside
        samples = sides.over_stage(self.place, model.span, model.scheme.time_order, self.end, inside.solution)
        if not model.needs.scales:
            return samples
        states = pull(model.physics, inside.nearest, [sample.inside for sample in samples], keep=1e-3)
        return [sample._replace(inside=u) for sample, u in zip(samples, states, strict=True)]

    @property
    def _levelled(self) -> State:
        """What an outflow takes for the line's end: its average, unless diffusion keeps the slope there in check."""
        physics, u = self.model.physics, self.inside.nearest
        if not self.model.needs.diffusion.smooths:
            return self.average
        rate = physics.max_speed(u, self.direction, self.place) * self.inverse_width
        share = unresolved(
            rate / 2, least_diffusivity(physics, u, self.place), self.inverse_width, self.model.element.degree
        )
        return toward(self.end, self.average, share)

    def data(self, place: Place, u: State) -> State:
        """The side's state in the fields of `u`. The equilibrium is exact if it can be, as the data may well be it."""
        physics = self.model.physics
        state = physics.joined(conditions.outside(self.boundary, physics.equation, place, u, self.outward), u)
        rest = self.model.case.traced_equilibrium(place.x, u[physics.count : physics.width])
        return state if rest is None else [*physics.own(state), *rest]

    def edge(self, kind: float) -> Edge:
        """What the numerical flux has beyond the point."""
        physics, inside, direction = self.model.physics, self.inside, self.direction
        if self.model.case.is_closed(kind):
            return sides.wall(physics, inside, direction)
        if kind not in WITH_STATE and not self.model.element.degree:
            return inside
        if kind not in WITH_STATE:
            return sides.outflow(physics, inside, self.end, self._levelled, direction, self.place, self.upper)
        given = sides.given(physics, self.data, direction, self.samples)
        if conditions.sees_inside(self.boundary):
            given = given._replace(
                **dict.fromkeys(("mean", "nearest", "second"), self.data(self.middle, inside.nearest))
            )
        if kind == Boundary.GIVEN:
            return given
        return sides.far_field(physics, inside, given, direction, self.middle, self.upper)

    def value(self, kind: float, place: Place, u: State) -> State:
        """What diffusion finds on the side, beside the state `u`."""
        physics = self.model.physics
        if kind == Boundary.GIVEN:
            return self.data(place, u)
        if kind == Boundary.NO_SLIP:
            return sides.stuck(physics, u, conditions.surface(self.boundary, physics.equation, place), self.direction)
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
            return sides.sealed(physics, flux, direction)
        return [0.0] * len(flux) if kind == Boundary.OUTFLOW else flux

    def diffusion(self, kind: float, own: State, slopes: Gradient, gradient: Gradient, reaches: State) -> list[State]:
        """The flux, its low-order one, and the inside's image. `own` is the element's flux, with its `gradient`, and
        `slopes` are those along the side. `reaches` are the penalty's and the nearest node's."""
        physics, inside, direction, sign = self.model.physics, self.inside, self.direction, 2 * self.upper - 1
        value = inside.solution
        if kind in (Boundary.GIVEN, *WALLS):
            value = sides.averaged(partial(self.value, kind), self.samples)
        elif kind == Boundary.FAR_FIELD:
            own = through(physics.diffusive_fluxes(value, slopes, self.middle), direction.vector)
        jump = [2 * (b - a) if b is not a else 0.0 for a, b in zip(inside.solution, value, strict=True)]
        added = of_jump(physics, value, jump, self.outward, reaches[0], self.middle, gradient)
        high = [g + dg for g, dg in zip(own, through(added, direction.vector), strict=True)]

        near = self.value(kind, self.middle, inside.nearest)
        centre = [0.5 * (a + b) for a, b in zip(inside.nearest, near, strict=True)]
        change = [sign * (b - a) for a, b in zip(inside.nearest, near, strict=True)]
        low = two_point(physics, centre, change, direction, reaches[1], self.middle)
        return [
            self.passed(kind, high, self.samples),
            self.passed(kind, low, [Sample(1.0, self.middle, inside.nearest)]),
            [u + du for u, du in zip(inside.solution, jump, strict=True)],
        ]
