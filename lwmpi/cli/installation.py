"""The findings of `lwmpi doctor`, each a label and a line of text. Collective."""

import os
import platform
import socket
import tempfile
from collections import Counter
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path

import h5py

from lwmpi import __version__
from lwmpi.cli.report import counted
from lwmpi.codegen import cache
from lwmpi.codegen.target import Target
from lwmpi.config import load_settings
from lwmpi.errors import InputError, RunError
from lwmpi.parallel.host import core_count, in_units, memory_limit
from lwmpi.parallel.launcher import Launch
from lwmpi.parallel.mpi_io import write_path
from lwmpi.parallel.reductions import from_first_rank
from lwmpi.parallel.startup import library, own_launcher
from lwmpi.parallel.world import World
from lwmpi.simulation.loop import simulate
from lwmpi.views.solution import load

Findings = list[tuple[str, str]]

_WRITE_PATHS = {"mpio": "h5py's MPI driver", "mpi-io": "a serial h5py lays out the file, and MPI-IO fills it"}
_PACKAGES = ("numpy", "numba", "llvmlite", "mpi4py", "h5py")


def surroundings(world: World) -> Findings:
    target = Target.host()
    hosts = Counter(world.comm.allgather(socket.gethostname()))
    processors = Counter(world.comm.allgather(f"{target.cpu} with {target.lanes} lanes"))
    shown = ", ".join(f"{host} ({count})" for host, count in list(hosts.items())[:4]) + (", ..." * (len(hosts) > 4))
    packages = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    findings = [
        ("lwmpi", f"{__version__} on Python {platform.python_version()}, {packages}"),
        ("MPI", library()),
        ("launcher", Launch.detect().launcher or _no_launcher()),
        ("ranks", f"{world.size} on {counted(len(hosts), 'host')}: {shown}"),
        ("CPU", f"{'; '.join(processors)}; rank 0 may use {counted(core_count(), 'core')}"),
        ("memory", in_units(memory_limit())),
        ("HDF5", f"{h5py.version.hdf5_version}, written by {write_path()}: {_WRITE_PATHS[write_path()]}"),
        ("cache", from_first_rank(world, _cache)),
    ]
    if len(processors) > 1:
        findings.append(("warning", "the hosts' CPUs differ, so results may differ in the last bits with the ranks"))
    if world.ranks_on_host() > (os.cpu_count() or 1):
        findings.append(("warning", "there are more ranks than cores on this host, which only slows a run down"))
    return findings


def self_test(world: World) -> Findings:
    """Advect a wave on all ranks, write it in the working directory, and compare the file with one rank's run."""
    with ExitStack() as stack:
        directory = from_first_rank(world, lambda: _scratch(stack))
        changes = {"mesh.elements": max(32, 2 * world.size), "time.max_steps": 50}

        def state(ranks: World, name: str) -> Path:
            result = simulate(load_settings("advection", changes | {"output.directory": directory / name}), ranks)
            error = max(norms.linf for norms in (result.errors or {}).values())
            if not error < 1e-4:
                raise RunError(f"the self-test failed: a smooth wave has the error {error:.3g}, where 1e-4 is the most")
            return directory / name

        together = state(world, "together")

        def compare() -> None:
            if load(together).conserved.tobytes() != load(state(World.alone(), "alone")).conserved.tobytes():
                raise RunError(f"the self-test failed: {world.size} ranks and one rank wrote different solutions")

        from_first_rank(world, compare)
    return [
        ("self-test", f"passed: a wave on {counted(world.size, 'rank')} is accurate, and its file has one rank's bits")
    ]


def _scratch(stack: ExitStack) -> Path:
    """A directory on the file system that runs will write to, which unlike /tmp is the same one on all hosts."""
    try:
        return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lwmpi-doctor-", dir=Path.cwd())))
    except OSError as error:
        raise InputError(f"the self-test cannot write here: {error.strerror}. Change to where your runs go.") from error


def _cache() -> str:
    directory = cache.directory()
    try:
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError as error:
        return f"{directory} is not writable ({error.strerror}), so new kernels are not kept. Set LWMPI_CACHE."
    sizes = [entry.stat().st_size for entry in directory.glob("*.kernel")]
    return f"{directory}: {counted(len(sizes), 'kernel')}, {in_units(sum(sizes))}"


def _no_launcher() -> str:
    launcher = own_launcher()
    if launcher is None:
        return "none, and there is no mpiexec on the PATH"
    return f"none. To check one: {launcher} -n 2 lwmpi doctor"
