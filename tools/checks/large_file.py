"""Write, resume, load, plot and export a snapshot of over 2 GiB, where counts of bytes pass 32 bits.

    tools/env --with test python -m tools.checks.large_file DIRECTORY [--gibibytes 3]

One rank writes it and reads it back, and two ranks go on from it. Its values are compared with the exact solution, and
the export is read by VTK. A slice may take 0.22 GiB of memory, the export 0.15 and a cut 1. The rest needs about 4
times the size in memory, and 6 times on the disk.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import lwmpi
from lwmpi.parallel.startup import own_launcher
from tools.checks.findings import at_most

PROBLEM = """
from lwmpi.problems import Wave

class Unmeasured(Wave):
    has_exact = False
"""
CONFIG = """
equation: euler
problem: {name: "wave.py:Unmeasured", periods: [1, 2, 3]}
mesh: {domain: [[0, 1], [0, 1], [0, 1]]}
time: {end: 1}
output: {keep_checkpoints: 1}
"""


def command(*arguments: object, ranks: int = 0, status: int = 0, gibibytes: str = "1.00") -> None:
    """Without `ranks`, it is one process, whose peak memory is checked."""
    words, began = list(map(str, arguments)), time.monotonic()
    launcher = [own_launcher(), "-n", str(ranks)] if ranks else []
    with subprocess.Popen(
        [*launcher, sys.executable, "-m", "lwmpi", *words], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        printed = process.stdout.read()
        _, ending, usage = os.wait4(process.pid, 0)
    require(os.waitstatus_to_exitcode(ending) == status and "damaged" not in printed, f"{words}\n{printed}")
    peak = usage.ru_maxrss / 2**20
    print(f"{time.monotonic() - began:5.0f} s, {peak:5.2f} GiB: lwmpi {words[0]} {words[-1]}", flush=True)
    require(ranks > 0 or at_most(peak, gibibytes), f"that took over {gibibytes} GiB")


def require(holds: bool, complaint: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {complaint}")


def compare(what: str, density: Any, x: Any, at: float) -> None:
    error = np.abs(density - 1 - 0.2 * np.sin(2 * np.pi * sum(k * (a - at / 2) for k, a in enumerate(x, 1)))).max()
    require(error < 1e-5, f"{what} is off by {error:.3g}")
    print(f"{what} is within {error:.2g}", flush=True)


def check(folder: Path, gibibytes: float) -> None:
    side, directory = math.ceil((gibibytes * 2**30 / (64 * 5 * 8)) ** (1 / 3)), folder / "run"
    (folder / "wave.py").write_text(PROBLEM)
    (folder / "wave.yaml").write_text(CONFIG)
    run = ["run", folder / "wave.yaml", f"mesh.elements={side}", f"output.directory={directory}", "--resume"]
    for steps, ranks in enumerate([1, 1, 2], 1):
        command(*run, f"time.max_steps={steps}", ranks=ranks, status=3)
    for view in ("--slice=z=0.3", "--slice=x=0.7"):
        command("plot", directory, view, gibibytes="0.22")
    command("plot", directory, "--cut=0,0,0,1,1,1")
    command("export", directory, gibibytes="0.15")

    solution, x = lwmpi.load(directory), np.random.default_rng(0).random((3, 10_000))
    compare("the density in the file", solution.at(*x)["density"], x, solution.time)
    require(solution.step == 3 and solution.conserved.nbytes >= gibibytes * 2**30, "not the state that was asked for")
    compare("the density read whole", solution.at(*x)["density"], x, at := solution.time)
    del solution

    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    reader = vtkXMLUnstructuredGridReader(file_name=str(next(directory.glob("paraview/*.vtu"))))
    reader.UpdateInformation()
    reader.GetPointDataArraySelection().DisableAllArrays()
    reader.SetPointArrayStatus("density", 1)
    reader.Update()
    grid, sample = reader.GetOutput(), slice(None, None, -10_007)
    require(grid.GetNumberOfCells() == side**3, "the export lacks cells")
    density, places = vtk_to_numpy(grid.GetPointData().GetArray("density")), vtk_to_numpy(grid.GetPoints().GetData())
    compare("the exported density", density[sample], places[sample].T, at)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("directory", type=Path, help="a directory on the file system to try")
    parser.add_argument("--gibibytes", type=float, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.directory) as scratch:
        check(Path(scratch), arguments.gibibytes)


if __name__ == "__main__":
    main()
