"""Each past day's changes in the risk factors, as scenarios for today's holdings."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from cevt.portfolios.history.halts import Halt, Halts
from cevt.portfolios.revaluation import revalue
from cevt.portfolios.valuation.days import is_portfolio_day, is_trading, market_rows, trading_share
from cevt.portfolios.valuation.prices import MarketOnRows, Prices


class HistoricalScenarios:
    """One scenario for each day after the first, from the day when all the holdings have a history.

    Leaving a holding out of the earlier years would count it as riskless there, and would unhedge whatever it hedges.
    """

    def __init__(self, start: MarketOnRows, days: "_Days", leaders: dict[Halt, str | None]) -> None:
        self.start, self.prices = start, start.prices
        self.rows = days.rows
        """Each day's row in the prices."""
        self.sessions = days.sessions
        """How many sessions the real move to each day spanned. The scenario is already scaled down to one."""
        self.dates = pd.DatetimeIndex(self.prices.dates[self.rows])
        self._halts, self._leaders = days.halts, leaders
        self._changes: dict[int, np.ndarray] = {}
        self._identities: dict[int, Hashable] = {}

    def __len__(self) -> int:
        return max(len(self.rows) - 1, 0)

    def growth(self, series: str) -> np.ndarray:
        """Return the factor by which each scenario multiplies a series' close, with stand-ins during a halt."""
        return self._halts.growth(series, self._leaders)

    def is_halted(self, series: str) -> np.ndarray:
        """Return whether the series is halted on each day."""
        return np.append(False, self._halts.is_halted(series))

    def change(self, holding: int) -> np.ndarray:
        """Return a holding's gain in each scenario, as a share of its value."""
        if holding not in self._changes:
            self._changes[holding] = revalue(self.prices.holdings[holding], 1.0, self)
        return self._changes[holding]

    def identity(self, holding: int) -> Hashable:
        """Return a key under which results for a holding can be shared with other scenarios that have the same days."""
        if holding not in self._identities:
            held = self.prices.holdings[holding]
            depends_on_days_alone = held.instrument.is_linear and not any(map(self._halts.of, held.risk_factors))
            self._identities[holding] = holding if depends_on_days_alone else (holding, self.change(holding).tobytes())
        return self._identities[holding]


@dataclass(frozen=True, eq=False)
class _Days:
    """The days of a simulated history, the sessions that each one's move spans, and the halts during them."""

    rows: np.ndarray
    sessions: np.ndarray
    halts: Halts


class _HeldSet:
    """What the days of a set of holdings depend on, apart from their weights."""

    def __init__(self, prices: Prices, held: np.ndarray) -> None:
        self.held = held
        is_held = np.isin(np.arange(len(prices.holdings)), held)
        self.is_held = np.broadcast_to(is_held[:, None], prices.has_close.shape)
        rows = market_rows(prices, self.is_held)
        self.rows = rows[rows >= prices.starts[held].max()]
        trading = is_trading(prices, held, self.rows, beyond_doubt=True)
        self.partly_open = ~trading.all(axis=0)
        """Whether some of the holdings are not trading on each of the `rows`."""
        self.trading = trading[:, self.partly_open]
        holdings = [prices.holdings[holding] for holding in held]
        self.factors = frozenset(series for holding in holdings for series in holding.risk_factors)
        self.is_linear = all(holding.instrument.is_linear for holding in holdings)


class ScenarioCache:
    """Finds the historical scenarios for any weights. Most trades do not change them, so the latest are cached."""

    def __init__(self, prices: Prices) -> None:
        self.prices = prices
        # Arrays cannot be keys of a cache, so they are passed as their bytes.
        self._held_set = lru_cache(1)(self._make_held_set)
        self._days_and_leaders = lru_cache(8)(self._find_days_and_leaders)
        self._days = lru_cache(8)(self._make_days)
        self._scenarios = lru_cache(8)(self._make_scenarios)

    def of(self, weights: np.ndarray, today: int) -> HistoricalScenarios:
        """Return the scenarios for holdings with these weights, applied to the market of the row `today`."""
        held_set = self._held_set(_as_bytes(np.flatnonzero(weights)))
        share = np.ones(len(held_set.rows))
        share[held_set.partly_open] = trading_share(np.abs(weights[held_set.held, None]), held_set.trading)
        rows = held_set.rows[is_portfolio_day(self.prices, held_set.rows, share)]
        days, leaders = self._days_and_leaders(held_set, _as_bytes(rows))
        # Linear holdings gain the same from any starting market, so all days use the last row and share one result.
        start = len(self.prices.dates) - 1 if held_set.is_linear else int(today)
        return self._scenarios(days, leaders, start)

    def is_linear(self, weights: np.ndarray) -> bool:
        """Return whether holdings with these weights gain the same in a scenario on whichever day it is applied."""
        return self._held_set(_as_bytes(np.flatnonzero(weights))).is_linear

    def _make_held_set(self, held: bytes) -> _HeldSet:
        return _HeldSet(self.prices, _as_array(held))

    def _find_days_and_leaders(self, held_set: _HeldSet, rows: bytes) -> tuple[_Days, tuple]:
        sessions = self.prices.spanned(_as_array(rows), held_set.is_held)
        days = self._days(_as_bytes(held_set.rows), rows, _as_bytes(sessions))
        return days, tuple(days.halts.leaders(held_set.factors).items())

    def _make_days(self, market: bytes, rows: bytes, sessions: bytes) -> _Days:
        halts = Halts(self.prices, _as_array(market), _as_array(rows), _as_array(sessions))
        return _Days(_as_array(rows), _as_array(sessions), halts)

    def _make_scenarios(self, days: _Days, leaders: tuple, start: int) -> HistoricalScenarios:
        return HistoricalScenarios(MarketOnRows(self.prices, np.array([start])), days, dict(leaders))


def _as_bytes(integers: np.ndarray) -> bytes:
    return integers.astype(np.int64).tobytes()


def _as_array(packed: bytes) -> np.ndarray:
    return np.frombuffer(packed, np.int64)
