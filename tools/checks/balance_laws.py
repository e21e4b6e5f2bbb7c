"""Balance laws whose solutions are known, as configurations. The checks and the tests share them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lwmpi import Equation, Problem
from lwmpi.math import cos, exp, floor, maximum, pi, sin, sqrt, where

Config = dict[str, Any]
GRAVITY = 9.81


def box(equation: Any, problem: Any, domain: list[list[float]], count: int, sides: Any, end: float) -> Config:
    mesh = {"domain": domain, "elements": count}
    return {"equation": equation, "problem": problem, "mesh": mesh, "boundaries": sides, "time": {"end": end}}


@dataclass(frozen=True)
class Lake(Problem):
    """Its surface is at 1, but for a ripple at x = 2."""

    bed: str = "smooth"
    ripple: float = 0.0

    def fields(self, x):
        square = sum((a - 5) ** 2 for a in x)
        beds = {
            "smooth": 0.8 * exp(-square),
            "island": 1.3 * exp(-square),
            "step": where(x[0] > 5, 0.6, 0.0),
            "ragged": where(square < 2.1, 0.7, 0.0) + where(x[0] > 8.13, 1.5, 0.0),
        }
        return {"bed": beds[self.bed]}

    def initial(self, x):
        surface = 1 + self.ripple * exp(-8 * (x[0] - 2) ** 2)
        return {"depth": maximum(surface - self.fields(x)["bed"], 0.0), "velocity": 0.0}


def lake(bed: str, dimension: int = 1, ripple: float = 0.0) -> Config:
    return box("shallow-water", Lake(bed, ripple), [[0, 10]] * dimension, (50, 16)[dimension - 1], "wall", 5)


def ritter() -> Config:
    sides = {"left": {"depth": 1, "velocity": 0}, "right": {"depth": 0, "velocity": 0}}
    return box("shallow-water", {"name": "riemann", "at": 0, **sides}, [[-10, 10]], 50, "wall", 1.2)


@dataclass(frozen=True)
class Bowl(Problem):
    """Thacker's (1981) plane surface, which swings in a parabolic bowl, or circles in a round one."""

    def fields(self, x):
        return {"bed": 0.5 * (sum(a * a for a in x) - 1)}

    def exact(self, x, t):
        rate = sqrt(GRAVITY)
        centre, velocity = (0.5 * cos(rate * t), 0.5 * sin(rate * t)), (-sin(rate * t), cos(rate * t))
        depth = maximum(0.5 * (1 - sum((a - b) ** 2 for a, b in zip(x, centre, strict=False))), 0.0)
        return depth, *(where(depth > 0, 0.5 * rate * v, 0.0) for v in velocity[: len(x)])


def bowl(dimension: int = 1) -> Config:
    return box("shallow-water", Bowl(), [[-2, 2]] * dimension, 40, "wall", 2 * pi / sqrt(GRAVITY))


def friction(film: float) -> Config:
    sides = {"left": {"depth": 1, "velocity": 0}, "right": {"depth": film, "velocity": 0}}
    water = {"name": "shallow-water", "manning": 0.03}
    return box(water, {"name": "riemann", "at": 0, **sides}, [[-50, 50]], 50, "wall", 5)


@dataclass(frozen=True)
class Atmosphere(Problem):
    """Isothermal, under a gravity of 1, with a bump in its pressure."""

    bump: float = 0.0
    dimensions = (1, 2, 3)

    def equilibrium(self, x):
        return {"density": exp(-x[-1]), "velocity": 0.0, "pressure": exp(-x[-1])}

    def initial(self, x):
        rest = self.equilibrium(x)
        return rest | {"pressure": rest["pressure"] + self.bump * exp(-20 * sum((a - 1.5) ** 2 for a in x))}


def atmosphere(dimension: int = 1, sides: Any = "wall", bump: float = 0.0) -> Config:
    return box("euler-gravity", Atmosphere(bump), [[0, 3]] * dimension, (12, 6, 3)[dimension - 1], sides, 5)


@dataclass(frozen=True)
class Interface(Problem):
    """A pulse of sound goes from a medium of speed 1 and impedance 4, at x < 0, into another."""

    density: float = 1.0
    modulus: float = 4.0

    def fields(self, x):
        return {"density": where(x[0] < 0, 4.0, self.density), "bulk_modulus": where(x[0] < 0, 4.0, self.modulus)}

    def exact(self, x, t):
        def pulse(s):
            return exp(-100 * (s + 0.5) ** 2)

        speed, impedance = sqrt(self.modulus / self.density), sqrt(self.modulus * self.density)
        incident, back = pulse(x[0] - t), (impedance - 4) / (impedance + 4) * pulse(-x[0] - t)
        passed = 2 * impedance / (impedance + 4) * pulse(x[0] / speed - t)
        return {
            "pressure": where(x[0] < 0, incident + back, passed),
            "velocity": where(x[0] < 0, (incident - back) / 4, passed / impedance),
        }


def interface(dimension: int = 1, density: float = 1.0, modulus: float = 4.0) -> Config:
    return box("acoustics", Interface(density, modulus), [[-1, 1]] * dimension, 40, "given", 0.75)


class Coupled(Equation):
    """a_t + b a_x + a b_x / 2 = s, b_t + (b²/2)_x + a² a_x / c = s, which is no conservation law, along each axis."""

    variables, fields, dimensions = ("a", "b"), ("c",), (1, 2, 3)

    def flux(self, u, axis):
        return 0.0, 0.5 * u[1] ** 2

    def nonconservative(self, u, du, axis):
        return u[1] * du[0] + 0.5 * u[0] * du[1], u[0] ** 2 * du[0] / u[2] + 0.1 * du[2]

    def max_speed(self, u, axis):
        return abs(u[1]) + sqrt(0.5 * abs(u[0]) ** 3 / u[2])


