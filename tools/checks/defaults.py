"""The default limiters on smooth flows, where they should do nothing, and at jumps, where they should act.

    python -m tools.checks.defaults [smooth] [jumps] [--degrees 1 2 ...] [--only NAME ...]

Smooth: the L2 error over that of `blending: none`, on ever finer meshes, while the latter falls from a tenth of the
solution's range to a thousandth. Meshes on which a flank is thinner than two nodes are left out.
 Jumps: the overshoot, as a share of the jump. Exits 1 if a bound is passed.
"""

import argparse
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, inf
from typing import Any

import numpy as np

from lwmpi import Equation, Problem
from lwmpi.config import build_case, load_settings
from lwmpi.math import exp, floor, pi, sin, where
from lwmpi.parallel.world import World
from lwmpi.simulation.norms import error_norms
from lwmpi.solver.solver import Solver

COARSE, RESOLVED, MOST_RATIO = 0.1, 1e-3, 1.2


def wrapped(x):
    return x - floor(x)


def bell(*x):
    return exp(-200 * sum((wrapped(part) - 0.5) ** 2 for part in x))


@dataclass(frozen=True)
class Acoustics(Equation):
    variables = ("p", "u")

    def flux(self, u, axis):
        return u[1], u[0]

    def max_speed(self, u, axis):
        return 1.0


@dataclass(frozen=True)
class Periodic(Problem):
    default_boundaries = "periodic"


class Gaussian(Periodic):
    def exact(self, x, t):
        return (bell(*(part - t for part in x)),)


class SoundPulse(Periodic):
    def exact(self, x, t):
        right, left = bell(x[0] - t), bell(x[0] + t)
        return (right + left) / 2, (right - left) / 2


class StandingWave(Periodic):
    def exact(self, x, t):
        right, left = sin(2 * pi * (x[0] - t)), sin(2 * pi * (x[0] + t))
        return (right + left) / 2, (right - left) / 2


class DenseBlob(Periodic):
    def exact(self, x, t):
        return 1 + 4 * bell(x[0] - t), 1.0, 1.0


class Atmosphere(Problem):
    default_boundaries = "wall"

    def exact(self, x, t):
        return exp(-x[0]), 0.0, exp(-x[0])


@dataclass(frozen=True)
class Box(Periodic):
    offset: float = 0.0

    def initial(self, x):
        return (self.offset + where(abs(x[0] - 0.43) < 0.2, 1.0, 0.0),)


def config(equation: Any, problem: Any, end: float = 1.0, domain: Any = ((0, 1),)) -> dict[str, Any]:
    return {"equation": equation, "problem": problem, "mesh": {"domain": domain, "elements": 4}, "time": {"end": end}}


GAS = {"density": 1, "velocity": 1, "pressure": 1}
SMOOTH = {
    "sine": (config("advection", {"name": "wave", "mean": {"u": 0}, "amplitude": 1}), "u", 2.0),
    "gaussian": (config("advection", Gaussian()), "u", 1.0),
    "gaussian-2d": (config({"name": "advection", "velocity": [1, 1]}, Gaussian(), 0.3, [[0, 1]] * 2), "u", 1.0),
    "sound-pulse": (config(Acoustics(), SoundPulse()), "p", 1.0),
    "standing-wave": (config(Acoustics(), StandingWave()), "p", 2.0),
    "density-wave": (config("euler", {"name": "wave", "mean": GAS, "amplitude": 0.9}), "density", 1.8),
    "dense-blob": (config("euler", DenseBlob()), "density", 4.0),
    "vortex": (config("euler", "vortex", 1.0, [[-10, 10]] * 2), "density", 0.5),
    "atmosphere": (config("euler-gravity", Atmosphere(), 20.0, [[0, 10]]), "density", 1.0),
}
"""A configuration, the variable whose error counts, and its range."""
FLANKS = {"sine": 0.32, "gaussian": 0.08, "vortex": 0.06, "atmosphere": 0.07}
FLANKS |= dict.fromkeys(["standing-wave", "density-wave"], FLANKS["sine"])
FLANKS |= dict.fromkeys(["gaussian-2d", "sound-pulse", "dense-blob"], FLANKS["gaussian"])
"""The range over the steepest slope, as a share of the domain. For the atmosphere, it is where the density halves."""


