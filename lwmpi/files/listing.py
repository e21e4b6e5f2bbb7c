"""The names of the files in a run's directory."""

import os
import re
from pathlib import Path
from typing import Literal

from lwmpi.errors import InputError
from lwmpi.files.durable import reading

Kind = Literal["snapshot", "checkpoint"]

CONFIG = "config.yaml"
SUMMARY = "summary.json"
SAVED = re.compile(r"(?P<kind>snapshot|checkpoint)_(?P<step>[0-9]{9,})\.h5")
SET_ASIDE = ".damaged"


def file_name(kind: Kind, step: int) -> str:
    return f"{kind}_{step:09d}.h5"


def saved_states(directory: Path, kind: Kind | None = None) -> list[Path]:
    """The snapshots and checkpoints in a directory, or those of one kind, oldest first."""
    with reading(directory):
        matches = [match for name in os.listdir(directory) if (match := SAVED.fullmatch(name))]
    matches.sort(key=lambda match: (int(match["step"]), match["kind"]))
    return [directory / match[0] for match in matches if kind in (None, match["kind"])]


def snapshots(run: str | os.PathLike[str]) -> list[Path]:
    """A run's snapshots, oldest first, and its newest checkpoint if that is later still. A file stands for itself."""
    path = Path(run).expanduser()
    if os.path.isfile(path):
        return [path]
    saved = saved_states(path)
    if not saved:
        inside = sorted({file.parent for file in path.glob("*/snapshot_*.h5")})
        hint = f" Did you mean {inside[0]}?" if inside else " Name a run's directory, or one .h5 file."
        raise InputError(f"{path} holds no snapshot.{hint}")
    return [file for file in saved if file.name.startswith("snapshot") or file == saved[-1]]
