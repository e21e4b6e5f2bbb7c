"""Worker: both problems by lwmpi. Options: `example`, the shipped configuration, and dotted overrides of it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from protocol import Outcome, Trial, fastest, serve, shu_osher_error

import lwmpi
from lwmpi.config import load_settings
from lwmpi.parallel.world import World
from lwmpi.simulation.loop import simulate


def measure(trial: Trial, reference: Path) -> Outcome:
    overrides = dict(trial.options)
    example = overrides.pop("example")
    overrides["mesh.elements"] = [trial.elements] * (2 if trial.problem == "vortex" else 1)

    def run() -> Outcome:
        # The times are the slowest rank's, so all ranks repeat equally often.
        result = simulate(load_settings(example, overrides), World.everyone(), write=False)
        return Outcome(result.seconds.stepping, result.steps, result.errors["density"].l2 if result.errors else 0.0)

    outcome = fastest(run)
    if trial.problem == "vortex":
        return outcome
    solution = lwmpi.run(example, overrides, overwrite=True).solution
    return replace(outcome, error=shu_osher_error(solution.x, solution.weights, solution["density"], reference))


if __name__ == "__main__":
    serve(measure, writes=World.everyone().rank == 0)
