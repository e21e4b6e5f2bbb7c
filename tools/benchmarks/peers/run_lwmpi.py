"""Worker: every problem by lwmpi. Options: `example`, the shipped configuration, and dotted overrides of it.

Its step is `time.safety`.
"""

from __future__ import annotations

import logging
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import lwmpi
from lwmpi.config import build_case, load_settings
from lwmpi.math import exp, sqrt
from lwmpi.mesh.basis import gauss
from lwmpi.parallel.world import World
from lwmpi.simulation.loop import simulate
from lwmpi.solver.solver import Solver
from tools.benchmarks.peers.protocol import (
    FLOWS,
    GAMMA,
    Outcome,
    Trial,
    fastest,
    outcome_of,
    serve,
    shu_osher_error,
    timed,
)


class Stream(lwmpi.Problem):
    """It slows smoothly toward the cylinder, so that a solver without limiters can start from it."""

    def initial(self, x):
        share = 1 - exp(2 - 4 * sqrt(x[0] ** 2 + x[1] ** 2))
        push = 0.5 * share * exp(-((x[0] - 1.5) ** 2) - x[1] ** 2)
        return 1.0, share, push, 1 / (GAMMA * FLOWS["cylinder"].mach ** 2)


def measure(trial: Trial, reference: Path) -> Outcome:
    overrides, world = {"time.stepping": "global", **dict(trial.options)}, World.everyone()
    example = overrides.pop("example")
    overrides |= {"problem": Stream()} if trial.problem == "cylinder" else {"mesh.elements": trial.elements}

    def shock() -> Outcome:
        result = simulate(load_settings(example, overrides), world, write=False)
        return Outcome(result.seconds.stepping, result.steps)

    def run(safety: float, end: float) -> Outcome | None:
        changes = overrides | {"time.safety": safety, "time.end": end, "output": {"integrals": [], "forces": []}}
        case = build_case(load_settings(example, changes, world), world)
        solver = Solver(case, world)
        solver.initialize()
        world.comm.Barrier()
        start = time.perf_counter()
        try:
            while solver.time < end and not solver.redone_steps:
                solver.advance(end, 100)
        except lwmpi.RunError:
            return None
        # The slowest rank's, so that all ranks repeat equally often.
        seconds, degree = max(world.comm.allgather(time.perf_counter() - start)), case.scheme.degree
        x, _ = case.mesh.points(solver.box, degree, gauss(degree + 1)[0])
        shape = (-1, *[degree + 1] * len(x))
        parts = (np.broadcast_arrays(*x), np.moveaxis(solver.state(), -1, 0))
        whole = (np.concatenate(world.comm.allgather(np.reshape(p, (len(p), *shape))), axis=1) for p in parts)
        return None if solver.redone_steps else outcome_of(trial.problem, end, seconds, solver.step, *whole)

    if trial.problem in FLOWS:
        return timed(trial, run, 0.9)
    outcome, solution = fastest(shock), lwmpi.run(example, overrides, overwrite=True).solution
    return replace(outcome, error=shu_osher_error(solution.x, solution.weights, solution["density"], reference))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    serve(measure, writes=World.everyone().rank == 0)
