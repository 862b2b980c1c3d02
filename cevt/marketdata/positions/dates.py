"""Decides the date of each holding: from a column, from a title, or from the file's name."""

import re
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import pandas as pd

from cevt.errors import InputError
from cevt.marketdata.positions import histories, words
from cevt.marketdata.positions.cells import is_placeholder
from cevt.marketdata.positions.headers import with_spaces
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.result import DateOrigin, DateSource
from cevt.marketdata.positions.role_finder import Roles
from cevt.marketdata.positions.sections import Section
from cevt.marketdata.positions.titles import Rank, WrittenDate, date_in_name, dates_in, order_of_dates
from cevt.tabular.dates import read_dates
from cevt.tabular.grid import Cells
from cevt.tabular.parsing import is_date, is_garbled_date
from cevt.tabular.times import count_of_time
from cevt.tabular.words import fold

_DATE = words.Words("date datum* fecha")
_DAY_MONTH_YEAR = re.compile(r"\s*\d\d?[- ]?[A-Za-z]{3}[- ]?\d\d\s*")
"""Spreadsheets and databases write a date as 14-Mar-25, with the day first."""
_OLDEST_QUOTE = np.timedelta64(7, "D")
"""Prices in one snapshot may be this much older than the newest, as those of funds are after a holiday."""


class _Header(IntEnum):
    """What the header of a column of dates says, from the least to the most likely to be the snapshot's date."""

    OTHER = 0
    TRADE = 1
    UNKNOWN = 2
    PRICE = 3
    PLAIN = 4
    AS_OF = 5


@dataclass(frozen=True)
class Dating:
    days: np.ndarray
    origin: DateOrigin


def find_date_column(section: Section, roles: Roles, options: PositionsOptions) -> int | None:
    """Return the column that is the most likely to hold the snapshot's date, or None if none can."""
    if "date" in roles or options.columns.get("date") == "":
        return roles.get("date")
    free = [column for column in range(len(section.labels)) if column not in roles.values()]
    kinds = {column: _kind_of(section.labels[column]) for column in free if _holds_dates(section, column)}
    best = max(kinds, key=kinds.__getitem__, default=None)
    return best if best is not None and kinds[best] > _Header.OTHER else None


def _holds_dates(section: Section, column: int) -> bool:
    cells, is_headed = section.sample_of(column), words.DAY.found_in(section.labels[column])
    if is_headed:
        label = section.labels[column]
        if _DATE.found_in(label) and cells and all(map(count_of_time, cells)):  # a spreadsheet's numbers of days
            return True
        is_plain = _kind_of(label) >= _Header.PLAIN
        return any(is_date(cell) or (is_plain and (count_of_time(cell) or is_garbled_date(cell))) for cell in cells)
    in_digits = all(map(str.isdecimal, cells)) and column > 0
    return 2 * sum(map(is_date, cells)) > len(cells) and not in_digits


def _kind_of(header: str) -> _Header:
    header = with_spaces(header)
    others = words.DAY.removed_from(header)
    if words.OTHER_DATE.found_in(header):
        return _Header.OTHER
    if words.TRADE.found_in(header):
        return _Header.TRADE
    if words.PRICE.found_in(others) or words.CREATED.found_in(others):
        return _Header.PRICE
    if words.AS_OF.found_in(header):
        return _Header.AS_OF
    return _Header.UNKNOWN if others else _Header.PLAIN


def _dates_over_quantity(section: Section, roles: Roles) -> list[WrittenDate]:
    """Return the date in a header such as "Shares 31/03/2025". A date in the file's name comes before it."""
    header = section.labels[roles["quantity"]] if "quantity" in roles else ""
    return [replace(written, rank=Rank.CREATED) for written, _ in dates_in(header, f"on {section.place}")]


