"""What the benchmark and its workers tell each other, and the error measures that all sides share.

A worker runs in its solver's own Python environment, so this file needs NumPy alone. It reads one trial as JSON on
its command line and leaves the outcome in a file.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

GAMMA = 1.4
VORTEX_HALF_WIDTH = 10.0
VORTEX_STRENGTH = 5 / (2 * np.pi)
VORTEX_DRIFT = 0.5 * np.sqrt(0.5)  # along each axis
VORTEX_END = 1.0
SHU_OSHER_END = 1.8
CYLINDER_MESH = Path(__file__).resolve().parents[3] / "configs" / "cylinder-wake.msh"


class Flow(NamedTuple):
    """It is timed to `end`. A step must keep its figures at the time `long`, to that share of a shorter step's."""

    dimension: int
    end: float
    long: float
    tolerance: float
    viscosity: float = 0.0
    prandtl: float = 0.72
    mach: float = 0.0


FLOWS = {
    "vortex": Flow(2, VORTEX_END, 10.0, 0.05),
    "taylor-green": Flow(3, 1.0, 2.5, 1e-4, 1 / 1600, 0.71, 0.1),
    "cylinder": Flow(2, 2.0, 10.0, 1e-4, 1 / 150, 0.72, 0.2),
}


@dataclass(frozen=True)
class Trial:
    """One run. `series` names the runs that differ in mesh alone, and `options` are the solver's own settings.

    `step` is the solver's own measure of its step. Without one, the worker searches for the longest.
    """

    problem: str
    solver: str
    series: str
    elements: int
    options: dict[str, Any] = field(default_factory=dict)
    step: float | None = None


@dataclass(frozen=True)
class Outcome:
    """The time of the time loop alone, and the density's error: L2 on the vortex, relative L1 on Shu-Osher.

    A viscous flow has none, but its kinetic energy and enstrophy.
    """

    seconds: float
    steps: int
    error: float = 0.0
    energy: float = 0.0
    enstrophy: float = 0.0
    step: float = 0.0

    @property
    def figures(self) -> np.ndarray:
        return np.array([self.error, self.energy, self.enstrophy])


def vortex(x: np.ndarray, y: np.ndarray, time: float) -> tuple[np.ndarray, ...]:
    """Density, two velocities and pressure of the isentropic vortex."""
    x, y = x - VORTEX_DRIFT * time, y - VORTEX_DRIFT * time
    swirl = VORTEX_STRENGTH * np.exp((1 - x * x - y * y) / 2)
    density = (1 - (GAMMA - 1) * swirl**2 / (2 * GAMMA)) ** (1 / (GAMMA - 1))
    return density, VORTEX_DRIFT - y * swirl, VORTEX_DRIFT + x * swirl, density**GAMMA


