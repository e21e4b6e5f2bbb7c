"""Start MPI, refusing a launcher that belongs to another MPI than the library's."""

import os
import shutil
import sys
import textwrap
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from lwmpi.errors import InputError
from lwmpi.parallel.launcher import Launch

if TYPE_CHECKING:
    from mpi4py import MPI


def start() -> "MPI.Intracomm":
    """Initialise MPI unless the program already has, and give the communicator of all ranks."""
    _load_library()
    from mpi4py import MPI

    launch = Launch.detect()
    if MPI.Is_finalized():
        raise InputError("MPI has been finalized, and cannot be started again. Call MPI.Finalize after the last run.")
    if not MPI.Is_initialized():
        if _lacks_protocol(MPI.Get_library_version()):
            raise _mismatch(launch, "it cannot talk to that launcher")
        with warnings.catch_warnings():
            # mpi4py would say on every rank what is said once, with its fix, below.
            warnings.filterwarnings("ignore", "suspicious MPI execution environment")
            MPI.Init_thread(MPI.THREAD_SERIALIZED)
    if MPI.COMM_WORLD.size == 1 < launch.size:
        raise _mismatch(launch, f"each of the {launch.size} processes would run alone, writing to the same files")
    return MPI.COMM_WORLD


def position() -> tuple[int, bool]:
    """This process's rank, and whether MPI connects it with others. Does not start MPI."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is not None and mpi.Is_initialized() and not mpi.Is_finalized() and mpi.COMM_WORLD.size > 1:
        return mpi.COMM_WORLD.rank, True
    return Launch.detect().rank, False


def library() -> str:
    """The name and version of the MPI library that mpi4py has loaded."""
    _load_library()
    from mpi4py import MPI

    vendor, version = MPI.get_vendor()
    return f"{vendor} {'.'.join(map(str, version))}"


def own_launcher() -> str | None:
    """The mpiexec of the `mpich` wheel if that is the library in use, or else the first one on the PATH."""
    return _wheel_launcher() or shutil.which("mpiexec")


def _wheel_launcher() -> str | None:
    # mpi4py takes a library from the environment's own directory first, unless it is told which to take.
    launcher = Path(sys.prefix, "bin", "mpiexec")
    in_use = sys.prefix != sys.base_prefix and not os.environ.get("MPI4PY_LIBMPI")
    return str(launcher) if in_use and launcher.with_name("mpichversion").exists() else None


def _load_library() -> None:
    if "mpi4py.MPI" in sys.modules:
        return
    try:
        import mpi4py

        # Initialising waits until the launcher has been checked: with a foreign one it may abort without a word.
        mpi4py.rc(initialize=False, finalize=True)
        import mpi4py.MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"no MPI library could be loaded:\n{textwrap.indent(str(error).strip(), '  ')}\n"
            f"On a laptop or workstation, install one: {sys.executable} -m pip install mpich\n"
            "On a cluster, load the site's MPI module, or set MPI4PY_LIBMPI to the path of its libmpi.so."
        ) from error


def _lacks_protocol(version: str) -> bool:
    """Whether the launcher offers PMIx alone to an MPICH that was built without it."""
    only_pmix = "PMIX_RANK" in os.environ and "PMI_RANK" not in os.environ
    return only_pmix and version.startswith("MPICH Version") and "pmix" not in version.lower()


def _mismatch(launch: Launch, consequence: str) -> InputError:
    if bundled := _wheel_launcher():
        fix = (
            f"Start it with that library's own launcher, {bundled} (under SLURM: srun --mpi=pmi2).\n"
            f"To use the machine's MPI instead: {sys.executable} -m pip uninstall mpich"
        )
    else:
        fix = (
            "Start it with that library's own mpiexec (under SLURM: srun with the --mpi option that the site names),\n"
            "or load the launcher's MPI module, or set MPI4PY_LIBMPI to the path of the launcher's libmpi.so."
        )
    launcher = launch.launcher or "a PMIx launcher"
    return InputError(f"started by {launcher}, but the MPI library is {library()}: {consequence}.\n{fix}")
