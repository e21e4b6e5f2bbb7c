"""What the launcher says about this process, read from the environment before MPI starts."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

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
            # An interactive shell from `srun --pty` has a step's variables, but what is typed there runs once.
            interactive = launcher == "srun" and "SLURM_PTY_PORT" in environment
            if size.isdecimal() and rank.isdecimal() and not interactive:
                return cls(launcher, int(size), int(rank))
        return cls()


def use_one_thread() -> None:
    """Keep BLAS to one thread a rank, unless the user chose a count. It has no effect once NumPy is imported."""
    if not any(variable in os.environ for variable in _THREAD_COUNTS):
        os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
