"""Reads the cells of a positions file as names, amounts and currencies."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from cevt.currencies import KNOWN_CURRENCIES
from cevt.marketdata.positions import cell_words, words
from cevt.marketdata.positions.result import LeftOut, recoded
from cevt.tabular.grid import Cells, Grid
from cevt.tabular.number_columns import as_amount
from cevt.tabular.parsing import NumberReadings, is_date, tidy
from cevt.tabular.words import fold

SHORT_SIDES = cell_words.SHORT.all | cell_words.SELL.all
LONG_SIDES = cell_words.LONG.all | cell_words.BUY.all

_BESIDE_SIDE = words.Words("position positions investment investments securities cash margin")
_WITH_WORD = re.compile(r"(?P<before>.*\d) ?(?P<suffix>[^\W\d]+)\.?|(?P<prefix>[^\W\d]{4,}) (?P<after>.+)")
_PLACEHOLDER = re.compile(r"[-–—.*\s]*|n/a|n\.a\.|#n/a.*|null", re.IGNORECASE)
_SIGNS = {"€": "EUR", "£": "GBP", "円": "JPY", "zł": "PLN", "R$": "BRL", "HK$": "HKD", "US$": "USD"}
_SIGNS |= {"CA$": "CAD", "C$": "CAD", "AU$": "AUD", "A$": "AUD", "NZ$": "NZD", "S$": "SGD"}
_DOLLARS = ("CAD", "AUD", "NZD", "SGD", "HKD", "TWD", "MXN", "CLP", "COP", "ARS")


def parse_held_amount(cell: str) -> NumberReadings | None:
    """Return the amount in a cell, which is negative if the cell calls it short. Return None if it is no amount."""
    match = _WITH_WORD.fullmatch(tidy(cell))
    side = fold(match["suffix"] or match["prefix"]) if match else ""
    if match is None or len(side) < 2 or side not in SHORT_SIDES | LONG_SIDES:
        return as_amount(cell)
    amount = as_amount(match["before"] or match["after"])
    return amount.negative() if amount and side in SHORT_SIDES else amount


def parse_quantity(cell: str) -> NumberReadings | None:
    """Return the quantity in a cell. If quantities are the first column, it may have the label of a total."""
    is_label = not has_digit(cell) and cell_words.TOTAL.found_in(cell)
    return NumberReadings(math.nan, math.nan) if is_label else parse_held_amount(cell)


def side_in(cell: str) -> str:
    """Return the word for the side in a cell such as "S", "Short" or "Investments Short"."""
    return _BESIDE_SIDE.removed_from(cell)


def parse_percentage(cell: str) -> NumberReadings | None:
    return parse_held_amount(cell.replace("%", ""))


def parse_stated(cell: str) -> NumberReadings:
    """Return a number that the file states beside the amount held. It is NaN if the cell has none."""
    number = parse_percentage(cell) if has_digit(cell) else None
    return number or NumberReadings(math.nan, math.nan)


def has_digit(cell: str) -> bool:
    return any(map(str.isdecimal, cell))


def is_number(cell: str) -> bool:
    """Return whether the cell is a number. A code such as "DE0001102580" or "ESH4" is not."""
    return has_digit(cell) and not re.match(r"\s*[A-Z]+\d+$", cell) and parse_percentage(cell) is not None


def is_placeholder(cell: str) -> bool:
    """Return whether the cell is empty, or has a sign for nothing such as "--"."""
    return _PLACEHOLDER.fullmatch(cell.strip()) is not None


def is_all_words(row: Sequence[str]) -> bool:
    return not any(is_number(cell) or is_date(cell) for cell in row)


def where_shape(cells: Cells, test: Callable[[str], bool]) -> np.ndarray:
    """Return whether each cell passes a test that treats all digits alike. This is fast on a column of numbers."""
    if cells.matrix is None:
        return cells.where(test) if len(cells) else np.zeros(0, bool)
    passes = np.empty(len(cells), bool)
    for shape, indices in cells.shapes:
        passes[indices] = test(shape.decode())
    return passes


def read_texts(cells: Cells) -> pd.Categorical:
    codes, distinct = cells.distinct()
    return recoded(codes, [clean_name(text) for text in distinct.texts])


def where_text(column: pd.Series, test: Callable[[str], object]) -> np.ndarray:
    """Return whether each text of a categorical column passes the test."""
    passes = np.array([bool(test(text)) for text in column.cat.categories.tolist()], bool)
    return passes[column.cat.codes.to_numpy()]


@lru_cache(maxsize=16384)  # Daily files repeat the same names.
def clean_name(name: str) -> str:
    """Return a name without padding, and without the signs that protect a code such as 0005 from a spreadsheet."""
    name = re.sub("[\0\u200b\u200e\u200f]", "", unicodedata.normalize("NFC", name))
    name = re.sub("[\x01-\x1f\x7f-\xa0]", " ", name).strip()
    if is_placeholder(name):
        return ""
    return tidy(name) if name.startswith('="') or (name[:1] == "'" and name[1:2].isdecimal()) else name


def currency_in(text: str, own_currency: str = "") -> str:
    """Return the currency whose code or sign is in the text, or "". A bare $ is the portfolio's own dollar, or USD."""
    codes = [code for code in re.findall(r"(?<![A-Z])[A-Z]{2}[A-Zp](?![A-Za-z])", text) if code in KNOWN_CURRENCIES]
    signs = [code for sign, code in _SIGNS.items() if sign in text]
    if codes or signs:
        return (codes or signs)[0]
    if "$" in text:
        return own_currency if own_currency in _DOLLARS else "USD"
    return ""


def left_out(grid: Grid, rows: Sequence[int] | np.ndarray, reason: str) -> list[LeftOut]:
    """Return the record of some rows that are not holdings."""
    return [LeftOut(grid.lines[row], row_text(grid, row)[:100], reason) for row in map(int, rows)]


def row_text(grid: Grid, row: int) -> str:
    return " | ".join(clean_name(cell) for cell in grid.rows[row] if not is_placeholder(cell))
