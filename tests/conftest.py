"""Fixtures for tests that run on ranks, start them, or need a snapshot."""

import itertools
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from lwmpi.ad.recording import Recording
from lwmpi.equations.euler import Euler
from lwmpi.files.header import Header
from lwmpi.files.snapshot import write_snapshot
from lwmpi.mesh.basis import gauss
from lwmpi.parallel.launcher import use_one_thread
from lwmpi.parallel.startup import own_launcher
from lwmpi.parallel.world import World

use_one_thread()
# Open MPI refuses more ranks than cores, and the root user of a container, unless it is told otherwise.
for variable, value in {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}.items():
    os.environ.setdefault(variable, value)

settings.register_profile(
    "repeatable", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")
# Hypothesis also draws constants from all imported modules, so examples would depend on the tests' order.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """pytest-mpi takes the name of tests/mpi for its marker, and would skip tests there that start their own ranks."""
    for item in items:
        if item.get_closest_marker("mpi") is None:
            item.own_markers[:] = [
                mark for mark in item.own_markers if "--with-mpi" not in mark.kwargs.get("reason", "")
            ]


@pytest.fixture(scope="session")
def world():
    return World.everyone()


@pytest.fixture
def shared_path(world, tmp_path):
    """A temporary directory that is the same on all ranks."""
    yield Path(world.comm.bcast(str(tmp_path)))
    with world.together():
        pass


@pytest.fixture(scope="session")
def mpiexec():
    """`mpiexec(n)` is the start of a command line for n ranks."""
    return lambda ranks: [own_launcher(), "-n", str(ranks)]


@pytest.fixture
def command(mpiexec, tmp_path):
    """`command("run", "sod", ranks=2)` runs lwmpi in a new process in `tmp_path`, and gives its status and output."""

    def run(*arguments, ranks=None, environment=None):
        launcher = [] if ranks is None else mpiexec(ranks)
        return subprocess.run(
            [*launcher, sys.executable, "-m", "lwmpi", *map(str, arguments)],
            cwd=tmp_path,
            # An explicit environment leaves out what MPI_Init has put into this process's behind Python's back.
            env=os.environ | (environment or {}),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=300,
        )

    return run


@pytest.fixture
def snapshot(tmp_path):
    """Writes a snapshot of a gas without running a solver. `function(*x)` gives its conserved variables."""
    steps = itertools.count()

    def write(function, mesh, degree):
        gas = Euler().in_dimension(mesh.dimension)
        header = Header(
            time=0.25,
            step=next(steps),
            redone_steps=0,
            mesh=replace(mesh, mapping=mesh.mapping and Recording.of(mesh.mapping, mesh.dimension)),
            degree=degree,
            variables=gas.variables,
            primitives=gas.primitives,
            to_primitives=Recording.of(lambda *u: gas.to_primitives(u), len(gas.variables)),
            physics={},
            initial_totals=(1.0,) * len(gas.variables),
            settings={"equation": {"name": "euler", "gamma": 1.4}},
        )
        x, _ = mesh.points(mesh.box, degree, gauss(degree + 1)[0])
        conserved = np.stack(np.broadcast_arrays(x[0], *function(*x))[1:], axis=-1).astype(float)
        path = tmp_path / f"snapshot_{header.step:09d}.h5"
        write_snapshot(World.alone(), path, header, mesh.box, conserved, np.full(mesh.elements[::-1], 0.5))
        return path

    return write
