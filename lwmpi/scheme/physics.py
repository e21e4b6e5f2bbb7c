"""An equation as the scheme sees it: along any direction, at any place, with all its sources."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from math import prod
from typing import Any, NamedTuple, TypeAlias

from lwmpi.ad.graph import Node, Value, is_number, substitute, symbol
from lwmpi.ad.parameters import with_attributes
from lwmpi.ad.taylor import derivative
from lwmpi.equations.base import Equation, State, dot, flat, overrides
from lwmpi.equations.optional import bounds_of, diffuses, fields_of, is_fit, optional
from lwmpi.equations.return_checks import number
from lwmpi.equations.roles import Roles, reads, roles_of
from lwmpi.math import maximum, minimum, sqrt, where
from lwmpi.scheme.structure import Structure
from lwmpi.user_errors import Member, accepts

ROUNDING = 1e-9
"""Differences below this share of a quantity are noise."""

Gradient: TypeAlias = Sequence[State]
"""[axis][variable]"""
Source: TypeAlias = Callable[..., State]


class Place(NamedTuple):
    x: State
    t: Value


@dataclass(frozen=True, eq=False)
class Direction:
    """A surface element: its unit normal and its area. `axis` is set if it faces along one."""

    normal: State
    area: Value = 1.0
    axis: int | None = None

    @classmethod
    def along(cls, axis: int, dimension: int) -> Direction:
        return cls([float(i == axis) for i in range(dimension)], 1.0, axis)

    @classmethod
    def of(cls, vector: State) -> Direction:
        area = sqrt(dot(vector, vector))
        return cls([component / area for component in vector], area)

    @property
    def vector(self) -> State:
        return [self.area * component for component in self.normal]


def frame(normal: State) -> Sequence[State]:
    """The rows of a rotation that takes a unit normal to the first axis."""
    if len(normal) == 2:
        return normal, (-normal[1], normal[0])
    # The shortest rotation from +x or from -x, whichever is nearer, so that the divisor is at least one.
    x, y, z = normal
    sign = where(x < 0, -1.0, 1.0)
    scale = 1 / (sign + x)
    return (
        normal,
        (-sign * y, 1 - sign * y * y * scale, -sign * y * z * scale),
        (-z, -y * z * scale, sign - z * z * scale),
    )


def takes_place(method: Callable[..., Any]) -> bool:
    """Whether a method of (u, axis) also asks for (x, t)."""
    return len(inspect.signature(method).parameters) >= 4


def between_takes_place(speed_between: Callable[..., Any], max_speed: Callable[..., Any]) -> bool:
    """`speed_between` gets (x, t) if it insists. If it leaves the choice, it gets them when `max_speed` does."""
    return accepts(speed_between, 5) and (takes_place(max_speed) or not accepts(speed_between, 3))


class Physics:
    """A state has `size` components: the `count` variables, the equation's fields, and then the equilibrium's variables
    if there is one. Those beyond the variables have no flux and no source, and so never change.

    Every term is taken less its value in the equilibrium at the time `rest_time`.
    """

    def __init__(
        self,
        equation: Equation,
        sources: Sequence[Source],
        stiff_sources: Sequence[Source] = (),
        rest_time: float | None = None,
    ) -> None:
        self.equation, self.sources, self._stiff_sources, self._rest_time = equation, sources, stiff_sources, rest_time
        self.count, self.dimension = len(equation.variables), equation.dimension
        self.axes = [Direction.along(axis, self.dimension) for axis in range(self.dimension)]
        self.width = self.count + len(fields_of(equation))
        self.size = self.width + self.count * (rest_time is not None)
        self._product, self._jump = optional(equation, "nonconservative"), optional(equation, "jump")
        self._flux_varies, self.speed_varies = takes_place(equation.flux), takes_place(equation.max_speed)
        self._between_varies = between_takes_place(equation.speed_between, equation.max_speed)
        self._product_varies = self._product is not None and accepts(self._product, 5)
        waves_vary = self._flux_varies or self.speed_varies or self._between_varies or self._product_varies
        self.rotates = bool(equation.vectors) and not waves_vary
        self.diffuses = diffuses(equation)
        self._diffusion_varies = self.diffuses and accepts(equation.diffusive_flux, 5)
        self._diffusivity_varies = self.diffuses and accepts(equation.max_diffusivity, 3)
        self.varies = waves_vary or self._diffusion_varies or self._diffusivity_varies
        """Whether fluxes or speeds depend on the place."""

    def symbols(self) -> tuple[list[Node], Place]:
        """A state and a place."""
        return [symbol("u") for _ in range(self.size)], Place([symbol("x") for _ in self.axes], symbol("t"))

    @cached_property
    def roles(self) -> Roles:
        u, place = self.symbols()
        fluxes = [f for each in self.axes for f in self.flux(u, each.normal, place)]
        return roles_of(self.equation, self.own(u), fluxes, [self.max_speed(u, each, place) for each in self.axes])

    @cached_property
    def structure(self) -> Structure:
        (u, place), du = self.symbols(), self.symbols()[0]
        jumps = [self._jump(self.own(u), self.own(du), axis) for axis in range(self.dimension)] if self._jump else []
        return Structure.of(self, u, du, place, jumps)

    @cached_property
    def vectors(self) -> list[list[int]]:
        """Where a state has each vector's components along the mesh's axes."""
        named = [[int(i) + self.count * (i < 0) for i in v[: self.dimension]] for v in self.equation.vectors or ()]
        return named + [[i + self.width for i in v] for v in named if self.size > self.width and max(v) < self.count]

    @property
    def momentum(self) -> list[int]:
        return self.roles.momentum or self.vectors[0]

    @property
    def is_plain(self) -> bool:
        """Whether the jump between two states is just their difference."""
        return self.size == self.count and not self.structure.jumps

    @property
    def has_bed(self) -> bool:
        """Whether a field's slope drives the flow, and is balanced by a variable's."""
        return self.structure.jumps and any(self.count <= v < self.width for v in self.structure.sloped)

    @cached_property
    def opens_exactly(self) -> bool:
        """Whether the equation can tell the state on an open side."""
        return overrides(self.equation, Equation, "_opened") and is_fit(self.equation, "_opened")

    @property
    def may_outrun_waves(self) -> bool:
        """Whether `wave_speeds` can tell that all waves go one way."""
        return hasattr(self.equation, "wave_speeds") and not self.equation._waves_go_both_ways

    @property
    def has_contacts(self) -> bool:
        """Whether this is a gas whose density can jump alone."""
        return self.roles.pressure != self.roles.density and self.count > 2 and not any(self.structure.may_vanish)

    @cached_property
    def carried(self) -> int | None:
        """The variable that is the density, if this is a gas or a barotropic fluid."""
        u, place = self.symbols()
        found = next((v for v in range(self.count) if self.constraints(u) and u[v] is self.density(u)), None)
        if found is None:
            return None
        has_momentum = any(self.flux(u, self.axes[0].normal, place)[found] is q for q in u)
        is_declared = bool(self.equation.vectors) and optional(self.equation, "roles") is not None
        others = self.count - self.dimension - len(flat([group.moved for group in self.structure.groups]))
        is_gas = self.has_contacts and (others == 2 or self.roles.energy is not None)
        return found if (has_momentum or is_declared) and (others == 1 or is_gas) else None

    @property
    def may_pin_shocks(self) -> bool:
        """Whether the flux is nonlinear and depends on the place, so that a front can stay where it changes."""
        return self.structure.steepens and (self._flux_varies or self.width > self.count)

    @cached_property
    def may_inflect(self) -> bool:
        """Whether a flux may be not convex, for all that is known. A fluid's is taken to be."""
        return (self.structure.cubic or self.may_pin_shocks) and self.carried is None

    def whole(self) -> Physics:
        """With nothing taken off for the equilibrium."""
        return with_attributes(self, _rest_time=None, structure=self.structure, roles=self.roles)

    def own(self, u: State) -> State:
        """What the equation's methods get."""
        return tuple(u[: self.width])

    def rest(self, u: State) -> State:
        """What they get of the equilibrium."""
        return (*u[self.width :], *u[self.count : self.width])

    def joined(self, variables: State, u: State) -> list[Value]:
        """Other variables, in the surroundings of `u`."""
        return [*variables[: self.count], *u[self.count :]]

    def constraints(self, u: State) -> list[Value]:
        """The equation's, and then the bounds at which it has a vacuum."""
        bounds = bounds_of(self.equation, self.own(u)) if self.roles.vacuums else ()
        return [*self.equation.constraints(self.own(u)), *(bounds[i] for i in self.roles.vacuums)]

    def density(self, u: State) -> Value:
        return self.constraints(u)[self.roles.density]

    def indicator(self, u: State) -> Value:
        """The equation's. Its default is taken without the constraints that only repeat others."""
        if self.roles.redundant and not overrides(self.equation, Equation, "indicator"):
            return prod(c for i, c in enumerate(self.equation.constraints(u)) if i not in self.roles.redundant)
        return number(Member(self.equation, "indicator")(u=u), Member(self.equation, "indicator"))

    def bounds(self, u: State) -> list[Value]:
        """The other bounds."""
        bounds = bounds_of(self.equation, self.own(u))
        return [bounds[i] for i in self.structure.bounded]

    def flux(self, u: State, vector: State, place: Place) -> list[Value]:
        """The flux through a surface with that area vector."""
        return self._along(self.equation.flux, self._flux_varies, vector, place, u)

    def product(self, u: State, du: State, vector: State, place: Place) -> list[Value]:
        """B(u) du, likewise."""
        if self._product is None:
            return [0.0] * self.size
        return self._along(self._product, self._product_varies, vector, place, u, du)

    def diffusive_fluxes(self, u: State, gradient: Gradient, place: Place) -> list[list[Value]]:
        """[axis][variable]"""

        def law(axis: int, place: Place, u: State, *rows: State) -> State:
            return list(self.equation.diffusive_flux(u, rows, axis, *(place if self._diffusion_varies else ())))

        return [self._less_rest(partial(law, axis), place, u, *gradient) for axis in range(len(gradient))]

    def max_diffusivity(self, u: State, place: Place) -> Value:
        return self.equation.max_diffusivity(self.own(u), *(place if self._diffusivity_varies else ()))

    def source(self, u: State, place: Place) -> list[Value]:
        return self._less_rest(partial(self._summed, self.sources), place, u)

    def stiff_source(self, u: State, place: Place) -> list[Value]:
        return self._less_rest(partial(self._summed, self._stiff_sources), place, u)

    def jump(self, left: State, right: State, direction: Direction) -> list[Value]:
        """What a face damps."""
        return self._less_rest(lambda _, a, b: self._own_jump(a, b, direction), Place((), 0.0), left, right)

    def stiffness(self, left: State, right: State, direction: Direction) -> list[tuple[Value, Value] | None]:
        """How strongly each variable's jump answers to that variable on the left, and on the right. None if alike."""
        found: list[tuple[Value, Value] | None] = [None] * self.size
        if self.structure.jumps:
            lower, upper = ([symbol("u") for _ in range(self.width)] for _ in range(2))
            known = dict(zip((*lower, *upper), (*self.own(left), *self.own(right)), strict=True))
            for v, jump in enumerate(self._own_jump(tuple(lower), tuple(upper), direction)):
                a, b = substitute([-derivative(jump, lower[v]), derivative(jump, upper[v])], known)
                if not any(is_number(a, alike) and is_number(b, alike) for alike in (0, 1)):
                    found[v] = where((a > 0) & (b > 0), a, 1.0), where((a > 0) & (b > 0), b, 1.0)
        return found

    def reconstructed(self, left: State, right: State) -> Sequence[State]:
        """The states that meet at a face, after each has crossed the step that the fields make there."""
        if (met := self.equation._reconstructed(self.own(left), self.own(right))) is None:
            return left, right
        rests = self.equation._reconstructed(self.rest(left), self.rest(right)) if self.size > self.width else None
        return [[*u, *rest[: self.count]] for u, rest in zip(met, rests or ((), ()), strict=True)]

    def opened(self, inside: State, outside: State, normal: State) -> State:
        parts = (self.own, self.rest)[: 1 + (self.size > self.width)]
        return flat([self.equation._opened(part(inside), part(outside), normal) or () for part in parts])[: self.size]

    def max_speed(self, u: State, direction: Direction, place: Place) -> Value:
        return self.along_normal(self.equation.max_speed, [u], direction, place if self.speed_varies else ())

    def speed_between(self, left: State, right: State, direction: Direction, place: Place) -> Value:
        extra = place if self._between_varies else ()
        speed = self.along_normal(self.equation.speed_between, [left, right], direction, extra)
        if left is right or not self.hides_speeds:
            return speed
        inner = ([a + share * (b - a) for a, b in zip(left, right, strict=True)] for share in (0.25, 0.5, 0.75))
        speeds = [self.max_speed(u, direction, place) for u in (left, *inner, right)]
        # A chord's slope is some wave's speed, however narrow its peak. Between like states it may be all rounding.
        differ = 2 * minimum(*speeds) <= maximum(*speeds)
        fluxes = (self.flux(self.joined(u, left), direction.normal, place) for u in (left, right))
        for v, (a, b, f, g) in enumerate(zip(left, right, *fluxes, strict=True)):
            if v in self._decoupled:
                speeds.append(where(differ, (abs(g - f) - ROUNDING * abs(f + g)) / abs(b - a), 0.0))
        return reduce(lambda most, each: where(each > most, each, most), speeds, speed)

    @cached_property
    def hides_speeds(self) -> bool:
        """Whether waves between two states may be faster than the user's `max_speed` says of either. Where the equation
        has its own jump, the states on a straight line between two materials are none that it has."""
        (u, place), equation = self.symbols(), self.equation
        is_local = reads([self.max_speed(u, each, place) for each in self.axes], u[: self.count])
        is_users = Member(equation, "max_speed").is_users and not overrides(equation, Equation, "speed_between")
        may_peak = self.structure.cubic and self.carried is None and not self.structure.jumps
        return bool(is_users and is_local and may_peak)

    @cached_property
    def _decoupled(self) -> list[int]:
        """The variables whose flux depends on no other."""
        u, place = self.symbols()
        fluxes = zip(*(self.flux(u, each.normal, place)[: self.count] for each in self.axes), strict=True)
        return [v for v, flux in enumerate(fluxes) if reads(flux, u[: self.count]) == {v}]

    def wave_speeds(self, left: State, right: State, direction: Direction, place: Place) -> tuple[Value, Value]:
        if direction.axis is None and not self.rotates:
            bound = self.speed_between(left, right, direction, place)
            return -bound, bound
        extra = place if len(inspect.signature(self.equation.wave_speeds).parameters) > 3 else ()
        states = (self.own(self.to_frame(u, direction)) for u in (left, right))
        slowest, fastest = self.equation.wave_speeds(*states, direction.axis or 0, *extra)
        return slowest, fastest

    def contact(self, left: State, right: State, speeds: State, direction: Direction) -> tuple[Value, State]:
        states = (self.own(self.to_frame(u, direction)) for u in (left, right))
        speed, star = self.equation.contact(*states, *speeds, direction.axis or 0)
        return speed, self.to_frame(self.joined(star, left), direction, back=True)

    def to_frame(self, u: State, direction: Direction, back: bool = False) -> State:
        """The state in a frame whose first axis is the normal. Axes need no rotation."""
        rotated = list(u)
        if direction.axis is None and self.dimension > 1:
            rows = frame(direction.normal)
            for vector in (each for each in self.vectors if max(each) < len(u)):
                components = [u[i] for i in vector]
                for i, row in zip(vector, zip(*rows, strict=True) if back else rows, strict=False):
                    rotated[i] = dot(row, components)
        return tuple(rotated)

    def mirror(self, u: State, direction: Direction) -> list[Value]:
        mirrored = list(u)
        for vector in self.vectors:
            across = dot([u[i] for i in vector], direction.normal)
            for i, component in zip(vector, direction.normal, strict=False):
                mirrored[i] = u[i] - 2 * component * across
        return mirrored

    def along_normal(self, speed: Any, states: list[State], direction: Direction, extra: State = ()) -> Value:
        if direction.axis is not None or self.rotates:
            return speed(*(self.own(self.to_frame(u, direction)) for u in states), direction.axis or 0, *extra)
        return sum(abs(n) * speed(*map(self.own, states), axis, *extra) for axis, n in enumerate(direction.normal))

    def _less_rest(self, law: Callable[..., State], place: Place, *states: State) -> list[Value]:
        values = list(law(place, *map(self.own, states)))
        if self._rest_time is not None:
            at_rest = law(Place(place.x, self._rest_time), *map(self.rest, states))
            values = [a - b for a, b in zip(values, at_rest, strict=True)]
        return values + [0.0] * (self.size - self.count)

    def _along(
        self, method: Callable[..., State], varies: bool, vector: State, place: Place, *states: State
    ) -> list[Value]:
        def law(place: Place, *states: State) -> State:
            parts = [
                [component * f for f in method(*states, axis, *(place if varies else ()))]
                for axis, component in enumerate(vector)
                if not is_number(component, 0)
            ]
            return [sum(terms) for terms in zip(*parts, strict=True)]

        return self._less_rest(law, place, *states)

    def _summed(self, sources: Sequence[Source], place: Place, u: State) -> State:
        parts = [source(u, *place) for source in sources]
        return [sum(part[v] for part in parts) for v in range(self.count)]

    def _own_jump(self, left: State, right: State, direction: Direction) -> State:
        jump = self._jump
        if jump is None or not self.structure.jumps:
            return [b - a for a, b in zip(left[: self.count], right, strict=False)]
        if direction.axis is not None or not self.structure.jump_rotates:
            return jump(left, right, direction.axis or 0)
        if self.rotates:
            return self.to_frame(jump(*(self.to_frame(u, direction) for u in (left, right)), 0), direction, back=True)
        parts = [
            [n * n * where(n < 0, -b, a) for a, b in zip(jump(left, right, axis), jump(right, left, axis), strict=True)]
            for axis, n in enumerate(direction.normal)
        ]
        return [sum(terms) for terms in zip(*parts, strict=True)]
