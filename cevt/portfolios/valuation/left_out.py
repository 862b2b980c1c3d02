"""Takes the holdings that are not modelled out of a valuation, and says what they are worth.

Like the portfolio's own cash, they count in net and gross value, and gain nothing in any scenario.
"""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from cevt.errors import InputError
from cevt.portfolios.holdings import LeftOutPeriod, Market, Portfolio, holding_of
from cevt.portfolios.revaluation import unit_value
from cevt.portfolios.valuation.prices import MarketOnRows, Prices

_COLUMNS = {
    "day": "int64",
    "series": "str",
    "quantity": "float64",
    "value": "float64",
    "has_value": "bool",
    "reason": "str",
}
_AMOUNTS = ["quantity", "value"]


def find_unpriceable(portfolio: Portfolio, market: Market) -> set[str]:
    """Return the holdings that are left out, and that the market cannot price at all."""
    names = {period.series for period in portfolio.left_out}
    for name in list(names):
        with suppress(InputError):
            holding_of(name, portfolio, market)
            names.remove(name)
    return names


def without_left_out(
    periods: Sequence[LeftOutPeriod],
    holdings: Sequence[str],
    unit: np.dtype,
    snapshot_dates: np.ndarray,
    *tables: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Return the snapshots' dates and their tables of amounts, with zero for a holding while it is left out.

    The dates are integers in `unit`. A table is by holding and snapshot, after a first column for the time before them.
    A period that begins or ends between two snapshots adds one.
    """
    periods = [period for period in periods if period.series in holdings]
    if not periods or not len(snapshot_dates):
        return snapshot_dates, *tables
    bounds = np.array([[_as_integer(day, unit) for day in (each.first_date, each.until)] for each in periods])
    dates = np.union1d(snapshot_dates, bounds[bounds > snapshot_dates[0]])
    columns = np.append(0, snapshot_dates.searchsorted(dates, side="right"))
    tables = tuple(table[:, columns] for table in tables)
    for period, (first, until) in zip(periods, bounds, strict=True):
        is_left_out = np.append(False, (first <= dates) & (dates < until))
        for table in tables:
            table[holdings.index(period.series), is_left_out] = 0.0
    return dates, *tables


def _as_integer(day: date, unit: np.dtype) -> int:
    """Return a date as an integer. A date beyond any history is the least or the greatest one, in every unit."""
    limits = np.iinfo(np.int64)
    if not 1700 < day.year < 2200:
        return limits.min if day.year <= 1700 else limits.max
    return int(np.datetime64(day).astype(unit).view(np.int64))


def value_left_out(portfolio: Portfolio, market: Market, prices: Prices, rows: np.ndarray) -> pd.DataFrame:
    """Return the `quantity`, `value` and `reason` of each `series` that is left out on each `day`, a place in `rows`.

    The value is the one that the snapshot holds, or else quantity times close, or else the market value that the
    positions file states. Without any of those it is NaN. `has_value` is False for a future.
    """
    found = [pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)]
    if not portfolio.left_out:
        return found[0]
    snapshot_dates = np.unique(_as_days(portfolio.snapshots["date"]))
    days = prices.days[rows]
    in_force = snapshot_dates[snapshot_dates.searchsorted(days.view(np.int64), side="right") - 1]
    amounts = _amounts_by_holding(portfolio)
    for period in portfolio.left_out:
        if period.series not in amounts:
            continue
        held = amounts[period.series].reindex(in_force)
        is_in_period = (np.datetime64(period.first_date) <= days) & (days < np.datetime64(period.until))
        wanted = np.flatnonzero(is_in_period & (held[_AMOUNTS].fillna(0) != 0).any(axis=1).to_numpy())
        held = held.iloc[wanted]
        quantity, given_value = (held[column].to_numpy() for column in _AMOUNTS)

        value = np.full(len(wanted), np.nan)
        if period.has_price:
            value = np.nan_to_num(quantity) * _unit_value(period.series, portfolio, market, days[wanted])
        value = np.where(np.nan_to_num(quantity) == 0, 0.0, value) + np.nan_to_num(given_value)
        value = np.where(np.isnan(value), _stated_value(held, portfolio, market, days[wanted]), value)
        instrument = portfolio.instruments.get(period.series)
        has_value = instrument is None or instrument.has_value
        columns = {"day": wanted, "series": period.series, "quantity": quantity, "value": value}
        found.append(pd.DataFrame(columns | {"has_value": has_value, "reason": str(period.reason)}).astype(_COLUMNS))
    return pd.concat(found, ignore_index=True)


def _as_days(dates: pd.Series) -> np.ndarray:
    """Return dates as numbers of days. NaT, which stands for the beginning, is the least."""
    return pd.to_datetime(dates).to_numpy("datetime64[D]").view(np.int64)


def _amounts_by_holding(portfolio: Portfolio) -> dict[str, pd.DataFrame]:
    """Return the amounts and the stated value of each holding that is ever left out, indexed by snapshot."""
    names = {period.series for period in portfolio.left_out}
    rows = portfolio.snapshots[portfolio.snapshots["series"].isin(names)]
    rows = rows.assign(date=_as_days(rows["date"]), series=rows["series"].astype("str"))
    amounts = rows.groupby(["series", "date"])[_AMOUNTS].sum(min_count=1)
    if (stated := portfolio.stated_values) is not None:
        amounts = amounts.join(stated.assign(date=_as_days(stated["date"])).set_index(["series", "date"]))
    amounts = amounts.reindex(columns=[*_AMOUNTS, "stated_value", "stated_currency"])
    # A corporate action adds a snapshot that no file has. There, the same quantity keeps its last stated value.
    stated_columns = ["stated_value", "stated_currency"]
    amounts[stated_columns] = amounts.groupby(["series", "quantity"], dropna=False)[stated_columns].ffill()
    return {str(name): own.droplevel("series") for name, own in amounts.groupby("series")}


def _stated_value(held: pd.DataFrame, portfolio: Portfolio, market: Market, days: np.ndarray) -> np.ndarray:
    """Return the stated values in the portfolio's currency. One in a currency that has no rate is NaN."""
    values = held["stated_value"].to_numpy(float, copy=True)
    for currency in held["stated_currency"].dropna().unique():
        is_in_currency = (held["stated_currency"] == currency).to_numpy()
        values[is_in_currency] *= _unit_value(currency, portfolio, market, days[is_in_currency])
    return values


def _unit_value(name: str, portfolio: Portfolio, market: Market, days: np.ndarray) -> np.ndarray:
    """Return what one unit of a series or a currency is worth on each day, or NaN if the market does not say."""
    try:
        prices = Prices([name], portfolio, market)
    except InputError:
        return np.full(len(days), np.nan)
    return unit_value(prices.holdings[0], MarketOnRows(prices, prices.days.searchsorted(days)))
