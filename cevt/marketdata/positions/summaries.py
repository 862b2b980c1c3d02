"""Finds the rows that repeat other rows: totals, subtotals, and lots under their summary."""

import numpy as np
import pandas as pd

from cevt.errors import InputError
from cevt.marketdata.positions import cell_words, words
from cevt.marketdata.positions.cells import is_number, is_placeholder, where_shape, where_text
from cevt.marketdata.positions.headers import score
from cevt.marketdata.positions.names import is_cash_label
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.result import Kind, StatedTotal
from cevt.marketdata.positions.role_finder import Roles
from cevt.marketdata.positions.sections import Section
from cevt.tabular.grid import Cells
from cevt.tabular.parsing import is_date
from cevt.tabular.words import fold

_LONGEST_GROUP = 5000
_ALL_ACCOUNTS = cell_words.TOTAL | words.Words("all all_accounts consolidated combined")


def find_totals(section: Section, frame: pd.DataFrame, options: PositionsOptions) -> np.ndarray:
    """Return whether each row is a total or a subtotal, by its words or because it is the sum of its neighbours."""
    is_total = np.zeros(len(frame), bool)
    is_known = _is_surely_a_holding(frame, options)
    says_total = where_text(frame["given"], cell_words.TOTAL.found_in)
    has_tickers = bool((frame["ticker"] != "").any())
    lacks_name = (frame["given"] == "").to_numpy() | (has_tickers & (frame["ticker"] == "").to_numpy())
    lacks_identity = ~frame["has_price"].to_numpy() & (frame["isin"] == "").to_numpy()
    others_have_prices = bool(frame["price"].notna().any())
    may_be_sum = lacks_identity & (lacks_name | frame["lacks_quantity"].to_numpy() | others_have_prices)
    suspects = np.flatnonzero(~is_known & (says_total | may_be_sum | (frame["given"] == "").to_numpy()))
    if not len(suspects):
        return is_total
    names = {fold(name) for column in ("given", "portfolio", "asset_class") for name in frame[column].cat.categories}
    rows, is_cash = frame["row"].to_numpy(), (frame["kind"] == Kind.CASH).to_numpy()
    lacks_quantity = frame["lacks_quantity"].to_numpy()
    is_bare = lacks_quantity | (lacks_identity & others_have_prices)
    for index in suspects.tolist():
        labels = [cell for cell in section.grid.rows[rows[index]] if cell_words.TOTAL.found_in(cell)]
        is_only_cash = is_cash[index] and is_cash.sum() == 1
        is_total[index] = not is_only_cash and any(
            _is_total_label(label, names) or (is_bare[index] and _has_total_at_an_end(label)) for label in labels
        )
    values = frame["market_value"].fillna(frame["weight"]).fillna(0).to_numpy()
    is_part = ~is_total & ~(may_be_sum & (frame["given"] == "").to_numpy() & ~is_cash)
    for index in suspects[~is_total[suspects] & lacks_identity[suspects]].tolist():
        fewest = 1 if is_bare[index] and not is_cash[index] else 2
        if _is_sum_of_neighbours(values, is_part, index, fewest):
            is_total[index], is_part[index] = True, False
    return is_total


def find_sums_of_accounts(section: Section, roles: Roles, frame: pd.DataFrame) -> np.ndarray:
    """Return whether each row belongs to an account such as "Total", in a file whose accounts are added up."""
    columns = [column for column, label in enumerate(section.labels) if score("portfolio", label)]
    if "portfolio" in roles or not columns or columns[0] in roles.values():
        return np.zeros(len(frame), bool)
    is_sum = Cells(section.grid, columns[0], frame["row"].to_numpy()).where(_ALL_ACCOUNTS.make_up)
    return is_sum & frame["given"].isin(frame["given"][~is_sum]).to_numpy()


def _is_surely_a_holding(frame: pd.DataFrame, options: PositionsOptions) -> np.ndarray:
    """Return whether each row names a holding. An open universe would supply "Total" too, so it proves nothing."""
    is_declared = where_text(frame["series"], set(options.series).__contains__) | frame["is_aliased"].to_numpy()
    is_short_code = where_text(frame["given"], lambda name: len(name) <= 4 and name.isupper())
    is_cash = (frame["kind"] == Kind.CASH).to_numpy()
    is_currency = is_cash & where_text(frame["given"], lambda name: len(name) == 3)
    has_quantity = frame["quantity"].notna().to_numpy()
    # SUM and NAV are also tickers. Such a row has a price, or a quantity that is not the sum of the others.
    is_sum = np.isclose(2 * frame["quantity"], frame["quantity"].sum())
    is_traded = has_quantity & (frame["has_price"].to_numpy() | ((frame["kind"] == Kind.SERIES).to_numpy() & ~is_sum))
    return is_declared | (is_short_code & (is_currency | is_traded))


def _is_total_label(label: str, names: set[str]) -> bool:
    """Return whether a label is "Total", "Account Total" or "AAA Total", and not "Total Return Fund"."""
    rest = cell_words.TOTAL.removed_from(label)
    return rest in names or not rest or cell_words.GROUP.make_up(rest) or is_cash_label(rest)


def _has_total_at_an_end(label: str) -> bool:
    first, *_ = parts = fold(label).split()
    return cell_words.TOTAL.found_in(first) or cell_words.TOTAL.found_in(parts[-1])


def _is_sum_of_neighbours(values: np.ndarray, is_part: np.ndarray, index: int, fewest: int) -> bool:
    """Return whether the value is the sum of at least `fewest` rows that stand right above it, or right below it."""
    above = np.arange(index - 1, max(-1, index - _LONGEST_GROUP), -1)
    below = np.arange(index + 1, min(len(values), index + _LONGEST_GROUP))
    for neighbours in (above, below):
        sums = np.cumsum(values[neighbours[is_part[neighbours]]])
        rounding = 0.0051 * np.arange(2, len(sums) + 2)
        if values[index] and (np.abs(sums - values[index]) <= rounding)[fewest - 1 :].any():
            return True
    return False


