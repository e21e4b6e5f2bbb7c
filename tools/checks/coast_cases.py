"""Seas, rivers, rain and ponds whose answers are known, as configurations. The checks and the tests share them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lwmpi import Boundary, Problem
from lwmpi.math import cos, maximum, pi, sin, where
from tools.checks.balance_laws import GRAVITY, Config, box

_PLACES = np.linspace(0, 1e5, 51)
_ROUGHNESS = 40 * np.random.default_rng(0).standard_normal(51)


@dataclass(frozen=True)
class Sea(Problem):
    """At rest, with its surface at zero. Its bed is rough, and with `land` it is dry along parts of the sides."""

    land: float = 0.0

    def bed(self, x):
        along = 1 + 0.3 * sin(x[1] / 9e3) if len(x) > 1 else 1.0
        return np.interp(x[0], _PLACES, _ROUGHNESS - 1000 + self.land * (_PLACES / 5e4 - 1) ** 8) + 300 * (along - 1)

    def fields(self, x):
        return {"bed": self.bed(x)}

    def initial(self, x):
        return {"depth": maximum(-self.bed(x), 0.0), "velocity": 0.0}


def bilinear(table: np.ndarray, x: Any, length: float) -> np.ndarray:
    """A square raster that covers that length."""
    (i, j), (s, t) = np.divmod(np.clip(np.array(x) / length, 0, 1 - 1e-9) * (len(table) - 1), 1)
    weights = {(a, b): (1 - abs(s - a)) * (1 - abs(t - b)) for a in (0, 1) for b in (0, 1)}
    return sum(weight * table[i.astype(int) + a, j.astype(int) + b] for (a, b), weight in weights.items())


@dataclass(frozen=True)
class Fjords(Problem):
    """Random cliffs, deeps and flats that are 1 deep, under a sea with a hump of that `height`."""

    seed: int
    height: float

    def fields(self, x):
        table = 400 * np.random.default_rng(self.seed).standard_normal((41, 41)) - 200
        return {"bed": bilinear(np.where(np.abs(table) < 200, -1.0, table), x, 1e5)}

    def initial(self, x):
        surface = self.height * np.exp(-((x[0] - 4e4) ** 2 + (x[1] - 4e4) ** 2) / 4e8)
        return {"depth": np.maximum(surface - self.fields(x)["bed"], 0.0), "velocity": 0.0}


def fjords(seed: int, height: float = 0.0) -> Config:
    return box("shallow-water", Fjords(seed, height), [[0, 1e5]] * 2, 5, "wall", 1000)


class OwnDepth(Boundary):
    def state(self, x, t, inside, normal):
        return maximum(-self.problem.bed(x), 0.0), *inside[1:]


class OwnLevel(Boundary):
    def state(self, x, t, inside, normal, fields):
        return maximum(-fields["bed"], 0.0), *inside[1:]


SIDES = {
    "wall": "wall",
    "given": "given",
    "far-field": "far-field",
    "outflow": "outflow",
    "split": {"name": "split", "at": 4.3e4, "before": "far-field", "after": "given"},
    "water-level": {"name": "water-level", "surface": 0},
    "discharge": {"name": "discharge", "rate": 0},
    "own depth": OwnDepth(),
    "own level": OwnLevel(),
}


def sea(side: str, dimension: int = 1, land: float = 0.0) -> Config:
    return box("shallow-water", Sea(land), [[0, 1e5]] * dimension, (13, 5)[dimension - 1], SIDES[side], 3000)


@dataclass(frozen=True)
class Rain(Problem):
    """50 mm an hour on a dry plane that falls along x."""

    slope: float = 0.05
    rate: float = 50e-3 / 3600

    def fields(self, x):
        return {"bed": self.slope * (100 - x[0])}

    def initial(self, x):
        return {"depth": 0.0, "velocity": 0.0}

    def source(self, u, x, t):
        return self.rate, *[0.0] * len(x)

    def steady(self, x):
        """The kinematic wave's depth and discharge."""
        return (self.equation.manning * self.rate * x / self.slope**0.5) ** 0.6, self.rate * x


