"""The fan of five waves of Miyoshi and Kusano (2005), between two magnetised states with one normal field."""

from collections.abc import Sequence

from lwmpi.ad.graph import Value
from lwmpi.equations.base import State, dot
from lwmpi.math import sqrt, where

_DEGENERATE = 1e-8


def fan(sides: Sequence[State], pressures: State, waves: State, axis: int) -> tuple[Value, list[Value], Value]:
    """From two states (ρ, ρv, E, B), their total pressures and the outer waves' speeds: the contact's speed, the state
    that would give the face's flux if only the outer wave lay upwind of the contact, and whether the fan is in order.
    """
    flows = [u[1 + axis] / u[0] for u in sides]
    masses = [u[0] * (wave - v) for u, wave, v in zip(sides, waves, flows, strict=True)]
    speed = (masses[1] * flows[1] - masses[0] * flows[0] - (pressures[1] - pressures[0])) / (masses[1] - masses[0])
    stars = [_behind_fast_wave(*each, speed, axis) for each in zip(sides, pressures, waves, strict=True)]

    normal, roots = sides[0][5 + axis], [sqrt(star[0]) for star in stars]
    sign, (v_left, v_right) = where(normal < 0, -1.0, 1.0), ([m / star[0] for m in star[1:4]] for star in stars)
    velocity, field = [speed] * 3, [normal] * 3
    for i in {0, 1, 2} - {axis}:
        (a, b), (lower, upper) = roots, (star[5 + i] for star in stars)
        velocity[i] = (a * v_left[i] + b * v_right[i] + sign * (upper - lower)) / (a + b)
        field[i] = (a * upper + b * lower + sign * a * b * (v_right[i] - v_left[i])) / (a + b)

    found, ordered = [], []
    for side, star, root, wave, own in zip((-1, 1), stars, roots, waves, (v_left, v_right), strict=True):
        alfven = speed + side * abs(normal) / root
        energy = star[4] + side * sign * root * (dot(own, star[5:]) - dot(velocity, field))
        inner = star[0], *(star[0] * v for v in velocity), energy, *field
        share = where(side * alfven > 0, alfven / wave, 0.0)
        found.append([q + share * (p - q) for q, p in zip(star, inner, strict=True)])
        ordered.append(side * (wave - alfven) > 0)
    return speed, [where(speed >= 0, a, b) for a, b in zip(*found, strict=True)], ordered[0] & ordered[1]


def _behind_fast_wave(u: State, pressure: Value, wave: Value, speed: Value, axis: int) -> list[Value]:
    v, b = [m / u[0] for m in u[1:4]], u[5:8]
    mass, gain = u[0] * (wave - v[axis]), speed - v[axis]
    divisor = mass * (wave - speed) - b[axis] ** 2
    scale = where(abs(divisor) > _DEGENERATE * b[axis] ** 2, gain / divisor, 0.0)
    velocity = [speed if i == axis else v[i] - b[axis] * b[i] * scale for i in range(3)]
    field = [b[i] if i == axis else b[i] * (1 + mass * scale) for i in range(3)]
    work = (pressure + mass * gain) * speed - pressure * v[axis] + b[axis] * (dot(v, b) - dot(velocity, field))
    density = mass / (wave - speed)
    return [density, *(density * w for w in velocity), ((wave - v[axis]) * u[4] + work) / (wave - speed), *field]
