"""What a portfolio holds on each of its days, what that is worth, and what it went on to lose."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from cevt.errors import InputError
from cevt.portfolios.actions.apply import AppliedActions
from cevt.portfolios.holdings import Market, Portfolio
from cevt.portfolios.revaluation import revalue, unit_value
from cevt.portfolios.valuation.days import is_portfolio_day, is_trading, market_rows, trading_share
from cevt.portfolios.valuation.left_out import find_unpriceable, value_left_out, without_left_out
from cevt.portfolios.valuation.prices import ActualMoves, MarketOnRows, Prices

ROUNDING = 1e-13
"""A share of gross value below which a gain or loss is the rounding error of holdings that cancel."""


class Valuation:
    """A portfolio's holdings and their values on each of its days. Arrays are by holding and day, in its currency.

    A day is a position in `dates`. `days.py` says which dates are days; with nothing at risk, every weekday is. The
    days begin when all that is held can be valued.
    """

    def __init__(self, portfolio: Portfolio, market: Market, also: Iterable[str] = ()) -> None:
        """Value the portfolio. `also` names holdings that must be priced although the portfolio does not have them."""
        applied = AppliedActions(portfolio, market)
        snapshots, market = applied.portfolio.snapshots, applied.market
        self.action_effects = applied.effects
        self.currency = portfolio.currency
        self.holdings = tuple(sorted({*snapshots["series"].unique(), *also} - find_unpriceable(portfolio, market)))
        self.prices = prices = Prices(self.holdings, portfolio, market)
        snapshot_dates, quantities, values = _tables(snapshots, self.holdings, prices.dates.dtype)
        snapshot_dates, quantities, values = without_left_out(
            portfolio.left_out, self.holdings, prices.dates.dtype, snapshot_dates, quantities, values
        )

        # For each row, these are the columns of the tables that are in force before and after that day's trades.
        # Column 0 is the time before the first snapshot.
        before, after = (snapshot_dates.searchsorted(prices.dates.view(np.int64), side) for side in ("left", "right"))
        held = (quantities != 0) | (values != 0)
        is_held_or_traded = held[:, before] | held[:, after]
        has_begun = (after > 0) | portfolio.snapshots.empty

        # Before the first snapshot, its holdings show what holidays each of their markets usually takes.
        first_snapshot = held[:, min(1, len(snapshot_dates))]
        self.market_rows = market_rows(prices, np.where(has_begun, is_held_or_traded, first_snapshot[:, None]))
        """The rows that could be days, by which a late close is told from a holiday."""
        share = _share_trading(prices, self.market_rows, quantities, values, (before, after))
        is_day = np.zeros(len(prices.dates), dtype=bool)
        is_day[self.market_rows] = is_portfolio_day(prices, self.market_rows, share)
        has_risk = held[prices.is_risky].any(axis=0)[after]
        riskless_rows = np.flatnonzero(~has_risk)
        is_weekday = np.is_busday(prices.days[riskless_rows])
        is_day[riskless_rows] |= is_portfolio_day(prices, riskless_rows, is_weekday.astype(float))
        rows = np.flatnonzero(is_day & has_begun)

        units = _unit_values(prices, rows)
        quantities, values, held = (table[:, after[rows]] for table in (quantities, values, held))
        lacks_history = held & (rows < prices.starts[:, None])
        lacks_price = (quantities != 0) & np.isnan(units)
        valued = slice(_first_valued(lacks_history | lacks_price, rows, prices), None)

        self.rows = rows[valued]
        """Each day's row in `prices`."""
        self.dates = pd.DatetimeIndex(prices.dates[self.rows])
        self.values = (values + np.where(quantities != 0, quantities * units, 0.0))[:, valued]
        self.given_values = values[:, valued]
        """The part of `values` that the snapshots give as a value, and not as a quantity."""
        newest_shares = (quantities + np.where(values != 0, values / units, 0.0))[:, valued]
        self.quantities = newest_shares / _later_splits(prices, self.rows)
        """The quantities, in the shares of each day. A holding that has only its proxy's closes so far has NaN."""
        self.sessions = prices.spanned(self.rows, is_held_or_traded)
        """How many sessions the move to each day spans."""
        self.left_out = value_left_out(applied.portfolio, market, prices, self.rows)
        """The holdings that are not modelled, by `day` and `series`. `net` and `gross` count them too."""

    @property
    def net(self) -> np.ndarray:
        """The net value on each day. It counts the holdings that are left out of the risk, and no futures."""
        left_out = self.left_out["value"].fillna(0).where(self.left_out["has_value"], 0)
        return total(self.values[self.has_value]) + self._left_out_by_day(left_out)

    @property
    def has_value(self) -> np.ndarray:
        """By holding, whether it counts in net value. A future does not: its entry in `values` is its exposure."""
        return np.array([holding.instrument.has_value for holding in self.prices.holdings], dtype=bool)

    @property
    def gross(self) -> np.ndarray:
        """The sum of the holdings' absolute values on each day. It counts futures and left-out holdings too."""
        return total(np.abs(self.values)) + self._left_out_by_day(self.left_out["value"].fillna(0).abs())

    @property
    def left_out_share(self) -> np.ndarray:
        """The share of each day's gross value that is left out. It is NaN if the value of such a holding is unknown."""
        gross = self.gross
        return self._left_out_by_day(self.left_out["value"].abs()) / np.where(gross > 0, gross, 1.0)

    def _left_out_by_day(self, amounts: pd.Series) -> np.ndarray:
        return np.bincount(self.left_out["day"], amounts, minlength=len(self.dates))

    @property
    def held_today(self) -> np.ndarray:
        """The positions in `holdings` of those that are held on the newest day."""
        return np.flatnonzero(self.values[:, -1])

    @property
    def market_today(self) -> MarketOnRows:
        return MarketOnRows(self.prices, self.rows[-1:])

    def unit_values(self, days: slice) -> np.ndarray:
        """Return, by holding and day, what one of the newest shares is worth. It is NaN before any close or rate."""
        return _unit_values(self.prices, self.rows[days])

    def day(self, date: pd.Timestamp | None) -> int:
        """Return the position in `dates` of the first day on or after a date, or 0 for None."""
        return 0 if date is None else int(self.dates.searchsorted(pd.Timestamp(date)))

    def totals(self) -> pd.DataFrame:
        """Return a row for each day: `date`, `net_value` and `gross_value`."""
        return pd.DataFrame({"date": self.dates, "net_value": self.net, "gross_value": self.gross})

    def positions(self, since: pd.Timestamp | None = None) -> pd.DataFrame:
        """Return, by `date` and `series`, the `quantity`, the `value` and whether an older close was `carried`."""
        first = self.day(since)
        day, holding = np.nonzero(self.values[:, first:].T)
        day += first
        carried = ~self.prices.has_close[holding, self.rows[day]] & self.prices.is_risky[holding]
        names = pd.Categorical.from_codes(holding, pd.Index(self.holdings, dtype="str"))
        columns = {"quantity": self.quantities[holding, day], "value": self.values[holding, day], "carried": carried}
        columns["has_value"] = self.has_value[holding]
        return pd.DataFrame({"date": self.dates[day], "series": names, **columns})

    def holding_losses(self, horizon: int = 1) -> np.ndarray:
        """Return what each day's holdings had lost `horizon` days later, with no trades. The last days are left out."""
        starts, ends = self.rows[:-horizon], self.rows[horizon:]
        values = self.values[:, : len(starts)]
        moves = ActualMoves(MarketOnRows(self.prices, starts), starts, ends)
        gains = [revalue(holding, value, moves) for holding, value in zip(self.prices.holdings, values, strict=True)]
        return np.where(values != 0, 0.0 - np.reshape(gains, values.shape), 0.0)

    def losses(self, horizon: int = 1) -> pd.DataFrame:
        """Return, for each `as_of` whose loss is known, its `date`, the `loss`, and that in `percent` of gross value.

        A span with a gap in it is longer than the horizon, so it has no row.
        """
        loss = total(self.holding_losses(horizon))
        gross = self.gross[: len(loss)]
        gaps_so_far = np.cumsum(self.sessions > 1)
        loss[np.abs(loss) < ROUNDING * gross] = 0.0
        percent = np.divide(100 * loss, gross, out=np.zeros(len(loss)), where=gross > 0)
        rows = {"as_of": self.dates[:-horizon], "date": self.dates[horizon:], "loss": loss, "percent": percent}
        has_no_gap = gaps_so_far[horizon:] == gaps_so_far[:-horizon]
        return pd.DataFrame(rows)[has_no_gap].reset_index(drop=True)


