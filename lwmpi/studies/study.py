"""What every study shares: run the cases that are missing, store each, and gather them into a table and a plot."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, TypeVar

from pydantic import TypeAdapter, ValidationError

from lwmpi import __version__
from lwmpi.errors import InputError, RunError
from lwmpi.files.durable import atomic_write
from lwmpi.parallel.reductions import from_first_rank
from lwmpi.studies.stored_cases import StoredCase, StoredCases, difference
from lwmpi.studies.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lwmpi.parallel.world import World


class Labelled(Protocol):
    @property
    def label(self) -> str:
        """Unique within a study, and safe as part of a file's name."""


Point = TypeVar("Point", bound=Labelled)
Result = TypeVar("Result")


class Study(ABC, Generic[Point, Result]):
    """A list of independent cases, each a `Point` that gives a `Result`. Both are frozen dataclasses of plain data."""

    name: ClassVar[str]
    result_type: ClassVar[type]

    @abstractmethod
    def points(self) -> Sequence[Point]:
        """The cases, in the order of their indices."""

    @abstractmethod
    def settings(self) -> Mapping[str, Any]:
        """All that the cases have in common and that shapes their results, as plain data."""

    def case_settings(self, point: Point) -> Mapping[str, Any]:
        """What else shapes one case's result, and is not told by its label."""
        return {}

    def conditions(self, world: World) -> Mapping[str, Any]:
        """Facts about the machine that all cases must share, though not the process that gathers them."""
        return {}

    @abstractmethod
    def measure(self, point: Point, world: World) -> Result:
        """Run one case, on all ranks."""

    @abstractmethod
    def table(self, results: Mapping[Point, Result]) -> Table:
        """The table of the cases that have results: at least one, in the order of `points`."""

    @abstractmethod
    def draw(self, figure: Figure, results: Mapping[Point, Result]) -> None:
        """Plot the same."""


@dataclass(frozen=True)
class Report:
    """A gathered study. `missing` has the indices of the cases that are not in its table."""

    table: Table
    files: tuple[Path, ...]
    missing: tuple[int, ...]


def conduct(
    study: Study[Point, Any],
    directory: Path,
    world: World,
    *,
    only: int | None = None,
    overwrite: bool = False,
    announce: Callable[[str], None] = lambda message: None,
) -> None:
    """Measure and store the cases that `directory` lacks, or `only` the one with that index. Collective."""
    points, records = study.points(), StoredCases(directory, study.name)
    if only is not None and not 0 <= only < len(points):
        raise InputError(f"there is no case {only}: this study has cases 0 to {len(points) - 1}, which --list shows.")
    conditions = study.conditions(world)

    def find_stored() -> list[Point]:
        records.prepare()
        if overwrite and only is None:  # One task of a job array must not delete what the others have just stored.
            records.clear()
        return [] if overwrite else list(_results(study, records, conditions))

    stored = from_first_rank(world, find_stored)
    for index, point in enumerate(points):
        if only not in (None, index):
            continue
        name = f"case {index} ({point.label})"
        announce(f"{name}: {'already stored' if point in stored else 'running'}")
        if point in stored:
            continue
        settings = {**_settings(study), "case": study.case_settings(point)}
        with world.together():
            try:
                result = study.measure(point, world)
            except RunError as error:
                raise RunError(f"{name}: {error}") from error
            if world.rank == 0:
                records.write(StoredCase(point.label, settings, conditions, asdict(result)))


def gather(study: Study[Any, Any], directory: Path) -> Report:
    """Write the table and the plot of the stored cases. For one process, and needs no MPI."""
    from lwmpi.views.plots.style import paper_figure, save

    records = StoredCases(directory, study.name)
    results = _results(study, records, None)
    if not results:
        raise InputError(f"{directory} holds no finished case of this {study.name} study. Run it without --gather.")
    table, label = study.table(results), next(iter(results)).label
    if conditions := next(record.conditions for record in records.read() if record.label == label):
        facts = ", ".join(f"{name} {fact}" for name, fact in conditions.items())
        table = replace(table, notes=[*table.notes, f"Measured with: {facts}."])
    files = tuple(directory / f"{study.name}.{suffix}" for suffix in ("csv", "png", "pdf"))
    with atomic_write(files[0]) as draft:
        draft.write_text(table.to_csv(), encoding="utf-8")
    with paper_figure() as figure:
        study.draw(figure, results)
    for file in files[1:]:
        save(figure, file)
    return Report(table, files, tuple(index for index, point in enumerate(study.points()) if point not in results))


def _settings(study: Study[Any, Any]) -> dict[str, Any]:
    return {**study.settings(), "version": __version__}


def _results(study: Study[Point, Result], records: StoredCases, here: Mapping[str, Any] | None) -> dict[Point, Result]:
    """The stored results, if they fit the study's settings and agree on their conditions.

    Cases that are about to be measured `here` must also fit those stored for other degrees, meshes or rank counts.
    """
    settings, points = _settings(study), {point.label: point for point in study.points()}
    stored = {record.label: record for record in records.read() if record.label in points or here is not None}
    for label, record in stored.items():
        here = record.conditions if here is None else here
        shared = dict(record.settings)
        own = shared.pop("case", None)
        mismatch = difference(shared, settings) or difference(record.conditions, here)
        if label in points:
            mismatch = mismatch or difference(own, study.case_settings(points[label]))
        if mismatch:
            raise InputError(
                f"{records.path(record.label)} was measured with {mismatch}. "
                "Choose another --directory, or measure every case again with --overwrite."
            )
    adapter: TypeAdapter[Result] = TypeAdapter(study.result_type)
    results = {}
    for label, point in points.items():
        with suppress(KeyError, ValidationError):
            results[point] = adapter.validate_python(stored[label].result)
    return results
