"""Time writing and reading one snapshot, against a plain synced write of as many bytes in the same run.

    mpiexec -n 2 python -m tools.benchmarks.files DIRECTORY [--megabytes 200]

Both include their checksums. Reading is timed from the disk and from the page cache. The exit status is 1 if the median
of a ratio is above 2.
"""

import argparse
import os
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from time import perf_counter

import numpy as np

from lwmpi.ad.recording import Recording
from lwmpi.files.header import Header
from lwmpi.files.snapshot import read_header, read_snapshot, write_snapshot
from lwmpi.mesh.mesh import Mesh
from lwmpi.parallel.mpi_io import write_path
from lwmpi.parallel.partition import Partition
from lwmpi.parallel.reductions import from_first_rank, largest
from lwmpi.parallel.world import World

LIMIT = 2.0


def header_for(megabytes: float) -> Header:
    """A square mesh of degree 3 with four variables."""
    side = round((megabytes * 1e6 / (16 * 4 * 8)) ** 0.5)
    mesh, names = Mesh(((0.0, 1.0), (0.0, 1.0)), (side, side), (True, True)), tuple("abcd")
    return Header(0.0, 0, 0, mesh, 3, names, names, Recording.of(lambda *u: u, 4), {}, (0.0,) * 4, {})


def plain_write(path: Path, values: np.ndarray) -> None:
    with path.open("wb") as file:
        file.write(values.data)
        file.flush()
        os.fsync(file.fileno())


def forget(path: Path) -> None:
    """Drop a file from this host's page cache, where the system can."""
    if hasattr(os, "posix_fadvise"):
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def measure(world: World, directory: Path, header: Header, repeats: int) -> list[dict[str, float]]:
    box = Partition.of(header.mesh.elements, header.mesh.periodic, world.size).box(world.rank)
    values = np.random.default_rng(world.rank).random((*box.shape[::-1], 4, 4, 4))
    alpha, found = np.zeros(box.shape[::-1]), np.ones_like(values)
    whole = np.random.default_rng(0).random(header.dataset_shapes["conserved"] if world.rank == 0 else 0)
    plain, snapshot = directory / "plain", directory / "snapshot.h5"

    def timed(work: Callable[[], object]) -> float:
        world.comm.Barrier()
        began = perf_counter()
        work()
        return float(largest(world, perf_counter() - began))

    def read() -> None:
        read_snapshot(world, snapshot, read_header(world, snapshot), box, found)

    rounds = []
    for _ in range(repeats + 1):
        seconds = {"plain write": timed(lambda: world.rank == 0 and plain_write(plain, whole))}
        from_first_rank(world, plain.unlink)
        seconds["write"] = timed(lambda: write_snapshot(world, snapshot, header, box, values, alpha))
        seconds["read, cached"] = timed(read)
        forget(snapshot)
        seconds["read"] = timed(read)
        from_first_rank(world, snapshot.unlink)
        rounds.append(seconds)
    if not np.array_equal(found, values):
        raise SystemExit("what was read is not what was written")
    # The first round pays for loading libraries and for fresh pages.
    return rounds[1:]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("directory", type=Path, help="a directory on the file system to measure")
    parser.add_argument("--megabytes", type=float, default=200)
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()
    world, header = World.everyone(), header_for(arguments.megabytes)
    with tempfile.TemporaryDirectory(dir=arguments.directory) as scratch:
        rounds = measure(world, Path(world.comm.bcast(scratch)), header, arguments.repeats)
    ratios = {name: statistics.median(each[name] / each["plain write"] for each in rounds) for name in rounds[0]}
    if world.rank == 0:
        grid = Partition.of(header.mesh.elements, header.mesh.periodic, world.size).grid
        print(f"{arguments.megabytes:g} MB by {write_path()}, in {grid[0]} x {grid[1]} blocks")
        for name, ratio in ratios.items():
            print(f"{name:14}{statistics.median(each[name] for each in rounds):8.3f} s{ratio:8.2f} times plain")
    return int(max(ratios.values()) > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
