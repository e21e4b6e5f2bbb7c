"""A run's directory: taking it, and which of the files in it are lwmpi's to replace or delete."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from lwmpi.errors import InputError
from lwmpi.files.durable import UNFINISHED, discard, writing
from lwmpi.files.history import HISTORY, HISTORY_START, PROBES, PROBES_START, starts_as
from lwmpi.files.listing import CONFIG, SAVED, SET_ASIDE, SUMMARY, saved_states
from lwmpi.files.lock import locked

CONFIG_START = "# Written by lwmpi"

# These names are common ones, so such a file counts as lwmpi's only if it starts as lwmpi starts it.
_STARTS = {CONFIG: CONFIG_START, SUMMARY: '{\n  "status": "', HISTORY: HISTORY_START, PROBES: PROBES_START}


@contextmanager
def claimed(directory: Path, *, reuse: bool) -> Iterator[None]:
    """Make and lock the directory, changing nothing that is in it. With `reuse`, it may hold an earlier run."""
    with ExitStack() as stack:
        try:
            if not directory.is_dir():
                directory.mkdir(parents=True, exist_ok=True)
                stack.callback(_remove_if_empty, directory)
            stack.enter_context(locked(directory))
            refuse_strangers(directory)
            earlier = own_files(directory)
        except OSError as error:
            reason = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(
                f"cannot write to the output directory {directory}: {reason}.\n"
                "Put that right, or set output.directory to another place."
            ) from error
        if earlier and not reuse:
            raise InputError(
                f"{directory} holds the results of another run.\n"
                "Continue it with --resume, replace it with --overwrite, or set output.directory to another place."
            )
        yield


def own_files(directory: Path) -> list[Path]:
    """The results in a directory that lwmpi wrote, with the summary first and the newest state last."""
    texts = [directory / name for name in (SUMMARY, HISTORY, PROBES, CONFIG) if _starts_as_ours(directory / name)]
    aside = [path for path in directory.glob(f"*{SET_ASIDE}") if SAVED.fullmatch(path.stem)]
    return [*texts, *aside, *saved_states(directory)]


def clear(directory: Path) -> None:
    """Delete an earlier run.

    The newest state goes first and the histories last, so a kill on the way leaves an earlier stage of that run.
    """
    with writing(directory):
        (directory / SUMMARY).unlink(missing_ok=True)
        for path in reversed(own_files(directory)):
            path.unlink()


def sweep(directory: Path) -> None:
    """Delete the files that a killed run had not finished."""
    for name in os.listdir(directory):
        if UNFINISHED.fullmatch(name):
            discard(directory / name)


def prune(directory: Path, keep: int) -> None:
    """Delete all but the newest `keep` checkpoints. Snapshots stay."""
    for path in saved_states(directory, "checkpoint")[:-keep]:
        discard(path)


def refuse_strangers(directory: Path) -> None:
    for name in _STARTS:
        path = directory / name
        if os.path.lexists(path) and not _starts_as_ours(path):
            raise InputError(
                f"{path} was not written by lwmpi, and a run would replace it.\n"
                "Move it, or set output.directory to another place."
            )


def _starts_as_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.name in (HISTORY, PROBES):
        return starts_as(path, _STARTS[path.name])
    start = _STARTS[path.name].encode()
    with path.open("rb") as file:
        return file.read(len(start)) == start


def _remove_if_empty(directory: Path) -> None:
    with suppress(OSError):
        directory.rmdir()
