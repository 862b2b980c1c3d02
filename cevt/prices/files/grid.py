"""A file's cells in rows, whatever its format was."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from itertools import zip_longest
from typing import TypeVar

from cevt.errors import InputError

T = TypeVar("T")


class NoTableError(InputError):
    """There are no dated rows here, so this may be the notes beside the sheet or the file that is wanted."""


class Typed(str):
    """A number that the file stored as a number: its decimal mark is a point, whatever the text around it uses."""


@dataclass(frozen=True)
class Grid:
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]
    """Where the user finds each row, counting from 1."""
    unit: str = "row"
    separator: str | None = None
    ends_mid_line: bool = False

    def column(self, position: int, rows: Sequence[int]) -> list[str]:
        cells = self.rows
        try:
            return [cells[row][position] for row in rows]
        except IndexError:
            return [cells[row][position] if position < len(cells[row]) else "" for row in rows]

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def transposed(self) -> "Grid":
        rows = list(zip_longest(*self.rows, fillvalue=""))
        return Grid(rows, range(1, len(rows) + 1), "column", self.separator)


@dataclass(frozen=True)
class Cells:
    """Some rows of one column, which know where they came from."""

    grid: Grid
    rows: Sequence[int]
    texts: Sequence[str]

    @classmethod
    def of(cls, grid: Grid, position: int, rows: Sequence[int]) -> "Cells":
        return cls(grid, rows, grid.column(position, rows))

    def subset(self, indices: Sequence[int]) -> "Cells":
        return Cells(self.grid, [self.rows[index] for index in indices], [self.texts[index] for index in indices])

    def cite(self, index: int) -> str:
        return f"{self.texts[index].strip()[:40]!r} on {self.grid.place(self.rows[index])}"


def as_cell(value: object) -> str:
    """A value from a workbook or a Parquet file as text, with nothing lost."""
    if value is None:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return Typed(str(value).removesuffix(".0"))
    return str(value)


def sample(items: Sequence[T], size: int = 40) -> Sequence[T]:
    """At most twice `size` items, spread evenly."""
    return items[:: max(1, len(items) // size)]


def listing(names: Sequence[str], most: int = 12) -> str:
    shown = ", ".join(repr(name[:60]) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
