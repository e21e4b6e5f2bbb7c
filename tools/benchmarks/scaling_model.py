"""A model of parallel efficiency up to 16,384 ranks, from measured compute time and a stated network.

    python -m tools.benchmarks.scaling_model [CONFIG [key=value ...]] [--latency 2] [--bandwidth 0.2]

A step on P ranks is modelled as

    compute(block) + messages · latency + bytes / bandwidth + 2 · log2(P) · latency

for the busiest rank. Its block is timed here, in CPU seconds. The model gives no credit for the overlap of messages
with computing, and leaves out what slows a full node: shared memory bandwidth, a lower clock, and noise.
"""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from functools import cache
from math import log2, prod
from time import process_time

from lwmpi.config import build_case, load_settings
from lwmpi.parallel.world import World
from lwmpi.solver.estimate import estimate
from lwmpi.solver.solver import Solver
from lwmpi.studies.scaling import grown

RANKS = (64, 256, 1024, 4096, 16384)
WEAK_BLOCKS = (64, 16)
STRONG_MESHES = (2048, 512)


@dataclass(frozen=True)
class Network:
    """Seconds a message, and bytes a second for one rank while all the others send too."""

    latency: float
    bandwidth: float

    def seconds(self, ranks: int, messages: float, sent: float) -> float:
        """Of one rank's halo exchange, and a reduction up and down a binary tree."""
        return (messages + 2 * log2(ranks)) * self.latency + sent / self.bandwidth


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("config", nargs="?", default="vortex", help="2-D and periodic, so that all ranks send alike")
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument("--latency", type=float, default=2, help="in µs")
    parser.add_argument("--bandwidth", type=float, default=0.2, help="in GB/s a rank: 200 Gbit/s among 128 is 0.2")
    arguments = parser.parse_args()
    network = Network(arguments.latency * 1e-6, arguments.bandwidth * 1e9)
    base = load_settings(arguments.config, arguments.overrides)
    if build_case(base).mesh.periodic != (True, True):
        parser.error("the model is for a periodic mesh in 2-D")

    @cache
    def compute(block: tuple[int, ...]) -> float:
        solver = Solver(build_case(load_settings(base, {"mesh.elements": list(block)})), World.alone())
        solver.initialize()
        times = []
        for _ in range(15):
            began, first = process_time(), solver.step
            solver.advance(1e9, min(1000, max(5, 100_000 // prod(block))))
            times.append((process_time() - began) / (solver.step - first))
        return min(times)

    def step(elements: list[int], ranks: int) -> float:
        plan = estimate(build_case(load_settings(base, {"mesh.elements": elements})), ranks)
        exchange = network.seconds(ranks, plan.messages_per_step / ranks, plan.bytes_per_step / ranks)
        return compute(plan.largest_block) + exchange

    def row(title: str, efficiencies: list[float]) -> None:
        print(f"| {title} | " + " | ".join(f"{each:.0%}" for each in efficiencies) + " |", flush=True)

    print("| modelled efficiency on | " + " | ".join(f"{ranks:,}" for ranks in RANKS) + " ranks |")
    print("|---" * (len(RANKS) + 1) + "|")
    for side in WEAK_BLOCKS:
        row(f"weak, {side}² elements a rank", [compute((side, side)) / step(grown([side] * 2, n), n) for n in RANKS])
    # A whole mesh is too large to time. One rank is taken to keep the speed that it has on 256² elements.
    element = compute((256, 256)) / 256**2
    for side in STRONG_MESHES:
        costs = [n * step([side] * 2, n) for n in RANKS]
        row(f"strong, {side}² elements", [element * side**2 / cost for cost in costs])
    print("\n" + ", ".join(f"{side}²: {compute((side, side)) * 1e6:.0f} µs a step" for side in (4, *WEAK_BLOCKS, 256)))


if __name__ == "__main__":
    main()
