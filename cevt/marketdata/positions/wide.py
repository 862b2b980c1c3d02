"""Reads a table that has a row for each date and a column for each holding, or the reverse."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cevt.errors import InputError
from cevt.marketdata.positions import cell_words, words
from cevt.marketdata.positions.cells import (
    clean_name,
    is_number,
    is_placeholder,
    left_out,
    parse_held_amount,
    parse_percentage,
    read_texts,
)
from cevt.marketdata.positions.headers import PLAIN, score
from cevt.marketdata.positions.names import resolve_names, with_only_names
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.result import DateOrigin, DateSource, Positions, completed, constant, recoded
from cevt.tabular.dates import read_dates
from cevt.tabular.decimal_marks import other_numbers, point_is_usual, read_amounts
from cevt.tabular.grid import Cells, listing, sample
from cevt.tabular.layout import Table
from cevt.tabular.parsing import is_comment
from cevt.tabular.selection import find_columns, select_rows

_KINDS = {"quantity": words.QUANTITY, "value": words.VALUE}


def read_wide(table: Table, options: PositionsOptions, file_name: str) -> Positions:
    """Return the holdings of a wide table. An empty cell is not held."""
    if not table.headers:
        raise InputError("It has no headers. Start it with a row such as: date, series, quantity.")
    grid, date_column = table.grid, _date_column(table, options)
    keys = [find_columns(table, key)[0] for key in options.where or ()]
    free = [
        column for column in range(table.width) if column not in (*table.date_columns, *keys) and table.labels(column)
    ]
    texts = [column for column in free if _has_words(table, column)]
    roles = {role: at for role in ("portfolio", "currency") for at in texts + keys if score(role, table.labels(at)[-1])}
    notes = [column for column in texts if words.NOTE.found_in(table.labels(column)[-1])]
    columns = [column for column in free if column not in (*roles.values(), *notes)]
    totals = [
        at
        for at in columns
        if cell_words.TOTAL.make_up(table.labels(at)[-1]) and table.labels(at)[-1] not in options.series
    ]
    columns = [column for column in columns if column not in totals]
    if not columns or set(columns) & set(texts):
        raise InputError("No header says which column names the holdings. Head it 'Series'.")
    names, kinds = zip(*(_name_and_kind(table, column, options, file_name) for column in columns), strict=True)

    _check_dated(table, date_column, columns)
    rows = table.body[~Cells(grid, date_column, table.body).where(is_placeholder)]
    rows = select_rows(table, options, rows)[0]
    codes, dates = Cells(grid, date_column, rows).distinct()
    frame = pd.DataFrame(
        {"date": read_dates(dates, options)[codes].astype("datetime64[us]"), "line": grid.lines_of(rows)}
    )
    for role in ("portfolio", "currency"):
        frame[role] = read_texts(Cells(grid, roles[role], rows)) if role in roles else constant("", len(rows))
    if (is_repeated := frame.duplicated(["date", "portfolio"])).any():
        row = frame[is_repeated].iloc[0]
        raise InputError(
            f"{grid.unit.capitalize()} {row['line']} is a second snapshot of {row['date']:%Y-%m-%d}. "
            "Keep one, or head the column that names each row's holding 'Series'."
        )
    parse = parse_percentage if options.net_value else parse_held_amount
    evidence = other_numbers(grid, rows)
    amounts = read_amounts(
        grid, columns, rows, options.decimal, evidence, point_is_usual=point_is_usual(dates), parse=parse
    )
    if options.net_value:
        are_percentages = np.nanmax(np.abs(amounts)) > 3 or any("%" in cell for cell in grid.rows[rows[0]])
        amounts *= options.net_value / (100 if are_percentages else 1)
    return Positions(
        _stacked(frame, amounts, names, kinds, options),
        DateOrigin(DateSource.COLUMN, table.name(date_column)),
        [{"date": table.name(date_column), **{role: table.name(column) for role, column in roles.items()}}],
        left_out=left_out(grid, table.undated(), "it has no date"),
        notes=[
            "Each holding has a column of its own.",
            *(f"The column {table.name(at)!r} is left out as a total." for at in totals),
        ],
        unit=grid.unit,
    )


def _stacked(
    frame: pd.DataFrame, amounts: np.ndarray, names: Sequence[str], kinds: Sequence[str], options: PositionsOptions
) -> pd.DataFrame:
    """Return a row for each amount that is held. A date with none gets one row without a name."""
    is_held = ~np.isnan(amounts)
    rows, columns = np.nonzero(np.vstack([is_held, ~is_held.any(axis=0)]).T)
    amount = np.vstack([amounts, np.zeros(len(frame))])[columns, rows]
    by_value = np.array([kind == "value" for kind in (*kinds, "")])[columns]
    given = recoded(columns, [*map(clean_name, names), ""])
    stacked = frame.take(rows).reset_index(drop=True)
    stacked = stacked.assign(given=given, ticker=given, code=constant("", len(rows)))
    stacked = stacked.assign(quantity=np.where(by_value, np.nan, amount), value=np.where(by_value, amount, np.nan))
    return resolve_names(with_only_names(completed(stacked)), options)


def _has_words(table: Table, column: int) -> bool:
    cells = [cell for cell in table.grid.column(column, sample(table.body)) if cell.strip()]
    return 2 * sum(parse_percentage(cell) is None and not cell.startswith("#") for cell in cells) > len(cells)


def _date_column(table: Table, options: PositionsOptions) -> int:
    if header := options.columns.get("date") or options.date_column:
        return find_columns(table, header)[0]
    columns = table.date_columns
    plain = [column for column in columns if words.DAY.make_up((table.labels(column) or [""])[-1])]
    if len(columns) > 1 and len(plain) != 1:
        names = [table.name(column) for column in columns]
        raise InputError(
            f"Each of {listing(names)} holds dates. Choose one, as in {options.columns_line(date=names[0])}."
        )
    return (plain or columns)[0]


def _check_dated(table: Table, date_column: int, columns: list[int]) -> None:
    """Refuse a row that has amounts but no date, unless it is a total or a comment."""
    for row in table.undated().tolist():
        cell = Cells(table.grid, date_column, np.array([row]))
        is_note = (
            is_comment(cell.text(0)) or cell_words.TOTAL.found_in(cell.text(0)) or "average" in cell.text(0).lower()
        )
        cells = {column: table.grid.column(column, [row])[0] for column in columns}
        if not is_note and any(is_number(text) and text not in table.labels(at) for at, text in cells.items()):
            raise InputError(f"{cell.cite(0)} is not a date, yet it has an amount. Correct it.")


def _name_and_kind(table: Table, column: int, options: PositionsOptions, file_name: str) -> tuple[str, str]:
    """Return the holding that a column is for, and whether it has quantities or values."""
    *upper, name = table.labels(column)
    kind = next(filter(None, map(_kind_in, upper)), None)
    suffix = re.fullmatch(r"(.+?)[ _.(]+([^\W\d_]+)\)?", name)
    if name not in options.series and any(score(each, name) >= PLAIN for each in _KINDS) and not _names_cash(name):
        if not upper:
            raise InputError("No header says which column names the holdings. Head it 'Series'.")
        name, kind = upper[-1], _kind_in(name)
    elif suffix and _kind_in(suffix[2]):
        name, kind = suffix[1], _kind_in(suffix[2])
    usual = options.column if options.column in _KINDS else table.cached("kind", lambda: _kind_in(_titles(table)))
    kind = "value" if options.net_value else kind or usual or _kind_in(file_name)
    if kind is None:
        raise InputError(
            "It has a column for each series, but does not say whether they hold quantities or values. "
            'Set `column = "quantity"` or `column = "value"`. If they are weights, set `net_value`.'
        )
    return name, kind


def _names_cash(header: str) -> bool:
    """Return whether a header such as "EUR (units)" starts with a currency."""
    return re.match(r"[A-Z]{3}[ _.(]", header) is not None


def _titles(table: Table) -> str:
    """Return the text of the titles. In a row of headers, only the cell above the dates is a title."""
    titles: list[str] = []
    for row in table.grid.rows[: min(table.top, 20)]:
        filled = [cell for cell in row if cell.strip()]
        titles += filled if len(filled) == 1 else row[table.date_columns[0] : table.date_columns[0] + 1]
    return " ".join(titles)


def _kind_in(text: str) -> str | None:
    found = [kind for kind, names in _KINDS.items() if names.found_in(text)]
    return found[0] if len(found) == 1 else None
