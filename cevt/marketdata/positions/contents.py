"""Tells what a column is from its cells. Each test takes the header and a sample of the cells that are filled."""

import re
from collections.abc import Callable

from cevt.marketdata.positions import cell_words, words
from cevt.marketdata.positions.cells import side_in
from cevt.marketdata.positions.names import is_cash_label
from cevt.tabular.parsing import is_date
from cevt.tabular.words import fold

_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d")
_TICKER = re.compile(r"[A-Z]{1,5}([./-][A-Z]{1,2})?")
_NO_WORD = re.compile(r"[A-Z0-9]{1,6}(\.[A-Z]{1,2}|-USD)|[B-DF-HJ-NP-TV-Z]{3}[A-Z]{0,2}|\S+ [A-Z]{2} (?i:equity)")
"""A ticker that cannot be read as a word: it has the suffix of a market, or starts with three consonants."""
_ENOUGH_NAMES = 8
"""Among this many names of companies, one is almost always too long for a ticker."""
_OPEN_OR_CLOSED_TOO = words.Words("market exchange fund type structure")


def are_tickers(header: str, cells: list[str]) -> bool:
    """Return whether a column such as "Instrument" has tickers.

    Under "Name", FORD may be the company, whose ticker is another. Every cell must then look like a ticker, and
    either they are many or two of them are no words.
    """
    names = [cell for cell in cells if not cell_words.TOTAL.found_in(cell) and not is_cash_label(cell)]
    no_words = set(filter(_NO_WORD.fullmatch, names))
    tickers = no_words | set(filter(_TICKER.fullmatch, names))
    if not words.NAME.found_in(header):
        return _mostly(names, tickers.__contains__, share=0.6)
    return tickers == set(names) and (len(no_words) > 1 or len(tickers) >= _ENOUGH_NAMES)


def _marks_lots(_header: str, cells: list[str]) -> bool:
    marks = {fold(cell) for cell in cells}
    return not marks.isdisjoint(cell_words.LOT.all) and marks <= cell_words.LOT.all | cell_words.SUMMARY.all


def _marks_sides(header: str, cells: list[str]) -> bool:
    if words.TERM.found_in(header):
        return False
    answers = cell_words.YES.all | cell_words.NO.all
    asks_if_short = fold(header) == "short" and all(fold(cell) in answers for cell in cells)
    has_credits = all(map(cell_words.LEDGER_SIDES.make_up, cells)) and len(set(cells)) > 1
    if {side_in(cell) for cell in cells} == {"", "short"}:  # the types of a US account: cash, margin and short
        return True
    sides = {side for side in cell_words.LONG.all | cell_words.SHORT.all if len(side) > 1}
    return (
        asks_if_short or has_credits or set(cells) == {"L", "S"} or _mostly(cells, lambda cell: side_in(cell) in sides)
    )


def _marks_options(_header: str, cells: list[str]) -> bool:
    return all(map(cell_words.PUT_OR_CALL.make_up, cells))


def _marks_closed(header: str, cells: list[str]) -> bool:
    """Return whether the column says which positions are closed, by a status or by the date of the sale."""
    if cell_words.CLOSED.found_in(header) and words.DAY.found_in(header):
        return all(map(is_date, cells))
    statuses = {fold(cell) for cell in cells}
    is_about_position = not _OPEN_OR_CLOSED_TOO.found_in(header)
    has_both = not statuses.isdisjoint(cell_words.CLOSED.all) and not statuses.isdisjoint(cell_words.OPEN.all)
    return is_about_position and has_both


def _are_isins(_header: str, cells: list[str]) -> bool:
    return _mostly(cells, _ISIN.fullmatch)


def _mostly(cells: list[str], test: Callable[[str], object], share: float = 0.5) -> bool:
    return sum(bool(test(cell)) for cell in cells) > share * len(cells)


def describes_holdings(header: str, cells: list[str], names: list[str]) -> bool:
    """Return whether a column such as "Fund" describes the holdings with these names, and is not their owner."""
    is_one_a_holding = len(set(cells)) == len(cells) >= len(set(names)) == len(names) > 1
    return cell_words.FUND.make_up(header) and is_one_a_holding and len(cells) > 2


TESTS = {
    "detail": _marks_lots,
    "side": _marks_sides,
    "strike": _marks_options,
    "closed": _marks_closed,
    "isin": _are_isins,
}
"""The test for each role that the cells can show."""
