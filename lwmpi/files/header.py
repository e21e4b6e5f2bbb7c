"""The snapshot format: everything in a file but the values on the mesh. docs/files.md describes it for other readers.

HDF5 guards its own structures and the attributes with checksums, from its 1.8 layout on. It does not guard datasets,
so each of those has a `crc32` attribute, and text is never of variable length, which would be kept where neither looks.
"""

import io
import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from math import inf, nan
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from lwmpi import __version__
from lwmpi.ad.recording import Recording
from lwmpi.errors import InputError
from lwmpi.files.admissible_set import AdmissibleSet
from lwmpi.mesh.base import AnyMesh
from lwmpi.mesh.basis import gauss
from lwmpi.mesh.file_mesh import Cells, FileMesh
from lwmpi.mesh.mesh import Mesh

FORMAT = "lwmpi snapshot"
FORMAT_VERSION = 2
"""That of a mesh from a file, or of a state with fields. Any other is written as 1, which older releases read too."""
EXTRAS = ("time_level", "iterates", "least_alpha")
"""Datasets that only resuming needs, and only for some runs."""


class DamagedError(InputError):
    """A file that is not as it was written."""


@dataclass(frozen=True)
class Header:
    """`mesh.mapping` is a Recording, and `physics` holds one for each section of the settings that supplies code."""

    time: float
    step: int
    redone_steps: int
    mesh: AnyMesh
    degree: int
    variables: tuple[str, ...]
    primitives: tuple[str, ...]
    to_primitives: Recording
    physics: Mapping[str, Recording]
    initial_totals: tuple[float, ...]
    settings: dict[str, Any]
    exact: Recording | None = None
    account: tuple[int, ...] = ()
    derived: tuple[str, ...] = ()
    to_derived: Recording | None = None
    """Of the state, and then its slopes along each axis."""
    unsteadiness: float = inf
    """What `time.steady` is compared with, if it was measured in the last step."""
    fronts: tuple[float, ...] = ()
    """What the indicator remembers. Older files have none."""
    residual: float = nan
    """The last unsteadiness that was measured."""
    pacing: tuple[float, ...] = ()
    """The work so far, and when the levels are next chosen."""
    search: dict[str, Any] | None = None
    """How the search for a steady state has gone."""
    extras: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """Those of the `EXTRAS` that the file has, each with the shape of an element's part."""

    fields: tuple[str, ...] = ()
    """The components that follow the variables in a state, and never change. An equilibrium's are among them."""
    admissible: AdmissibleSet | None = None
    """Older files have none."""

    @cached_property
    def admissible_set(self) -> AdmissibleSet:
        laws = self.physics.get("equation")
        return self.admissible or AdmissibleSet.inferred(self.variables, self.primitives, self.to_primitives, laws)

    @property
    def width(self) -> int:
        return len(self.variables) + len(self.fields)

    @property
    def dataset_shapes(self) -> dict[str, tuple[int, ...]]:
        """The datasets that span the mesh."""
        mesh, elements = self.mesh, self.mesh.elements[::-1]
        shapes = {"alpha": elements, "conserved": (*elements, *[self.degree + 1] * mesh.dimension, self.width)}
        shapes |= {name: (*elements, *shape) for name, shape in self.extras.items()}
        return shapes | ({"points": (*elements, *mesh.cells.points.shape[1:])} if isinstance(mesh, FileMesh) else {})


def create(path: Path, header: Header, checksums: Mapping[str, int]) -> dict[str, int]:
    """Make a file with room for the datasets that span the mesh, and give the byte at which each starts."""
    with _Forbearing(path, "x+") as raw, h5py.File(raw, "w", libver=("v108", "v108"), meta_block_size=0) as file:
        nodes, weights = gauss(header.degree + 1)
        file.attrs.update(
            format=np.bytes_(FORMAT),
            format_version=FORMAT_VERSION if isinstance(header.mesh, FileMesh) or header.fields else 1,
            lwmpi_version=np.bytes_(__version__),
            time=float(header.time),
            step=header.step,
            redone_steps=header.redone_steps,
            account=np.array(header.account, dtype=np.int64),
            degree=header.degree,
            nodes=nodes,
            weights=weights,
            domain=np.array(header.mesh.domain, dtype=float),
            elements=header.mesh.elements,
            periodic=np.array(header.mesh.periodic, dtype=np.uint8),
            variables=np.array([name.encode() for name in header.variables]),
            primitives=np.array([name.encode() for name in header.primitives]),
            derived=np.array([name.encode() for name in header.derived], dtype=bytes),
            unsteadiness=header.unsteadiness,
            residual=header.residual,
            pacing=np.array(header.pacing, dtype=float),
            fronts=np.array(header.fronts, dtype=float),
            initial_totals=header.initial_totals,
        )
        if isinstance(header.mesh, FileMesh):
            file.attrs.update(divisions=header.mesh.divisions, mesh_digest=header.mesh.digest)
            digests = np.array(list(header.mesh.side_digests.values()), dtype=np.uint32)
            file.attrs.update(mesh_revision=header.mesh.revision, side_digests=digests)
        if header.fields:
            file.attrs.update(fields=np.array([name.encode() for name in header.fields]))
        graphs = {
            "primitives": header.to_primitives,
            "mapping": header.mesh.mapping,
            "exact": header.exact,
            "derived": header.to_derived if header.derived else None,
            **header.physics,
        }
        texts = {f"graphs/{name}": graph.to_json() for name, graph in graphs.items() if isinstance(graph, Recording)}
        texts |= {"admissible": header.admissible.to_json()} if header.admissible else {}
        texts |= {"search": json.dumps(header.search)} if header.search else {}
        for name, text in {"settings": json.dumps(header.settings), **texts}.items():
            file.create_dataset(name, data=np.bytes_(text)).attrs["crc32"] = np.uint32(zlib.crc32(text.encode()))
        early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        early.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
        early.set_obj_track_times(False)
        offsets = {}
        for name, shape in header.dataset_shapes.items():
            space = h5py.h5s.create_simple(shape)
            dataset = h5py.Dataset(h5py.h5d.create(file.id, name.encode(), h5py.h5t.NATIVE_DOUBLE, space, dcpl=early))
            dataset.attrs["crc32"] = np.uint32(checksums[name])
            offsets[name] = dataset.id.get_offset()
    if raw.failure is not None:
        raise raw.failure
    return offsets


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """Open a snapshot to read. Whatever goes wrong in the block is taken for damage, unless the system reported it."""
    with opened_with_descriptor(path) as (file, _):
        yield file


