"""What batch systems, file servers and profilers ask of a run."""

import fcntl
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import lwmpi
from lwmpi.cli.main import main
from lwmpi.files import lock
from lwmpi.simulation import loop

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("age", [0, 86400])
def test_a_dead_hosts_flock_does_not_keep_the_directory(age, tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "RENEWAL", 0.02)
    monkeypatch.setattr(lock, "EXPIRY", 0.1)
    (claim := tmp_path / ".lwmpi-0123456789ab-cdef.lock").write_text("process 1 on elsewhere\n5\n")
    os.utime(claim, (time.time() - age,) * 2)
    with claim.open("rb+") as server:
        fcntl.flock(server, fcntl.LOCK_EX)
        with lock.locked(tmp_path):
            assert not claim.exists()


def test_a_living_host_keeps_it_even_if_its_clock_is_wrong(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "RENEWAL", 0.02)
    monkeypatch.setattr(lock, "_CLOCKS_AGREE_WITHIN", -1.0)
    with (
        lock._claiming(tmp_path / ".lwmpi-0123456789ab-cdef.lock"),
        pytest.raises(lwmpi.InputError, match="in use by another run"),
    ):
        lock.locked(tmp_path).__enter__()


def test_the_status_needs_no_mesh(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = ["run", "sod", "mesh.file=gone.msh", "--status"]
    assert main(words) == 0
    seconds = lwmpi.run("sod", {"time.wall_limit": 1e-6}).seconds.total
    assert main(words) == 0
    assert capsys.readouterr().out == f"none\nout-of-time {seconds}\n"


def test_a_requeued_job_calls_no_python_and_does_not_compile(tmp_path):
    (tmp_path / "site.sh").write_text(
        'margin=1; launcher=(command); squeue() { :; }; scontrol() { echo "$1" >>calls; }\npython() { return 127; }\n'
    )
    (tmp_path / "lwmpi").write_text('#!/bin/bash\necho "${@: -1}" >>calls\nexec "$INTERPRETER" -m lwmpi "$@"\n')
    (tmp_path / "lwmpi").chmod(0o755)
    lwmpi.run("advection", {"time.wall_limit": 1e-6, "output.directory": tmp_path / "runs" / "advection"})
    environment = os.environ | {"LWMPI_JOBS": str(ROOT / "jobs"), "LWMPI_SITE": "./site.sh", "SLURM_JOB_ID": "7"}
    environment |= {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "INTERPRETER": sys.executable}
    job = ["bash", ROOT / "jobs" / "production.sbatch", "advection", "time.wall_limit=1e-6"]
    assert subprocess.run(job, cwd=tmp_path, env=environment, timeout=300).returncode == 3
    assert (tmp_path / "calls").read_text().split() == ["--status", "--resume", "--status", "requeue"]


@pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="only Linux tells a process's start")
def test_a_process_knows_its_age_from_before_any_import():
    code = "import time; time.sleep(0.5); from lwmpi.parallel.launcher import process_age; print(process_age())"
    began = time.monotonic()
    age = float(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)
    assert 0.5 <= age <= time.monotonic() - began + 0.02


def test_the_wall_limit_counts_from_the_commands_start_or_from_the_call(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("lwmpi.cli.main.process_age", lambda: 3600.0)
    monkeypatch.setattr(sys, "argv", ["lwmpi", "run", "advection", "time.wall_limit=3600"])
    assert main() == 3
    assert lwmpi.run("advection", {"time.wall_limit": 3600}, overwrite=True).status == "finished"
    monkeypatch.setattr(loop, "perf_counter", lambda: time.perf_counter() - 3600)
    assert lwmpi.run("advection", {"time.wall_limit": 3600}, overwrite=True).steps == 1


PROFILER = r"""
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
typedef int (*Call)(void *, void *, void *, void *, void *, void *, void *);
#define WRAP(name) int name(void *a, void *b, void *c, void *d, void *e, void *f, void *g) { \
    static Call next; \
    if (!next) { \
        next = (Call)dlsym(dlopen(getenv("MPI_MODULE"), RTLD_NOW), "P" #name); \
        fputs(#name "\n", stderr); \
    } \
    return next(a, b, c, d, e, f, g); \
}
WRAP(MPI_Start) WRAP(MPI_Iallreduce)
"""


@pytest.mark.skipif(shutil.which("cc") is None, reason="needs a C compiler")
def test_a_preloaded_profiler_sees_the_kernels_calls(command, tmp_path, world):
    (tmp_path / "profiler.c").write_text(PROFILER)
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "profiler.so", "profiler.c", "-ldl"], cwd=tmp_path, check=True)
    preloaded = {"LD_PRELOAD": str(tmp_path / "profiler.so"), "MPI_MODULE": sys.modules["mpi4py.MPI"].__file__}
    done = command("run", "advection", "time.max_steps=3", ranks=2, environment=preloaded)
    assert (done.returncode, done.stderr.count("MPI_Start\n"), done.stderr.count("MPI_Iallreduce\n")) == (3, 2, 2)


def test_numba_without_its_compiler_gets_a_message(command):
    done = command("run", "advection", environment={"NUMBA_DISABLE_JIT": "1"})
    assert done.returncode == 2
    assert done.stderr.startswith("error: NUMBA_DISABLE_JIT is set")
