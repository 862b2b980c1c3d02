"""Reads the numbers of a table of holdings, and decides what each row holds: a quantity or a value."""

import re

import numpy as np
import pandas as pd

from cevt.errors import InputError
from cevt.marketdata.positions import words
from cevt.marketdata.positions.cells import (
    currency_in,
    parse_held_amount,
    parse_percentage,
    parse_quantity,
    parse_stated,
    row_text,
    where_text,
)
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.result import Kind, constant, recoded
from cevt.marketdata.positions.role_finder import ADDED_ROLE, Roles
from cevt.marketdata.positions.sections import Section
from cevt.marketdata.positions.sides import short_by_column, short_by_heading
from cevt.tabular.decimal_marks import other_numbers, point_is_usual, read_amounts
from cevt.tabular.grid import Cells
from cevt.tabular.number_columns import NumberParser
from cevt.tabular.words import fold

_SCALED_BY_TITLE = re.compile(
    r"(\bin |\ben |\()([a-z]{3} |[$€£] ?)?(thousands|millions|milliers|tsd|mio|teur|'?000s?)\b", re.IGNORECASE
)


def held_role(roles: Roles, options: PositionsOptions) -> str:
    """Return which amount says how much is held: "quantity", "value" or "weight"."""
    has_quantity = bool(roles.keys() & {"quantity", "long", "short"})
    if "weight" in roles and (options.net_value or not (has_quantity or "value" in roles)):
        return "weight"
    wants_value = options.column and options.column != "quantity" and words.VALUE.found_in(options.column)
    return "value" if "value" in roles and (wants_value or not has_quantity) else "quantity"


def read_numbers(section: Section, roles: Roles, rows: np.ndarray, options: PositionsOptions) -> dict[str, np.ndarray]:
    """Return the numbers of each role. A cell that is no number is refused only if it says how much is held."""
    grid, held = section.grid, held_role(roles, options)
    is_point_usual = point_is_usual(Cells(grid, roles.get("date", len(section.labels)), rows))

    def read(role: str, parse: NumberParser, own_rows: np.ndarray = rows) -> np.ndarray:
        if role not in roles or not len(own_rows):
            return np.full(len(own_rows), np.nan)
        evidence = other_numbers(grid, rows)
        return read_amounts(
            grid, [roles[role]], own_rows, options.decimal, evidence, point_is_usual=is_point_usual, parse=parse
        )[0]

    def read_stated(role: str) -> np.ndarray:
        try:
            return read(role, parse_stated)
        except InputError:
            return np.full(len(rows), np.nan)

    numbers = {role: read_stated(role) for role in ("price", "net_assets")}
    numbers["multiplier"] = read("multiplier", parse_stated)
    numbers["weight"] = read("weight", parse_percentage) if held == "weight" else np.full(len(rows), np.nan)
    quantity = read("quantity", parse_quantity) if held == "quantity" else read_stated("quantity")
    for role in roles:
        if role.startswith(ADDED_ROLE):
            quantity = quantity + np.nan_to_num(read(role, parse_held_amount))
    if roles.keys() & {"long", "short"}:
        long, short = read("long", parse_held_amount), read("short", parse_held_amount)
        quantity = np.where(
            np.isnan(long) & np.isnan(short), quantity, np.nan_to_num(long) - np.abs(np.nan_to_num(short))
        )
    value = read("value", parse_held_amount) if held == "value" else read_stated("value")
    if "short value" in roles:
        short = np.abs(read("short value", parse_held_amount))
        value = np.where(np.isnan(short), value, np.nan_to_num(value) - short)
    if held == "quantity":
        needs_value = np.isnan(value) & ~(np.abs(quantity) > 0)
        value[needs_value] = read("value", parse_held_amount, rows[needs_value])
    return numbers | {"quantity": quantity, "market_value": value}


def value_currencies(section: Section, roles: Roles, frame: pd.DataFrame, options: PositionsOptions) -> pd.Categorical:
    """Return what each row's value is in: by its header, else by a sign in its cell, else by the currency column."""
    if "value" not in roles:
        return frame["quote_currency"].array
    header = section.labels[roles["value"]]
    # A broker lists each holding's own currency beside values that are all in the account's.
    if (code := currency_in(header, options.currency)) or {"base", "portfolio", "reporting"} & set(
        fold(header).split()
    ):
        return constant(code, len(frame))
    if any(currency_in(cell) for cell in section.sample_of(roles["value"])):
        codes, distinct = Cells(section.grid, roles["value"], frame["row"].to_numpy()).distinct()
        signs = recoded(codes, [currency_in(text, options.currency) for text in distinct.texts])
        is_dollar = (signs == "USD") & where_text(frame["quote_currency"], lambda code: code.endswith("D"))
        return pd.Categorical(np.where((signs == "") | is_dollar, frame["quote_currency"], signs))
    return frame["quote_currency"].array


