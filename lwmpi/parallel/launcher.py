"""What the launcher says about this process, read from the environment before MPI starts."""

import os
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

# Launcher, then its variables for the process count and the rank. SLURM comes last: an mpiexec inside a job starts
# its daemons with srun, and the ranks inherit the daemons' SLURM variables.
_LAUNCHERS = (
    ("Open MPI's mpiexec", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("a PMI launcher (MPICH's mpiexec, or srun --mpi=pmi2)", "PMI_SIZE", "PMI_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@dataclass(frozen=True)
class Launch:
    """The launcher that started this process (None if there was none), how many it started, and which this is."""

    launcher: str | None = None
    size: int = 1
    rank: int = 0

    @classmethod
    def detect(cls, environment: Mapping[str, str] = os.environ) -> "Launch":
        for launcher, size_variable, rank_variable in _LAUNCHERS:
            size, rank = environment.get(size_variable, ""), environment.get(rank_variable, "")
            if size.isdecimal() and rank.isdecimal() and not (launcher == "srun" and _in_slurm_shell(environment)):
                return cls(launcher, int(size), int(rank))
        return cls()


def _in_slurm_shell(environment: Mapping[str, str]) -> bool:
    """Whether this runs in the shell of `srun --pty` or `salloc`, or in a batch script that was submitted from one.

    Those have a step's variables, but their commands run once. The steps that they start inherit all the same variables
    and do not run once, so it takes a look at the process that SLURM started.
    """
    if "SLURM_PTY_PORT" not in environment:
        return False
    for task in (environment.get("SLURM_TASK_PID", "self"), "self"):
        with suppress(OSError):
            return _Process.of(task).has_terminal or b"/slurm_script\0" in Path("/proc", task, "cmdline").read_bytes()
    return False


def writes_to_terminal() -> bool:
    """Whether the standard output ends on a terminal. Open MPI gives its ranks one even if its own output is a file."""
    if not sys.stdout.isatty() or Launch.detect().launcher is None:
        return sys.stdout.isatty()
    with suppress(OSError):
        process, own = "self", os.readlink("/proc/self/fd/1")
        while (output := os.readlink(f"/proc/{process}/fd/1")) == own:
            process = _Process.of(process).parent
        return output.startswith(("/dev/pts/", "/dev/tty"))
    return False


@dataclass(frozen=True)
class _Process:
    """What Linux tells of a process: its parent's id, whether it has a controlling terminal, and its start in seconds
    after the system's."""

    parent: str
    has_terminal: bool
    start: float

    @classmethod
    def of(cls, process: str) -> "_Process":
        _, parent, _, _, terminal, *rest = Path("/proc", process, "stat").read_bytes().rpartition(b")")[2].split()
        return cls(parent.decode(), terminal != b"0", int(rest[14]) / os.sysconf("SC_CLK_TCK"))


def process_age() -> float:
    """Seconds since this process started, or 0 where the system does not tell."""
    with suppress(OSError, AttributeError):
        return max(0.0, time.clock_gettime(time.CLOCK_BOOTTIME) - _Process.of("self").start)
    return 0.0


def use_one_thread() -> None:
    """Keep BLAS to one thread a rank, unless the user chose a count. It has no effect once NumPy is imported."""
    if not any(variable in os.environ for variable in _THREAD_COUNTS):
        os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
