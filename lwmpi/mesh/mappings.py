"""Smooth maps that bend the mesh's box into a curved domain."""

from __future__ import annotations

import collections.abc
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from lwmpi.ad.graph import Value
from lwmpi.math import cos, pi, sin
from lwmpi.user_errors import Located


class Mapping(Located):
    """Called with the coordinates of a point of the box `self.domain`; returns where the point goes."""

    if TYPE_CHECKING:
        domain: tuple[tuple[float, float], ...]
        __call__: Any


@dataclass(frozen=True)
class Wavy(Mapping):
    """Moves the point (s, t, …) of the unit box by amplitude · sin 2πs · sin 2πt ⋯ along every axis."""

    amplitude: float = 0.05

    def __call__(self, *x: Value) -> tuple[Value, ...]:
        shift = self.amplitude
        for coordinate, (lower, upper) in zip(x, self.domain, strict=True):
            shift = shift * sin(2 * pi * (coordinate - lower) / (upper - lower))
        return tuple(c + shift * (upper - lower) for c, (lower, upper) in zip(x, self.domain, strict=True))


@dataclass(frozen=True)
class Annulus(Mapping):
    """Reads the box as radius × angle in radians: a ring, or a sector of one. In 3-D, z stays."""

    def __call__(self, radius: Value, angle: Value, *z: Value) -> tuple[Value, ...]:
        return radius * cos(angle), radius * sin(angle), *z


MAPPINGS: collections.abc.Mapping[str, type[Mapping]] = MappingProxyType({"wavy": Wavy, "annulus": Annulus})
