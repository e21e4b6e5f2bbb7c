"""Settings as they were given: a tree of values that each remember where they were written."""

import difflib
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from lwmpi.errors import InputError

MAX_DEPTH = 32

Key = tuple[str | int, ...]
"""The way from the top of the settings to one value, such as ("mesh", "elements", 0)."""


@dataclass(frozen=True)
class Origin:
    """Where a value was written ("sod.yaml:7"), and the directories that a file name there is relative to.

    `precedence` is 0 in the configuration, and counts up through the overrides.
    """

    place: str
    directories: tuple[Path, ...] = (Path(),)
    precedence: int = 0

    @property
    def is_override(self) -> bool:
        return self.precedence > 0


@dataclass(frozen=True)
class Entry:
    """A dict of entries, a list of entries, or a single value with the text that it was read from."""

    value: Any
    origin: Origin
    text: str | None = field(default=None, compare=False)

    @classmethod
    def of(cls, value: Any, origin: Origin, depth: int = 0) -> "Entry":
        """The tree of a value that was passed from Python."""
        if depth > MAX_DEPTH:
            raise InputError(f"{origin.place}: values are nested more than {MAX_DEPTH} deep")
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, Mapping):
            value = {str(name): cls.of(item, origin, depth + 1) for name, item in value.items()}
        elif isinstance(value, list | tuple):
            value = [cls.of(item, origin, depth + 1) for item in value]
        return cls(value, origin)

    def holding(self, value: Any) -> "Entry":
        """Another value, written in the same place."""
        return Entry(value, self.origin)

    def plain(self) -> Any:
        """The values without their origins."""
        if isinstance(self.value, dict):
            return {name: item.plain() for name, item in self.value.items()}
        if isinstance(self.value, list):
            return [item.plain() for item in self.value]
        return self.value

    def child(self, name: str | int) -> "Entry | None":
        """The entry of a key in any letter case, or of an index."""
        if isinstance(self.value, dict):
            return self.value.get(match(str(name), reversed(self.value)))
        if isinstance(self.value, list) and str(name) in map(str, range(len(self.value))):
            return self.value[int(name)]
        return None

    def nearest(self, key: Key) -> "Entry":
        """The entry at `key`, or the innermost one on the way there that was given."""
        child = self.child(key[0]) if key else None
        return self if child is None else child.nearest(key[1:])

    def error(self, key: Key, message: str) -> InputError:
        """The error to raise when this entry, which is at `key`, is wrong."""
        return InputError(": ".join([*dict.fromkeys([self.origin.place, *[dotted(key)] * bool(key)]), message]))

    def section(self, key: Key, known: Iterable[str], *, closed: bool = True) -> dict[str, "Entry"]:
        """This mapping's entries, spelt as in `known`. A closed section may hold no other keys."""
        if self.value is None:
            return {}
        known = list(known)
        if not isinstance(self.value, dict):
            raise self.error(key, f"expected keys with values ({', '.join(known)}), not {self.shown()}")
        entries: dict[str, Entry] = {}
        for written, entry in self.value.items():
            name = match(written, known)
            if name is None and closed:
                raise entry.error((), f'unknown key "{written}"{_inside(key)}. {_key_advice(written, known)}')
            name = name or written
            if name in entries and entry.origin.precedence == entries[name].origin.precedence:
                raise entry.error((), f'duplicate key "{name}"{_inside(key)}, first at {entries[name].origin.place}')
            entries[name] = entries[name].overridden(entry, (*key, name)) if name in entries else entry
        return entries

    def overridden(self, override: "Entry", key: Key = ()) -> "Entry":
        """This entry with an override laid over it. Mappings merge, and anything else replaces what was there."""
        if not isinstance(override.value, dict) or self.value is None:
            # Keys in different letter case meet only once their section is read, and then in any order.
            return override if override.latest() >= self.latest() else self
        if isinstance(self.value, list):
            items = list(self.value)
            for index, item in override.value.items():
                if self.child(index) is None:
                    raise item.error(key, f'this is a list of {len(items)}, counted from 0, with no item "{index}"')
                items[int(index)] = items[int(index)].overridden(item, (*key, int(index)))
            return override.holding(items)
        # A bare name, as in `equation: euler`, is short for a mapping that holds only the name.
        entries = dict(self.value) if isinstance(self.value, dict) else {"name": self}
        for name, item in override.value.items():
            entries[name] = entries[name].overridden(item, (*key, name)) if name in entries else item
        return replace(self, value=entries, text=None)

    def latest(self) -> int:
        """The highest precedence of any value in here."""
        items = self.value.values() if isinstance(self.value, dict) else self.value
        inner = [item.latest() for item in items] if isinstance(self.value, dict | list) else []
        return max([self.origin.precedence, *inner])

    def shown(self) -> str:
        """A short form of the value, for a message."""
        if self.value is None:
            return "an empty value"
        text = f'"{self.value}"' if isinstance(self.value, str) else self.text or repr(self.plain())
        return text if len(text) <= 60 else f"{text[:57]}..."


def dotted(key: Key) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).removeprefix(".")


def undotted(text: str) -> Key:
    parts = [part.strip() for part in text.replace("[", ".").replace("]", "").split(".")]
    return tuple(int(part) if part.isdecimal() and len(part) < 10 else part for part in parts)


def match(written: str, known: Iterable[str]) -> str | None:
    """The known name that `written` is, apart from letter case, outer spaces, and hyphens against underscores."""
    known = list(known)
    return written if written in known else next((name for name in known if _fold(name) == _fold(written)), None)


def advice(written: str, known: Sequence[str]) -> str:
    """The known name that was probably meant, or else all of them."""
    folded = {_fold(name): name for name in known}
    # Two letters swapped in a short word leave little for difflib to match.
    close = [name for name in folded if sorted(name) == sorted(_fold(written))]
    close = close or difflib.get_close_matches(_fold(written)[:100], folded, n=1)
    return f'Did you mean "{folded[close[0]]}"?' if close else f"Choose from: {', '.join(known)}."


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold().replace("-", "_")


def _inside(key: Key) -> str:
    return f" in {dotted(key)}" if key else ""


def _key_advice(written: str, known: Sequence[str]) -> str:
    if ":" in written:
        return "Put a space after the colon."
    return advice(written, known) if known else "It takes no other keys."
