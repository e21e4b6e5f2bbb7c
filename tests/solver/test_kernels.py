"""The Numba kernels' cache, and their indices. Each process here that finds no kernels takes seconds to compile."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lwmpi
from lwmpi.codegen import cache
from lwmpi.solver.kernels import machine_code

COUNTING = """
import os, sys
from numba.core import event
from lwmpi.cli.main import main

with event.install_recorder("numba:compile") as compiled:
    status = main(sys.argv[1:])
os.write(1, b"compiled here\\n" * bool(compiled.buffer))
sys.exit(status)
"""


def counted(words, folder, launcher=(), **environment):
    """The errors that a command prints, and how many of its ranks compile kernels."""
    command = [*launcher, sys.executable, "-c", COUNTING, *words]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | environment, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.replace("compiled here\n", "").partition("errors")[2], done.stdout.count("compiled here")


@pytest.mark.long
def test_one_rank_compiles_for_all_on_an_empty_a_damaged_and_an_unwritable_cache(mpiexec, tmp_path):
    def run(where):
        return counted(["run", "advection", "--overwrite"], tmp_path, mpiexec(3), LWMPI_CACHE=str(where))

    errors, compilers = run(tmp_path / "cache")
    assert errors
    assert compilers == 1
    assert run(tmp_path / "cache") == (errors, 0)
    for entry in (tmp_path / "cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:1000])
    assert run(tmp_path / "cache") == run(entry / "below a file") == (errors, 1)


def test_an_edited_callee_is_not_served_stale_and_compile_only_leaves_nothing_to_compile(tmp_path):
    machine_code.load()
    shutil.copytree(
        cache.directory(), tmp_path / "cache", ignore=lambda _, names: set(names) - {f"{machine_code._KEY}.kernel"}
    )
    shutil.copytree(Path(lwmpi.__file__).parent, tmp_path / "lwmpi")
    shutil.copy(Path(lwmpi.__file__).parents[1] / "configs" / "advection.yaml", tmp_path)

    def run(flag):
        return counted(["run", "advection.yaml", flag], tmp_path, LWMPI_CACHE=str(tmp_path / "cache"))

    errors, compilers = run("--overwrite")
    assert compilers == 0
    halo = tmp_path / "lwmpi" / "solver" / "kernels" / "halo.py"
    halo.write_text(halo.read_text().replace("target[slot] = source[slot]", "target[slot] = 1.001 * source[slot]"))
    assert run("--compile-only")[1] == 1
    entries = set((tmp_path / "cache").iterdir())
    other_errors, compilers = run("--overwrite")
    assert (other_errors != errors, compilers) == (True, 0)
    assert set((tmp_path / "cache").iterdir()) == entries


@pytest.mark.long
def test_no_index_is_out_of_bounds(mpiexec, tmp_path):
    script = """
import lwmpi, numpy, pytest
from lwmpi.solver.kernels.setup import assign_buffers

probes = {"output.probes": [[0.3, 0.1]], "output.history_steps": 1}
for name, changes in {
    "quadrants": {"mesh.elements": [7, 5], "scheme.method": "mdrk", "scheme.degree": 3, **probes},
    "vortex-wavy": {"mesh.elements": [9, 2]},
    "double-mach": {"mesh.elements": [12, 3]},
    "sod": {"mesh.elements": [3], "time.safety": 6},
}.items():
    assert lwmpi.run(name, {"time.max_steps": 2, **changes}).steps == 2
with pytest.raises(IndexError):
    assign_buffers(numpy.array([0, 1]), numpy.array([0]), numpy.array([], dtype=int))
"""
    command = [*mpiexec(2), sys.executable, "-c", script]
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