def total(by_holding: np.ndarray) -> np.ndarray:
    """Add up the holdings one by one. NumPy's own sum would round differently as days or empty holdings are added."""
    result = np.zeros(by_holding.shape[1:])
    for row in by_holding:
        result += row
    return result


def _tables(snapshots: pd.DataFrame, holdings: tuple[str, ...], unit: np.dtype) -> tuple[np.ndarray, ...]:
    """Return the snapshots' dates as integers, and their quantities and values by holding. NaT is the least date."""
    snapshot_dates, column = np.unique(
        pd.to_datetime(snapshots["date"]).to_numpy(unit).view(np.int64), return_inverse=True
    )
    holding = pd.Index(holdings).get_indexer(snapshots["series"])
    tables = np.zeros(
        (2, len(holdings) + 1, len(snapshot_dates) + 1)
    )  # The last row takes the names that cannot be priced.
    for table, name in zip(tables, ("quantity", "value"), strict=True):
        if name in snapshots:
            amounts = snapshots[name].to_numpy(dtype=float, na_value=np.nan)
            np.add.at(table, (holding, column + 1), np.where(np.isnan(amounts), 0.0, amounts))
    return snapshot_dates, *tables[:, :-1]


def _unit_values(prices: Prices, rows: np.ndarray) -> np.ndarray:
    """Return, by holding and row, what one of the newest shares is worth. It is NaN before any close or rate."""
    market = MarketOnRows(prices, rows)
    units = np.reshape([unit_value(holding, market) for holding in prices.holdings], (len(prices.holdings), len(rows)))
    return units / _later_splits(prices, rows)


