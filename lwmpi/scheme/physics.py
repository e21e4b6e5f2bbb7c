"""An equation as the scheme sees it: along any direction, at any place, with all its sources."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from lwmpi.ad.graph import Value, is_number
from lwmpi.equations.base import Equation, State, dot
from lwmpi.equations.optional import diffuses
from lwmpi.math import sqrt, where
from lwmpi.user_errors import accepts

Gradient: TypeAlias = Sequence[State]
"""[axis][variable]"""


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
    # The shortest turn from +x or from -x, whichever is nearer, so that the divisor is at least one.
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
    def __init__(self, equation: Equation, sources: Sequence[Callable[..., State]]) -> None:
        self.equation, self.sources = equation, sources
        self.size, self.dimension = len(equation.variables), equation.dimension
        self._flux_varies, self.speed_varies = takes_place(equation.flux), takes_place(equation.max_speed)
        self._between_varies = between_takes_place(equation.speed_between, equation.max_speed)
        waves_vary = self._flux_varies or self.speed_varies or self._between_varies
        self.rotates = bool(equation.vectors) and not waves_vary
        self.diffuses = diffuses(equation)
        self._diffusion_varies = self.diffuses and accepts(equation.diffusive_flux, 5)
        self._diffusivity_varies = self.diffuses and accepts(equation.max_diffusivity, 3)
        self.varies = waves_vary or self._diffusion_varies or self._diffusivity_varies
        """Whether fluxes or speeds depend on the place."""

    def constraints(self, u: State) -> list[Value]:
        return list(self.equation.constraints(tuple(u)))

    def flux(self, u: State, vector: State, place: Place) -> list[Value]:
        """The flux through a surface with that area vector."""
        extra = place if self._flux_varies else ()
        parts = [
            [component * f for f in self.equation.flux(tuple(u), axis, *extra)]
            for axis, component in enumerate(vector)
            if not is_number(component, 0)
        ]
        return [sum(terms) for terms in zip(*parts, strict=True)]

    def diffusive_fluxes(self, u: State, gradient: Gradient, place: Place) -> list[list[Value]]:
        """[axis][variable]"""
        extra, rows = place if self._diffusion_varies else (), tuple(map(tuple, gradient))
        return [list(self.equation.diffusive_flux(tuple(u), rows, axis, *extra)) for axis in range(len(rows))]

    def max_diffusivity(self, u: State, place: Place) -> Value:
        return self.equation.max_diffusivity(tuple(u), *(place if self._diffusivity_varies else ()))

    def source(self, u: State, place: Place) -> list[Value]:
        parts = [source(tuple(u), *place) for source in self.sources]
        return [sum(part[v] for part in parts) for v in range(self.size)]

    def max_speed(self, u: State, direction: Direction, place: Place) -> Value:
        return self._bound(self.equation.max_speed, [u], direction, place if self.speed_varies else ())

    def speed_between(self, left: State, right: State, direction: Direction, place: Place) -> Value:
        return self._bound(self.equation.speed_between, [left, right], direction, place if self._between_varies else ())

    def wave_speeds(self, left: State, right: State, direction: Direction, place: Place) -> tuple[Value, Value]:
        if direction.axis is None and not self.rotates:
            bound = self.speed_between(left, right, direction, place)
            return -bound, bound
        extra = place if len(inspect.signature(self.equation.wave_speeds).parameters) > 3 else ()
        states = (self.to_frame(u, direction) for u in (left, right))
        slowest, fastest = self.equation.wave_speeds(*states, direction.axis or 0, *extra)
        return slowest, fastest

    def contact(self, left: State, right: State, speeds: State, direction: Direction) -> tuple[Value, State]:
        states = (self.to_frame(u, direction) for u in (left, right))
        speed, star = self.equation.contact(*states, *speeds, direction.axis or 0)
        return speed, self.to_frame(star, direction, back=True)

    def to_frame(self, u: State, direction: Direction, back: bool = False) -> State:
        """The state in a frame whose first axis is the normal. Axes need no turning."""
        turned = list(u)
        if direction.axis is None and self.dimension > 1:
            rows = frame(direction.normal)
            for vector in self.equation.vectors:
                components = [u[i] for i in vector[: self.dimension]]
                for i, row in zip(vector, zip(*rows, strict=True) if back else rows, strict=False):
                    turned[i] = dot(row, components)
        return tuple(turned)

    def mirror(self, u: State, direction: Direction) -> list[Value]:
        mirrored = list(u)
        for vector in self.equation.vectors:
            across = dot([u[i] for i in vector[: self.dimension]], direction.normal)
            for i, component in zip(vector, direction.normal, strict=False):
                mirrored[i] = u[i] - 2 * component * across
        return mirrored

    def _bound(self, speed: Callable[..., Value], states: list[State], direction: Direction, extra: State) -> Value:
        if direction.axis is not None or self.rotates:
            return speed(*(self.to_frame(u, direction) for u in states), direction.axis or 0, *extra)
        return sum(abs(n) * speed(*map(tuple, states), axis, *extra) for axis, n in enumerate(direction.normal))
