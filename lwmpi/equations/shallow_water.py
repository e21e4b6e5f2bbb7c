"""The shallow water equations, with a bed, friction and dry land."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import frexp
from typing import Self

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.ad.parameters import with_attributes
from lwmpi.equations.barotropic import Barotropic
from lwmpi.equations.base import TINY, State, check_not_negative, check_positive, dot
from lwmpi.equations.derived import vorticity
from lwmpi.equations.water_waves import at_jump
from lwmpi.math import maximum, minimum, sqrt, where

_TOWERING = 1e5


@dataclass(frozen=True)
class ShallowWater(Barotropic):
    """u = (h, hv). Over a flat bed, the hydrostatic force g h² / 2 takes the place of a pressure.

    If the problem gives the field `bed`, that force and the bed's are the one product g h ∇(h + b), which a lake makes
    zero. Water that is shallower than `dry_depth` comes to rest. Unless that is set, it follows the depths and the bed
    at the start, so it suits any units.
    """

    gravity: float = 9.81
    manning: float | None = field(default=None, kw_only=True)
    dry_depth: float | None = field(default=None, kw_only=True)
    tracers: tuple[str, ...] = field(default=(), kw_only=True)
    dimensions = (1, 2)
    fields = ("bed",)
    _heights = ("bed",)

    def __post_init__(self) -> None:
        check_positive(self, *(name for name in ("gravity", "dry_depth") if getattr(self, name) is not None))
        if self._manning is not None:
            check_not_negative(self, "manning")
        self._check_tracers()

    @property
    def variables(self) -> tuple[str, ...]:
        return ("depth", *self.components("discharge"), *self._amounts("depth"))

    @property
    def _usual_fields(self) -> Mapping[str, Value]:
        return {"bed": 0.0}

    def _scaled_to(self, u: State, length: float) -> Self:
        """Land that towers over all else, as a stand-in for missing data does, is left out. A power of two keeps the
        bits alike wherever the sample is."""
        depth, bed = np.abs(np.broadcast_arrays(u[0], self._bed(u)))
        usual = max(depth.max(), bed.min(), bed[depth > 0].max() if depth.any() else 1e-3 * length)
        height = float(max(depth.max(), bed[bed <= _TOWERING * usual].max(initial=0.0)))
        return with_attributes(self, dry_depth=1e-10 * 2.0 ** frexp(height)[1]) if self.dry_depth is None else self

    @property
    def _dry(self) -> Value:
        return 1e-10 if self.dry_depth is None else self.dry_depth

    @property
    def _has_bed(self) -> bool:
        return "bed" in self._bound_fields

    @property
    def _manning(self) -> Value:
        """A subclass that declares this parameter itself has its own source for it."""
        declared = (kind for kind in type(self).__mro__ if "manning" in vars(kind))
        return self.manning if next(declared) is ShallowWater or not hasattr(self, "source") else None

    def _bed(self, u: State) -> Value:
        return u[len(self.variables) + self._bound_fields.index("bed")] if self._has_bed else 0.0

    def _per_mass(self, amount: Value, density: Value) -> Value:
        thin = maximum(density, 0.0) / self._dry / self._dry
        return amount * where(density > self._dry, 1 / maximum(density, self._dry), thin)

    def derived(self, u: State, gradient: Sequence[State]) -> dict[str, Value]:
        return {"surface": u[0] + self._bed(u), **vorticity(self, u, gradient)}

    def pressure(self, density: Value) -> Value:
        return 0.5 * self.gravity * density**2

    def sound_speed(self, density: Value) -> Value:
        return sqrt(self.gravity * maximum(density, 0.0))

    def bounds(self, u: State) -> State:
        return u[0], *super().bounds(u)

    def flux(self, u: State, axis: int) -> State:
        depth, *discharge = self._parts(u)[0]
        velocity = self._per_mass(discharge[axis], depth)
        stress = [q * velocity for q in discharge]
        stress[axis] = stress[axis] + (0.0 if self._has_bed else self.pressure(depth))
        mass = where(depth > self._dry, discharge[axis], depth * velocity)
        return mass, *stress, *(amount * velocity for amount in self._parts(u)[1])

    def entropy_pair(self, u: State, axis: int) -> tuple[Value, Value]:
        """The energy."""
        velocity, pressure = self.acoustics(u)[0], self.pressure(u[0])
        energy = u[0] * (0.5 * dot(velocity, velocity) + self.gravity * self._bed(u)) + pressure
        return energy, (energy + pressure) * velocity[axis]

    def nonconservative(self, u: State, du: State, axis: int) -> State:
        force = self.gravity * u[0] * (du[0] + self._bed(du)) if self._has_bed else 0.0
        return tuple(force if v == 1 + axis else 0.0 for v in range(len(self.variables)))

    def jump(self, left: State, right: State, axis: int) -> State:
        """The surface's, and not the depth's. A tracer rises with it at the fraction in both sides' water."""
        rise, count = self._bed(right) - self._bed(left), len(self.variables)
        depth = maximum(left[0] + right[0], TINY)
        lifted = [(a + b) / depth * rise for a, b in zip(self._parts(left)[1], self._parts(right)[1], strict=True)]
        added = rise, *[0.0] * (count - 1 - len(lifted)), *lifted
        return tuple(b - a + more for a, b, more in zip(left[:count], right[:count], added, strict=True))

    def stiff_source(self, u: State, x: State, t: Value) -> State:
        """Manning's friction, -g n² |v| v / h^(1/3)."""
        source: list[Value] = [0.0] * len(self.variables)
        if self._manning is not None:
            discharge = u[1 : 1 + self.dimension]
            rate = self.gravity * self._manning**2 * _length(discharge) * maximum(u[0], self._dry) ** (-7 / 3)
            source[1 : 1 + self.dimension] = [-rate * q for q in discharge]
        return tuple(source)

    def _reconstructed(self, left: State, right: State) -> Sequence[State] | None:
        """The hydrostatic reconstruction of Chen and Noelle (2017), which lets a film run down a step too.

        Each side keeps its discharge, as far as that makes none of its waves faster. Onto a shallow shelf it
        brings no more than the share 2 c_shelf / c that a linear wave does.
        """
        if not self._has_bed:
            return None
        surfaces = [u[0] + self._bed(u) for u in (left, right)]
        bed, met = minimum(maximum(self._bed(left), self._bed(right)), *surfaces), []
        for u, surface in zip((left, right), surfaces, strict=True):
            depth, discharge = minimum(surface - bed, u[0]), u[1 : 1 + self.dimension]
            size = _length(discharge)
            speed, before, after = self._per_mass(size, u[0]), self.sound_speed(u[0]), self.sound_speed(depth)
            most = minimum(depth * (speed + before - after), 2 * size * after / maximum(before, TINY))
            kept = where((depth < u[0]) & (size > most), most / maximum(size, TINY), 1.0)
            share = where(depth < u[0], depth / maximum(u[0], TINY), 1.0)
            state = [
                depth,
                *(kept * q for q in discharge),
                *(share * q for q in u[1 + self.dimension : len(self.variables)]),
            ]
            fields = zip(self._bound_fields, u[len(state) :], strict=True)
            met.append([*state, *(bed if name == "bed" else value for name, value in fields)])
        return met

    def _opened(self, inside: State, outside: State, normal: State) -> State:
        """Tracers, and the velocity along the side, come from upstream."""
        met, count = self._reconstructed(inside, outside) or (inside, outside), len(normal)
        sides = [self.to_primitives(u) for u in met]
        speeds = [(self.sound_speed(w[0]), dot(w[1 : 1 + count], normal)) for w in sides]
        c, outward = at_jump(speeds[0], speeds[1], self.sound_speed(self._dry))
        upstream = [where(outward > 0, a, b) for a, b in zip(*sides, strict=True)]
        change = outward - dot(upstream[1 : 1 + count], normal)
        velocity = (v + change * n for v, n in zip(upstream[1:], normal, strict=False))
        state = ShallowWater.from_primitives(self, (c * c / self.gravity, *velocity, *upstream[1 + count :]))
        return *state, *met[0][len(state) :]


def _length(vector: State) -> Value:
    square = dot(vector, vector)
    return abs(vector[0]) if len(vector) == 1 else where(square > 0, sqrt(square), 0.0)