def _later_splits(prices: Prices, rows: np.ndarray) -> np.ndarray:
    """Return, by holding and row, how many of the newest shares one share of that day has become."""
    days = prices.days[rows]
    shares = [prices.actions(holding.name).later_splits(days) for holding in prices.holdings]
    return np.reshape(shares, (len(prices.holdings), len(rows)))


def _share_trading(
    prices: Prices, rows: np.ndarray, quantities: np.ndarray, values: np.ndarray, in_force: Iterable[np.ndarray]
) -> np.ndarray:
    """Return the share of the risky value whose market is open on each row: the larger, before or after its trades."""
    risky = np.flatnonzero(prices.is_risky)
    trading = is_trading(prices, risky, rows)
    partly_open = ~trading.all(axis=0)
    units = np.nan_to_num(_unit_values(prices, rows[partly_open]))
    shares = []
    for columns in in_force:
        snapshot = columns[rows[partly_open]]
        sizes = np.abs(values[:, snapshot] + quantities[:, snapshot] * units)
        shares.append(trading_share(sizes[risky], trading[:, partly_open]))
    share = np.ones(len(rows))
    share[partly_open] = np.max(shares, axis=0)
    return share


def _first_valued(unpriced: np.ndarray, rows: np.ndarray, prices: Prices) -> int:
    """Return the first day on which every holding has a price. After that day, a holding without one is an error."""
    lacking = unpriced.sum(axis=0) > 0
    first = int(lacking.argmin()) if len(rows) else 0
    if lacking[first:].any():
        day = len(rows) - 1 if lacking.all() else first + int(lacking[first:].argmax())
        holding = int(unpriced[:, day].argmax())
        series = max(prices.holdings[holding].risk_factors, key=lambda name: prices.quotes[name].first)
        name, date = prices.holdings[holding].name, pd.Timestamp(prices.dates[rows[day]])
        whose = "it" if series == name else f"its rate, {series},"
        raise InputError(
            f"{name} is held on {date:%Y-%m-%d}, but {whose} has no close by then. "
            "Give it earlier closes, or hold it by value with a proxy."
        )
    return first
