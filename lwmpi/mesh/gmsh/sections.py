"""The sections of a .msh file, and the numbers in them, as text or binary."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator

import numpy as np

from lwmpi.errors import InputError
from lwmpi.mesh.basis import Array

_START = re.compile(rb"^[ \t]*\$(\w+)[ \t]*\r?\n", re.MULTILINE)


def sections(content: bytes) -> Iterator[tuple[str, bytes]]:
    """Each one's name and content."""
    position = 0
    while start := _START.search(content, position):
        name, end = start[1].decode(), content.find(b"$End" + start[1], start.end())
        if end < 0:
            raise InputError(f"it is cut short in its section ${name}")
        yield name, content[start.end() : end]
        position = end + len(b"$End")


class Numbers:
    """A section's numbers, taken in turn. `codes` are NumPy's for `int`, `size` and `real` in a binary file."""

    def __init__(self, name: str, content: bytes, codes: dict[str, str] | None) -> None:
        self._name, self._content, self._codes, self._position = name, content, codes, 0
        if codes is None:
            # NumPy either warns of text that is no number or raises, by its version.
            with warnings.catch_warnings(action="error"):
                try:
                    self._text = np.fromstring(content, sep=" ") if content.strip() else np.zeros(0)
                except (ValueError, DeprecationWarning):
                    raise self.error("holds text that is no number") from None

    def error(self, complaint: str) -> InputError:
        return InputError(f"its section ${self._name} {complaint}")

    def left(self, kind: str) -> int:
        """How many more of that kind there is room for."""
        if self._codes is None:
            return len(self._text) - self._position
        return (len(self._content) - self._position) // np.dtype(self._codes[kind]).itemsize

    def peek(self, kind: str, count: int) -> Array:
        if not 0 <= count <= self.left(kind):
            raise self.error(f"promises {count:,} more numbers, and has room for {self.left(kind):,}")
        if self._codes is None:
            return self._as(kind, self._text[self._position : self._position + count])
        return np.frombuffer(self._content, self._codes[kind], count, self._position).astype(_plain(kind))

    def skip(self, kind: str, count: int) -> None:
        self._position += count * (1 if self._codes is None else np.dtype(self._codes[kind]).itemsize)

    def take(self, kind: str, count: int) -> Array:
        values = self.peek(kind, count)
        self.skip(kind, count)
        return values

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def count(self, what: str, kind: str = "size") -> int:
        """A number of items, each of which takes at least one number."""
        if not 0 <= (count := self.one(kind)) <= self.left("int"):
            raise self.error(f"promises {count:,} {what}, but is too short to hold them")
        return count

    def tagged_points(self, count: int) -> tuple[Array, Array]:
        """Rows of an `int` and three `real`."""
        if self._codes is None:
            rows = self.take("real", 4 * count).reshape(-1, 4)
            return self._as("int", rows[:, 0]), rows[:, 1:]
        self.peek("int", 7 * count)
        rows = np.frombuffer(
            self._content, [("", self._codes["int"]), ("", self._codes["real"], 3)], count, self._position
        )
        return rows["f0"].astype(np.int64), rows["f1"].astype(float)

    def _as(self, kind: str, values: Array) -> Array:
        if kind != "real" and not ((np.abs(values) < 2**53) & (values == np.floor(values))).all():
            raise self.error("has a fraction where a whole number belongs")
        return values.astype(_plain(kind))


def _plain(kind: str) -> type:
    return float if kind == "real" else np.int64