def find_lots(section: Section, frame: pd.DataFrame, options: PositionsOptions) -> np.ndarray:
    """Return whether each row is a lot whose holding also has a summary row."""
    if "detail" in frame:
        is_lot = where_text(frame["detail"], cell_words.LOT.make_up)
        holding = frame.groupby(["date", "portfolio", "given"], observed=True, dropna=False).ngroup().to_numpy()
        return is_lot & (np.isin(holding, holding[~is_lot]) | (frame["given"] == "").to_numpy())
    if options.columns.get("detail") == "":
        return np.zeros(len(frame), bool)
    # A run is a named row with the rows under it that have the same name, or a date or nothing in place of one.
    is_unnamed = where_text(frame["given"], _names_a_lot) & (frame["kind"] != Kind.CASH).to_numpy()
    is_other_holding = _differs(frame["given"].cat.codes.to_numpy()) | _differs(frame["series"].cat.codes.to_numpy())
    continues = is_unnamed | ~is_other_holding
    continues &= ~_differs(frame["date"].to_numpy().view(np.int64)) & ~_differs(frame["portfolio"].cat.codes.to_numpy())
    if not continues.any():
        return continues
    firsts = np.flatnonzero(~continues)
    sizes = np.diff(firsts, append=len(frame))
    amounts = frame["quantity"].fillna(frame["market_value"]).fillna(0).to_numpy()
    sums = np.add.reduceat(amounts, firsts)
    is_summary = np.zeros(len(frame), bool)
    is_summed = np.zeros(len(firsts), bool)
    for ends, step in ((firsts, 1), (firsts + sizes - 1, -1)):
        runs = np.flatnonzero((sizes > 1) & ~is_summed & (sums != 0) & np.isclose(2 * amounts[ends], sums, rtol=1e-6))
        runs = runs[~is_unnamed[ends[runs]]]
        looks_different = _differ_in_kind(section, frame["row"].to_numpy(), ends[runs], step)
        _check_plain_lots(section, frame, ends[runs[~looks_different & (sizes[runs] > 2)]], options)
        is_summed[runs[looks_different]] = is_summary[ends[runs[looks_different]]] = True
    return np.repeat(is_summed, sizes) & ~is_summary


def _names_a_lot(name: str) -> bool:
    return not name or is_date(name) or cell_words.LOT.make_up(fold(name).rstrip("0123456789 "))


def _differs(values: np.ndarray) -> np.ndarray:
    """Return whether each value differs from the one before. The first always does."""
    return np.append(True, values[1:] != values[:-1])[: len(values)]


def _differ_in_kind(section: Section, rows: np.ndarray, indices: np.ndarray, step: int) -> np.ndarray:
    """Return whether each row has a date or a text where its neighbour has none, as a summary and its lot do."""
    differs = np.zeros(len(indices), bool)
    for column, label in enumerate(section.labels if len(indices) else ()):
        if not words.NOTE.found_in(label):
            one, other = (Cells(section.grid, column, rows[indices + shift]) for shift in (0, step))
            differs |= where_shape(one, is_placeholder) != where_shape(other, is_placeholder)
            differs |= one.where(_is_calendar_date) != other.where(_is_calendar_date)
    return differs


def _is_calendar_date(cell: str) -> bool:
    return is_date(cell) and not is_number(cell)


def _check_plain_lots(section: Section, frame: pd.DataFrame, suspects: np.ndarray, options: PositionsOptions) -> None:
    """Refuse a row that is the sum of the other rows of its holding, when nothing else marks it as their summary."""
    if len(suspects) and "series" not in map(fold, section.labels):
        row = frame.iloc[suspects[0]]
        raise InputError(
            f"{section.grid.place(row['row']).capitalize()} is the sum of the other rows of {row['given']!r}, so it "
            f"may be their summary. If it is, remove it. If it is one more lot, set {options.columns_line(detail='')}."
        )


def stated_totals(holdings: pd.DataFrame, totals: pd.DataFrame) -> list[StatedTotal]:
    """Return one total for each snapshot that states any: the one that covers all its holdings, or else the largest."""
    totals = totals[totals["market_value"].notna()]
    if totals.empty:
        return []
    keys = ["date", "portfolio"] if (totals["portfolio"] != "").all() else ["date"]
    securities = holdings["market_value"].where(holdings["kind"] != Kind.CASH)
    sums = (
        holdings.assign(securities=securities)
        .groupby(keys, observed=True, dropna=False)[["market_value", "securities"]]
        .sum()
    )
    by_key = {
        str(key if isinstance(key, tuple) else (key,)): pair
        for key, pair in zip(sums.index, sums.to_numpy(), strict=True)
    }
    found = []
    for key, own in totals.groupby(keys, observed=True, dropna=False):
        values, lines = own["market_value"].to_numpy(), own["line"].to_numpy()
        largest = int(np.abs(values).argmax())
        candidates = [(values[largest], lines[largest]), (values.sum(), lines[-1]), *zip(values, lines, strict=True)]
        fitting = [
            (value, line, includes_cash)
            for includes_cash, held in zip((True, False), by_key.get(str(key), (0, 0)), strict=True)
            for value, line in candidates
            if np.isclose(value, held, rtol=1e-4)
        ]
        value, line, includes_cash = fitting[0] if fitting else (*candidates[0], True)
        owner = own["portfolio"].iloc[0] if "portfolio" in keys else ""
        found.append(StatedTotal(own["date"].iloc[0], owner, float(value), int(line), includes_cash))
    return found
