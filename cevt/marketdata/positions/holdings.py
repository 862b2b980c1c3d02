"""Reads one section that has a row for each holding."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cevt.errors import InputError
from cevt.marketdata.positions import amounts, cell_words, footers, summaries, words
from cevt.marketdata.positions.cells import (
    has_digit,
    is_number,
    is_placeholder,
    left_out,
    read_texts,
    where_shape,
    where_text,
)
from cevt.marketdata.positions.dates import DateReader
from cevt.marketdata.positions.doubles import check_one_version
from cevt.marketdata.positions.names import resolve_names
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.result import DateOrigin, Kind, LeftOut, constant, recoded, with_text
from cevt.marketdata.positions.role_finder import AMOUNT_ROLES, NAME_ROLES, Roles
from cevt.marketdata.positions.sections import Section, check_widths
from cevt.marketdata.positions.titles import WrittenDate
from cevt.marketdata.positions.trades import is_only_watched
from cevt.tabular.grid import Cells
from cevt.tabular.parsing import is_comment, is_date
from cevt.tabular.selection import select_rows

_TEXT_ROLES = {"ticker": "series", "quote_currency": "currency"} | {
    role: role for role in ("isin", "code", "description", "asset_class", "portfolio")
}
_EXPIRY = words.Words("expiry expiration maturity verfall* fälligkeit échéance")


@dataclass(frozen=True)
class SectionRows:
    holdings: pd.DataFrame
    totals: pd.DataFrame
    left_out: list[LeftOut]
    date_origin: DateOrigin


def split_rows(section: Section, roles: Roles, options: PositionsOptions) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows of data, and the rows of text between and under them."""
    grid, rows = section.grid, section.rows
    is_data = np.zeros(len(rows), bool)
    for role in roles.keys() & AMOUNT_ROLES:
        is_data[~is_data] = where_shape(Cells(grid, roles[role], rows[~is_data]), is_number)
    is_data[~is_data] = [_should_have_amount(section, roles, row, options) for row in rows[~is_data].tolist()]
    marked = np.flatnonzero(is_data & where_shape(Cells(grid, 0, rows), lambda cell: "#" in cell))
    is_data[marked] = [not is_comment(cell) or cell.strip("# ").isdecimal() for cell in grid.column(0, rows[marked])]
    return rows[is_data], rows[~is_data]


def _should_have_amount(section: Section, roles: Roles, row: int, options: PositionsOptions) -> bool:
    """Return whether a row without an amount is a holding or an empty snapshot, and not a heading or a note."""
    cells = {role: section.grid.column(column, [row])[0].strip() for role, column in roles.items()}
    names = [cells[role] for role in NAME_ROLES if role in cells and not is_placeholder(cells[role])]
    if is_date(cells.get("date", "")) or is_number(cells.get("price", "")):
        return True
    if any(name in options.series or name in options.aliases for name in names):
        return True
    is_note = any(len(cell) > 60 for cell in section.grid.rows[row])
    written = [cells[role] for role in roles.keys() & AMOUNT_ROLES]
    return bool(names) and not is_note and any(cell.startswith("#") or has_digit(cell) for cell in written)


def read_section(
    section: Section,
    roles: Roles,
    split: tuple[np.ndarray, np.ndarray],
    titles: list[WrittenDate],
    dates: DateReader,
    options: PositionsOptions,
) -> SectionRows | None:
    """Return the holdings of a section, or None if it has none. `split` is what `split_rows` returned."""
    grid, (rows, text_rows) = section.grid, split
    check_widths(section, rows)
    omitted = left_out(grid, text_rows, "it has no amount")
    if options.where and len(rows):
        rows = select_rows(section.table, options, rows)[0]
    check_one_version(section, rows)
    is_closed = _is_closed(section, roles, rows)
    omitted += left_out(grid, rows[is_closed], "it is a position that has been closed")
    rows = rows[~is_closed]
    is_watched = is_only_watched(section, rows, text_rows)
    omitted += left_out(grid, rows[is_watched], "its heading says that it is not held")
    rows = rows[~is_watched]
    if not len(rows):
        return None
    frame = resolve_names(_stated(section, roles, rows, options), options)
    if (is_count := footers.find_counts(frame, options)).any():
        omitted += left_out(grid, rows[is_count], "it counts the rows")
        frame = frame[~is_count]

    is_total = summaries.find_totals(section, frame, options) | summaries.find_sums_of_accounts(section, roles, frame)
    totals, frame = frame[is_total], frame[~is_total] if is_total.any() else frame
    omitted += left_out(grid, totals["row"].to_numpy(), "it is a total")
    if frame.empty:
        return None

    frame = _with_owners_filled(section, roles, footers.with_remarks_unknown(frame, options))
    dating = dates.read(section, roles, frame, titles)
    frame = frame.assign(date=dating.days.astype("datetime64[us]"))
    above = np.maximum(np.searchsorted(frame["row"], totals["row"]) - 1, 0)
    totals = totals.assign(date=frame["date"].to_numpy()[above])
    totals["portfolio"] = (
        totals["portfolio"].astype(str).where(totals["portfolio"].isin(frame["portfolio"].unique()), "")
        if len(totals)
        else ""
    )
    if "net_assets" in roles:
        stated = frame.drop_duplicates(["date", "portfolio"])
        totals = pd.concat([totals, stated.assign(market_value=stated["net_assets"])])

    frame = amounts.with_signs(section, roles, frame, text_rows, options)
    if (is_lot := summaries.find_lots(section, frame, options)).any():
        omitted += left_out(grid, frame["row"].to_numpy()[is_lot], "it is a lot of a holding that has a summary row")
        frame = frame[~is_lot]
    return SectionRows(amounts.with_amounts_held(section, roles, frame, options), totals, omitted, dating.origin)