def rain(outlet: str, dimension: int = 1, slope: float = 0.05, others: str = "wall") -> Config:
    water, domain = {"name": "shallow-water", "manning": 0.03}, [[0, 100], [0, 20]][:dimension]
    return box(water, Rain(slope), domain, [10, 2][:dimension], {"name": others, "right": outlet}, 3000)


@dataclass(frozen=True)
class Valley(Problem):
    """Its floor falls along x, and is at y = 20. The water starts at `level`."""

    level: float = -9.0

    def fields(self, x):
        return {"bed": -0.002 * x[0] + (0.01 * (x[1] - 20) ** 2 if len(x) > 1 else 0.0)}

    def initial(self, x):
        return {"depth": np.maximum(self.level - self.fields(x)["bed"], 0.0), "velocity": 0.0}


def flood(dimension: int = 1, level: float = -9.0) -> Config:
    """A hydrograph brings 25 times its peak rate into a closed valley."""
    peak = (0.5, 20.0)[dimension - 1]
    river = {"name": "discharge", "rate": [[0, 0], [10, peak], [50, 0]], "tracers": {"dye": 1}}
    water, domain = {"name": "shallow-water", "manning": 0.03, "tracers": ["dye"]}, [[0, 100], [0, 50]][:dimension]
    return box(water, Valley(level), domain, [8, 5][:dimension], {"name": "wall", "left": river}, 60)


class Bump(Problem):
    """The steady flows of Goutal and Maurel (1997)."""

    def fields(self, x):
        return {"bed": np.maximum(0.2 - 0.05 * (x[0] - 10) ** 2, 0.0)}

    def initial(self, x):
        return {"depth": 2 - self.fields(x)["bed"], "velocity": 0.0}

    def steady(self, x, rate, level):
        """The slow depth that has the outlet's head."""
        head, depth = level + rate**2 / (2 * GRAVITY * level**2) - self.fields([x])["bed"], level + 0 * x
        for _ in range(200):
            depth = head - rate**2 / (2 * GRAVITY * depth**2)
        return depth


def bump() -> Config:
    sides = {"left": {"name": "discharge", "rate": 4.42}, "right": {"name": "water-level", "surface": 2}}
    return box("shallow-water", Bump(), [[0, 24]], 24, sides, 400)


class Basin(Problem):
    """A small tide of period 40 stands in a basin of length 20 and depth 1, which is closed at x = 0."""

    def exact(self, x, t):
        speed = GRAVITY**0.5
        k, phase = 2 * pi / 40 / speed, 2 * pi * t / 40
        return 1 + 1e-5 * cos(k * x[0]) * cos(phase), 1e-5 * speed * sin(k * x[0]) * sin(phase)


def tide() -> Config:
    rows = [[t, float(Basin().exact([20.0], t)[0])] for t in np.linspace(0, 50, 101).tolist()]
    sides = {"left": "wall", "right": {"name": "water-level", "surface": rows}}
    return box("shallow-water", Basin(), [[0, 20]], 6, sides, 50)


def stilling_basin(tailwater: float) -> Config:
    """A jet of Froude number 4 meets a level, which is that share of its conjugate depth."""
    jet = {"name": "regions", "background": {"depth": 0.1, "velocity": 4 * (0.1 * GRAVITY) ** 0.5}}
    outlet = {"name": "water-level", "surface": tailwater * 0.05 * (129**0.5 - 1)}
    return box("shallow-water", jet, [[0, 10]], 20, {"left": "given", "right": outlet}, 10)


@dataclass(frozen=True)
class Pond(Problem):
    """It is 0.1 deep, and loses 1e-4 of that in unit time. A `careful` sink stops at dry ground."""

    curvature: float = 1e-4
    careful: bool = True

    def fields(self, x):
        return {"bed": self.curvature * sum((a - 50) ** 2 for a in x)}

    def initial(self, x):
        return {"depth": np.maximum(0.1 - self.fields(x)["bed"], 0), "velocity": 0.0}

    def source(self, u, x, t):
        return where(u[0] > 0, -1e-4, 0.0) if self.careful else -1e-4, *[0.0] * len(x)


def pond(end: float, dimension: int = 1, manning: float | None = 0.03, **shape: Any) -> Config:
    return box({"name": "shallow-water", "manning": manning}, Pond(**shape), [[0, 100]] * dimension, 10, "wall", end)
