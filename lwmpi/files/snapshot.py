"""Write and read a snapshot with all ranks, each holding only its own block."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lwmpi.files import checksum, durable
from lwmpi.files.header import Header, check, create, opened, read, stored_checksum
from lwmpi.mesh.box import Box
from lwmpi.mesh.file_mesh import FileMesh
from lwmpi.parallel.mpi_io import Hyperslab, check_samples, read_blocks, write_blocks
from lwmpi.parallel.reductions import exclusive_or, from_first_rank
from lwmpi.parallel.world import World

if TYPE_CHECKING:
    from lwmpi.solver.case import Case

HEADER_BYTES = 8192
"""About what a file holds beside its values on the mesh."""

_PIECE_BYTES = 2**20


@dataclass(frozen=True)
class _Stored:
    """A dataset's checksum, and its first byte unless another program has rewritten it in chunks."""

    checksum: int
    offset: int | None


def snapshot_bytes(case: "Case") -> int:
    """About how large one snapshot of this case is."""
    numbers = (case.scheme.degree + 1) ** case.mesh.dimension * case.physics.size + 1
    numbers += math.prod(case.mesh.cells.points.shape[1:]) if isinstance(case.mesh, FileMesh) else 0
    return 8 * numbers * case.mesh.box.size + HEADER_BYTES


def write_snapshot(
    world: World, path: Path, header: Header, box: Box, conserved: np.ndarray, alpha: np.ndarray, **extras: np.ndarray
) -> None:
    """Write one file, which has its name only once it is complete and on the disk. Raises RunError on all ranks."""
    shapes = _shapes(header, box)
    given = {"alpha": alpha, "conserved": conserved, **extras}
    values = {name: np.ascontiguousarray(array, dtype=float) for name, array in given.items()}
    if isinstance(header.mesh, FileMesh):
        values["points"] = header.mesh.points_in(box)
    shares = [checksum.share(values[name], box.slices, shape) for name, shape in shapes.items()]
    checksums = dict(zip(shapes, exclusive_or(world, shares).tolist(), strict=True))
    temporary = path.with_name(world.comm.bcast(durable.unfinished(path).name))

    def prepare() -> dict[str, int]:
        with durable.writing(path):
            durable.check_room(path.parent, 8 * sum(map(math.prod, shapes.values())) + HEADER_BYTES)
            offsets = create(temporary, header, checksums)
            durable.reserve(temporary)
            return offsets

    try:
        offsets = from_first_rank(world, prepare)
        blocks = [Hyperslab(name, offsets[name], shape, box.slices, values[name]) for name, shape in shapes.items()]
        with world.together(), durable.writing(path):
            write_blocks(world, temporary, blocks)
        with world.together(), durable.writing(path):
            check_samples(temporary, blocks)
        with world.together(), durable.writing(path):
            if world.rank == 0:
                durable.publish(temporary, path)
    except BaseException:
        if world.rank == 0:
            durable.discard(temporary)
        raise


def read_header(world: World, path: Path) -> Header:
    """Raises DamagedError, or InputError for a file that is sound but cannot be used, on all ranks."""
    with world.together(), opened(path) as file:
        return read(path, file)


def read_snapshot(world: World, path: Path, header: Header, box: Box, conserved: np.ndarray) -> dict[str, np.ndarray]:
    """Fill `conserved` with this rank's box, and give that box of the other datasets.

    Raises DamagedError on all ranks if any of the file is not as written.
    """
    shapes = _shapes(header, box)
    stored = from_first_rank(world, lambda: _stored(path, header))
    values = {
        name: conserved if name == "conserved" else np.empty((*box.shape[::-1], *shape[len(box.shape) :]))
        for name, shape in shapes.items()
    }
    blocks = [
        Hyperslab(name, offset, shape, box.slices, values[name])
        for name, shape in shapes.items()
        if (offset := stored[name].offset) is not None
    ]
    with world.together():
        if len(blocks) == len(values):
            with durable.reading(path):
                read_blocks(world, path, blocks)
        else:
            with opened(path) as file:
                for name, array in values.items():
                    if file[name].shape == shapes[name]:
                        file[name].read_direct(array, box.slices)
                    else:
                        array[...] = file[name][...].reshape(shapes[name])[box.slices]
    shares = [checksum.share(values[name], box.slices, shape) for name, shape in shapes.items()]
    _check_shares(world, path, stored, shares)
    return {name: array for name, array in values.items() if name != "conserved"}


def verify(world: World, path: Path, header: Header) -> None:
    """Check a snapshot of any mesh against its checksums. The ranks take small pieces of it in turn."""
    stored = from_first_rank(world, lambda: _stored(path, header))
    element_bytes = 8 * math.prod(header.dataset_shapes["conserved"]) // header.mesh.box.size
    shares = [0] * len(stored)
    with world.together(), opened(path) as file:
        for number, piece in enumerate(header.mesh.box.pieces(max(1, _PIECE_BYTES // element_bytes))):
            if number % world.size == world.rank:
                for index, (name, shape) in enumerate(header.dataset_shapes.items()):
                    shares[index] ^= checksum.share(file[name][piece.slices], piece.slices, shape)
    _check_shares(world, path, stored, shares)


def _shapes(header: Header, box: Box) -> dict[str, tuple[int, ...]]:
    """The datasets' shapes, with one axis for the elements if the box is a range of them. The bytes are the same."""
    axes = len(header.mesh.elements)
    elements = header.mesh.elements[::-1] if len(box.shape) == axes else (header.mesh.box.size,)
    return {name: (*elements, *shape[axes:]) for name, shape in header.dataset_shapes.items()}


def _stored(path: Path, header: Header) -> dict[str, _Stored]:
    with opened(path) as file:
        return {
            name: _Stored(stored_checksum(file, name), file[name].id.get_offset()) for name in header.dataset_shapes
        }


def _check_shares(world: World, path: Path, stored: dict[str, _Stored], shares: list[int]) -> None:
    for (name, dataset), found in zip(stored.items(), exclusive_or(world, shares).tolist(), strict=True):
        check(path, name, found, dataset.checksum)
