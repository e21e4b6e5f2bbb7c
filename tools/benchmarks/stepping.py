"""Local steps and the search for a steady state, against global steps. Each ratio is of runs that take turns.

python -m tools.benchmarks.stepping local [CONFIG END]...    `auto` against `global`; by default on four examples
python -m tools.benchmarks.stepping steady [CONFIG]          the time until the force is within 0.1% of its last value
mpiexec -n 2 python -m tools.benchmarks.stepping ranks       all ranks against one, on the cylinder at `refine: 2`
"""

import argparse
import logging
import tempfile
import time
from pathlib import Path
from typing import Any

from lwmpi.parallel.launcher import use_one_thread

use_one_thread()

import numpy as np  # noqa: E402

import lwmpi  # noqa: E402
from lwmpi.config import build_case, load_settings  # noqa: E402
from lwmpi.parallel.world import World  # noqa: E402
from lwmpi.solver.solver import Solver  # noqa: E402

TURNS = 5
MARCHED: list[tuple[str, float, dict[str, Any]]] = [
    ("cylinder-wake", 10.0, {}),
    ("sedov", 0.1, {"mesh.elements": 96}),
    ("jet", 1e-4, {"mesh.elements": 80}),
    ("vortex-wavy", 2.0, {"mesh.elements": 60}),
]


def in_turns(runs: list[tuple[World, str, dict[str, Any]]], end: float) -> tuple[list[Solver], list[float]]:
    """The solvers at the end, and their seconds. Those include every choice of levels, and the first layout."""
    solvers, seconds, everyone = [], [0.0] * len(runs), World.everyone()
    for world, config, changes in runs:
        case = build_case(load_settings(config, changes, world), world, warn=False)
        solvers.append(Solver(case, world, history_steps=10**9))
    for until in np.linspace(0, end, TURNS + 1):
        for i, (solver, (world, *_)) in enumerate(zip(solvers, runs, strict=True)):
            everyone.comm.Barrier()
            began = time.perf_counter()
            if not until:
                solver.initialize()
            while solver.time < until and (world.size > 1 or everyone.rank == 0):
                solver.advance(until, 10**9)
            seconds[i] += time.perf_counter() - began
    return solvers, seconds


def local(words: list[str]) -> None:
    given = [(config, float(end), {}) for config, end in zip(words[::2], words[1::2], strict=True)]
    for config, end, changes in given or MARCHED:
        runs = [(World.alone(), config, changes | {"time.stepping": kind}) for kind in ("global", "auto")]
        (shared, own), seconds = in_turns(runs, end)
        print(
            f"{Path(config).stem} to t = {end:g}: {seconds[0]:.2f} s and {seconds[1]:.2f} s, "
            f"{seconds[0] / seconds[1]:.2f} times as fast, with {own.pacing.global_work / own.pacing.work:.2f} times "
            f"less work on {len(own.block.levels)} level(s) at the end",
            flush=True,
        )
        if len(forces := shared.record().forces):
            print(f"  the forces differ by {np.abs(own.record().forces - forces).max() / np.abs(forces).max():.3%}")


def ranks(_: list[str]) -> None:
    worlds = World.alone(), World.everyone()
    _, seconds = in_turns([(world, "cylinder-wake", {"mesh.refine": 2}) for world in worlds], 0.2)
    if worlds[1].rank == 0:
        print(
            f"{seconds[0]:.2f} s alone and {seconds[1]:.2f} s on {worlds[1].size}: {seconds[0] / seconds[1]:.2f} times"
        )


def steady(words: list[str]) -> None:
    config, found = words[0] if words else "airfoil", []
    for changes in ({"stepping": "steady", "steady": 1e-10}, {"stepping": "global", "steady": None, "end": 100}):
        with tempfile.TemporaryDirectory() as folder:
            output = {"output.directory": folder, "output.history_steps": 50}
            result = lwmpi.run(config, {f"time.{key}": value for key, value in changes.items()} | output)
            history = np.genfromtxt(Path(folder, "history.csv"), delimiter=",", names=True)
        lift = history[next(name for name in history.dtype.names if name.startswith("force_y"))]
        step = history["step"][np.flatnonzero(abs(lift / lift[-1] - 1) > 1e-3)[-1] + 1]
        found.append(result.seconds.stepping * step / result.steps)
        print(
            f"{changes['stepping']}: within 0.1% of {lift[-1]:.5f} from step {step:,.0f} of {result.steps:,}, ", end=""
        )
        print(f"after {found[-1]:.2f} s of {result.seconds.stepping:.2f} s", flush=True)
    print(f"{found[1] / found[0]:.1f} times as soon")


def main() -> None:
    tables = {table.__name__: table for table in (local, ranks, steady)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=tables)
    parser.add_argument("words", nargs="*")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    tables[arguments.table](arguments.words)


if __name__ == "__main__":
    main()
