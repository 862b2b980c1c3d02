"""Finds the short holdings that a file does not write as negative: by a column of sides, or by a heading."""

import re

import numpy as np
import pandas as pd

from cevt.errors import InputError
from cevt.marketdata.positions import cell_words, words
from cevt.marketdata.positions.cells import LONG_SIDES, SHORT_SIDES, row_text, side_in
from cevt.marketdata.positions.headers import score
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.result import Kind
from cevt.marketdata.positions.role_finder import Roles
from cevt.marketdata.positions.sections import Section
from cevt.tabular.grid import Cells
from cevt.tabular.words import fold

_SHORT = words.Words("short shorts leerverkäufe not_yet_purchased")
_LONG = words.Words("long longs")
_OF_TAX_LOTS = words.Words("acquired acquisition tax_lot days_held")
_BESIDE_SHORT = words.Words("open sold sales positionen exchange traded corporate government at fair")
_SHORT_HEADING = _SHORT | _BESIDE_SHORT | words.POSITION | cell_words.GROUP | words.PERCENT


def short_by_column(section: Section, roles: Roles, frame: pd.DataFrame, options: PositionsOptions) -> np.ndarray:
    """Return whether the column of sides calls each row short. Refuse a side that is not known."""
    if "side" not in roles:
        return np.zeros(len(frame), bool)
    header = section.labels[roles["side"]]
    amounts = frame["quantity"].fillna(frame["market_value"])
    if all(map(cell_words.LEDGER_SIDES.make_up, section.sample_of(roles["side"]))) and (amounts < 0).any():
        return np.zeros(len(frame), bool)  # The amounts have their signs already.
    short_sides, long_sides = SHORT_SIDES, LONG_SIDES | {""}
    if _SHORT.found_in(header) and not _LONG.found_in(header):  # a question, such as "Is short"
        short_sides, long_sides = short_sides | cell_words.YES.all, long_sides | cell_words.NO.all
    sides = Cells(section.grid, roles["side"], frame["row"].to_numpy())
    is_short = sides.where(lambda text: side_in(text) in short_sides)
    if cell_words.SIGN.found_in(header):
        is_short |= sides.where(lambda text: text.strip() in ("-", "\N{MINUS SIGN}", "-1"))
        long_sides |= {"1"}
    is_long = sides.where(lambda text: side_in(text) in long_sides)
    is_held = (amounts != 0) & (frame["kind"] != Kind.CASH)
    if (is_unknown := ~is_short & ~is_long & is_held.to_numpy()).any():
        raise InputError(f"{sides.cite(int(is_unknown.argmax()))} is no side. Write Long or Short.")
    is_surely_side = "side" in options.columns or score("side", header)
    if not is_surely_side and any(map(_OF_TAX_LOTS.found_in, section.labels)) and (amounts[is_short] > 0).any():
        raise InputError(
            f"{sides.cite(int(is_short.argmax()))} may be a side, or how long a lot has been held. For a side, set "
            f"{options.columns_line(side=section.header(roles['side']))}. If not, set {options.columns_line(side='')}."
        )
    return is_short


def short_by_heading(section: Section, frame: pd.DataFrame, text_rows: np.ndarray) -> np.ndarray:
    """Return whether each row stands under a heading such as "Securities sold short"."""
    grid, rows = section.grid, frame["row"].to_numpy()
    above = grid.filled[: np.searchsorted(grid.filled, section.header_row)][-1:]
    headings = np.append(above, text_rows).tolist()
    is_security = (frame["kind"] != Kind.CASH).to_numpy()
    is_short = np.zeros(len(rows), bool)
    for heading in headings:
        if not _is_short_heading(row_text(grid, heading)):
            continue
        is_below = is_security & (rows > heading)
        amounts = frame["quantity"].fillna(frame["market_value"])[is_below]
        if len(amounts) and not amounts.iloc[0] < 0:  # A file that writes the sign needs no heading.
            later = [row for row in headings if heading < row < rows[is_below][-1]]
            is_short |= is_below & (rows < _end_of_shorts(section, rows[is_below][0], later))
    return is_short


def _is_short_heading(text: str) -> bool:
    """Return whether a text is a heading such as "Common stocks sold short (19.0%)", and not "Short-term bonds"."""
    without_figures = re.sub(r"[\d%]", " ", text)
    is_ambiguous = _LONG.found_in(text) or cell_words.TOTAL.found_in(text)
    return _SHORT.found_in(text) and _SHORT_HEADING.make_up(without_figures) and not is_ambiguous


def _end_of_shorts(section: Section, first_short: int, later_headings: list[int]) -> int:
    """Return the row where a group of short holdings ends. That is the next heading, unless it has subheadings."""
    grid, past_the_end = section.grid, len(section.grid.rows)
    headings_below = [row for row in later_headings if row > first_short]
    has_subheadings = len(headings_below) < len(later_headings)
    if not has_subheadings or not headings_below:
        return min(headings_below, default=past_the_end)
    for row in section.rows[section.rows > first_short].tolist():
        text = row_text(grid, row)
        is_their_total = cell_words.TOTAL.found_in(text) and _SHORT.found_in(text)
        is_long_heading = row in headings_below and _LONG.found_in(text) and "long term" not in fold(text)
        if is_their_total or is_long_heading:
            return row
    raise InputError(
        f"It is not clear whether the holdings under {row_text(grid, headings_below[0])!r} on "
        f"{grid.place(headings_below[0])} are short. Write short quantities as negative numbers."
    )
