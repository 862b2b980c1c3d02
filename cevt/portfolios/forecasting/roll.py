"""Roll models over a portfolio. Each day's forecast is for the holdings of that day."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from cevt.conventions import as_levels
from cevt.errors import InputError
from cevt.models.rolling.history import ReturnHistory
from cevt.models.rolling.loop import roll_segments
from cevt.models.rolling.rows import Rolled, Table, select_rows, stored_records
from cevt.portfolios.forecasting.forecaster import Forecaster
from cevt.portfolios.forecasting.joint import Joint
from cevt.portfolios.forecasting.refits import PortfolioRefits
from cevt.portfolios.forecasting.segment import PortfolioSegment
from cevt.portfolios.history.scenarios import HistoricalScenarios, ScenarioCache
from cevt.portfolios.history.simulated import SimulatedHistory, days_with_same_history, weights_at_risk
from cevt.portfolios.valuation.values import Valuation
from cevt.specs import Model, check_horizon


def roll_valuation(
    valuation: Valuation,
    models: Mapping[str, Model],
    levels: Sequence[float],
    *,
    since: pd.Timestamp | None = None,
    fits: pd.DataFrame | Table | None = None,
    realised: pd.Series | None = None,
    inference: bool = True,
    horizons: Iterable[int] = (),
    joint: Joint | None = None,
    skip_short_days: bool = False,
) -> Rolled:
    """Roll as `roll_models` does, for the long side only. Figures and `realised` are in percent of gross value.

    Forecasts begin when all the day's holdings have a full window. After that, a day without one is an error. A day
    with nothing at risk has figures of zero, and no fit. Calls on the same prices may share one `joint` as a cache.

    With `skip_short_days`, a day without a full window has no forecast and is no error. That is for going over past
    days again, whose windows may have become shorter when a calendar changed.
    """
    rising_levels, lengths = as_levels(levels), sorted({check_horizon(days) for days in horizons})
    history = _actual_history(valuation, since, realised)
    make_forecaster = partial(Forecaster, joint=joint or Joint(), levels=rising_levels)
    simulator = _Simulator(valuation, history)

    def forecaster_on(date: np.datetime64) -> Forecaster | None:
        simulated = simulator.history_on(date)
        return make_forecaster(simulated, horizons=(), inference=False) if simulated else None

    def segments() -> Iterator[PortfolioSegment]:
        for first_day, simulated in simulator.histories():
            segment = PortfolioSegment(
                simulated,
                first_day - simulated.days.start,
                history.dates,
                simulator.share_at_risk,
                partial(make_forecaster, horizons=lengths, inference=inference),
            )
            if not skip_short_days:
                for _, model in sorted(models.items()):
                    simulator.check_window(segment, model)
            yield segment

    stored, is_rescoring = stored_records(fits, history.dates.dtype), realised is not None and len(realised) > 0
    policies = {
        name: PortfolioRefits(model, stored[name], forecaster_on, is_rescoring)
        for name, model in sorted(models.items())
    }
    tables = roll_segments(history, segments(), policies, rising_levels, lengths).tables
    long_side = {name: select_rows(rows, rows["side"] == "long") for name, rows in tables.items() if name != "fits"}
    return Rolled({**tables, **long_side})


def _actual_history(valuation: Valuation, since: pd.Timestamp | None, realised: pd.Series | None) -> ReturnHistory:
    """Return what each day's holdings really gained. Forecasts are scored against it, and never fitted to it."""
    losses = valuation.losses().set_index("date")["percent"]
    return ReturnHistory(-losses.reindex(valuation.dates), since, realised)


class _Simulator:
    """Makes the simulated history of the holdings of any of a portfolio's days."""

    def __init__(self, valuation: Valuation, actual: ReturnHistory) -> None:
        self._valuation, self._actual = valuation, actual
        self._scenario_cache = ScenarioCache(valuation.prices)
        self._weights, at_risk = weights_at_risk(valuation.prices, valuation.values)
        self.share_at_risk = np.divide(at_risk, valuation.gross, out=np.zeros(len(at_risk)), where=at_risk > 0)
        """For each day, the share of the gross value that is at risk."""
        self._most_returns = [0]
        """For each day so far, the most returns that the simulated history of any earlier day has."""

    def histories(self) -> Iterator[tuple[int, SimulatedHistory]]:
        """Yield the simulated histories of the days to forecast, each after the first day that it serves."""
        first = self._actual.first
        for days in days_with_same_history(
            self._scenario_cache, self._weights[:, first:], self._valuation.rows[first:]
        ):
            if simulated := self._simulate(slice(first + days.start, first + days.stop)):
                yield first + days.start, simulated

    def history_on(self, date: np.datetime64) -> SimulatedHistory | None:
        """Return the simulated history of the holdings of a date, if it has any returns."""
        day = int(self._actual.dates.searchsorted(date, side="right")) - 1
        simulated = self._simulate(slice(day, day + 1)) if day >= 0 else None
        return simulated if simulated and simulated.days.start > 0 else None

    def check_window(self, segment: PortfolioSegment, model: Model) -> None:
        """Raise an error if the newest day lacks a full window, or if a day lacks one after an earlier day had one."""
        short = segment.short_days(model)
        first, stop = short.start + segment.offset, short.stop + segment.offset
        if first == stop:
            return
        if stop == len(self._actual):
            raise self._short_history_error(segment.simulated, stop - 1, model.window)
        if self._most_returns_before(first) >= model.window:
            raise self._short_history_error(segment.simulated, first, model.window)

    def _simulate(self, days: slice) -> SimulatedHistory | None:
        """Return the simulated history of days that have the same weights, or None if nothing is at risk."""
        if not self.share_at_risk[days.start]:
            return None
        losses = self._actual.losses[0, days] / (100 * self.share_at_risk[days])
        weights, rows = self._weights[:, days.start], self._valuation.rows[days]
        return SimulatedHistory(self._scenarios(days.start), weights, rows, losses)

    def _scenarios(self, day: int) -> HistoricalScenarios:
        return self._scenario_cache.of(self._weights[:, day], self._valuation.rows[day])

    def _most_returns_before(self, day: int) -> int:
        """Return the length of the longest simulated history before a day. Each day is counted only once."""
        for earlier_day in range(len(self._most_returns) - 1, day):
            self._most_returns.append(max(self._most_returns[-1], self._count_returns(earlier_day)))
        return self._most_returns[day]

    def _count_returns(self, day: int) -> int:
        """Return how many returns the simulated history of a day's holdings has."""
        if not self._weights[:, day].any():
            return 0
        return max(int(self._scenarios(day).rows.searchsorted(self._valuation.rows[day], side="right")) - 1, 0)

    def _short_history_error(self, simulated: SimulatedHistory, day: int, window: int) -> InputError:
        prices = self._valuation.prices
        holding = simulated.held[prices.starts[simulated.held].argmax()]
        name, series = prices.holdings[holding].name, prices.youngest(holding)
        whose = "it" if series == name else f"its rate, {series},"
        advice = f"Give {series} a proxy, whose returns stand in before its own begin"
        if series in prices.proxies:
            advice = f"Give {series} a proxy with a longer history than {prices.proxies[series]}"
        return InputError(
            f"{name} is held on {self._valuation.dates[day]:%Y-%m-%d}, when {whose} has {self._count_returns(day):,} "
            f"returns, and a window needs {window:,}. {advice}; or give it earlier closes, or shorten `window`."
        )
