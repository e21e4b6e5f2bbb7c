"""Write, resume, load, plot and export a snapshot of over 2 GiB, where counts of bytes pass 32 bits.

    tools/env --with test python tools/checks/large_file.py DIRECTORY [--gibibytes 3]

One rank writes it and reads it back, and two ranks go on from it. Its values are compared with a small mesh's, and
the export is read by VTK. It needs about 6 times the size in memory, and 4 times on the disk.
"""

import argparse
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import lwmpi
from lwmpi.parallel.startup import own_launcher


def command(*arguments: object, ranks: int = 1, status: int = 0) -> None:
    words, began = list(map(str, arguments)), time.monotonic()
    launcher = [own_launcher(), "-n", str(ranks)]
    done = subprocess.run([*launcher, sys.executable, "-m", "lwmpi", *words], capture_output=True, text=True)
    require(done.returncode == status and "damaged" not in done.stderr, f"{words}\n{done.stdout}{done.stderr}")
    print(f"{time.monotonic() - began:5.0f} s on {ranks}: lwmpi {words[0]} {words[-1]}", flush=True)


def require(holds: bool, complaint: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {complaint}")


def check(directory: Path, gibibytes: float) -> None:
    side = math.ceil(math.sqrt(gibibytes * 2**30 / (16 * 4 * 8)))
    run = ["run", "vortex", f"mesh.elements={side}", "scheme.degree=3", f"output.directory={directory}", "--resume"]
    for steps, ranks in enumerate([1, 1, 2], 1):
        command(*run, "output.keep_checkpoints=1", f"time.max_steps={steps}", ranks=ranks, status=3)
    solution = lwmpi.load(directory)
    require(solution.step == 3 and solution.conserved.nbytes >= gibibytes * 2**30, "not the state that was asked for")
    # A small mesh gives the same flow, from a file that is far below any limit.
    changes = {"mesh.elements": 200, "time.end": solution.time, "output.directory": directory / "small"}
    small = lwmpi.run("vortex", changes | {"scheme.degree": 5}).solution
    x, y = (np.random.default_rng(axis).uniform(*ends, 10_000) for axis, ends in enumerate(solution.mesh.domain))
    error = np.abs(solution.at(x, y)["density"] - small.at(x, y)["density"]).max()
    require(error < 1e-6, f"the density is off by {error:.3g}")
    print(f"{solution.path.stat().st_size / 2**30:.2f} GiB loaded; the density is within {error:.2g}", flush=True)
    del solution

    command("plot", directory)
    command("export", directory)
    reader = vtkXMLUnstructuredGridReader(file_name=str(next(directory.glob("paraview/*.vtu"))))
    reader.UpdateInformation()
    reader.GetPointDataArraySelection().DisableAllArrays()
    reader.SetPointArrayStatus("density", 1)
    reader.Update()
    grid = reader.GetOutput()
    require(grid.GetNumberOfCells() == side**2, "the export lacks cells")
    sample = slice(None, None, -10_007)
    x, y, _ = vtk_to_numpy(grid.GetPoints().GetData())[sample].T
    error = np.abs(vtk_to_numpy(grid.GetPointData().GetArray("density"))[sample] - small.at(x, y)["density"]).max()
    require(error < 1e-6, f"the exported density is off by {error:.3g}")
    print(f"{side**2} cells exported; the density is within {error:.2g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("directory", type=Path, help="a directory on the file system to try")
    parser.add_argument("--gibibytes", type=float, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.directory) as scratch:
        check(Path(scratch), arguments.gibibytes)


if __name__ == "__main__":
    main()
