"""The mesh that the settings describe. One rank reads a file, and sends each of the others what it needs."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from lwmpi.config.earlier_run import mesh_revision
from lwmpi.config.entry import match
from lwmpi.config.settings import PERIODIC, Component, MeshSettings, Settings
from lwmpi.errors import InputError
from lwmpi.mesh.base import AnyMesh
from lwmpi.mesh.box import Box
from lwmpi.mesh.file_mesh import REVISION, FileMesh
from lwmpi.mesh.gmsh.assembly import read_mesh
from lwmpi.mesh.mesh import SIDES, Mesh
from lwmpi.parallel.partition import Partition
from lwmpi.parallel.reductions import from_first_rank
from lwmpi.parallel.world import World

_NO_ELEMENTS = Box((0,), (0,))


def box_of(settings: MeshSettings, sides: Mapping[str, Component]) -> Mesh:
    periodic = tuple(lower in sides and sides[lower].name == PERIODIC for lower, _ in SIDES[: len(settings.domain)])
    elements = tuple(count << settings.refine for count in settings.elements)
    return Mesh(settings.domain, elements, periodic, settings.mapping.instance if settings.mapping else None)


def outline_of(settings: MeshSettings, named: Sequence[str], world: World | None, resumed: Path | None) -> FileMesh:
    """A file's mesh with a sample of its elements. The sides that are `named` are not joined.

    If the run in the directory `resumed` is to go on, the file is read as that run has read it.
    """

    def outline() -> FileMesh:
        revision = REVISION if resumed is None else mesh_revision(resumed)
        return replace(_whole(settings, named, revision).part(_NO_ELEMENTS), named=tuple(named))

    return outline() if world is None else from_first_rank(world, outline)


def held_mesh(settings: Settings, world: World | None) -> AnyMesh:
    """This rank's part, or without a world the whole. Collective."""
    outline = settings.outline
    if not isinstance(outline, FileMesh):
        return outline

    def whole() -> FileMesh:
        mesh = _whole(settings.mesh, outline.named, outline.revision)
        _read.cache_clear()  # a run should not carry it along
        if (mesh.digest, mesh.domain, mesh.side_names) != (outline.digest, outline.domain, outline.side_names):
            raise InputError(f"{settings.mesh.file} has changed since the settings were read")
        return mesh

    if world is None:
        return whole()
    partition = Partition.of(outline.elements, outline.periodic, world.size)
    with world.together():
        mesh = whole() if world.rank == 0 else None
    if mesh is None:
        received: FileMesh = world.comm.recv(source=0)
        return received
    for rank in range(1, world.size):
        world.comm.send(mesh.part(partition.box(rank), settings.output.probes), dest=rank)
    return mesh.part(partition.box(0), settings.output.probes)


def _whole(settings: MeshSettings, named: Sequence[str], revision: int) -> FileMesh:
    assert settings.file is not None
    stamp = None
    with suppress(OSError):  # reading will report it
        status = settings.file.stat()
        stamp = status.st_mtime_ns, status.st_ctime_ns, status.st_size
    mesh = _read(settings.file, stamp, tuple(named), settings.periodic, revision)
    if mesh.count << (mesh.dimension * settings.refine) >= 2**31:
        raise InputError(f"{mesh.count:,} elements, halved {settings.refine} times, are more than 2³¹", "mesh.refine")
    return replace(mesh, divisions=2**settings.refine)


@lru_cache(maxsize=1)
def _read(
    path: Path, stamp: object, named: tuple[str, ...], pairs: tuple[tuple[str, str], ...], revision: int
) -> FileMesh:
    """Kept from the loading of the settings to the building of the case."""
    return read_mesh(path, named, pairs, match, revision)
