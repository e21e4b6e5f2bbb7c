"""On many oversubscribed ranks: the bits of one rank, the predicted traffic, and memory a rank that does not grow.

python -m tools.checks.many_ranks [RANKS ...]        by default 16 and 64, which needs about 10 GB
"""

from __future__ import annotations

import argparse
import gc
import json
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

import lwmpi
from lwmpi.config import build_case, load_settings
from lwmpi.parallel.launcher import use_one_thread
from lwmpi.parallel.partition import Partition
from lwmpi.parallel.startup import own_launcher
from lwmpi.studies.scaling import grown
from tools.checks.traffic import predicted

ROOT = Path(__file__).resolve().parents[2]
# Prime counts give blocks of unequal size. All but the first have boundaries, and their limiters are at work.
CASES = {
    "vortex": {"mesh.elements": [37, 29], "time.max_steps": 20},
    "quadrants": {"mesh.elements": [31, 41], "time.max_steps": 20},
    "sedov-3d": {"mesh.elements": [11, 7, 9], "time.max_steps": 20},
}
TRAFFIC = {
    ("vortex", 16): [48, 176_256],
    ("vortex", 64): [256, 304_128],
    ("quadrants", 16): [96, 328_320],
    ("quadrants", 64): [448, 766_080],
    ("sedov-3d", 16): [96, 3_483_648],
    ("sedov-3d", 64): [576, 5_139_456],
}
"""The messages and bytes a step that the docs give."""
BLOCK, PEAK = [32, 32], 6.1
"""A rank's elements, and the megabytes that the docs allow them on 16 ranks."""
ALLOWANCE = 0.25
"""Megabytes: half of one block's solution. The MPI library's own buffers and tables are not traced."""


def work(directory: Path) -> None:
    """On the ranks: the cases, then the peak of Python's and NumPy's memory on a mesh that grows with the ranks."""
    from lwmpi.parallel.reductions import largest
    from lwmpi.parallel.world import World

    world = World.everyone()
    runs = directory / str(world.size)
    for name, overrides in CASES.items():
        lwmpi.run(name, {**overrides, "output.directory": runs / name})
    grows = {"mesh.elements": grown(BLOCK, world.size), "time.max_steps": 2, "output.directory": runs / "grown"}
    gc.collect()
    tracemalloc.start()
    lwmpi.run("vortex", grows)
    (peak,) = largest(world, [tracemalloc.get_traced_memory()[1] / 2**20])
    if world.rank == 0:
        print(peak)


def launch(ranks: int, directory: str) -> float:
    command = [own_launcher(), "-n", str(ranks), sys.executable, "-m", __spec__.name, "--work", directory]
    return float(subprocess.check_output(command, cwd=ROOT))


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
    documented = TRAFFIC.get((name, ranks), counted[:2])
    if counted[:2] != documented:
        print(f"    but the docs have {documented}")
    return same and counted == expected and counted[:2] == documented


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("ranks", type=int, nargs="*", default=[16, 64])
    parser.add_argument("--work", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.work:
        work(arguments.work)
        return 0
    use_one_thread()
    passed = []
    with tempfile.TemporaryDirectory() as directory:
        memory = {ranks: launch(ranks, directory) for ranks in sorted({1, *arguments.ranks})}
        for ranks in arguments.ranks:
            passed += [compare(name, ranks, directory) for name in CASES]
            print(f"    with {BLOCK[0]}² elements each, a rank's peak is {memory[ranks]:.2f} MB")
            if ranks == 16 and not memory[ranks] < PEAK:
                print(f"    but the docs have under {PEAK} MB")
                passed.append(False)
    # From 9 ranks on, each has neighbours on all four sides.
    surrounded = [peak for ranks, peak in memory.items() if ranks >= 9]
    passed += [peak <= surrounded[0] + ALLOWANCE for peak in surrounded[1:]]
    print("passed" if all(passed) else "FAILED")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
