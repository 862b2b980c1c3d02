"""Adds the cash that a file has no row for in its table of holdings."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cevt.errors import InputError
from cevt.marketdata.positions import cell_words, words
from cevt.marketdata.positions.cells import currency_in, is_number, parse_held_amount
from cevt.marketdata.positions.names import is_cash_label
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.result import COLUMNS, TEXTS, Kind, Positions, StatedTotal, completed
from cevt.tabular.decimal_marks import other_numbers, read_amounts
from cevt.tabular.grid import Grid

_ROUNDING = 0.005
"""Weights that add up to within this share of the whole are taken to be complete."""


def with_cash_lines(positions: Positions, grid: Grid, rows: np.ndarray, options: PositionsOptions) -> Positions:
    """Return the positions with the cash that lines such as "Cash balance, 2000" state above or under the table."""
    holdings = positions.rows
    if (holdings["kind"] == Kind.CASH).any() or len(rows) > 10_000:
        return positions
    lines = [line for row in rows.tolist() if (line := _cash_line(grid, row, options))]
    if not lines:
        return positions
    # Holdings include the trades that have not settled, so the cash must include them too.
    lines = [line for line in lines if "settled" not in str(line["given"]).casefold()] or lines
    # A statement may give the cash in each currency, and also its sum in the currency of the account.
    found = pd.DataFrame([line for line in lines if line["currency"]] or lines).drop_duplicates(
        ["currency", "quantity"]
    )
    is_unclear = found["currency"].duplicated().any() or found["quantity"].isna().any()
    if is_unclear or len(holdings.drop_duplicates(["date", "portfolio"])) > 1:
        note = (
            f"The cash on {grid.unit} {found['line'].iloc[0]} is left out, since it is not clear which amount is held."
        )
        return replace(positions, notes=[*positions.notes, note])
    cash = found.assign(
        date=holdings["date"].iloc[0], portfolio=holdings["portfolio"].iloc[0], market_value=found["quantity"]
    )
    cash["series"] = cash["currency"].replace("", options.currency)
    omitted = [each for each in positions.left_out if each.line not in set(cash["line"])]
    return replace(positions, rows=_with_cash(holdings, cash), left_out=omitted)


def _cash_line(grid: Grid, row: int, options: PositionsOptions) -> dict[str, object] | None:
    """Return the cash that a row states, if it has a label of cash and one amount."""
    cells = grid.rows[row]
    label = next((cell for cell in cells if is_cash_label(cell)), None)
    columns = [column for column, cell in enumerate(cells) if is_number(cell) and "%" not in cell and cell.strip("0.,")]
    is_event = any(words.NOT_HELD.found_in(cell) or cell_words.PAYMENT.found_in(cell) for cell in cells)
    if label is None or is_event or len({cells[column] for column in columns}) != 1:
        return None
    evidence = other_numbers(grid, grid.filled)
    try:
        [[amount]] = read_amounts(
            grid,
            columns[:1],
            np.array([row]),
            options.decimal,
            evidence,
            point_is_usual=grid.separator == ",",
            parse=parse_held_amount,
        )
    except InputError:
        amount = np.nan
    currency = currency_in(" ".join(cells), options.currency)
    return {"given": label.strip(), "quantity": amount, "currency": currency, "line": grid.lines[row]}


def with_sheets_of_cash(sheets: dict[str, Positions]) -> dict[str, Positions]:
    """Return the sheets as one, if one has the securities of a snapshot and another has only its cash."""
    of_cash = [name for name, sheet in sheets.items() if (sheet.rows["kind"] == Kind.CASH).all()]
    if len(sheets) != 2 or len(of_cash) != 1:
        return sheets
    [name] = sheets.keys() - of_cash
    positions, cash = sheets[name], sheets[of_cash[0]].rows
    holdings, dates = positions.rows, positions.rows["date"].unique()
    is_same_day = len(dates) == 1 and cash["date"].dropna().isin(dates).all()
    if not is_same_day or (holdings["kind"] == Kind.CASH).any():
        return sheets
    owners = holdings["portfolio"].unique()
    if len(owners) == 1 and (owners[0] == "" or (cash["portfolio"] == "").all()):
        cash = cash.assign(portfolio=owners[0])
    elif not cash["portfolio"].isin(owners).all():
        return sheets
    rows = _with_cash(holdings, cash.assign(date=dates[0]))
    totals = [replace(total, includes_cash=False) for total in positions.totals if _is_sum_of(total, holdings)]
    notes = [*positions.notes, f"The cash is from {of_cash[0]!r}."]
    return {name: replace(positions, rows=rows, totals=totals or positions.totals, notes=notes)}


def _is_sum_of(total: StatedTotal, holdings: pd.DataFrame) -> bool:
    return bool(np.isclose(total.value, holdings["market_value"].sum(), rtol=1e-4))


def with_rest_as_cash(positions: Positions, options: PositionsOptions) -> Positions:
    """Return the positions with cash for the part of `net_value` that the weights do not cover."""
    net_value = options.net_value or 0
    snapshots = positions.rows.groupby(["date", "portfolio"], observed=True, dropna=False)
    rest = snapshots.agg(value=("value", "sum"), line=("line", "max")).reset_index()
    rest["value"] = net_value - rest["value"]
    rest = rest[rest["value"].abs() > _ROUNDING * net_value]
    if rest.empty:
        return positions
    note = f"The weights add up to {1 - rest['value'].iloc[-1] / net_value:.1%}. The rest is taken to be cash."
    rows = _with_cash(positions.rows, rest.assign(series=options.currency, given="(the rest)"))
    return replace(positions, rows=rows, notes=[*positions.notes, note])


def _with_cash(holdings: pd.DataFrame, cash: pd.DataFrame) -> pd.DataFrame:
    cash = completed(cash.assign(kind=Kind.CASH.value, is_aliased=False))
    rows = pd.concat([frame[[*COLUMNS, "is_aliased"]] for frame in (holdings, cash)], ignore_index=True)
    return rows.astype(dict.fromkeys(TEXTS, "str")).astype(dict.fromkeys(TEXTS, "category"))
