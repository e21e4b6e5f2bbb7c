"""Move each rank's block of a dataset to and from one HDF5 file, collectively.

The dataset must exist, unchunked and with its space allocated. An MPI build of h5py moves the blocks with its `mpio`
driver. With a serial build they go by MPI-IO, straight to the dataset's place in the file. Both need the file
system's locks, and where it has none the hosts take turns.
"""

import errno
import fcntl
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import h5py
import numpy as np

from lwmpi.parallel.reductions import largest
from lwmpi.parallel.world import World

if TYPE_CHECKING:
    from mpi4py import MPI

WritePath = Literal["mpio", "mpi-io"]

SLAB_BYTES = 2**30
"""About the most that a rank moves in one call. Some MPI and HDF5 libraries count bytes in 32 bits."""

_MEBIBYTE = 2**20
_SAMPLES = 64


@dataclass(frozen=True)
class Hyperslab:
    """This rank's part, `[slices]`, of the dataset `name`, which has this shape and starts at byte `offset`."""

    name: str
    offset: int
    shape: tuple[int, ...]
    slices: tuple[slice, ...]
    values: np.ndarray

    def slabs(self, count: int) -> Iterator["Hyperslab"]:
        """Cut along the first axis. With too few rows some come twice, since an empty part is not allowed."""
        rows, first = len(self.values), self.slices[0].start
        for number in range(count):
            start = number * rows // count
            stop = max(start + 1, (number + 1) * rows // count)
            yield replace(
                self, slices=(slice(first + start, first + stop), *self.slices[1:]), values=self.values[start:stop]
            )


def write_path() -> WritePath:
    """How blocks reach a file with the h5py that is installed."""
    return "mpio" if h5py.get_config().mpi else "mpi-io"


def write_blocks(world: World, path: Path, blocks: Sequence[Hyperslab]) -> None:
    """Write every rank's blocks and wait until they are on the disk. Raises OSError on the ranks where that fails."""
    _move(world, path, blocks, writing=True)


def read_blocks(world: World, path: Path, blocks: Sequence[Hyperslab]) -> None:
    """Fill every rank's blocks from the file. Raises OSError on the ranks where that fails."""
    _move(world, path, blocks, writing=False)


def check_samples(path: Path, blocks: Sequence[Hyperslab]) -> None:
    """Read back elements from all over each block, its last one too. Open MPI reports success for a failed write."""
    with path.open("rb", buffering=0) as file:
        for block in blocks:
            axes = len(block.slices)
            counts = block.values.shape[:axes]
            for number in np.linspace(0, math.prod(counts) - 1, _SAMPLES, dtype=int):
                index = np.unravel_index(number, counts)
                place = [part.start + i for part, i in zip(block.slices, index, strict=True)]
                expected = block.values[index].tobytes()
                start = block.offset + int(np.ravel_multi_index(place, block.shape[:axes])) * len(expected)
                if os.pread(file.fileno(), len(expected), start) != expected:
                    raise OSError("what was written did not reach the file; the disk may be full or failing")


def runs_of(block: np.ndarray, slices: tuple[slice, ...], shape: tuple[int, ...]) -> Iterator[tuple[int, np.ndarray]]:
    """Each run of the block that is unbroken in the whole array, with the byte at which it starts there."""
    strides = [math.prod(shape[axis + 1 :]) * block.itemsize for axis in range(len(slices))]
    corner = sum(part.start * stride for part, stride in zip(slices, strides, strict=True))
    cut = [axis for axis in range(len(slices)) if block.shape[axis] != shape[axis]]
    for index in np.ndindex(block.shape[: max(cut, default=0)]):
        offset = sum(position * stride for position, stride in zip(index, strides, strict=False))
        yield corner + offset, np.ascontiguousarray(block[index])


def _move(world: World, path: Path, blocks: Sequence[Hyperslab], writing: bool) -> None:
    from mpi4py import MPI

    host = world.host_ranks()
    lacks_locks, *sizes = largest(
        world, [world.rank == host[0] and _lacks_locks(path), *(block.values.nbytes for block in blocks)]
    )
    if lacks_locks:
        _move_in_turns(world, host[0], path, blocks, writing)
        return
    slabs = [
        slab for block, size in zip(blocks, sizes, strict=True) for slab in block.slabs(math.ceil(size / SLAB_BYTES))
    ]
    hints = _hints(
        world, len(host) == world.size, max(math.prod(block.shape) * block.values.itemsize for block in blocks)
    )
    move = _move_by_h5py if write_path() == "mpio" else _move_by_mpi
    try:
        with _plain_name(path) as name:
            move(world, name, hints, slabs, writing)
    except (MPI.Exception, RuntimeError) as error:
        raise OSError(" ".join(str(error).split())) from error
    finally:
        hints.Free()


def _lacks_locks(path: Path) -> bool:
    """Whether the file system refuses to lock a range of bytes. MPI-IO would try that on NFS, and abort."""
    try:
        file = path.open("rb")
    except OSError:
        return False
    with file:
        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)
        except OSError as error:
            return error.errno not in (errno.EAGAIN, errno.EACCES)
    return False


