"""A frame for each snapshot, all on the same scales."""

import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.animation import AbstractMovieWriter, FFMpegWriter, PillowWriter
from matplotlib.figure import Figure

from lwmpi.errors import InputError, RunError
from lwmpi.files.durable import atomic_write
from lwmpi.files.listing import snapshots
from lwmpi.solution.nodal import NodalSolution, load_as
from lwmpi.views.plots.figures import draw, shown
from lwmpi.views.plots.style import paper_figure
from lwmpi.views.plots.view import Limits, View

FRAMES_PER_SECOND = 10
DOTS_PER_INCH = 150


def animate(runs: Sequence[Path], view: View, file: Path) -> Figure:
    """Write a .gif or an .mp4 of runs side by side, holding one snapshot of each at a time. Gives the last frame."""
    writer, frames = _writer(file), _frames(runs)
    view = view.fitted([load_as(NodalSolution, path) for path in frames[-1]])
    ranges: dict[str, Limits | None] = dict.fromkeys(view.variables)
    for paths in frames:
        solutions = [load_as(NodalSolution, path) for path in paths]
        for variable, so_far in ranges.items():
            ranges[variable] = view.range_of([np.array(so_far or ()), *shown(solutions, variable, view)])

    # The writers go by the suffix, which a file that is not yet whole must not have.
    with paper_figure() as figure, TemporaryDirectory() as scratch, atomic_write(file) as draft:
        movie = Path(scratch, f"movie{file.suffix}")
        draw(figure, solutions, view, ranges)  # This sets the frames' size.
        try:
            with writer.saving(figure, movie, DOTS_PER_INCH):
                for paths in frames:
                    figure.clear()
                    draw(figure, [load_as(NodalSolution, path) for path in paths], view, ranges)
                    writer.grab_frame()
        except subprocess.CalledProcessError as error:
            raise RunError(f"ffmpeg could not write {file}. Write a .gif instead.\n{error.stderr}") from error
        shutil.copyfile(movie, draft)
    return figure


def _writer(file: Path) -> AbstractMovieWriter:
    if file.suffix.lower() == ".gif":
        return PillowWriter(fps=FRAMES_PER_SECOND)
    if file.suffix.lower() != ".mp4":
        raise InputError(f"cannot tell what to write to {file}. End an animation's name in .gif or .mp4.")
    if not FFMpegWriter.isAvailable():
        raise InputError("an .mp4 file needs the program ffmpeg. Install it, or write a .gif.")
    return FFMpegWriter(fps=FRAMES_PER_SECOND)


def _frames(runs: Sequence[Path]) -> list[tuple[Path, ...]]:
    files = [snapshots(run) for run in runs]
    for run, found in zip(runs, files, strict=True):
        if len(found) < 2:
            raise InputError(f"{run} has one snapshot, and an animation needs more. Run with output.every=TIME.")
        if len(found) != len(files[0]):
            raise InputError(
                f"{runs[0]} has {len(files[0])} snapshots and {run} has {len(found)}: they cannot be paired."
            )
    return list(zip(*files, strict=True))
