"""The closes of a portfolio's risk factors, lined up by date."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cevt.conventions import sessions_spanned
from cevt.errors import InputError, describe_unknown
from cevt.portfolios.actions.records import NO_ACTIONS, SeriesActions
from cevt.portfolios.holdings import Market, Portfolio, holding_of
from cevt.quality.lateness import LatenessRule, LateSpell


class CarriedCloses:
    """One series' closes on every row of `Prices`. A market that is shut keeps its last close."""

    def __init__(self, closes: np.ndarray, sessions: np.ndarray, proxy: "CarriedCloses | None" = None) -> None:
        self.own = ~np.isnan(closes)
        """Whether the series itself has a close on each row."""
        self.first = int(self.own.argmax()) if self.own.any() else len(closes)
        """The row of its first close."""
        rows = np.arange(len(closes))
        self.last_own_row = np.maximum.accumulate(np.where(self.own, rows, 0)).astype(np.int32)
        self.close = closes[self.last_own_row]
        self.sessions = np.where(self.own, sessions, 0).astype(np.int32)
        """How many sessions the move to each close spans, or 0 on a row without one. It includes the proxy's closes."""
        self.start = self.first
        """The first row from which changes are known, from its own closes or its proxy's."""
        self._proxy = proxy
        if proxy:
            self.start = min(self.first, proxy.first)
            self.sessions[: self.first] = proxy.sessions[: self.first]

    def growth(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Return the ratio of each later close to the earlier one.

        The proxy's ratio is chained to the series' own. Making up closes for the proxy's days would look ahead.
        """
        if not self._proxy or self.start == self.first:
            return self.close[ends] / self.close[starts]
        own_start = self.close.take(np.maximum(starts, self.first), mode="clip")
        own_growth = np.where(ends > self.first, self.close[ends] / own_start, 1.0)
        proxy_starts, proxy_ends = np.minimum(starts, self.first), np.minimum(ends, self.first)
        proxy_growth = self._proxy.close[proxy_ends] / self._proxy.close[proxy_starts]
        return own_growth * proxy_growth


class Prices:
    """The closes of all that a portfolio's holdings depend on, on one list of dates.

    A "row" is a position in `dates`, which has every date with a close and every weekday between them. Only some rows
    are days of the portfolio. A holding is given by its position in `holdings`.
    """

    def __init__(self, names: Sequence[str], portfolio: Portfolio, market: Market) -> None:
        self.holdings = tuple(holding_of(name, portfolio, market) for name in names)
        self.dates = _with_weekdays(market.closes.index.to_numpy())
        self.days = self.dates.astype("datetime64[D]")
        self.proxies = portfolio.proxies
        self.portfolio_calendar = portfolio.calendar
        needed = {series for holding in self.holdings for series in holding.risk_factors}
        proxied = {series: portfolio.proxies[series] for series in needed if series in portfolio.proxies}
        self.quotes = _quotes(sorted(needed | set(proxied.values())), proxied, market, self.dates)
        self._lateness, self._actions = market.lateness, market.actions
        self._late_spells: dict[tuple, list[LateSpell]] = {}

        self.is_risky = np.array([bool(holding.risk_factors) for holding in self.holdings], dtype=bool)
        self.starts = np.zeros(len(names), dtype=int)
        """By holding: the first row from which its changes are known."""
        self.sessions = np.zeros((len(names), len(self.dates)), dtype=np.int32)
        """By holding and row: how many sessions the move to its close spans, or 0 if it has no close."""
        self.has_move = np.zeros(self.sessions.shape, dtype=bool)
        """By holding and row: whether any of its risk factors has a close, even if only an exchange rate does."""
        for place in np.flatnonzero(self.is_risky).tolist():
            holding = self.holdings[place]
            self.starts[place] = max(self.quotes[series].start for series in holding.risk_factors)
            self.sessions[place] = np.max([self.quotes[series].sessions for series in holding.own_factors], axis=0)
            self.has_move[place] = np.any([self.quotes[series].sessions for series in holding.risk_factors], axis=0)
        self.has_close = self.sessions > 0
        self._has_gap = self.sessions.max(axis=0, initial=0) > 1

    def rows(self, dates: pd.DatetimeIndex | np.ndarray) -> np.ndarray:
        """Return the row of each date, or the last row before it, or −1 if there is none."""
        return self.dates.searchsorted(np.asarray(dates, dtype=self.dates.dtype), side="right") - 1

    def spanned(self, rows: np.ndarray, held: np.ndarray) -> np.ndarray:
        """Return how many sessions a portfolio's move to each row spans. `held` is by holding and row of `dates`.

        The portfolio has a gap only if all of its holdings that have a close on that row share the gap.
        """
        days, gaps = self.days[rows], self._has_gap[rows]
        sessions = np.where(held[:, rows[gaps]], self.sessions[:, rows[gaps]], 0)
        days_apart = np.diff(days, prepend=days[:1] - 1).astype(int)[gaps]
        by_holding = np.where(sessions > 0, np.minimum(sessions, days_apart), days_apart)
        spans = np.ones(len(rows), dtype=int)
        spans[gaps] = np.where(sessions.any(axis=0), by_holding.min(axis=0, initial=len(self.dates)), 1)
        return sessions_spanned(days, spans)

    def actions(self, series: str) -> SeriesActions:
        """Return the corporate actions of a series, or `NO_ACTIONS` if it has none."""
        return self._actions.get(series, NO_ACTIONS)

    def lateness(self, series: str) -> LatenessRule:
        """Return the rule that says when a series' close is late."""
        return self._lateness.get(series, LatenessRule())

    def late_spells(self, series: str, market_rows: np.ndarray, beyond_doubt: bool = False) -> list[LateSpell]:
        """Return the spells during which the series' own close was late on some of those rows."""
        rule, quotes = self.lateness(series), self.quotes[series]
        if quotes.own[market_rows[market_rows.searchsorted(quotes.first) :]].all():
            return []
        # Most series of one market have closes on the same days, and so share the answer.
        key = (rule, quotes.own.tobytes(), market_rows.tobytes(), beyond_doubt)
        if key not in self._late_spells:
            spells = rule.late_spells(self.days[quotes.own], self.days[market_rows], beyond_doubt)
            self._late_spells[key] = list(spells)
        return self._late_spells[key]

    def late_spells_with_proxy(
        self, series: str, market_rows: np.ndarray, beyond_doubt: bool = False
    ) -> list[LateSpell]:
        """Return the late spells of a series, after those that its proxy had while it stood in."""
        own = self.late_spells(series, market_rows, beyond_doubt)
        if series not in self.proxies:
            return own
        earlier_rows = market_rows[market_rows < self.quotes[series].first]
        return self.late_spells(self.proxies[series], earlier_rows, beyond_doubt) + own

    def youngest(self, holding: int) -> str:
        """Return the holding's risk factor whose history begins last."""
        return max(self.holdings[holding].risk_factors, key=lambda series: self.quotes[series].start)


@dataclass(frozen=True, eq=False)
class MarketOnRows:
    """The market on some rows of the prices."""

    prices: Prices
    rows: np.ndarray

    @property
    def dates(self) -> np.ndarray:
        return self.prices.days[self.rows]

    def close(self, series: str) -> np.ndarray:
        """Return the price that was quoted on each date, with no adjustment for later dividends or splits."""
        quotes, actions = self.prices.quotes[series], self.prices.actions(series)
        if actions is NO_ACTIONS:
            return quotes.close[self.rows]
        close_days = self.prices.days[quotes.last_own_row[self.rows]]
        return quotes.close[self.rows] * actions.price_ratios.on(close_days) * actions.later_splits(self.dates)


@dataclass(frozen=True, eq=False)
class ActualMoves:
    """Scenarios that are the real changes from some rows to later ones. A change is NaN before a history begins."""

    start: MarketOnRows
    from_rows: np.ndarray
    to_rows: np.ndarray

    def __len__(self) -> int:
        return len(self.from_rows)

    def growth(self, series: str) -> np.ndarray:
        return self.start.prices.quotes[series].growth(self.from_rows, self.to_rows)


def _with_weekdays(dates: np.ndarray) -> np.ndarray:
    if not len(dates):
        return np.array([], dtype="datetime64[us]")
    days = np.arange(dates[0], dates[-1], dtype="datetime64[D]")
    return np.union1d(dates, days[np.is_busday(days)].astype(dates.dtype))


def _quotes(names: list[str], proxies: dict[str, str], market: Market, dates: np.ndarray) -> dict[str, CarriedCloses]:
    for name in names:
        if name not in market.closes.columns:
            raise InputError(describe_unknown("series", name, market.closes.columns))
    closes = market.closes[names].reindex(dates).to_numpy(dtype=float).T
    sessions = np.ones_like(closes)
    if market.sessions is not None:
        sessions = np.fmax(market.sessions.reindex(index=dates, columns=names).to_numpy(dtype=float).T, 1)
    columns = dict(zip(names, zip(closes, sessions, strict=True), strict=True))
    plain = {name: CarriedCloses(*column) for name, column in columns.items()}
    return plain | {name: CarriedCloses(*columns[name], plain[proxy]) for name, proxy in proxies.items()}
