"""What the benchmark and its workers tell each other, and the error measures that all sides share.

A worker runs in its solver's own Python environment, so this file needs NumPy alone. It reads one trial as JSON on
its command line and leaves the outcome in a file.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

GAMMA = 1.4
VORTEX_HALF_WIDTH = 10.0
VORTEX_STRENGTH = 5 / (2 * np.pi)
VORTEX_DRIFT = 0.5 * np.sqrt(0.5)  # along each axis
VORTEX_END = 1.0
SHU_OSHER_END = 1.8


@dataclass(frozen=True)
class Trial:
    """One run. `series` names the runs that differ in mesh alone, and `options` are the solver's own settings."""

    problem: str
    solver: str
    series: str
    elements: int
    options: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    """The time of the time loop alone, and the density's error: L2 on the vortex, relative L1 on Shu-Osher."""

    seconds: float
    steps: int
    error: float


def vortex(x: np.ndarray, y: np.ndarray, time: float) -> tuple[np.ndarray, ...]:
    """Density, two velocities and pressure of the isentropic vortex."""
    x, y = x - VORTEX_DRIFT * time, y - VORTEX_DRIFT * time
    swirl = VORTEX_STRENGTH * np.exp((1 - x * x - y * y) / 2)
    density = (1 - (GAMMA - 1) * swirl**2 / (2 * GAMMA)) ** (1 / (GAMMA - 1))
    return density, VORTEX_DRIFT - y * swirl, VORTEX_DRIFT + x * swirl, density**GAMMA


def shu_osher_error(x: np.ndarray, weights: np.ndarray, density: np.ndarray, reference: Path) -> float:
    """sum(w |density - reference|) / sum(w reference), at a solver's own points."""
    profile = np.loadtxt(reference, usecols=(0, 1))
    expected = np.interp(x, profile[:, 0], profile[:, 1])
    return float(np.sum(weights * np.abs(density - expected)) / np.sum(weights * expected))


def fastest(run: Callable[[], Outcome], budget: float = 1.5, most: int = 7) -> Outcome:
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
