"""Why the newest day's VaR differs from that of the day before.

Yesterday's VaR becomes today's in three steps, and each step's change in VaR is one part of the answer:

1. `trades`: today's trades are made at yesterday's closes.
2. `market`: today's closes arrive, and the model keeps its parameters.
3. `refit`: the model gets new parameters, if it was fitted today.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cevt.models.rolling.fits import FitRecord
from cevt.models.rolling.rows import stored_records
from cevt.portfolios.attribution.calculator import HoldingsOnDay, RiskCalculator
from cevt.portfolios.attribution.euler import euler_shares
from cevt.portfolios.forecasting.forecaster import Forecaster
from cevt.portfolios.forecasting.refits import PortfolioRefits, rescaled
from cevt.portfolios.valuation.trades import corrected_values, newest_trades
from cevt.specs import MOVING

_YESTERDAY = -2


@dataclass(frozen=True, eq=False)
class RiskChange:
    """The split of one day's change in VaR, in money."""

    totals: pd.DataFrame
    """A row for each `level`, with `previous_as_of`, `previous_var`, `trades`, `market`, `refit` and `var`."""
    holdings: pd.DataFrame
    """A row for each `level` and `series`, with its `traded_value` and its parts of `trades` and `market`."""


def risk_change(
    calculator: RiskCalculator,
    previous_var: np.ndarray,
    var: np.ndarray,
    fits: pd.DataFrame,
    issued_values: Mapping[str, float] | None = None,
) -> RiskChange:
    """Split the change between two VaRs, which are by level and as they were issued.

    `fits` has the model's stored fits, from the one that was in force yesterday on. If yesterday's positions have been
    corrected, `issued_values` has the values that `previous_var` was made for. The correction then counts as a trade.
    """
    valuation, today = calculator.valuation, calculator.today
    correction = corrected_values(valuation, issued_values or {})
    old_values, traded = valuation.values[:, _YESTERDAY] - correction, newest_trades(valuation) + correction
    before_trades = calculator.on_day(old_values, _YESTERDAY)
    after_trades = calculator.on_day(old_values + traded, _YESTERDAY) if traded.any() else before_trades

    trades, refit = np.zeros(len(var)), np.zeros(len(var))
    if all(each is None or each.has_window for each in (before_trades, after_trades)):
        old_fits = _YesterdaysFits(calculator, fits)
        if traded.any():
            # Both figures are computed anew, so that a correction of old closes is not taken for a trade.
            var_before = old_fits.var(before_trades)
            trades = old_fits.var(after_trades) - var_before
        if today and after_trades and old_fits.were_replaced_today:
            refit = var - old_fits.var_a_day_later(after_trades, today)
    else:
        # A new holding has had a full window only since today, so its risk at yesterday's closes is unknown.
        before_trades = before_trades if before_trades and before_trades.has_window else None
        after_trades = today
        if traded.any():
            trades = var - previous_var
    market = var - previous_var - trades - refit

    figures = {"previous_var": previous_var, "trades": trades, "market": market, "refit": refit, "var": var}
    totals = pd.DataFrame({"level": calculator.levels, "previous_as_of": valuation.dates[_YESTERDAY], **figures})
    parts_before = _parts(calculator, before_trades, previous_var)
    parts_after = _parts(calculator, after_trades, previous_var + trades)
    by_holding = {
        "traded_value": np.broadcast_to(traded, parts_before.shape),
        "trades": _adding_up_to(_effects_of_trades(old_values, traded, parts_before, parts_after), trades),
        "market": _adding_up_to(_parts(calculator, today, var - refit) - parts_after, market),
    }
    return RiskChange(totals, _holding_rows(calculator, by_holding))


