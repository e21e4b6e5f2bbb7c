"""Where a configuration's run keeps its files, and what they say about reading its mesh. The mesh is not read here."""

from contextlib import suppress
from pathlib import Path

from lwmpi.config import sections
from lwmpi.config.conversion import Converter
from lwmpi.config.entry import Entry, match
from lwmpi.config.settings import Location, OutputSettings
from lwmpi.errors import InputError
from lwmpi.files.header import opened, read
from lwmpi.files.listing import saved_states
from lwmpi.mesh.file_mesh import REVISION, FileMesh
from lwmpi.problems.registry import PROBLEMS


def directory_of(document: Entry, stem: str | None) -> Path:
    """`output.directory`. Its default has the `stem` of the configuration's file, or else the problem's name."""
    if given := sections.given_in(document, "output", OutputSettings).get("directory"):
        return Path(Converter().value(given, ("output", "directory"), Location))
    return Path("runs", stem or _problem_name(sections.section_of(document, "problem")))


def mesh_revision(directory: Path) -> int:
    """The rules by which the run in this directory has read its mesh, or today's if there is none."""
    saved = []
    with suppress(InputError):  # resuming reports what is wrong with the directory and its files
        saved = saved_states(directory)
    for path in reversed(saved):
        with suppress(InputError), opened(path) as file:
            mesh = read(path, file).mesh
            return mesh.revision if isinstance(mesh, FileMesh) else REVISION
    return REVISION


def _problem_name(entry: Entry) -> str:
    named = (entry.child("name") or entry).value
    if isinstance(named, str):
        return match(named, PROBLEMS) or named.strip().rpartition(":")[2].rpartition(".")[2]
    kind = named if isinstance(named, type) else type(named)
    return next((name for name, shipped in PROBLEMS.items() if shipped is kind), kind.__name__)
