"""Recognises a list of trades, which looks much like a list of holdings.

cevt never adds trades up. Such a list may start after the first purchase, and it lacks splits and transfers.
"""

import re

import numpy as np

from cevt.marketdata.positions import cell_words, words
from cevt.marketdata.positions.cells import row_text
from cevt.marketdata.positions.histories import shows_worth
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.role_finder import NAME_ROLES, Roles
from cevt.marketdata.positions.sections import Section, heading_of
from cevt.tabular.words import fold

_TRADE_WORDS = cell_words.BUY | cell_words.SELL
_OTHER_HEADERS = words.USUAL_IN_ORDERS | words.ONLY_IN_INCOME
_NOT_THE_PORTFOLIO = words.OTHER_TABLE | words.ONLY_WATCHED | words.EXCERPT
_OTHER_HEADING = _NOT_THE_PORTFOLIO | words.UNSETTLED | words.POSITION | words.Words("open recent five ten")
_EVENT_WORDS = _TRADE_WORDS | cell_words.PAYMENT


def why_trades(section: Section, roles: Roles, options: PositionsOptions) -> str | None:
    """Return a message that says why the section is a list of trades, or None if it is not one."""
    if options.columns.get("action") == "" or options.columns.get("side"):
        return None
    start = f"The table on {section.place} is a list of trades, and not of holdings"
    cure = "Export the positions instead. If each row is a holding after all, set"
    for column in range(len(section.labels)):
        if (example := _trade_in(section, roles, column)) is not None:
            header, cells = section.header(column), section.sample_of(column)
            are_sides = all(fold(cell) in _TRADE_WORDS.all for cell in cells)
            advice = options.columns_line(side=header) if are_sides else options.columns_line(action="")
            return f"{start}: its column {header!r} says {example[:40]!r}. {cure} {advice}."
    filled = [label for column, label in enumerate(section.labels) if section.sample_of(column)]
    signs = [label for label in filled if words.ONLY_IN_TRADES.make_up(label)]
    if not shows_worth(section):
        signs += [label for label in filled if words.FEES.make_up(label) or words.USUAL_IN_TRADES.make_up(label)]
    if signs:
        return f"{start}: it has the column {signs[0]!r}. {cure} {options.columns_line(action='')}."
    if sign := _sign_of_other_table(section, roles, filled):
        return f"The table on {section.place} does not list holdings: {sign}. {cure} {options.columns_line(action='')}."
    return None


def _sign_of_other_table(section: Section, roles: Roles, headers: list[str]) -> str | None:
    """Return what shows that a table lists orders, dividends or closed trades, or None if nothing does."""
    has_value = "value" in roles and words.VALUE.found_in(section.labels[roles["value"]])
    if "series" in map(fold, headers):
        return None
    heading = heading_of(section)
    if _NOT_THE_PORTFOLIO.found_in(heading) and _OTHER_HEADING.make_up(re.sub(r"\d", "", heading)):
        return f"it is headed {heading!r}"
    # A list of orders may show today's price too, and what each order is worth.
    of_orders = [header for header in headers if words.ONLY_IN_ORDERS.make_up(header)]
    if len(of_orders) > (1 if has_value else 0):
        return f"it has the column {of_orders[0]!r}"
    if has_value or shows_worth(section):
        return None
    if found := [header for header in headers if _OTHER_HEADERS.make_up(header)]:
        return f"it has the column {found[0]!r}"
    if words.OTHER_TABLE.found_in(heading) and not words.POSITION.found_in(heading):
        return f"it is headed {heading!r}"
    return None


def is_only_watched(section: Section, rows: np.ndarray, text_rows: np.ndarray) -> np.ndarray:
    """Return whether each row stands under a heading such as "Watchlist", inside a table of holdings."""
    says_so = [words.ONLY_WATCHED.make_up(row_text(section.grid, row)) for row in text_rows.tolist()]
    return np.array([False, *says_so])[np.searchsorted(text_rows, rows)]


def _trade_in(section: Section, roles: Roles, column: int) -> str | None:
    """Return a cell such as "Market buy", if the column says what happened on each row."""
    cells, label = section.sample_of(column), section.labels[column]
    is_name = any(roles.get(role) == column for role in NAME_ROLES)
    if words.RATING.found_in(label) or words.NOTE.found_in(label) or roles.get("series") == column:
        return None
    trades = [
        cell for cell in cells if len(fold(cell)) > 1 and _TRADE_WORDS.found_in(cell) and " b " not in f" {fold(cell)} "
    ]
    trades = [cell for cell in trades if fold(cell) not in cell_words.LONG.all | cell_words.SHORT.all]
    if {"b"} <= {fold(cell) for cell in cells} <= {"b", "s"} and (roles.get("side") == column or "S" in cells):
        trades = cells
    events = [cell for cell in cells if cell in trades or _EVENT_WORDS.found_in(cell)]
    if not trades or len(events) <= (0.8 if is_name else 0.4) * len(cells):
        return None
    if roles.get("side") == column:
        # Some lists of open positions say Buy and Sell for long and short. Trades have a price, and no market value.
        has_price = any(words.PRICE.found_in(each) or words.TRADE.found_in(each) for each in section.labels)
        is_dealt = has_price or "series" not in map(fold, section.labels)
        return trades[0] if is_dealt and not shows_worth(section) else None
    return trades[0]