class _YesterdaysFits:
    """Measures holdings with the fit that was in force yesterday.

    Holdings that are unlike those of that fit get a new fit to the same window, as they would have in a run.
    """

    def __init__(self, calculator: RiskCalculator, fits: pd.DataFrame) -> None:
        self._calculator = calculator
        dates = calculator.valuation.dates.to_numpy()
        self._today = dates[-1]
        stored = stored_records(fits.assign(model="lead"), dates.dtype)["lead"]
        self.were_replaced_today = self._today in stored and calculator.model.spec not in MOVING
        earlier = {date: records for date, records in stored.items() if date < self._today}
        self._refits = PortfolioRefits(calculator.model, earlier, self._forecaster_on, trusts_stored=True)

    def var(self, holdings: HoldingsOnDay | None) -> np.ndarray:
        """Return the VaR of some holdings at yesterday's closes."""
        if holdings is None or not holdings.simulated.history.returns.any():
            return np.zeros(len(self._calculator.levels))
        return holdings.risk(self._records(holdings, holdings.fit_day))[0]

    def var_a_day_later(self, yesterday: HoldingsOnDay, today: HoldingsOnDay) -> np.ndarray:
        """Return the VaR that today's holdings would have had if yesterday's fit had stayed in force."""
        old, new = yesterday.simulated.history, today.simulated.history
        fit_day = max(int(new.dates.searchsorted(yesterday.window_end, side="right")) - 1, today.model.window)
        if old.returns.any() and np.array_equal(old.dates[: yesterday.fit_day + 1], new.dates[: fit_day + 1]):
            records = rescaled(self._records(yesterday, fit_day), today.model, fit_day, old, new)
        else:
            # Today's weights have changed which past dates are days, so the old fit describes another history.
            fit_day = max(fit_day, today.simulated.days.start - _days_since_fit(yesterday) - 1)
            records = self._records(today, fit_day)
        return today.risk(records, fit_day)[0]

    def _records(self, holdings: HoldingsOnDay, fit_day: int) -> list[FitRecord]:
        if holdings.model.spec in MOVING:
            return holdings.forecaster.fit(holdings.model, fit_day)
        return self._refits.records_on(self._today, holdings.forecaster, fit_day)

    def _forecaster_on(self, date: np.datetime64) -> Forecaster | None:
        valuation = self._calculator.valuation
        day = int(valuation.dates.searchsorted(date, side="right")) - 1
        holdings = self._calculator.on_day(valuation.values[:, day], day) if day >= 0 else None
        return holdings.forecaster if holdings and holdings.has_window else None


def _days_since_fit(holdings: HoldingsOnDay) -> int:
    return holdings.simulated.days.start - holdings.fit_day


def _parts(calculator: RiskCalculator, holdings: HoldingsOnDay | None, var: np.ndarray) -> np.ndarray:
    """Return each holding's part of a VaR by Euler's rule, by level and holding."""
    parts = np.zeros((len(var), len(calculator.valuation.holdings)))
    if holdings:
        shares = euler_shares(holdings.scenario_losses, calculator.levels, "var")
        parts[:, holdings.simulated.held] = var[:, None] * shares
    return parts


def _effects_of_trades(
    old_values: np.ndarray, traded: np.ndarray, parts_before: np.ndarray, parts_after: np.ndarray
) -> np.ndarray:
    """Estimate the effect of each trade: its size, times the mean of the holding's VaR per unit before and after."""
    values = np.array([old_values, old_values + traded])[:, None]
    is_held = values != 0
    # Dividing by infinity gives zero on a side where the holding is not held, and the mean leaves that side out.
    per_unit = np.array([parts_before, parts_after]) / np.where(is_held, values, np.inf)
    return traded * per_unit.sum(axis=0) / np.maximum(is_held.sum(axis=0), 1)


def _adding_up_to(estimates: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Spread what each level's estimates leave unexplained over them, in proportion to their sizes."""
    sizes = np.abs(estimates)
    total_size = sizes.sum(axis=1, keepdims=True)
    unexplained = (totals - estimates.sum(axis=1))[:, None]
    return estimates + unexplained * sizes / np.where(total_size > 0, total_size, 1)


def _holding_rows(calculator: RiskCalculator, figures: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Return a row for each level and for each holding that was at risk on either day."""
    valuation = calculator.valuation
    was_held = valuation.values[:, _YESTERDAY:].any(axis=1) | figures["traded_value"].any(axis=0)
    held = np.flatnonzero(was_held & valuation.prices.is_risky)
    names = [valuation.holdings[holding] for holding in held]
    keys = {"level": calculator.levels.repeat(len(held)), "series": pd.array(names * len(calculator.levels), "str")}
    return pd.DataFrame(keys | {name: figure[:, held].ravel() + 0.0 for name, figure in figures.items()})