class DateReader:
    """Dates the holdings of one file."""

    def __init__(self, file_name: str, options: PositionsOptions) -> None:
        self._file_name, self._options = file_name, options

    def read(self, section: Section, roles: Roles, holdings: pd.DataFrame, titles: list[WrittenDate]) -> Dating:
        """Return the date of each of the holdings, which have the columns `row`, `portfolio` and `given`."""
        if "date" in roles and (dating := self._from_column(section, roles["date"], holdings, titles)):
            return dating
        written = self._best_title(section, titles or _dates_over_quantity(section, roles))
        named = date_in_name(self._file_name)
        if written and (written.rank > Rank.CREATED or not named):
            day, origin = (
                written.day(self._order(section)),
                DateOrigin(DateSource.TITLE, f"{written.text} {written.place}"),
            )
        elif named:
            day, origin = named.day(self._order(section)), DateOrigin(DateSource.FILE_NAME, self._file_name)
        else:
            return Dating(np.full(len(holdings), np.datetime64("NaT", "D")), DateOrigin(DateSource.UNDATED))
        return Dating(np.full(len(holdings), np.datetime64(day)), origin)

    def _order(self, section: Section) -> str | None:
        return self._options.date_order or order_of_dates(section.grid, self._file_name)

    def _best_title(self, section: Section, titles: list[WrittenDate]) -> WrittenDate | None:
        best = [title for title in titles if title.rank == max(each.rank for each in titles)]
        if len({title.text for title in best}) < 2:
            return best[0] if best else None
        order, named = self._order(section), date_in_name(self._file_name)
        by_day = {title.day(order): title for title in best}
        if named and named.day(order) in by_day:
            return by_day[named.day(order)]
        if len(by_day) > 1:
            one, other, *_ = by_day.values()
            raise InputError(
                f"The snapshot may be of {one.text!r} {one.place} or of {other.text!r} {other.place}. "
                "Put the right date in the file's name."
            )
        return best[0]

    def _from_column(
        self, section: Section, column: int, holdings: pd.DataFrame, titles: list[WrittenDate]
    ) -> Dating | None:
        """Return the dates in the column, or None if it turns out to hold dates of another kind."""
        options, header = self._options, section.header(column)
        kind, origin = _kind_of(section.labels[column]), DateOrigin(DateSource.COLUMN, header)
        is_chosen = bool(options.date_column or options.columns.get("date"))
        is_own_layout = "series" in map(fold, section.labels)
        has_title = any(title.rank == Rank.AS_OF for title in titles)
        if is_chosen or is_own_layout or kind == _Header.AS_OF:
            return Dating(self._read_column(section, column, holdings, is_strict=True), origin)
        if kind <= _Header.UNKNOWN and has_title and not holdings.duplicated(["portfolio", "given"]).any():
            return None
        try:
            days = self._read_column(section, column, holdings, is_strict=False)
        except InputError:
            if kind <= _Header.UNKNOWN and has_title:  # A lot may have "Various" as its date.
                return None
            raise
        has_cost, has_worth = histories.has_costs(section), histories.shows_worth(section)
        if kind == _Header.TRADE or (kind == _Header.UNKNOWN and has_title):
            are_snapshots = histories.are_plainly_snapshots(section, days, holdings, self._file_name)
        else:
            may_be_purchases = histories.may_be_purchases(section, days, holdings)
            are_snapshots = not may_be_purchases and histories.lists_whole_portfolios(days, holdings)
        if are_snapshots:
            if days.min() < days.max():
                return Dating(self._read_column(section, column, holdings, is_strict=True), origin)
            if kind == _Header.TRADE and (has_title or date_in_name(self._file_name)):
                return None
            return None if has_title and (kind == _Header.PRICE or len(days) == 1) else Dating(days, origin)
        if has_title:
            return None
        has_prices = any(words.PRICE.found_in(label) and not words.COST.found_in(label) for label in section.labels)
        are_quotes = kind == _Header.PRICE or (kind == _Header.PLAIN and has_prices and has_worth)
        is_recent = days.max() - days.min() <= _OLDEST_QUOTE
        is_each_once = not holdings.duplicated(["portfolio", "given"]).any()
        if are_quotes and is_each_once and (is_recent or kind == _Header.PRICE):
            return Dating(np.full(len(days), days.max()), origin)
        are_open_lots = kind == _Header.TRADE or (kind == _Header.UNKNOWN and is_each_once)
        if are_open_lots and has_worth and has_cost:  # Each has the day on which it was bought.
            return None
        raise InputError(
            f"The column {header!r} on {section.place} seems to hold the dates of trades, and not of snapshots. "
            f"If all rows together are what is held, set {options.columns_line(date='')}. "
            f"If the rows of each date are all that was held on it, set {options.columns_line(date=header)}."
        )

    def _read_column(self, section: Section, column: int, holdings: pd.DataFrame, *, is_strict: bool) -> np.ndarray:
        """Return the date on each row. A date may stand only on the first row of its snapshot, or on a row above."""
        grid, rows = section.grid, holdings["row"].to_numpy()
        cells = Cells(grid, column, rows)
        codes, distinct = cells.distinct()
        is_blank = np.array([is_placeholder(text) for text in distinct.texts])[codes]
        if is_blank.any():
            dated = section.rows[
                Cells(grid, column, section.rows).where(lambda text: is_date(text) or count_of_time(text))
            ]
            heads_snapshots = 2 * is_blank.sum() >= (~is_blank).sum() and len(dated) and dated[0] <= rows[0]
            if not len(dated) or (is_strict and not heads_snapshots and len(distinct) > 2):
                raise InputError(
                    f"{cells.cite(int(is_blank.argmax()))} is not a date, yet it has an amount. Correct it."
                )
            above = dated[np.maximum(np.searchsorted(dated, rows, side="right") - 1, 0)]
            codes, distinct = Cells(grid, column, np.where(is_blank, above, rows)).distinct()
        for index, text in enumerate(distinct.texts):
            if not is_date(text) and count_of_time(text) is None:
                raise InputError(f"{distinct.cite(index)} is not a date, yet it has an amount. Correct it.")
        try:
            return read_dates(distinct, self._options)[codes]
        except InputError:
            order = "dmy" if all(map(_DAY_MONTH_YEAR.fullmatch, distinct.texts)) else self._order(section)
            if self._options.date_order or not order:
                raise
            return read_dates(distinct, replace(self._options, date_order=order))[codes]
