"""Blocks reach their place in a file by every route."""

import errno
import fcntl
import resource

import h5py
import numpy as np
import pytest

from lwmpi.parallel import mpi_io
from lwmpi.parallel.reductions import from_first_rank

pytestmark = pytest.mark.mpi

WHOLE = np.arange(11 * 13 * 3, dtype=float).reshape(11, 13, 3)


@pytest.fixture
def no_locks(world, monkeypatch):
    """The last rank has a host to itself, which has no locks. MPI-IO must then not be reached."""

    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    hosts = [list(range(world.size - 1)), [world.size - 1]]
    monkeypatch.setattr(world, "host_ranks", lambda: hosts[world.rank == world.size - 1])
    monkeypatch.delattr(mpi_io, "_plain_name")
    if world.rank == world.size - 1:
        monkeypatch.setattr(fcntl, "lockf", refuse)


def laid_out(world, path, axis):
    """Make the file, and give this rank's block. All but the last have one row along the axis."""

    def create():
        with h5py.File(path, "w") as file:
            return file.create_dataset("data", data=-np.ones_like(WHOLE)).id.get_offset()

    slices = [slice(0, 11), slice(0, 13)]
    slices[axis] = slice(world.rank, WHOLE.shape[axis] if world.rank == world.size - 1 else world.rank + 1)
    return mpi_io.Hyperslab("data", from_first_rank(world, create), WHOLE.shape, tuple(slices), WHOLE[*slices].copy())


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("route", ["slabs", "no locks"])
def test_blocks_are_written_and_read_back(world, shared_path, monkeypatch, request, axis, route):
    if route == "slabs":
        monkeypatch.setattr(mpi_io, "SLAB_BYTES", 700)
    else:
        request.getfixturevalue("no_locks")
    path = shared_path / "file.h5"
    block = laid_out(world, path, axis)
    mpi_io.write_blocks(world, path, [block])
    world.comm.Barrier()
    with path.open("rb") as raw, h5py.File(raw) as file:
        np.testing.assert_array_equal(file["data"], WHOLE)
    block.values[...] = np.nan
    mpi_io.read_blocks(world, path, [block])
    np.testing.assert_array_equal(block.values, WHOLE[block.slices])


def test_a_turn_that_fails_ends_the_write_on_all_ranks(world, shared_path, no_locks):
    block, before = laid_out(world, shared_path / "file.h5", 0), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(OSError, match="File too large"):
        if world.rank == 0:
            resource.setrlimit(resource.RLIMIT_FSIZE, (block.offset + 10, before[1]))
        try:
            mpi_io.write_blocks(world, shared_path / "file.h5", [block])
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
