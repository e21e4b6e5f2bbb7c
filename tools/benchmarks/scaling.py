"""Two ranks against one, and four ranks on two cores against two: the vortex at degree 3. Needs a quiet machine.

python -m tools.benchmarks.scaling [--rounds 5] [--seconds 0.5]

Each figure is a ratio of the fastest of several rounds, and the rounds take turns so that both sides see one load.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from math import prod

from lwmpi.parallel.launcher import use_one_thread
from lwmpi.parallel.startup import own_launcher

Run = tuple[int, tuple[int, ...]]  # ranks and elements
NANOSECONDS = 40  # a guess at a point's step, which only sizes the runs


@dataclass(frozen=True)
class Comparison:
    """`scale` times the time of a step of `base` over that of `other` should reach `target`."""

    title: str
    base: Run
    other: Run
    scale: float
    target: float


COMPARISONS = [
    Comparison("weak efficiency, 65,536 points a rank", (1, (64, 64)), (2, (64, 128)), 1, 0.9),
    Comparison("strong efficiency, 65,536 points a rank", (1, (64, 128)), (2, (64, 128)), 0.5, 0.9),
    Comparison("weak efficiency, 4,096 points a rank", (1, (16, 16)), (2, (16, 32)), 1, 0.8),
    Comparison("strong efficiency, 4,096 points a rank", (1, (16, 32)), (2, (16, 32)), 0.5, 0.8),
    Comparison("speed-up of two ranks at 320²", (1, (320, 320)), (2, (320, 320)), 1, 1.8),
    Comparison("speed-up of two ranks at 32³", (1, (32, 32, 32)), (2, (32, 32, 32)), 1, 1.8),
    Comparison("speed of four ranks on two cores over two, at 160²", (2, (160, 160)), (4, (160, 160)), 1, 0.5),
]


def time_steps(meshes: list[list[int]], seconds: float) -> None:
    """On the ranks: print the seconds a step for each mesh, and their split."""
    from lwmpi.config import load_settings
    from lwmpi.parallel.world import World
    from lwmpi.simulation.loop import simulate

    world, timings = World.everyone(), []
    for mesh in meshes:
        steps = max(10, round(seconds * 1e9 / (NANOSECONDS * 4 ** len(mesh) * prod(mesh))))
        overrides = {"mesh.elements": mesh, "time.max_steps": steps, "time.end": 1e6}
        overrides["mesh.domain"] = [[-10, 10]] * len(mesh)
        result = simulate(load_settings("vortex", overrides), world, write=False)
        parts = result.seconds.stepping, result.split.halo_wait.mean, result.split.reduction.mean
        timings.append([part / result.steps for part in parts])
    if world.rank == 0:
        print(json.dumps(timings))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=0.5, help="roughly, of one run")
    parser.add_argument("--meshes", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    use_one_thread()
    if arguments.meshes:
        time_steps(arguments.meshes, arguments.seconds)
        return

    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    runs = sorted({run for each in COMPARISONS for run in (each.base, each.other)})
    fastest: dict[Run, list[float]] = {}
    for ranks in [1, 2, 4] * arguments.rounds:
        meshes = [mesh for count, mesh in runs if count == ranks]
        command = [own_launcher(), "-n", str(ranks), sys.executable, "-m", __spec__.name]
        command += ["--meshes", json.dumps(meshes), "--seconds", str(arguments.seconds)]
        printed = subprocess.check_output(command)
        for mesh, timing in zip(meshes, json.loads(printed), strict=True):
            fastest[ranks, mesh] = min(timing, fastest.get((ranks, mesh), timing))
    for each in COMPARISONS:
        base, (other, halo, reduction) = fastest[each.base][0], fastest[each.other]
        figure = each.scale * base / other
        print(
            f"{each.title}: {figure:.2f}, target {each.target:g} {'met' if figure >= each.target else 'MISSED'} "
            f"({base * 1e6:.0f} and {other * 1e6:.0f} µs a step; "
            f"halo wait {halo / other:.0%}, reduction {reduction / other:.0%})"
        )


if __name__ == "__main__":
    main()
