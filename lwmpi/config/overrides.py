"""Dotted overrides, from the command line (`scheme.degree=4`) or from Python (`{"scheme.degree": 4}`)."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from lwmpi.config.entry import MAX_DEPTH, Entry, Origin, undotted
from lwmpi.config.reader import read_text
from lwmpi.errors import InputError

Overrides: TypeAlias = "Mapping[str, Any] | Sequence[str | Overrides] | None"


def overridden(document: Entry, overrides: Overrides) -> Entry:
    """The document with each override laid over it in turn."""
    # A shell completes a file's name from the working directory, so look there before looking beside the config.
    directories = (Path(), *document.origin.directories)
    for precedence, override in enumerate(_flattened(overrides), start=document.latest() + 1):
        written = override if isinstance(override, str) else override[0]
        origin = Origin(f'override "{written[:100]}"', directories, precedence)
        key, entry = (
            _parsed(override, origin) if isinstance(override, str) else (written, Entry.of(override[1], origin))
        )
        parts = undotted(key)
        if "" in parts or len(parts) > MAX_DEPTH:
            raise entry.error((), "expected a dotted key, such as scheme.degree")
        for part in reversed(parts):
            entry = entry.holding({str(part): entry})
        document = document.overridden(entry)
    return document


def _flattened(overrides: Any) -> Iterator[str | tuple[str, Any]]:
    if isinstance(overrides, str):
        yield overrides
    elif isinstance(overrides, Mapping):
        yield from ((str(key), value) for key, value in overrides.items())
    elif isinstance(overrides, Sequence):
        for item in overrides:
            yield from _flattened(item)
    elif overrides is not None:
        raise InputError(f'overrides must be a dict such as {{"scheme.degree": 4}}, not {type(overrides).__name__}')


def _parsed(override: str, origin: Origin) -> tuple[str, Entry]:
    key, equals, text = override.partition("=")
    if not equals:
        raise InputError(f"{origin.place}: expected key=value without spaces, such as scheme.degree=4")
    if text.count("[") > text.count("]") or text.count("{") > text.count("}"):
        raise InputError(f"{origin.place}: a bracket is not closed. Leave out spaces, or quote the whole override")
    return key, read_text(text, lambda line: origin)
