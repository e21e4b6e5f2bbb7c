"""What tools/env asks pip for, and when."""

import errno
import fcntl
import os
import runpy
import subprocess
import sys
import venv
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "tools" / "env"


@pytest.fixture
def env(tmp_path, monkeypatch):
    """Runs the script on a file system without locks, and gives what it had pip install."""
    asked = []

    def no_locks(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    def pip(command, **options):
        asked.append(command[-1])
        return subprocess.CompletedProcess(command, 0)

    def run(*arguments):
        asked.clear()
        monkeypatch.setattr(sys, "argv", [str(SCRIPT), *arguments])
        runpy.run_path(str(SCRIPT), run_name="__main__")
        return asked

    monkeypatch.setattr(fcntl, "flock", no_locks)
    monkeypatch.setattr(subprocess, "run", pip)
    monkeypatch.setattr(venv.EnvBuilder, "_setup_pip", lambda *arguments: None)
    monkeypatch.setattr(os, "execvp", lambda *arguments: None)
    monkeypatch.setattr(os, "environ", {"LWMPI_VENV": str(tmp_path)})
    monkeypatch.setattr(sys, "path", sys.path.copy())
    return run


def test_running_installs_no_developers_tools_and_those_come_once_when_asked_for(env):
    assert env("mpiexec", "-n", "2", "lwmpi", "run", "vortex") == [".[mpich]"]
    assert env("lwmpi", "doctor") == []
    assert env("python", "-m", "pytest") == [".[mpich,test]"]
    assert env("ruff", "check") == [".[lint,mpich,test]"]
    assert env("--with", "test", "python") == env("lwmpi") == []


def test_the_machines_own_mpi_needs_no_extra(env):
    os.environ["LWMPI_MPI"] = "system"
    assert env("lwmpi") == ["."]


def test_a_directory_of_other_things_is_left_alone(env, tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(SystemExit, match="something other than a Python environment"):
        env("lwmpi")
    assert os.listdir(tmp_path) == ["thesis.tex"]


def test_the_lock_needs_the_standard_library_alone():
    done = subprocess.run([sys.executable, "-S", "-c", "import lwmpi.files.lock"], cwd=SCRIPT.parents[1])
    assert done.returncode == 0
