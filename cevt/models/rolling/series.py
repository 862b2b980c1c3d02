"""Roll models over the returns of one series."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cevt.conventions import as_levels
from cevt.models.rolling.adjustment import OvernightAdjuster
from cevt.models.rolling.fits import FitRecord, Fitter
from cevt.models.rolling.forecasts import Forecasts
from cevt.models.rolling.history import ReturnHistory
from cevt.models.rolling.horizons import forecasts_from
from cevt.models.rolling.later_market import LaterMarket
from cevt.models.rolling.loop import FitInForce, roll_segments
from cevt.models.rolling.rows import Rolled, Table, stored_records
from cevt.models.rolling.schedule import periods
from cevt.specs import OVERNIGHT, Model, check_horizon, check_series_spec


def roll_models(
    moves: pd.DataFrame | pd.Series,
    models: Mapping[str, Model],
    levels: Sequence[float],
    *,
    since: pd.Timestamp | None = None,
    fits: pd.DataFrame | Table | None = None,
    realised: pd.Series | None = None,
    inference: bool = True,
    horizons: Iterable[int] = (),
    later_market: LaterMarket | None = None,
) -> Rolled:
    """Roll several models over `moves_of(closes)`, for every `as_of` from `since` on that has a full window.

    Stored `fits` are used for the days on which they were in force, and the schedule goes on from the last of them.
    `realised` gives, by `as_of`, returns to score against in place of the next ones. Without `inference`, the new fits
    have only what forecasts need: no standard errors or diagnostics. `later_market` is lined up with the dates of
    `moves`, and only `overnight-ensemble` uses it.
    """
    for model in models.values():
        check_series_spec(model.spec)
    history, rising_levels = ReturnHistory(moves, since, realised), as_levels(levels)
    lengths = sorted({check_horizon(days) for days in horizons})
    stored = stored_records(fits, history.dates.dtype)
    policies = {name: _ScheduledRefits(model, stored[name]) for name, model in sorted(models.items())}
    adjuster = OvernightAdjuster(history, later_market, rising_levels, lengths) if later_market else None
    whole = _WholeSeries(history, Fitter(history, inference), rising_levels, lengths, adjuster)
    rolled = roll_segments(history, [whole], policies, rising_levels, lengths)
    if adjuster:
        forecasts = rolled.tables["forecasts"]
        forecasts |= adjuster.effect_columns(forecasts, models)
    return rolled


@dataclass(frozen=True, eq=False)
class _WholeSeries:
    """The only segment of a series."""

    history: ReturnHistory
    fitter: Fitter
    levels: np.ndarray
    horizons: Sequence[int]
    adjuster: OvernightAdjuster | None
    offset: int = 0

    def short_days(self, model: Model) -> slice:
        return slice(self.history.first, self.days_to_forecast(model).start)

    def days_to_forecast(self, model: Model) -> slice:
        return slice(max(self.history.first, self.history.first_full(model.window)), len(self.history))

    def forecast(self, model: Model, fit: FitInForce) -> tuple[Forecasts, np.ndarray]:
        if self.adjuster and model.spec == OVERNIGHT:
            return self.adjuster.forecast(model, fit)
        return forecasts_from(
            fit.records, self.history, fit.fit_day, fit.days, self.levels, model.window, self.horizons
        )


@dataclass(eq=False)
class _ScheduledRefits:
    """Fits a model whenever its schedule says so, unless that fit is already stored."""

    model: Model
    stored: Mapping[np.datetime64, list[FitRecord]]
    new_fits: list[FitRecord] = field(default_factory=list)

    def fits_in_force(self, segment: _WholeSeries, days: slice) -> Iterator[FitInForce]:
        """Yield the fits in order. A stored fit may also cover earlier days, whose windows have lost some returns."""
        for period in periods(segment.history, self.model, self.stored):
            records = period.stored
            if records is None:
                records = segment.fitter.records(self.model, period.fit_day)
                self.new_fits += records
            yield FitInForce(period.fit_date, records, period.fit_day, period.days)