def _move_in_turns(world: World, leader: int, path: Path, blocks: Sequence[Hyperslab], writing: bool) -> None:
    """Plain reads and writes. Hosts cache whole pages, so each closes the file before the next opens it."""
    for turn in sorted(set(world.comm.allgather(leader))) if writing else [leader]:
        failure = None
        try:
            if turn == leader:
                _move_plainly(path, blocks, writing)
        except OSError as error:
            failure = error
        # Unlike `together`, this waits for a slow host however long it takes.
        if largest(world, failure is not None):
            raise next(error for error in world.comm.allgather(failure) if error is not None)


def _move_plainly(path: Path, blocks: Sequence[Hyperslab], writing: bool) -> None:
    with path.open("rb+" if writing else "rb", buffering=0) as file:
        for block in blocks:
            for start, run in runs_of(block.values, block.slices, block.shape):
                file.seek(block.offset + start)
                rest = run.data.cast("B")
                while rest:
                    count = file.write(rest) if writing else file.readinto(rest)
                    if not count:
                        raise _incomplete(block, writing)
                    rest = rest[count:]
        if writing:
            os.fsync(file.fileno())


def _incomplete(block: Hyperslab, writing: bool) -> OSError:
    return OSError(f"only part of the dataset {block.name} was {'written' if writing else 'read'}")


def _hints(world: World, one_host: bool, size: int) -> "MPI.Info":
    """Advice to the MPI library on moving a dataset of this many bytes. It ignores what it does not know."""
    from mpi4py import MPI

    hints = MPI.Info.Create()
    # Left alone, it gathers blocks in buffers of 16 or 32 MiB, which can be more than a rank's whole solution.
    hints.Set("cb_buffer_size", str(min(max(size // world.size // 8 // _MEBIBYTE, 1), 16) * _MEBIBYTE))
    for direction in ("read", "write"):
        # Sieving would read and write back other ranks' bytes, under locks that some file systems lack.
        hints.Set(f"romio_ds_{direction}", "disable")
        if one_host:
            # On one host the page cache joins the ranks' rows faster than a rank that gathers them could.
            hints.Set(f"romio_cb_{direction}", "disable")
    return hints


@contextmanager
def _plain_name(path: Path) -> Iterator[str]:
    """A name that any MPI can open: some take what precedes a colon for a file system, or overrun on a long path."""
    name = str(path)
    plain = ":" not in name and name.isascii() and len(os.fsencode(path)) < 200
    with nullcontext() if plain else chdir(path.parent):
        yield name if plain else path.name


def _move_by_h5py(world: World, name: str, hints: "MPI.Info", blocks: Sequence[Hyperslab], writing: bool) -> None:
    with h5py.File(name, "r+" if writing else "r", driver="mpio", comm=world.comm, info=hints) as file:
        for block in blocks:
            dataset = file[block.name]
            if dataset.shape != block.shape:
                _move_range(dataset, block, writing)
                continue
            with dataset.collective:
                if writing:
                    dataset.write_direct(block.values, dest_sel=block.slices)
                else:
                    dataset.read_direct(block.values, source_sel=block.slices)
        if writing:
            file.flush()


def _move_range(dataset: h5py.Dataset, block: Hyperslab, writing: bool) -> None:
    """A range of elements in a dataset that has several axes for them, row by row, and each rank for itself."""
    elements, (part,) = dataset.shape[: dataset.ndim - len(block.shape) + 1], block.slices
    for first in range(part.start - part.start % elements[-1], part.stop, elements[-1]):
        start, stop = max(first, part.start), min(first + elements[-1], part.stop)
        place = (*map(int, np.unravel_index(first, elements)[:-1]), slice(start - first, stop - first))
        values = block.values[start - part.start : stop - part.start]
        if writing:
            dataset[place] = values
        else:
            values[...] = dataset[place]


def _move_by_mpi(world: World, name: str, hints: "MPI.Info", blocks: Sequence[Hyperslab], writing: bool) -> None:
    from mpi4py import MPI

    file = MPI.File.Open(world.comm, name, MPI.MODE_WRONLY if writing else MPI.MODE_RDONLY, hints)
    failures: list[Exception] = []
    for block in blocks:
        # A rank whose transfer fails still makes the calls that follow, in which the others would wait for it.
        try:
            _move_block(file, hints, block, writing)
        except (MPI.Exception, OSError) as error:
            failures.append(error)
    try:
        if writing:
            file.Sync()
    finally:
        file.Close()
    if failures:
        raise failures[0]


def _move_block(file: "MPI.File", hints: "MPI.Info", block: Hyperslab, writing: bool) -> None:
    from mpi4py import MPI

    axes = len(block.slices)
    counts = block.values.shape[:axes]
    element = MPI.DOUBLE.Create_contiguous(math.prod(block.shape[axes:])).Commit()
    view = element.Create_subarray(block.shape[:axes], counts, [part.start for part in block.slices]).Commit()
    status = MPI.Status()
    try:
        file.Set_view(block.offset, MPI.DOUBLE, view, info=hints)
        (file.Write_all if writing else file.Read_all)([block.values, math.prod(counts), element], status)
        if status.Get_count(element) != math.prod(counts):
            raise _incomplete(block, writing)
    finally:
        view.Free()
        element.Free()
