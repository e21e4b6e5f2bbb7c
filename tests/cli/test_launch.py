"""Starting ranks, and ending them all when one fails."""

import os
import pty
import subprocess
import sys

import pytest

from lwmpi.parallel.launcher import Launch

SMALL = ("run", "advection", "mesh.elements=8")
FAULTY = """\
import lwmpi

class Faulty(lwmpi.Problem):
    def initial(self, x):
        if hasattr(x[0], "max") and x[0].min() >= 0.5 and x[0].max() > 0.9:
            raise OSError("no data for the right half")
        return (x[0],)
"""


@pytest.fixture
def script(mpiexec, tmp_path):
    def run(text, ranks):
        (tmp_path / "script.py").write_text(text)
        argv = [*mpiexec(ranks), sys.executable, "script.py"]
        environment = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
        return subprocess.run(
            argv, cwd=tmp_path, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120
        )

    return run


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({}, (1, 0)),
        ({"SLURM_NTASKS": "8", "SLURM_PROCID": "0"}, (1, 0)),
        ({"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "5"}, (8, 5)),
        ({"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "1", "PMI_SIZE": "64", "PMI_RANK": "40"}, (64, 40)),
        ({"OMPI_COMM_WORLD_SIZE": "3", "OMPI_COMM_WORLD_RANK": "2"}, (3, 2)),
    ],
    ids=["alone", "batch script", "srun", "mpiexec in a job", "Open MPI"],
)
def test_the_environment_tells_how_many_processes_were_started(environment, expected):
    launch = Launch.detect(environment)
    assert (launch.size, launch.rank) == expected


@pytest.mark.parametrize(("task", "size"), [("shell", 1), ("slurm_script", 1), ("rank", 8)])
def test_a_step_that_an_interactive_shell_starts_is_not_taken_for_that_shell(tmp_path, task, size):
    """All three have the same variables. Like a notebook's kernel, the process that asks has no terminal itself."""
    ask = "from lwmpi.parallel.launcher import Launch; print(Launch.detect().size)"
    (tmp_path / task).write_text(
        "import fcntl, os, subprocess, sys, termios\n"
        "if os.isatty(0): fcntl.ioctl(0, termios.TIOCSCTTY, 0)\n"
        "os.environ['SLURM_TASK_PID'] = str(os.getpid())\n"
        f"subprocess.run([sys.executable, '-c', {ask!r}], stdin=subprocess.DEVNULL, start_new_session=True)\n"
    )
    ends = pty.openpty()
    done = subprocess.run(
        [sys.executable, tmp_path / task],
        env=os.environ | {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "1"},
        stdin=ends[1] if task == "shell" else subprocess.DEVNULL,
        capture_output=True,
        start_new_session=True,
    )
    for end in ends:
        os.close(end)
    assert int(done.stdout) == size


def test_processes_that_mpi_does_not_connect_are_refused_before_they_write(mpiexec, tmp_path):
    # Hiding the launcher's channel from the library is what another MPI's launcher amounts to.
    hide = (
        "import os, sys;"
        "e = os.environ; rank = e.get('PMI_RANK') or e['OMPI_COMM_WORLD_RANK'];"
        "clean = {k: v for k, v in e.items() if not k.startswith(('PMI', 'OMPI_', 'HYDRA', 'MPI_', 'ORTE', 'PRTE'))};"
        "clean.update(SLURM_STEP_NUM_TASKS='2', SLURM_PROCID=rank);"
        "os.execve(sys.executable, [sys.executable, '-m', 'lwmpi', *sys.argv[1:]], clean)"
    )
    argv = [*mpiexec(2), sys.executable, "-c", hide, *SMALL]
    done = subprocess.run(argv, cwd=tmp_path, env=os.environ, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2
    assert done.stderr.count("each of the 2 processes would run alone") == 1
    assert "Start it with that library's own" in done.stderr
    assert not list(tmp_path.iterdir())


def test_without_an_mpi_library_the_message_says_how_to_get_one(command, tmp_path):
    done = command(*SMALL, environment={"MPI4PY_LIBMPI": str(tmp_path / "libmpi.so")})
    assert done.returncode == 2
    assert "pip install mpich" in done.stderr
    assert f"{tmp_path / 'libmpi.so'}: cannot open shared object file" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", "sod", "scheme.degre=2"), 'unknown key "degre"'),
        (("run", "sod", "mesh.elements=2"), "more ranks than elements"),
        (("run", "sod", "--resum"), "unrecognized arguments"),
    ],
)
def test_bad_input_is_reported_once_and_before_compiling(command, tmp_path, arguments, message):
    done = command(*arguments, ranks=3, environment={"LWMPI_CACHE": str(tmp_path / "cache")})
    assert done.returncode == 2
    assert done.stderr.count(message) == 1
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_an_exception_in_user_code_on_one_rank_ends_the_command_with_that_line(command, tmp_path):
    (tmp_path / "faulty.py").write_text(FAULTY)
    done = command(*SMALL, "mesh.domain=[0,1]", "problem=faulty.py:Faulty", "boundaries=periodic", ranks=2)
    assert done.returncode == 2
    assert done.stderr.count("faulty.py:6: OSError: no data for the right half") == 1
    assert "Traceback" not in done.stderr


def test_a_rank_that_fails_while_the_others_are_stepping_aborts_them_with_its_message(script):
    text = """\
import lwmpi
from lwmpi.parallel.world import World
from lwmpi.solver.solver import Solver

def advance(*arguments):
    raise ArithmeticError("a fault on one rank")

if World.everyone().rank == 1:
    Solver.advance = advance
lwmpi.run("advection", {"mesh.elements": 8})
print("went on")
"""
    done = script(text, 2)
    assert done.returncode != 0
    assert done.stderr.count("ArithmeticError: a fault on one rank") == 1
    assert "went on" not in done.stdout


def test_a_cpu_without_sse41_is_refused_on_all_ranks_before_numpy_is_imported(script):
    text = """
import os, sys, llvmlite.binding as llvm
from lwmpi.cli.main import main
from lwmpi.parallel.launcher import Launch
features = llvm.get_host_cpu_features()
features["sse4.1"] = Launch.detect().rank == 0
llvm.get_host_cpu_features = lambda: features
status = main(["run", "sod"])
os.write(1, f"{status} {'numpy' in sys.modules},".encode())
"""
    done = script(text, 2)
    assert done.stdout == "2 False," * 2
    assert done.stderr.count("lacks SSE4.1") == 1


def test_a_run_after_mpi_has_ended_is_refused(script):
    done = script("import lwmpi\nfrom mpi4py import MPI\nMPI.Finalize()\nlwmpi.run('sod')", 1)
    assert "InputError: MPI has been finalized" in done.stderr


def test_a_script_on_ranks_starts_no_blas_threads(script):
    done = script("import lwmpi, numpy, os\nos.write(1, os.environ['OPENBLAS_NUM_THREADS'].encode())", 2)
    assert done.stdout == "11"