def with_signs(
    section: Section, roles: Roles, frame: pd.DataFrame, text_rows: np.ndarray, options: PositionsOptions
) -> pd.DataFrame:
    """Return the frame with each short holding negative, whether or not the file writes it so."""
    is_short = short_by_column(section, roles, frame, options) | short_by_heading(section, frame, text_rows)
    if "price" in roles and "value" in roles:  # Some files show a short holding only by its negative value.
        worth = frame["quantity"] * frame["price"] * frame["multiplier"].fillna(1)
        is_opposite = np.isclose(worth, -frame["market_value"], rtol=0.01) & (worth != 0).to_numpy()
        header = section.labels[roles["value"]]
        if (is_opposite & ~is_short).any() and not words.VALUE.found_in(header):
            raise InputError(
                f"The table on {section.place} is a list of trades, and not of holdings: {header!r} is the money that "
                "was paid for each. Export the positions instead."
            )
        is_short = is_short | (is_opposite & (worth > 0).to_numpy())
    if not is_short.any():
        return frame
    return frame.assign(
        **{name: frame[name].mask(is_short, -frame[name].abs()) for name in ("quantity", "market_value", "weight")}
    )


def with_amounts_held(section: Section, roles: Roles, frame: pd.DataFrame, options: PositionsOptions) -> pd.DataFrame:
    """Return the frame with exactly one of `quantity` and `value` on each row."""
    held = held_role(roles, options)
    if held == "value":
        _check_not_scaled(section)
    if held == "weight":
        value = frame["weight"].to_numpy() * _value_of_unit_weight(section, roles, frame, options)
        frame = frame.assign(currency=constant("", len(frame)), market_value=np.nan)
    else:
        value = frame["market_value"].to_numpy()
    quantity = frame["quantity"].to_numpy() if held == "quantity" else np.full(len(frame), np.nan)
    # Cash is often listed with a value, and a quantity of nothing or of one.
    is_cash = (frame["kind"] == Kind.CASH).to_numpy()
    is_lump = is_cash & (quantity == 1) & (np.abs(value) > 5)
    by_value = np.isnan(quantity) | ((quantity == 0) & (np.abs(value) > 0)) | is_lump
    amount, is_empty = np.where(by_value, value, quantity), (frame["kind"] == Kind.EMPTY).to_numpy()
    for is_faulty, fault in (
        (is_empty & (np.abs(amount) > 0), "has an amount but no series. Name it, or remove the row."),
        (~is_empty & np.isnan(amount), "has no quantity or value. Write 0 if nothing is held."),
    ):
        if is_faulty.any():
            raise InputError(f"{section.grid.place(frame['row'].iloc[is_faulty.argmax()]).capitalize()} {fault}")
    is_own_currency = np.zeros(len(frame), bool)
    is_own_currency[is_cash] = frame["series"][is_cash].to_numpy(str) == frame["currency"][is_cash].to_numpy(str)
    by_value &= ~is_empty & ~is_own_currency
    amount = np.where(is_empty, 0.0, amount)
    return frame.assign(quantity=np.where(by_value, np.nan, amount), value=np.where(by_value, amount, np.nan))


def _check_not_scaled(section: Section) -> None:
    """Refuse values that a title says to be in thousands or millions."""
    grid = section.grid
    for row in grid.filled[grid.filled < section.header_row][-10:].tolist():
        if _SCALED_BY_TITLE.search(row_text(grid, row)):
            raise InputError(f"{grid.place(row).capitalize()} says that the values are scaled. Give whole amounts.")


def _value_of_unit_weight(section: Section, roles: Roles, frame: pd.DataFrame, options: PositionsOptions) -> float:
    """Return the money that a weight of 1 stands for. Weights may be fractions or percentages."""
    header = section.header(roles["weight"])
    if not options.net_value:
        raise InputError(
            f"The table on {section.place} has weights ({header!r}) and no quantities. "
            "Say what the portfolio is worth, as in `net_value = 1000000`."
        )
    weights = frame.groupby(["date", "portfolio"], observed=True, dropna=False)["weight"]
    total, largest = weights.sum().median(), frame["weight"].abs().max()
    has_signs = any("%" in cell for cell in section.sample_of(roles["weight"]))
    if not has_signs and (abs(total - 1) < 0.1 and largest < 3):
        return options.net_value
    if has_signs or words.PERCENT.found_in(header) or abs(total - 100) < 10 or largest > 5:
        return options.net_value / 100
    if largest <= 1 and total < 2:
        return options.net_value
    raise InputError(f"The weights in {header!r} add up to {total:g}. If they are percentages, put % in their header.")
