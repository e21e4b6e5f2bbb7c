"""Worker: both problems by PyClaw's Fortran kernels. Options: method, riemann, and attributes of its solver."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import numpy as np
from clawpack import pyclaw, riemann

from tools.benchmarks.peers.protocol import (
    GAMMA,
    SHU_OSHER_END,
    VORTEX_END,
    VORTEX_HALF_WIDTH,
    Outcome,
    Trial,
    fastest,
    serve,
    shu_osher_error,
    vortex,
)


def conserved(density: np.ndarray, *others: np.ndarray) -> np.ndarray:
    *velocity, pressure = others
    energy = pressure / (GAMMA - 1) + density * sum(v * v for v in velocity) / 2
    return np.array([density, *(density * v for v in velocity), energy])


def vortex_averages(cells: int, time: float) -> np.ndarray:
    """Cell averages [variable, x, y], which are what a finite-volume scheme approximates."""
    width = 2 * VORTEX_HALF_WIDTH / cells
    centres = -VORTEX_HALF_WIDTH + width * (np.arange(cells) + 0.5)
    rule = list(zip(*np.polynomial.legendre.leggauss(4), strict=True))
    return sum(
        v * w / 4 * conserved(*vortex(centres[:, None] + s * width / 2, centres + t * width / 2, time))
        for s, v in rule
        for t, w in rule
    )


def shu_osher(x: np.ndarray) -> np.ndarray:
    behind = x < -4
    return conserved(
        np.where(behind, 3.857143, 1 + 0.2 * np.sin(5 * x)),
        np.where(behind, 2.629369, 0),
        np.where(behind, 10.333333, 1),
    )


def evolve(options: dict[str, Any], initial: np.ndarray, half_width: float, boundary: int, end: float) -> tuple:
    """The final density, the seconds that stepping took, and the number of steps."""
    attributes = dict(options)
    solver = getattr(pyclaw, attributes.pop("method"))(getattr(riemann, attributes.pop("riemann")))
    if attributes.get("char_decomp"):
        from clawpack.pyclaw.sharpclaw import euler_sharpclaw1, euler_tfluct1

        attributes |= {"fmod": euler_sharpclaw1, "tfluct": euler_tfluct1, "tfluct_solver": True}
    for name, value in attributes.items():
        setattr(solver, name, value)
    solver.all_bcs = boundary
    solver.max_steps = 10**7
    axes = [pyclaw.Dimension(-half_width, half_width, n, name=a) for n, a in zip(initial.shape[1:], "xy", strict=False)]
    domain = pyclaw.Domain(axes)
    state = pyclaw.State(domain, len(initial))
    state.problem_data.update(gamma=GAMMA, gamma1=GAMMA - 1)
    state.q[...] = initial
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    # Near the step it will settle on, so that it wastes none on finding it.
    solver.dt = solver.dt_initial = solver.cfl_desired * axes[0].delta / (2.4 if len(axes) == 2 else 4.7)
    start = time.perf_counter()
    solver.evolve_to_time(solution, end)
    return solution.state.q[0], time.perf_counter() - start, solver.status["numsteps"]


def measure(trial: Trial, reference: Path) -> Outcome:
    cells = trial.elements

    def run_vortex() -> Outcome:
        initial = vortex_averages(cells, 0.0)
        density, seconds, steps = evolve(trial.options, initial, VORTEX_HALF_WIDTH, pyclaw.BC.periodic, VORTEX_END)
        return Outcome(seconds, steps, float(np.sqrt(np.mean((density - vortex_averages(cells, VORTEX_END)[0]) ** 2))))

    def run_shu_osher() -> Outcome:
        x = -5 + 10 * (np.arange(cells) + 0.5) / cells
        density, seconds, steps = evolve(trial.options, shu_osher(x), 5.0, pyclaw.BC.extrap, SHU_OSHER_END)
        return Outcome(seconds, steps, shu_osher_error(x, np.ones(cells), density, reference))

    return fastest(run_vortex if trial.problem == "vortex" else run_shu_osher)


if __name__ == "__main__":
    serve(measure)
