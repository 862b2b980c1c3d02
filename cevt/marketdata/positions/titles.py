"""Finds the date of a snapshot in the lines around a table, and in the file's name."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from enum import IntEnum

from cevt.errors import InputError
from cevt.marketdata.positions import words
from cevt.marketdata.positions.headers import with_spaces
from cevt.tabular.grid import Grid
from cevt.tabular.parsing import DateParts, is_date, parse_date

_MONTH, _YEAR = r"[^\W\d_]{3,12}\.?", r"(?:19|20)\d\d"
_DATE = re.compile(
    rf"(?<!\d)(?:{_YEAR}[-/._ ]\d\d?[-/._ ]\d\d?|\d\d?[-/._]\d\d?[-/._]{_YEAR}|\d\d?[/.]\d\d?[/.]\d\d"
    rf"|{_YEAR} ?[年년] ?\d\d? ?[月월] ?\d\d?|\d{{8}}(?:\d{{4}}|\d{{6}})?"
    rf"|\d\d?(?:st|nd|rd|th|er|\.)?[-_ ]?(?:de )?{_MONTH}[-_, ]*(?:de )?{_YEAR}|\d\d?-{_MONTH}-\d\d)(?!\d)"
    rf"|{_MONTH}[-_ ]\d\d?(?:st|nd|rd|th)?[-_, ]+{_YEAR}(?!\d)"
)
_LONGEST_TITLE = 160
"""A longer line is a legal notice, whose dates are not the snapshot's."""


class Rank(IntEnum):
    """How surely a date in a title is the date of the snapshot."""

    CREATED = 1
    """The day on which the file was made, which may be after the snapshot."""
    PLAIN = 2
    AS_OF = 3


@dataclass(frozen=True)
class WrittenDate:
    text: str
    parts: DateParts
    place: str
    rank: Rank = Rank.PLAIN

    def readings(self) -> dict[str, date]:
        """Return the date under each order of day, month and year that gives one."""
        found = {}
        for order in self.parts.orders:
            year, month, day = (self.parts.numbers[order.index(part)] for part in "ymd")
            with suppress(ValueError):
                if year >= 100 or order != "ymd":
                    found[order] = date(year + (2000 if year < 100 else self.parts.year_zero), month, day)
        return {order: day for order, day in found.items() if 1950 < day.year < 2100}

    def day(self, order: str | None) -> date:
        """Return the date. Refuse it if day and month could be swapped and `order` does not say which is which."""
        readings = self.readings()
        if order in readings or len(set(readings.values())) == 1:
            return readings.get(order or "", next(iter(readings.values())))
        raise InputError(
            f"{self.text!r} {self.place} may be {readings['dmy']} or {readings['mdy']}. "
            'Set `date_order = "dmy"` (day first) or `date_order = "mdy"` (month first).'
        )


def dates_in(text: str, place: str) -> Iterator[tuple[WrittenDate, str]]:
    """Yield each date in the text, with the words between it and the date before."""
    start = position = 0
    while match := _DATE.search(text, position):
        written = match[0][:8] if match[0].isdecimal() else match[0].replace("_", "-")
        parts = parse_date(written)
        if parts and (found := WrittenDate(written, parts, place)).readings():
            yield found, text[start : match.start()]
            start = position = match.end()
        else:
            position = match.start() + 1


def date_in_name(file_name: str) -> WrittenDate | None:
    """Return the date in a file's name. Of two, as in a period or beside the time of the export, return none."""
    found = [written for written, _ in dates_in(file_name, "in the file's name")]
    return found[0] if len({written.text for written in found}) == 1 else None


def notes_as_grid(grid: Grid) -> Grid:
    """Return the values that stand beside a JSON table as lines such as "as Of Date, 2024-03-15"."""
    rows = []
    for path, value in grid.notes.items():
        *outer, key = with_spaces(path).replace("_", " ").split(".")
        rows.append([*outer, key, value.split("T")[0] if is_date(value) else value])
    return Grid(rows, [0] * len(rows), grid.unit)


def title_dates(grid: Grid, rows: Iterable[int], *, is_footer: bool = False) -> list[WrittenDate]:
    """Return the dates on these rows that may be the snapshot's. A footer must say what its date is."""
    found: list[WrittenDate] = []
    for row in rows:
        cells = [cell.strip() for cell in grid.rows[row]]
        line = " ".join(filter(None, cells))
        if len(line) > _LONGEST_TITLE:
            continue
        dates = list(dates_in(line, f"on {grid.place(row)}"))
        if len(dates) == 2 and len(dates[1][1].strip()) <= 3:  # a period, which ends with the snapshot
            dates = [(dates[1][0], "period")]
        for written, before in dates:
            label = before if before.strip() or not row else _label_above(grid, row, cells)
            rank = _rank(label, written.text)
            if rank and not (is_footer and rank == Rank.PLAIN and not words.DAY.make_up(label)):
                found.append(WrittenDate(written.text, written.parts, written.place, rank))
    return found


def _label_above(grid: Grid, row: int, cells: list[str]) -> str:
    """Return the header over a date, where titles are laid out as a small table."""
    column = next((column for column, cell in enumerate(cells) if is_date(cell)), None)
    return grid.column(column, [row - 1])[0] if column is not None and sum(map(bool, cells)) > 1 else ""


def _rank(label: str, written: str) -> Rank | None:
    nearest = " ".join(label.split()[-3:])
    if written.isdecimal() and not words.DAY.found_in(nearest):  # an account number can look like a date
        return None
    if words.OTHER_DATE.found_in(nearest) and not re.search(r"(?i)as (of|at)|positions", nearest):
        return None
    if words.TRADE.found_in(nearest):
        return None
    if words.CREATED.found_in(label):
        return Rank.CREATED
    return Rank.AS_OF if words.AS_OF.found_in(label) else Rank.PLAIN


def order_of_dates(grid: Grid, file_name: str) -> str | None:
    """Return whether the file writes the day or the month first, if any of its dates or its style shows that."""
    lines = [" ".join(grid.rows[row][:60]) for row in (*grid.filled[:60].tolist(), *grid.filled[-10:].tolist())]
    dates = [written for line in lines for written, _ in dates_in(line[:600], "") if not written.text.isdecimal()]
    numeric = [written for written in dates if "mdy" in written.parts.orders]
    orders = {next(iter(written.readings())) for written in numeric if len(written.readings()) == 1}
    if not orders and (named := date_in_name(file_name)) and len(named.readings()) == 1:
        orders = {order for written in numeric for order, day in written.readings().items() if day == named.day(None)}
    if not orders and numeric and all("." in written.text for written in numeric):
        orders = {"dmy"}
    if not orders and any(re.search(r"\d ?[AaPp]\.?[Mm]\.? E[SD]?T\b", line) for line in lines):
        orders = {"mdy"}  # the time of day in New York
    return orders.pop() if len(orders) == 1 else None