def _stated(section: Section, roles: Roles, rows: np.ndarray, options: PositionsOptions) -> pd.DataFrame:
    """Return what each row states, and the facts about it that tell cash from a security."""
    grid = section.grid
    texts = {
        name: read_texts(Cells(grid, roles[role], rows)) if role in roles else constant("", len(rows))
        for name, role in (_TEXT_ROLES | ({"detail": "detail"} if "detail" in roles else {})).items()
    }
    numbers = amounts.read_numbers(section, roles, rows, options)
    frame = pd.DataFrame({"row": rows, "line": grid.lines_of(rows), **texts, **numbers}, copy=False)
    codes = frame["quote_currency"].cat
    frame["quote_currency"] = recoded(
        codes.codes.to_numpy(), [code.upper() if code.islower() else code for code in codes.categories]
    )
    frame["currency"] = amounts.value_currencies(section, roles, frame, options)

    given = frame[next(name for name in ("ticker", "isin", "code", "description") if _TEXT_ROLES[name] in roles)].copy()
    for name in ("isin", "code", "description"):
        is_missing = (given == "").to_numpy()
        given = with_text(given, is_missing, frame[name][is_missing])

    def is_filled(role: str) -> np.ndarray:
        if role not in roles:
            return np.zeros(len(rows), bool)
        return Cells(grid, roles[role], rows).where(lambda cell: not is_placeholder(cell) and cell.strip("0.,% "))

    quantity, price, value = numbers["quantity"], numbers["price"], numbers["market_value"]
    has_both = (np.abs(quantity) > 0) & (np.abs(value) > 0)
    is_par_value = has_both & (np.abs(quantity - value) <= 1e-4 * np.abs(value))
    return frame.assign(
        given=given,
        is_contract=is_filled("strike") | _shares_its_ticker(section, frame),
        is_bond=is_filled("coupon") | _is_bond(frame),
        is_at_par=is_par_value | (price == 1) | (~has_both & ~(price > 0)) | ((quantity == 1) & ~(price > 0)),
        lacks_quantity=("quantity" in roles) & ~(np.abs(quantity) > 0),
        has_price=(price > 0) | (is_par_value & ("price" not in roles)),
    )


def _is_closed(section: Section, roles: Roles, rows: np.ndarray) -> np.ndarray:
    """Return whether each row has the status "Closed", or a date on which it was sold."""
    if "closed" not in roles:
        return np.zeros(len(rows), bool)
    return Cells(section.grid, roles["closed"], rows).where(
        lambda cell: cell_words.CLOSED.make_up(cell) or is_date(cell)
    )


def _is_bond(frame: pd.DataFrame) -> np.ndarray:
    """Return whether each row is a bond. Its class does not prove that, since a fund of bonds has the same class."""
    has_class = where_text(frame["asset_class"], cell_words.BOND.found_in)
    if not has_class.any():
        return has_class
    is_priced_in_percent = np.isclose(frame["quantity"] * frame["price"] / 100, frame["market_value"], rtol=0.05)
    shares = frame["ticker"][where_text(frame["asset_class"], cell_words.SHARE_CLASS.found_in) & ~has_class]
    return has_class & ((is_priced_in_percent & (frame["market_value"] != 0)) | frame["ticker"].isin(shares)).to_numpy()


def _shares_its_ticker(section: Section, frame: pd.DataFrame) -> np.ndarray:
    """Return whether each row is a future, a preferred share or the like, under the ticker of a share that is held."""
    is_other = where_text(frame["asset_class"], cell_words.OTHER_INSTRUMENT.found_in)
    for column, label in enumerate(section.labels):
        if _EXPIRY.found_in(label):
            is_other |= Cells(section.grid, column, frame["row"].to_numpy()).where(is_date)
    if not is_other.any():
        return is_other
    is_converted = frame["multiplier"] > 1  # Its multiplier turns it into so many shares.
    return is_other & (frame["ticker"].isin(frame["ticker"][~is_other]) & ~is_converted).to_numpy()


def _with_owners_filled(section: Section, roles: Roles, frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with a portfolio on every row. It may be written only beside the date, on the first row."""
    is_missing = (frame["portfolio"] == "").to_numpy()
    if not is_missing.any() or is_missing.all():
        return frame
    is_dated = np.zeros(len(frame), bool)
    if "date" in roles:
        is_dated = ~Cells(section.grid, roles["date"], frame["row"].to_numpy()).where(is_placeholder)
    is_holding = where_text(frame["kind"], lambda kind: kind != Kind.EMPTY)
    if (is_faulty := is_missing & is_holding & (is_dated | (np.cumsum(~is_missing) == 0))).any():
        place = section.grid.place(frame["row"].iloc[is_faulty.argmax()])
        raise InputError(f"{place.capitalize()} names no portfolio. Fill it in.")
    source = np.maximum.accumulate(np.where(is_missing & ~is_dated, 0, np.arange(len(frame))))
    return frame.assign(portfolio=frame["portfolio"].array.take(source))
