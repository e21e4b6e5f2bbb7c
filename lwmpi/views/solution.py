"""The solution that users get, which can also draw and export itself."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lwmpi.errors import InputError
from lwmpi.files.header import fingerprint, opened, opened_with_descriptor
from lwmpi.solution.nodal import NodalSolution, load_as, read_as
from lwmpi.views.export import export


def load(path: str | os.PathLike[str]) -> "Solution":
    """Read one .h5 file, or the newest state in a run's directory. Raises InputError if that file is damaged."""
    return load_as(Solution, path)


class Solution(NodalSolution):
    __doc__ = NodalSolution.__doc__

    def plot(self, *arguments: Any, **options: Any) -> Any:
        """Draw the solution, as `lwmpi plot` does. docs/plots.md has the options."""
        from lwmpi.views.plots import plot

        return plot(self, *arguments, **options)

    def export(self, directory: str | os.PathLike[str] | None = None) -> Path:
        """Write it for ParaView, as `lwmpi export` does, and give the file to open."""
        return export([self], directory)


@dataclass(frozen=True)
class SavedState:
    """A state in a file, known by its content too: a later run may write another under the same name."""

    path: Path
    working_directory: Path
    fingerprint: tuple[float, ...]

    @classmethod
    def of(cls, path: Path) -> "SavedState":
        with opened(path) as file:
            return cls(path, Path() if path.is_absolute() else Path.cwd(), fingerprint(file))

    def load(self) -> Solution:
        """Raises InputError if the file no longer holds this state."""
        path = self.path if self.working_directory == Path.cwd() else self.working_directory / self.path
        if os.path.lexists(path):
            with opened_with_descriptor(path) as (file, descriptor):
                if fingerprint(file) == self.fingerprint:
                    return read_as(Solution, path, file, descriptor)
        raise InputError(
            f"this run's solution is gone: {path} has been deleted or replaced, as by a later run in its directory.\n"
            "Give each run its own output.directory, or take result.solution before the next one starts."
        )
