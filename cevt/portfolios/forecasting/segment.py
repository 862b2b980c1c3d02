"""Consecutive days on which a portfolio has the same weights, and so the same simulated history."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cevt.models.rolling.forecasts import Forecasts
from cevt.models.rolling.loop import FitInForce
from cevt.portfolios.forecasting.forecaster import Forecaster
from cevt.portfolios.history.simulated import SimulatedHistory
from cevt.specs import Model

_IN_PERCENT = ("var", "es", "mean", "volatility")


@dataclass(frozen=True, eq=False)
class PortfolioSegment:
    """Some consecutive days of a portfolio, with the simulated history that they share."""

    simulated: SimulatedHistory
    offset: int
    """What is added to a day of the simulated history to give the same day of the portfolio."""
    dates: np.ndarray
    """The date of each of the portfolio's days."""
    share_at_risk: np.ndarray
    """For each of the portfolio's days, the share of its gross value that is at risk."""
    make_forecaster: Callable[[SimulatedHistory], Forecaster]

    @cached_property
    def forecaster(self) -> Forecaster:
        return self.make_forecaster(self.simulated)

    def date_of(self, day: int) -> np.datetime64:
        """Return the portfolio's date for a day of the simulated history."""
        return self.dates[day + self.offset]

    def short_days(self, model: Model) -> slice:
        """Return the days whose simulated history is shorter than the model's window."""
        days = self.simulated.days
        return slice(days.start, min(max(model.window, days.start), days.stop))

    def days_to_forecast(self, model: Model) -> slice:
        """Return the days with a full window, from the first move on. Until then, the holdings cancel each other."""
        first, stop = self.short_days(model).stop, self.simulated.days.stop
        if first < stop:
            moves = np.flatnonzero(self.simulated.history.returns)
            first = max(first, int(moves[0]) + 1) if len(moves) else stop
        return slice(min(first, stop), stop)

    def forecast(self, model: Model, fit: FitInForce) -> tuple[Forecasts, np.ndarray]:
        """Return the forecasts in percent of the portfolio's gross value."""
        as_modelled = self.forecaster.forecast(model, fit.records, fit.fit_day, fit.days)
        one_day, longer = self.simulated.as_percent(*as_modelled)
        share = self.share_at_risk[fit.days.start + self.offset : fit.days.stop + self.offset]
        return one_day._replace(**{name: share * getattr(one_day, name) for name in _IN_PERCENT}), share * longer
