"""Suggests the `columns` line for a table whose headers do not say enough."""

import re

from cevt.errors import InputError
from cevt.marketdata.positions import cell_words, words
from cevt.marketdata.positions.headers import is_scaled
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.role_finder import AMOUNT_ROLES, NAME_ROLES, Roles
from cevt.marketdata.positions.roles import texts_and_numbers
from cevt.marketdata.positions.sections import Section
from cevt.tabular.grid import listing
from cevt.tabular.words import fold

_NO_QUANTITY = words.NOT_HELD | words.CODE | words.PRICE | words.Words("ticket ref reference")
_SHORT_CODE = re.compile(r"[A-Z][A-Z0-9./-]{0,7}")


def check_roles(section: Section, roles: Roles, options: PositionsOptions) -> None:
    """Refuse a section that has no column of names or of amounts, and say which setting would give it one."""
    kinds = texts_and_numbers(section, options)
    texts, numbers = ([section.header(at) for at in kind if at not in roles.values()] for kind in kinds)
    advice, causes = {}, []
    if roles.keys().isdisjoint(NAME_ROLES):
        advice["series"] = (_may_have_tickers(section, roles, kinds[0]) or texts or numbers or ["HEADER"])[0]
        causes.append("which column names the holdings")
    if roles.keys().isdisjoint(AMOUNT_ROLES):
        others = [header for header in numbers if header != advice.get("series")]
        if others and is_scaled(others[0]):
            raise InputError(f"{others[0]!r} on {section.place} is in thousands or millions. Give whole amounts.")
        advice |= _likeliest_quantities(others)
        causes.append(f"which column among {listing(others) or 'them'} is the amount held")
    if advice:
        money = " If the amounts are money, write `value` in place of `quantity`." if "quantity" in advice else ""
        raise InputError(
            f"The headers on {section.place} do not say {' or '.join(causes)}. "
            f"Name the columns, as in {options.columns_line(**advice)}.{money}"
        )


def _likeliest_quantities(headers: list[str]) -> dict[str, str]:
    """Return the roles and headers to suggest for the quantity, when no header names it plainly."""
    counts = [header for header in headers if words.QUANTITY.found_in(header)]
    bought, sold = (
        [header for header in counts if side.found_in(header)] for side in (cell_words.BUY, cell_words.SELL)
    )
    if bought and sold:
        return {"long": bought[0], "short": sold[0]}
    likely = [header for header in headers if fold(header) in ("volume", "total")]
    possible = [header for header in headers if not _NO_QUANTITY.found_in(header)]
    return {"quantity": next(iter(likely + possible), "HEADER")}


def notes_on_tickers(section: Section, roles: Roles, options: PositionsOptions) -> list[str]:
    """Return the setting that makes a universe supply the holdings, if a column may have tickers and is not read so."""
    if not options.supplied or "series" in roles:
        return []
    headers = _may_have_tickers(section, roles, texts_and_numbers(section, options)[0])
    return [
        f"If the column {header!r} has tickers, set {options.columns_line(series=header)}." for header in headers[:1]
    ]


def _may_have_tickers(section: Section, roles: Roles, texts: list[int]) -> list[str]:
    """Return the headers of the columns that have another short code on most rows."""
    taken = [column for role, column in roles.items() if role not in NAME_ROLES]
    samples = {column: section.sample_of(column) for column in texts if column not in taken}
    return [
        section.header(column)
        for column, cells in samples.items()
        if 2 * len(set(filter(_SHORT_CODE.fullmatch, cells))) > len(cells)
    ]