def lifted_jumps(x: np.ndarray, values: np.ndarray, to_modes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[axis, component, …]: what the jumps between a periodic cube's elements add to their slopes (Bassi and Rebay)."""
    order = np.lexsort(x.mean(axis=(2, 3, 4)).round(6))
    count, ends = round(len(order) ** (1 / 3)), np.polynomial.legendre.legvander([-1, 1], len(weights) - 1) @ to_modes
    grid, added = values[:, order].reshape(-1, *[count] * 3, *values.shape[2:]), []
    for axis in range(3):
        lower, upper = np.moveaxis(np.moveaxis(grid, -1 - axis, -1) @ ends.T, -1, 0)
        jump = 0.5 * (np.roll(lower, -1, 3 - axis) - upper)[..., None]
        lifted = (jump * ends[1] + np.roll(jump, 1, 3 - axis) * ends[0]) / weights
        added.append(np.moveaxis(lifted, -1, -1 - axis).reshape(values.shape)[:, np.argsort(order)])
    return np.array(added)


def outcome_of(problem: str, time: float, seconds: float, steps: int, x: np.ndarray, u: np.ndarray) -> Outcome:
    """From the places and the conserved variables at the Gauss nodes, each as [component, element, (z,) y, x]."""
    (nodes, weights), axes = np.polynomial.legendre.leggauss(x.shape[-1]), range(len(x))
    to_modes = np.linalg.inv(np.polynomial.legendre.legvander(nodes, len(nodes) - 1))

    def along(matrix: np.ndarray, values: np.ndarray, axis: int) -> np.ndarray:
        return np.moveaxis(np.moveaxis(values, -1 - axis, -1) @ matrix.T, -1, -1 - axis)

    if problem == "vortex":
        points, weights = np.polynomial.legendre.leggauss(len(nodes) + 3)
        finer = np.polynomial.legendre.legvander(points, len(nodes) - 1) @ to_modes
        *places, density = (along(finer, along(finer, each, 0), 1) for each in (*x, u[0]))
        squares = (density - vortex(*places, time)[0]) ** 2
        return Outcome(seconds, steps, float(np.sqrt(np.mean(squares @ weights @ weights) / 4)))
    derivative = np.polynomial.legendre.legval(nodes, np.polynomial.legendre.legder(to_modes)).T
    velocity = u[1:-1] / u[0]
    metric, slopes = (
        np.moveaxis(np.array([along(derivative, each, axis) for axis in axes]), (0, 1), (-2, -1))
        for each in (x, velocity)
    )
    if problem == "taylor-green":
        slopes = slopes + np.moveaxis(lifted_jumps(x, velocity, to_modes, weights), (0, 1), (-2, -1))
    gradient, mass = np.linalg.solve(metric, slopes), u[0] * np.abs(np.linalg.det(metric))
    spin = 0.5 * ((gradient - gradient.swapaxes(-1, -2)) ** 2).sum(axis=(-1, -2))
    if problem == "cylinder":  # the stream's own energy would hide the wake's
        velocity[0] -= 1
    mass = mass * reduce(np.multiply.outer, [weights] * len(x))
    return Outcome(seconds, steps, 0.0, *(float((0.5 * mass * q).sum()) for q in ((velocity**2).sum(axis=0), spin)))


def timed(trial: Trial, run: Callable[[float, float], Outcome | None], safe: float) -> Outcome:
    """The one rule for all sides' steps: the longest that stays stable and accurate over a long run.

    `run(step, end)` gives None if the solution breaks down. The search comes down from twice `safe`, by 2% at a time.
    """
    flow, step = FLOWS[trial.problem], trial.step
    if step is None:
        wanted = {end: run(safe, end) for end in (flow.end, flow.long)}

        def holds(step: float, end: float) -> bool:
            found, sound = run(step, end), wanted[end]
            if sound is None:
                raise RuntimeError(f"even the step {safe} is too long")
            return found is not None and np.allclose(found.figures, sound.figures, rtol=flow.tolerance, atol=0)

        tried = [float(f"{safe * 1.02**k:.4g}") for k in range(35, -1, -1)]
        if (step := next(each for each in tried if all(holds(each, end) for end in wanted))) == tried[0]:
            raise RuntimeError(f"the search must start from a longer step than {safe}")

    def once() -> Outcome:
        if (outcome := run(step, flow.end)) is None:
            raise RuntimeError("its solution is not finite")
        return outcome

    return replace(fastest(once), step=step)


def shu_osher_error(x: np.ndarray, weights: np.ndarray, density: np.ndarray, reference: Path) -> float:
    """sum(w |density - reference|) / sum(w reference), at a solver's own points."""
    profile = np.loadtxt(reference, usecols=(0, 1))
    expected = np.interp(x, profile[:, 0], profile[:, 1])
    return float(np.sum(weights * np.abs(density - expected)) / np.sum(weights * expected))


def fastest(run: Callable[[], Outcome], budget: float = 4.0, most: int = 7) -> Outcome:
    """The fastest of up to `most` runs, repeating until they have taken `budget` seconds."""
    outcomes = [run()]
    while len(outcomes) < most and sum(outcome.seconds for outcome in outcomes) < budget:
        outcomes.append(run())
    return min(outcomes, key=lambda outcome: outcome.seconds)


def serve(measure: Callable[[Trial, Path], Outcome], writes: bool = True) -> None:
    """A worker's main program. Its arguments: the trial, the Shu-Osher reference profile, the file to write."""
    trial, reference, destination = sys.argv[1:]
    outcome = measure(Trial(**json.loads(trial)), Path(reference))
    if writes:
        Path(destination).write_text(json.dumps(asdict(outcome)))