def shock(low: float) -> dict[str, Any]:
    states = {"name": "riemann", "at": 0.3, "left": {"u": low + 1}, "right": {"u": low}}
    return config("burgers", states, 0.3 / (low + 0.5))


JUMPS = {
    "box": (config("advection", Box()), 0.0, 0.02),
    "box-on-1000": (config("advection", Box(1000.0)), 1000.0, 0.02),
    "shock": (shock(0.0), 0.0, 0.005),
    "shock-on-10": (shock(10.0), 10.0, 0.005),
}
"""A configuration whose solution lies within one above a value, that value, and the overshoot allowed."""


def started(settings: dict[str, Any], overrides: dict[str, Any]) -> Solver:
    solver = Solver(build_case(load_settings(settings, overrides)), World.alone())
    solver.initialize()
    return solver


def march(solver: Solver, end: float) -> np.ndarray:
    while solver.time < end:
        solver.advance(end, 10**6)
    return solver.state()


def error(name: str, degree: int, elements: int, **scheme: Any) -> float:
    """The L2 error, as a share of the solution's range."""
    settings, variable, extent = SMOOTH[name]
    solver = started(settings, {"mesh.elements": elements, "scheme": {"degree": degree, **scheme}})
    state = march(solver, settings["time"]["end"])
    return error_norms(World.alone(), solver.case, solver.box, state, solver.time)[variable].l2 / extent


def smooth_ratios(name: str, degree: int) -> Iterator[tuple[int, float]]:
    """Elements along an axis, and the default's error over that without blending."""
    elements, bare = ceil(2 / FLANKS[name] / (degree + 1)), inf
    while bare > RESOLVED:
        if (bare := error(name, degree, elements, blending="none")) < COARSE:
            yield elements, error(name, degree, elements) / bare
        elements = ceil(1.35 * elements)


def overshoot(name: str, degree: int, elements: int) -> float:
    """The largest at the nodes, at ten times."""
    settings, low, _ = JUMPS[name]
    solver = started(settings, {"mesh.elements": elements, "scheme.degree": degree})
    times = np.linspace(0, settings["time"]["end"], 11)[1:]
    return max(float(np.abs(march(solver, time) - (low + 0.5)).max()) - 0.5 for time in times)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="smooth or jumps; both by default")
    parser.add_argument("--degrees", nargs="+", type=int, default=list(range(1, 9)))
    parser.add_argument("--only", nargs="+", choices=[*SMOOTH, *JUMPS], default=[*SMOOTH, *JUMPS])
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - {"smooth", "jumps"}:
        parser.error(f"there is no part {unknown.pop()}")
    logging.disable(logging.WARNING)
    misses = 0
    for name in arguments.only:
        if ("smooth" if name in SMOOTH else "jumps") not in (arguments.parts or ["smooth", "jumps"]):
            continue
        for degree in arguments.degrees:
            if name in SMOOTH:
                found, most, form = dict(smooth_ratios(name, degree)), MOST_RATIO, ".3f"
            else:
                found, most, form = {n: overshoot(name, degree, n) for n in (20, 40, 100)}, JUMPS[name][2], ".2%"
            missed = not max(found.values()) <= most
            misses += missed
            figures = "  ".join(f"{value:{form}} on {elements}" for elements, value in found.items())
            print(f"{name:14} N = {degree}  {figures}{'  MISSED' * missed}", flush=True)
    return 1 if misses else 0


if __name__ == "__main__":
    raise SystemExit(main())
