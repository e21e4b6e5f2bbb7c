"""On many oversubscribed ranks: the bits of one rank, the predicted traffic, and no more memory a rank than on four.

python tools/check_many_ranks.py [RANKS ...]        by default 16 and 64, which needs about 10 GB
"""

from __future__ import annotations

import argparse
import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from traffic import predicted

import lwmpi
from lwmpi.config import build_case, load_settings
from lwmpi.parallel.launcher import use_one_thread
from lwmpi.parallel.partition import Partition
from lwmpi.parallel.startup import own_launcher
from lwmpi.studies.scaling import grown

# Prime counts give blocks of unequal size. The second case has boundaries, and its limiters are at work.
CASES = {
    "vortex": {"mesh.elements": [37, 29], "time.max_steps": 20},
    "quadrants": {"mesh.elements": [31, 41], "time.max_steps": 20},
}
BLOCK = [32, 32]
ALLOWANCE = 2.0
"""Megabytes for the MPI library's own tables. A whole mesh of these blocks has 0.5 MB a rank."""


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def work() -> None:
    """On the ranks: first a mesh that grows with them, while the peak of memory is its own, then the cases."""
    from lwmpi.parallel.reductions import largest
    from lwmpi.parallel.world import World

    world = World.everyone()
    before = peak_megabytes()
    grows = {"mesh.elements": grown(BLOCK, world.size), "time.max_steps": 2, "output.directory": f"{world.size}/grown"}
    lwmpi.run("vortex", grows)
    (growth,) = largest(world, [peak_megabytes() - before])
    for name, overrides in CASES.items():
        lwmpi.run(name, {**overrides, "output.directory": f"{world.size}/{name}"})
    if world.rank == 0:
        print(growth)


def launch(ranks: int, directory: str) -> float:
    command = [own_launcher(), "-n", str(ranks), sys.executable, str(Path(__file__).resolve()), "--work"]
    return float(subprocess.check_output(command, cwd=directory))


def compare(name: str, ranks: int, directory: str) -> bool:
    case = build_case(load_settings(name, CASES[name]))
    grid = Partition.of(case.mesh.elements, case.mesh.periodic, ranks).grid
    messages, sent = predicted(case, grid)
    expected = [int(count) for count in (messages.sum(), sent.sum(), messages.max(), sent.max())]
    run = Path(directory, str(ranks), name)
    traffic = json.loads((run / "summary.json").read_text())["traffic"]
    counted = [traffic[f"{whose}{what}_per_step"] for whose in ("", "largest_rank_") for what in ("messages", "bytes")]
    alone = lwmpi.load(Path(directory, "1", name)).conserved
    same = np.array_equal(lwmpi.load(run).conserved.view(np.int64), alone.view(np.int64))
    print(f"{name} on {ranks} ranks {grid}: {'the same' if same else 'OTHER'} bits as on one")
    print(f"    messages and bytes a step, of all ranks and the busiest: counted {counted}, predicted {expected}")
    return same and counted == expected


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("ranks", type=int, nargs="*", default=[16, 64])
    parser.add_argument("--work", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.work:
        work()
        return 0
    use_one_thread()
    passed = []
    with tempfile.TemporaryDirectory() as directory:
        # The single rank also fills the kernel cache, so that compiling counts toward nobody's memory.
        memory = {ranks: launch(ranks, directory) for ranks in sorted({1, 4, *arguments.ranks})}
        for ranks in arguments.ranks:
            passed += [compare(name, ranks, directory) for name in CASES]
            print(f"a block of {BLOCK} takes {memory[ranks]:.1f} MB on {ranks} ranks, and {memory[4]:.1f} MB on 4")
            passed.append(memory[ranks] <= memory[4] + ALLOWANCE)
    print("passed" if all(passed) else "FAILED")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
