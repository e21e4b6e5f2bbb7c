"""Where a configuration's run keeps its files, and what they say of its settings and mesh, which is not read here."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from lwmpi.config import sections
from lwmpi.config.conversion import Converter
from lwmpi.config.entry import Entry, match
from lwmpi.config.settings import Location, OutputSettings
from lwmpi.errors import InputError
from lwmpi.files.header import Header, opened, read
from lwmpi.files.listing import saved_states
from lwmpi.mesh.file_mesh import REVISION, FileMesh
from lwmpi.parallel.reductions import from_first_rank
from lwmpi.parallel.world import World
from lwmpi.problems.registry import PROBLEMS


def directory_of(document: Entry, stem: str | None) -> Path:
    """`output.directory`. Its default has the `stem` of the configuration's file, or else the problem's name."""
    if given := sections.given_in(document, "output", OutputSettings).get("directory"):
        return Path(Converter().value(given, ("output", "directory"), Location))
    return Path("runs", stem or _problem_name(sections.section_of(document, "problem")))


def mesh_revision(directory: Path) -> int:
    """The rules by which the run in this directory has read its mesh, or today's if there is none."""
    header = _newest_header(directory)
    return header.mesh.revision if header and isinstance(header.mesh, FileMesh) else REVISION


def saved_settings(directory: Path, world: World | None) -> Mapping[str, Any]:
    """Those of the run in this directory, if there is one. With a world this is collective."""

    def settings() -> Mapping[str, Any]:
        return header.settings if (header := _newest_header(directory)) else {}

    return settings() if world is None else from_first_rank(world, settings)


def _newest_header(directory: Path) -> Header | None:
    saved = []
    with suppress(InputError):  # resuming reports what is wrong with the directory and its files
        saved = saved_states(directory)
    for path in reversed(saved):
        with suppress(InputError), opened(path) as file:
            return read(path, file)
    return None


def _problem_name(entry: Entry) -> str:
    named = (entry.child("name") or entry).value
    if isinstance(named, str):
        return match(named, PROBLEMS) or named.strip().rpartition(":")[2].rpartition(".")[2]
    kind = named if isinstance(named, type) else type(named)
    return next((name for name, shipped in PROBLEMS.items() if shipped is kind), kind.__name__)