class Manufactured(Problem):
    dimensions = (1, 2, 3)

    def fields(self, x):
        return {"c": 2 + sin(2 * pi * x[0])}

    def exact(self, x, t):
        phase = 2 * pi * (sum(x) - t)
        return 2 + 0.3 * sin(phase), 0.5 + 0.2 * cos(phase)

    def source(self, u, x, t):
        phase, (a, b), axes = 2 * pi * (sum(x) - t), self.exact(x, t), len(x)
        da, db = 0.6 * pi * cos(phase), -0.4 * pi * sin(phase)
        push = axes * (b * db + a * a * da / self.fields(x)["c"]) + 0.2 * pi * cos(2 * pi * x[0])
        return axes * (b * da + 0.5 * a * db) - da, push - db


def manufactured(dimension: int = 1) -> Config:
    config = box(Coupled(), Manufactured(), [[0, 1]] * dimension, 16, "periodic", 0.3 / dimension**2)
    config["mesh"] |= {"mapping": "wavy"} if dimension > 1 else {}
    return config


class Elastic(Equation):
    """LeVeque and Yong's (2003) rod, whose stress is exp(K ε) - 1."""

    variables, fields = ("strain", "momentum"), ("density", "modulus")

    def flux(self, u, axis):
        return -u[1] / u[2], 1 - exp(u[3] * u[0])

    def max_speed(self, u, axis):
        return sqrt(u[3] * exp(u[3] * u[0]) / u[2])

    def jump(self, left, right, axis):
        (velocity, stress), (other_velocity, other_stress) = self.flux(left, axis), self.flux(right, axis)
        stiffness = maximum(*(u[3] * exp(u[3] * u[0]) for u in (left, right)))
        return (stress - other_stress) / stiffness, (velocity - other_velocity) / maximum(1 / left[2], 1 / right[2])


@dataclass(frozen=True)
class Layers(Problem):
    """Each is 1 thick. They share their speed, and their impedances differ by `contrast`."""

    contrast: float = 4.0

    def fields(self, x):
        value = where(x[0] / 2 - floor(x[0] / 2) < 0.5, self.contrast, 1.0)
        return {"density": value, "modulus": value}

    def initial(self, x):
        return np.log(1 + exp(-(((x[0] - 30) / 5) ** 2))) / self.fields(x)["modulus"], 0.0


def layers(contrast: float = 4.0) -> Config:
    return box(Elastic(), Layers(contrast), [[0, 60]], 120, "periodic", 40)


def elastic_energy(u: np.ndarray) -> float:
    """Of [component, element, node], but for a factor."""
    strain, momentum, density, modulus = u
    stored = np.expm1(modulus * strain) / modulus - strain
    return float((np.polynomial.legendre.leggauss(u.shape[-1])[1] * (stored + 0.5 * momentum**2 / density)).sum())


class DyedWave(Problem):
    """The dye touches both of its bounds."""

    def exact(self, x, t):
        phase = 2 * pi * (sum(x) - len(x) * t)
        return 1 + 0.3 * cos(phase + 1), *[1.0] * len(x), 1.0, 0.5 + 0.5 * sin(phase)


def dyed_wave(dimension: int = 1) -> Config:
    return box({"name": "euler", "tracers": ["dye"]}, DyedWave(), [[0, 1]] * dimension, 16, "periodic", 0.5 / dimension)


def dyed_blast(dimension: int = 1, pressure: float = 100.0) -> Config:
    """A shock runs through a light, dyed bubble."""
    regions = [
        {"center": [0.3] * dimension, "radius": 0.15, "state": {"density": 1, "velocity": 0, "pressure": pressure}},
        {
            "center": [0.6] * dimension,
            "radius": 0.17,
            "state": {"density": 0.1, "velocity": 0, "pressure": 1, "dye": 1},
        },
    ]
    problem = {"name": "regions", "background": {"density": 1, "velocity": 0, "pressure": 1}, "regions": regions}
    gas, count = {"name": "euler", "tracers": ["dye"]}, (50, 14, 4)[dimension - 1]
    return box(gas, problem, [[0, 1]] * dimension, count, "wall", 1.5 / sqrt(pressure))


@dataclass(frozen=True)
class JinXin(Equation):
    """v relaxes to u/2, and then u moves at the speed ½."""

    rate: float = 1.0
    variables = ("u", "v")

    def flux(self, u, axis):
        return u[1], u[0]

    def max_speed(self, u, axis):
        return 1.0

    def stiff_source(self, u, x, t):
        return 0.0, self.rate * (0.5 * u[0] - u[1])


class SlowMode(Problem):
    """Of the two roots of s² + r s + k² + i k r / 2 = 0, the one that lasts."""

    def exact(self, x, t):
        rate, k = self.equation.rate, 2 * np.pi
        constant = k * k + 0.5j * k * rate
        growth = -2 * constant / (rate + np.sqrt(rate * rate - 4 * constant))
        wave = np.exp(1j * k * x[0] + growth * t)
        return wave.real, (1j * growth / k * wave).real


def relaxation(rate: float) -> Config:
    return box(JinXin(rate), SlowMode(), [[0, 1]], 20, "periodic", 1)
