"""Finds the rows that hold a day's figures, and the column that dates them."""

import numpy as np

from cevt.errors import InputError
from cevt.marketdata.pnl.cells import header_of, parse_figure
from cevt.marketdata.pnl.headers import ColumnKind
from cevt.marketdata.pnl.options import PnlOptions
from cevt.tabular.grid import Cells, sample
from cevt.tabular.layout import Table
from cevt.tabular.parsing import is_blank, is_comment
from cevt.tabular.selection import find_columns
from cevt.tabular.words import TRADING_DATE, fold, names_total


def data_rows(table: Table) -> np.ndarray:
    """Return the dated rows. A pivot table writes each date only once, and the rows below it are then included."""
    undated = table.undated()
    if len(table.date_columns) != 1 or len(undated) < max(len(table.body) / 2, 5):
        return table.body
    undated = undated[undated > table.body[0]]
    has_no_date = ~Cells(table.grid, table.date_columns[0], undated).where(str.strip)
    continuing = undated[has_no_date]
    is_pivot = np.isin(table.body + 1, continuing).mean() > 0.5
    return np.union1d(table.body, continuing) if is_pivot else table.body


def date_column_of(table: Table, position: int, options: PnlOptions) -> int | None:
    """Return the column that dates the figures at `position`, or None if the table has no dates."""
    candidates = find_columns(table, options.date_column)[:1] if options.date_column else table.date_columns
    if len(candidates) <= 1:
        return candidates[0] if candidates else None
    if len({tuple(table.labels(column)[-1:]) for column in candidates}) == 1:  # Tables stand side by side.
        return max((column for column in candidates if column < position), default=candidates[0])

    def rank(column: int) -> tuple[bool, ...]:
        header, name = header_of(table, column), fold(table.name(column))
        varies = len(set(table.grid.column(column, sample(table.body)))) > 1
        is_of_outcome = header.kind in (ColumnKind.PNL, ColumnKind.LOSS) or "target" in header.words
        is_of_forecast = header.kind == ColumnKind.VAR or header.day < 0 or not header.words.isdisjoint({"as", "run"})
        return varies, is_of_outcome, name in TRADING_DATE, not is_of_forecast

    return table.cached("date of P&L", lambda: max(candidates, key=rank))


def check_undated_rows(table: Table, date_column: int, numeric: list[int], undated: np.ndarray) -> None:
    """Refuse a day's figures without a date. Totals, repeated headers and a summary under the table are passed over."""
    for row in undated.tolist():
        cells = list(table.grid.rows[row])
        date = table.grid.column(date_column, [row])[0]
        if any(is_comment(cell) or names_total(cell) for cell in cells):
            continue
        figures = [table.grid.column(position, [row])[0] for position in numeric]
        filled = sum(not is_blank(cell) and parse_figure(cell) is not None for cell in figures)
        is_summary = row > table.body[-1] and (is_blank(date) or filled < len(numeric))
        is_forecast = len(table.date_columns) > 1 and is_blank(date) and row in table.body
        if filled and not is_summary and not is_forecast:
            raise InputError(f"{date!r} on {table.grid.place(row)} is not a date, yet the row has figures. Correct it.")
