"""Sides for shallow water: a sea or lake at a level, and a river with a discharge."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.ad.parameters import with_attributes
from lwmpi.ad.tables import MAX_ROWS
from lwmpi.equations.base import TINY, State, dot
from lwmpi.equations.shallow_water import ShallowWater
from lwmpi.equations.tracers import tracers_of
from lwmpi.equations.water_waves import slowed
from lwmpi.errors import InputError
from lwmpi.math import maximum, where
from lwmpi.mesh.basis import Array
from lwmpi.problems.base import Problem
from lwmpi.problems.boundaries import Boundary
from lwmpi.problems.exact.bisection import bisect

InTime: TypeAlias = float | tuple[tuple[float, float], ...]
"""A constant, or rows of (time, value)."""

_STAGES = 4.0 ** np.arange(-4, 1)
"""The shares of a river's peak rate for which its spread across the side is found. Others lie between two of them."""


@dataclass(frozen=True)
class WaterSide(Boundary):
    """Water that enters does so along the normal, with these fractions of the `tracers`."""

    tracers: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    _key: ClassVar[str]
    _table: ClassVar[Array | None] = None

    def __post_init__(self) -> None:
        if not np.ndim(given := getattr(self, self._key)):
            return
        table = np.array(given, dtype=float)
        if table.shape[1:] != (2,) or not 0 < len(table) <= MAX_ROWS or not np.isfinite(table).all():
            raise InputError(f"{self._key} must be a number, or 1 to {MAX_ROWS:,} rows of [time, value]", self._key)
        for row in np.flatnonzero(np.diff(table[:, 0]) < 0):
            raise InputError(f"the times must rise, but {table[row, 0]:g} is before {table[row + 1, 0]:g}", self._key)
        object.__setattr__(self, "_table", table)

    def on(self, problem: Problem, axis: int) -> Self:
        equation, name = problem.equation, type(problem.equation).__name__
        if not isinstance(equation, ShallowWater):
            raise InputError(f"water-level and discharge need shallow-water. For {name}, use far-field", "boundaries")
        for tracer, fraction in self.tracers.items():
            if tracer not in tracers_of(equation):
                raise InputError(f'a side brings in "{tracer}", which is not among equation.tracers', "boundaries")
            if isinstance(fraction, float | int) and not 0 <= fraction <= 1:
                raise InputError(f"a tracer is a fraction, between 0 and 1, but {tracer} is {fraction:g}", "boundaries")
        return super().on(problem, axis)

    def kind(self, x: State, t: Value) -> Value:
        return self.FAR_FIELD

    @property
    def _water(self) -> Any:
        return self.problem.equation

    def _at(self, t: Value) -> Value:
        return getattr(self, self._key) if self._table is None else np.interp(t, *self._table.T)

    def _inside(self, inside: State, normal: State) -> tuple[Value, Value]:
        """The wave speed, and the outward velocity."""
        return self._water.sound_speed(inside[0]), dot(inside[1 : 1 + len(normal)], normal)

    def _with(self, depth: Value, outward: Value, inside: State, normal: State) -> State:
        velocity, fractions, leaves = inside[1 : 1 + len(normal)], inside[1 + len(normal) :], outward > 0
        along = [where(leaves, v - dot(velocity, normal) * n, 0.0) for v, n in zip(velocity, normal, strict=True)]
        fresh = (self.tracers.get(name, 0.0) for name in tracers_of(self._water))
        return (
            depth,
            *(v + outward * n for v, n in zip(along, normal, strict=True)),
            *(where(leaves, own, new) for own, new in zip(fractions, fresh, strict=True)),
        )


@dataclass(frozen=True)
class WaterLevel(WaterSide):
    """Holds shallow water's `surface`: a number, or rows of [time, surface]. `tracers` are those of what enters."""

    surface: InTime = field()  # type: ignore[assignment]
    _key = "surface"

    def state(self, x: State, t: Value, inside: State, normal: State, fields: Mapping[str, Value]) -> State:  # type: ignore[override]
        """The water behind the one wave that would bring the inside to the level. It enters at most critically."""
        depth = maximum(self._at(t) - fields.get("bed", 0.0), 0.0)
        (own, outward), c = self._inside(inside, normal), self._water.sound_speed(depth)
        return self._with(depth, maximum(outward - slowed(c, maximum(own, 1e-3 * c + TINY)), -c), inside, normal)


@dataclass(frozen=True)
class Discharge(WaterSide):
    """Lets in shallow water at the `rate`, a volume in unit time through the whole side: a number, or rows of
    [time, rate]. `tracers` are those of what enters."""

    rate: InTime
    _key = "rate"
    _is_on_side = True
    _stages: ClassVar[tuple[tuple[float, float, float], ...]] = ()
    """For some rates: the rate, the level that it fills the side to, and the integral of the depth^(5/3) there."""

    def across(self, bed: Array, widths: Array, level: float) -> Self:
        """A copy for the side whose points have this bed and these widths. The water starts at that level.

        As in Manning's law, each point's share goes as its depth to the power 5/3. Where the start's level is too low
        to pass the rate, the critical one is taken.
        """
        peak, stages = float(np.abs(self.rate if self._table is None else self._table[:, 1]).max()) or 1.0, []
        for rate in (peak * _STAGES).tolist():
            stage = max(level, _critical_level(rate / self._water.gravity**0.5, bed, widths))
            stages.append((rate, stage, float(np.sum(widths * np.maximum(stage - bed, 0.0) ** (5 / 3)))))
        return with_attributes(self, _stages=tuple(stages))

    def _inflow(self, t: Value, bed: Value) -> Value:
        """For each unit of width."""
        if not self._stages:
            return self._at(t)
        rate, rates = self._at(t), [stage[0] for stage in self._stages]
        weights = (np.interp(abs(rate), rates, row) for row in np.eye(len(rates)))
        shares = (where(level > bed, (level - bed) ** (5 / 3), 0.0) / total for _, level, total in self._stages)
        return rate * dot(list(weights), list(shares))

    def state(self, x: State, t: Value, inside: State, normal: State, fields: Mapping[str, Value]) -> State:  # type: ignore[override]
        """The depth keeps the inside's v + 2c, but is at least the critical one. No more leaves than can flow out."""
        gravity, (own, outward) = self._water.gravity, self._inside(inside, normal)
        invariant, bed = outward + 2 * own, (self._side_fields or fields).get("bed", 0.0)
        most = where(outward > own, own * own * outward, maximum(invariant / 3, 0.0) ** 3)
        flow = maximum(gravity * self._inflow(t, bed), -most)
        critical = where(flow == 0, 0.0, abs(flow) ** (1 / 3))
        c = maximum(own, critical)
        for _ in range(2):  # Newton's steps. A steady flow is their fixed point
            inverse = where(c * c > TINY, 1 / c, 0.0)
            velocity = flow * inverse * inverse
            c = maximum(c - (2 * c - velocity - invariant) / maximum(2 + 2 * velocity * inverse, 1.0), critical)
        return self._with(c * c / gravity, where(c * c > TINY, -flow / (c * c), 0.0), inside, normal)


def _critical_level(wanted: float, bed: Array, widths: Array) -> float:
    """The level at which the integral of depth^(3/2) is the wanted one."""
    lowest = bed.min()

    def excess(depth: Array) -> Array:
        return np.asarray(np.sum(widths * np.maximum(lowest + depth - bed, 0.0) ** 1.5) - wanted)

    return float(lowest + bisect(excess, 0.0, 2 * (wanted / widths[bed.argmin()]) ** (2 / 3)))
