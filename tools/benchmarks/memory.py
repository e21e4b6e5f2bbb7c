"""Measure a rank's peak memory in whole runs, as a multiple of its share of the solution.

    python -m tools.benchmarks.memory [--elements 160 512] [--ranks 1 2 4] [CONFIG [key=value ...]]

The peak of the same run on a tiny mesh is taken off, which is Python, its libraries and the kernels. A run takes a few
steps, writes a checkpoint and works out its errors; the second resumes it; the third remaps it to one element more a
side. The exit status is 1 if any multiple is above 4.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from lwmpi.parallel.startup import own_launcher

LIMIT = 4.0
TINY = 8

RANK = """
import json, resource, sys
from lwmpi.config import build_case, load_settings
from lwmpi.parallel.world import World
from lwmpi.simulation.loop import simulate

world, settings = World.everyone(), load_settings(sys.argv[1], sys.argv[2:])
simulate(settings, world, resume=True)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
case = build_case(settings)
numbers = case.mesh.box.size * (case.scheme.degree + 1) ** case.mesh.dimension * len(case.equation.variables)
peaks = world.comm.gather(peak)
if world.rank == 0:
    print(json.dumps([peaks, 8 * numbers / world.size]))
"""


def peaks(case: Sequence[str], elements: int, ranks: int) -> dict[str, tuple[list[int], float]]:
    """For each kind of run, every rank's peak and a rank's share of the solution, in bytes."""
    with tempfile.TemporaryDirectory() as scratch:
        first = [f"mesh.elements={elements}", f"output.directory={Path(scratch, 'first')}"]
        second = [f"mesh.elements={elements + 1}", f"output.directory={Path(scratch, 'second')}"]
        kinds = {
            "new": [*first, "time.max_steps=2"],
            "resumed": [*first, "time.max_steps=4"],
            "remapped": [*second, "time.max_steps=2", f"start_from={Path(scratch, 'first')}"],
        }
        command = [str(own_launcher()), "-n", str(ranks), sys.executable, "-c", RANK, *case]
        return {kind: json.loads(subprocess.check_output([*command, *changes])) for kind, changes in kinds.items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", nargs="*", default=["vortex"], help="a configuration and its overrides")
    parser.add_argument("--elements", type=int, nargs="+", default=[160, 512], help="elements a side")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2, 4])
    arguments = parser.parse_args()
    peaks(arguments.case, TINY, 1)  # Compiling takes memory of its own, so the cache is filled first.
    worst = 0.0
    print("ranks  elements  share, MB       new   resumed  remapped")
    for ranks in arguments.ranks:
        tiny = peaks(arguments.case, TINY, ranks)
        for elements in arguments.elements:
            found = peaks(arguments.case, elements, ranks)
            multiples = [
                max(peak - base for peak, base in zip(found[kind][0], tiny[kind][0], strict=True)) / found[kind][1]
                for kind in found
            ]
            worst = max(worst, *multiples)
            print(f"{ranks:5}{elements:10}{found['new'][1] / 1e6:11.1f}" + "".join(f"{m:10.2f}" for m in multiples))
    return int(worst > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
