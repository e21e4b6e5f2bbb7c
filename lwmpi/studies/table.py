"""The table that a study ends in, for the terminal and as CSV."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass

Cell = str | int | float | None


@dataclass(frozen=True)
class Column:
    """A column's name in the CSV file, and its heading and format on the terminal. Without a heading: CSV only."""

    key: str
    heading: str | None = None
    format: str = ""


@dataclass(frozen=True)
class Table:
    """Rows of cells, with None where there is no value."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()

    def to_csv(self) -> str:
        """Every column, with numbers at full precision."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(column.key for column in self.columns)
        writer.writerows(self.rows)
        return text.getvalue()

    def to_text(self) -> str:
        """The columns that have headings, as an aligned Markdown table that no terminal's width can cut short."""
        shown = [(index, column) for index, column in enumerate(self.columns) if column.heading]
        lines = [[str(column.heading) for _, column in shown]]
        lines += [["" if row[i] is None else format(row[i], column.format) for i, column in shown] for row in self.rows]
        widths = [max(2, *map(len, cells)) for cells in zip(*lines, strict=True)]
        lines.insert(1, ["-" * (width - 1) + ":" for width in widths])
        body = ["| " + " | ".join(map(str.rjust, line, widths)) + " |" for line in lines]
        return "\n".join([self.title, "", *body, *(["", *self.notes] if self.notes else [])])
