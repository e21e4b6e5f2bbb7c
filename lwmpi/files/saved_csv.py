"""Reading a history that may have been opened and saved by an editor, a spreadsheet or a script."""

import codecs
import csv
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import NamedTuple

from lwmpi.errors import InputError

_DELIMITERS = ",;\t"
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""A step such as 1.000 may be one or a thousand."""
_PLAIN = re.compile(r"\d{1,18},[-+.,\da-z]*[\da-z]\n", re.ASCII)
"""A row as lwmpi writes it. There may be millions, and they need no cleaning."""
_HEADING_BYTES = 2**16


class Row(NamedTuple):
    step: int
    cells: list[str]


class SavedCsv:
    """A table whose first column is the step. Text that it cannot be sure to understand raises InputError."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            start = file.read(_HEADING_BYTES)
        self._encoding = _encoding_of(start)
        lines = re.split(r"\r\n|\r|\n", start.decode(self._encoding, errors="replace"))
        # Excel understands a first line that names the delimiter.
        filled = (i for i, line in enumerate(lines) if line.strip(f" {_DELIMITERS}") and not line.startswith("sep="))
        self._skipped = next(filled, 0) + 1
        line = lines[self._skipped - 1]
        self._delimiter = next((letter for letter in line if letter in _DELIMITERS), ",")
        self.heading = self._cells(line)
        self.is_plain = start.startswith(f"{','.join(self.heading)}\n".encode())
        """Whether the file is just its heading and the rows that have been read, as lwmpi writes them."""

    def rows(self, until: float = math.inf) -> Iterator[Row]:
        """Those up to a step, with decimal points. What a killed run left half written at the end is not a row."""
        with self.path.open(encoding=self._encoding, errors="backslashreplace", newline="") as file:
            torn, commas = 0, len(self.heading) - 1 if self._delimiter == "," else -1
            for number, line in enumerate(file, 1):
                if number <= self._skipped:
                    continue
                if not torn and line.count(",") == commas and _PLAIN.fullmatch(line) and ",," not in line:
                    cells = line[:-1].split(",")
                    if (step := int(cells[0])) <= until:
                        yield Row(step, cells)
                    self.is_plain &= step <= until
                    continue
                cells = self._cells(line)
                # After a power cut, the end of a file may be zeros.
                torn = torn or number * ("\0" in line)
                row = (
                    None if "\0" in line or not cells else self._row(number, cells, line.endswith(("\n", "\r")), until)
                )
                self.is_plain &= row is not None and line == f"{','.join(row.cells)}\n"
                if row and torn:
                    raise self._error(torn, "is damaged")
                if row:
                    yield row

    def _cells(self, line: str) -> list[str]:
        """Without the empty ones at the end."""
        cells = line.split(self._delimiter)
        if '"' in line:
            with suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True))
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _row(self, number: int, cells: list[str], is_ended: bool, until: float) -> Row | None:
        missing = len(self.heading) - len(cells)
        if missing < 0:
            raise self._error(number, f"has {len(cells)} values, and the heading has {len(self.heading)} names")
        step, rounding = (int(cells[0]), 0.0) if cells[0].isdecimal() else self._step(number, cells[0])
        if step > until and step - rounding <= until:
            raise self._error(number, f'has the step "{cells[0]}", with too few digits to tell it from step {until}')
        # Rows up to the saved state reached the disk before it did, so one of those is never half written.
        is_torn = not is_ended and (until == math.inf or (missing > 0 and (step == until or len(cells) == 1)))
        if step > until or is_torn:
            return None
        values = [cell.replace(",", ".") if "," in cell and _DECIMAL_COMMA.fullmatch(cell) else cell for cell in cells]
        return Row(step, [str(step), *(value or "nan" for value in values[1:]), *["nan"] * missing])

    def _step(self, number: int, text: str) -> tuple[int, float]:
        """Its value, and how far rounding to its digits may have moved that."""
        with suppress(InvalidOperation):
            value = Decimal(text.replace(",", "."))
            if value.is_finite() and 0 <= value < 2**63 and value == int(value) and not _GROUPED.fullmatch(text):
                return int(value), 0.5 * 10.0 ** min(int(value.as_tuple().exponent), 20)
        raise self._error(number, f'starts with "{text[:30]}", which is not plainly a step')

    def _error(self, number: int, flaw: str) -> InputError:
        return InputError(
            f"{self.path} cannot be read as a history: line {number} {flaw}.\n"
            "Nothing has been changed. Correct that line, or move the file away, and the run will begin a new one."
        )


def _encoding_of(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"
