"""Cuts a table into columns of figures by date. A long file gives one for each desk, model, level or measure."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cevt.errors import InputError
from cevt.marketdata.pnl import keys
from cevt.marketdata.pnl.cells import header_of, is_numeric, parse_figure
from cevt.marketdata.pnl.dated_rows import check_undated_rows, data_rows, date_column_of
from cevt.marketdata.pnl.headers import ColumnKind, Header
from cevt.marketdata.pnl.options import PnlOptions
from cevt.tabular.dates import read_dates
from cevt.tabular.decimal_marks import other_numbers, point_is_usual, read_amounts
from cevt.tabular.grid import Cells, listing
from cevt.tabular.layout import Table
from cevt.tabular.parsing import is_blank
from cevt.tabular.selection import select_rows
from cevt.tabular.words import fold

_MARKS = dict.fromkeys(("true", "yes", "y", "x", "ja", "oui", "si", "wahr", "vrai", "breach", "exception"), 1.0)


@dataclass(eq=False)
class Column:
    """One figure through time. `roles` and `levels` settle its `kind` and `level`."""

    position: int
    label: str
    """The header, or in a long file the name of the measure."""
    header: Header
    group: tuple[str, ...]
    """The desk, model or the like that a long file gives on these rows."""
    values: pd.Series
    """The figures by date, oldest first. A file without dates has row numbers from 1."""
    kind: ColumnKind
    level: float | None
    note: str = ""
    """Why the column is left out, or what was assumed about it."""

    def leave_out(self, reason: str) -> None:
        self.kind, self.note = ColumnKind.OTHER, reason

    @cached_property
    def nonzero(self) -> np.ndarray:
        """Return the figures that are neither missing nor zero."""
        values = self.values.to_numpy()
        return values[np.abs(values) > 0]

    @property
    def share_negative(self) -> float:
        return float((self.nonzero < 0).mean()) if len(self.nonzero) else 0.0

    @property
    def has_one_sign(self) -> bool:
        """Return whether nearly all figures have the same sign, as those of a VaR do."""
        return not 0.1 < self.share_negative < 0.9

    @cached_property
    def subject(self) -> frozenset[str]:
        return frozenset(map(fold, self.header.subject))


def read_columns(table: Table, options: PnlOptions) -> list[Column]:
    """Return every column that has numbers or marks of breaches."""
    rows, selected_by = select_rows(table, options, data_rows(table))
    positions = [position for position in range(table.width) if position not in table.date_columns]
    by_date_column: dict[int | None, list[int]] = {}
    for position in positions:
        by_date_column.setdefault(date_column_of(table, position, options), []).append(position)
    columns = []
    for date_column, block in by_date_column.items():
        columns += _read_block(table, date_column, block, rows, options, selected_by)
    return columns


def _read_block(
    table: Table, date_column: int | None, block: list[int], rows: np.ndarray, options: PnlOptions, selected: list[int]
) -> list[Column]:
    """Return the columns of a block, which is the part of the table that shares one column of dates."""
    numeric = [position for position in block if is_numeric(table, position, rows)]
    if date_column is None:
        index, usual = pd.RangeIndex(1, len(rows) + 1, name="row"), table.grid.separator == ","
    else:
        dated_by = table.body[np.searchsorted(table.body, rows, side="right") - 1]
        has_date = ~Cells(table.grid, date_column, dated_by).where(is_blank)
        others = np.setdiff1d(table.undated(), data_rows(table))
        check_undated_rows(table, date_column, numeric, np.union1d(others, rows[~has_date]))
        rows = rows[has_date]
        if not len(rows):
            return []
        codes, dates = Cells(table.grid, date_column, dated_by[has_date]).distinct()
        index = pd.DatetimeIndex(read_dates(dates, options)[codes].astype("datetime64[us]"), name="date")
        usual = point_is_usual(dates)

    key_columns = keys.find_keys(table, block, numeric, rows, index, selected)
    figures = {}
    for position in block:
        cells = Cells(table.grid, position, rows)
        if position in (key.position for key in key_columns):
            continue
        if header_of(table, position).kind == ColumnKind.BREACH and position not in numeric:
            figures[position] = cells.where(lambda text: fold(text) in _MARKS).astype(float)
        elif position in numeric:
            figures[position] = _read_figures(table, cells, options, usual)

    columns = []
    in_percent = {p: Cells(table.grid, p, rows).where(lambda text: "%" in text) for p in figures if p in numeric}
    for part in keys.split_rows(key_columns, len(rows)):
        chosen = _one_row_a_day(table, rows, part.rows, index, figures, options)
        part_index = index[chosen] if date_column is not None else pd.RangeIndex(1, len(chosen) + 1, name="row")
        for position, values in figures.items():
            if len(figures) > 1 and key_columns and np.isnan(values[chosen]).all():
                continue
            label, header = part.describe(
                " ".join(table.labels(position)) or f"column {position + 1}", header_of(table, position)
            )
            if position in in_percent and in_percent[position][chosen].any():
                header = replace(header, scale=0.01)
            series = pd.Series(values[chosen], part_index)
            columns.append(Column(position, label, header, part.group, series, header.kind, header.level))
    return _without_copies(columns)


def _without_copies(columns: list[Column]) -> list[Column]:
    """Keep one copy of a VaR that a long file repeats on the rows of each kind of P&L."""
    first: dict[tuple[object, ...], Column] = {}
    kept = []
    for column in columns:
        original = first.setdefault((column.position, column.label, column.header, column.group), column)
        if original is column or not original.values.equals(column.values):
            kept.append(column)
    return kept


def _read_figures(table: Table, cells: Cells, options: PnlOptions, usual: bool) -> np.ndarray:
    """Return a column's numbers. A fault in a column that is plainly not needed does not stop the reading."""
    evidence = other_numbers(table.grid, cells.rows)
    try:
        return read_amounts(
            table.grid,
            [cells.position],
            cells.rows,
            options.decimal,
            evidence,
            point_is_usual=usual,
            parse=parse_figure,
        )[0]
    except InputError:
        if header_of(table, cells.position).kind in (ColumnKind.OTHER, ColumnKind.BREACH):
            return np.full(len(cells), np.nan)
        raise


def _one_row_a_day(
    table: Table,
    rows: np.ndarray,
    part: np.ndarray,
    index: pd.Index,
    figures: dict[int, np.ndarray],
    options: PnlOptions,
) -> np.ndarray:
    """Return the part's rows in order of date. A repeated row is kept once, and two that differ are refused."""
    part = part[np.argsort(index[part], kind="stable")]
    days = index[part]
    if not days.has_duplicates:
        return part
    if options.duplicates is None:
        differs = np.zeros(len(part) - 1, bool)
        for position, values in figures.items():
            if header_of(table, position).kind != ColumnKind.OTHER and table.labels(position):
                differs |= ~np.isclose(values[part][1:], values[part][:-1], rtol=0, atol=0, equal_nan=True)
        if (clash := (days[1:] == days[:-1]) & (differs | (not table.headers))).any():
            first = int(clash.argmax())
            places = " and ".join(table.grid.place(row) for row in rows[part[first : first + 2]])
            names = listing([table.name(position) for position in range(table.width)])
            raise InputError(
                f"{days[first]:%Y-%m-%d} has different figures on {places}. If one corrects the other, set "
                '`duplicates` to "first" or "last". If they belong to different desks, add a column that names the '
                f"desk, or set `where` to choose rows by one of {names}."
            )
    return part[~days.duplicated("last" if options.duplicates == "last" else "first")]