@contextmanager
def opened_with_descriptor(path: Path) -> Iterator[tuple[h5py.File, int]]:
    try:
        # Through a Python file HDF5 takes no lock, which many parallel file systems would refuse it.
        # It must be a buffered one, which reads until it has all. h5py ignores a short read, as any over 2 GiB is.
        with path.open("rb") as raw, h5py.File(raw, "r") as file:
            _check_format(path, file)
            yield file, raw.fileno()
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"cannot read {path}: {error.strerror}.") from error
        cause = "it is cut short" if "truncated" in str(error) else f"it cannot be read as a snapshot ({error})"
        raise DamagedError(f"{path} is damaged: {cause}.") from error


def read(path: Path, file: h5py.File) -> Header:
    def text(name: str) -> str:
        content = bytes(file[name][()])
        check(path, name, zlib.crc32(content), stored_checksum(file, name))
        return content.decode()

    attributes = file.attrs
    graphs = {name: Recording.from_json(text(f"graphs/{name}")) for name in file["graphs"]}
    settings = json.loads(text("settings"))
    header = Header(
        time=float(attributes["time"]),
        step=int(attributes["step"]),
        redone_steps=int(attributes["redone_steps"]),
        account=tuple(map(int, attributes.get("account", ()))),
        mesh=_mesh(file, graphs.pop("mapping", None), tuple(settings.get("boundaries", ()))),
        degree=int(attributes["degree"]),
        variables=tuple(name.decode() for name in attributes["variables"]),
        primitives=tuple(name.decode() for name in attributes["primitives"]),
        to_primitives=graphs.pop("primitives"),
        exact=graphs.pop("exact", None),
        derived=tuple(name.decode() for name in attributes.get("derived", ())),
        to_derived=graphs.pop("derived", None),
        unsteadiness=float(attributes.get("unsteadiness", inf)),
        fronts=tuple(map(float, attributes.get("fronts", ()))),
        residual=float(attributes.get("residual", nan)),
        pacing=tuple(map(float, attributes.get("pacing", ()))),
        search=json.loads(text("search")) if "search" in file else None,
        extras={name: file[name].shape[file["alpha"].ndim :] for name in EXTRAS if name in file},
        fields=tuple(name.decode() for name in attributes.get("fields", ())),
        admissible=AdmissibleSet.from_json(text("admissible")) if "admissible" in file else None,
        physics=graphs,
        initial_totals=tuple(attributes["initial_totals"].tolist()),
        settings=settings,
    )
    for name, shape in header.dataset_shapes.items():
        if file[name].shape != shape or file[name].dtype != float:
            raise DamagedError(f"{path} is damaged: its dataset {name} does not fit its mesh.")
    return header


def _mesh(file: h5py.File, mapping: Recording | None, sides: tuple[str, ...]) -> AnyMesh:
    """One from a file holds no elements yet. The settings list its `sides` in the mesh's own order."""
    attributes, elements = file.attrs, tuple(file.attrs["elements"].tolist())
    domain, periodic = tuple(map(tuple, attributes["domain"].tolist())), tuple(map(bool, attributes["periodic"]))
    if "divisions" not in attributes:
        return Mesh(domain, elements, periodic, mapping)
    divisions, cells = int(attributes["divisions"]), Cells(np.zeros(0, dtype=int), file["points"][:0])
    count = elements[0] // divisions ** len(domain)
    return FileMesh(
        domain,
        periodic,
        count,
        cells,
        side_names=sides,
        digest=int(attributes["mesh_digest"]),
        side_digests=dict(zip(sides, map(int, attributes.get("side_digests", ())), strict=False)),
        revision=int(attributes.get("mesh_revision", 1)),
        divisions=divisions,
    )


def stored_checksum(file: h5py.File, name: str) -> int:
    return int(file[name].attrs["crc32"])


def fingerprint(file: h5py.File) -> tuple[float, ...]:
    """What tells one snapshot from another without reading its values: the time, and every dataset's checksum."""
    names: list[str] = []
    file.visit(names.append)
    return float(file.attrs["time"]), *(stored_checksum(file, name) for name in names if "crc32" in file[name].attrs)


def check(path: Path, name: str, found: int, stored: int) -> None:
    if found != stored:
        raise DamagedError(f"{path} is damaged: its dataset {name} does not match its checksum.")


def _check_format(path: Path, file: h5py.File) -> None:
    if "format_version" not in file.attrs or _as_text(file.attrs.get("format")) != FORMAT:
        raise InputError(f"{path} is an HDF5 file, but not an lwmpi snapshot.")
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, from a newer lwmpi. This one ({__version__}) reads versions up to "
            f"{FORMAT_VERSION}. Upgrade lwmpi to use the file."
        )


def _as_text(value: object) -> object:
    return value.decode() if isinstance(value, bytes) else value


class _Forbearing(io.FileIO):
    """A file that keeps a failure to write for later. HDF5 cannot close a file after one, and may crash at exit."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0
