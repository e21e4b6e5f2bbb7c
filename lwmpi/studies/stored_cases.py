"""The finished cases of a study: one small file each, so that jobs need no lock and a kill loses one case at most."""

import json
import tempfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from lwmpi.errors import InputError
from lwmpi.files.durable import atomic_write


@dataclass(frozen=True)
class StoredCase:
    """A case's result, with all that decides whether it may share a table with another."""

    label: str
    settings: Mapping[str, Any]
    conditions: Mapping[str, Any]
    result: Mapping[str, Any]


@dataclass(frozen=True)
class StoredCases:
    """The records of the study `name` under `directory`."""

    directory: Path
    name: str

    def path(self, label: str) -> Path:
        return self.directory / "cases" / f"{self.name}.{label}.json"

    def prepare(self) -> None:
        """Find out before the first case, not after it, that nothing can be stored."""
        cases = self.directory / "cases"
        try:
            cases.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=cases).close()
        except OSError as error:
            raise InputError(f"cannot write to {cases}: {error.strerror}. Choose another --directory.") from None

    def read(self) -> list[StoredCase]:
        """Every intact record. A damaged one counts as a case that has not been run."""
        records = []
        for path in sorted((self.directory / "cases").glob(f"{self.name}.*.json")):
            try:
                record = StoredCase(**json.loads(path.read_text()))
            except (OSError, ValueError, TypeError):
                continue
            parts = (record.settings, record.conditions, record.result)
            if path == self.path(record.label) and all(isinstance(part, dict) for part in parts):
                records.append(record)
        return records

    def write(self, record: StoredCase) -> None:
        with atomic_write(self.path(record.label)) as draft:
            draft.write_text(json.dumps(asdict(record), indent=1) + "\n")

    def clear(self) -> None:
        for record in self.read():
            self.path(record.label).unlink(missing_ok=True)


def difference(stored: Any, wanted: Any, key: str = "") -> str | None:
    """The first setting in which two nested mappings differ, in words, or None."""
    if isinstance(stored, Mapping) and isinstance(wanted, Mapping):
        names = dict.fromkeys([*wanted, *stored])
        found = (difference(stored.get(name), wanted.get(name), f"{key}.{name}" if key else name) for name in names)
        return next(filter(None, found), None)
    # As JSON, a tuple equals the list that it was stored as.
    old, new = json.dumps(stored), json.dumps(wanted)
    return None if old == new else f"{key} = {old}, not {new}"
