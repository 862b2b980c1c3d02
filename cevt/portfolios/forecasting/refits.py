"""Which fit is in force on each of a portfolio's days.

A fit's window ends where it would for a series, such as on the first close of the month. The fit is kept for as long as
the day's simulated history is like the one that it was fitted to. When it is not, the model is fitted again to the same
window. So a portfolio that turns from long to short gets the figures of one that had always been short.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cevt.conventions import LOSS_SIGN
from cevt.models.rolling.fits import FitRecord, process_of
from cevt.models.rolling.history import ReturnHistory
from cevt.models.rolling.loop import FitInForce
from cevt.models.rolling.schedule import periods
from cevt.portfolios.forecasting.forecaster import Forecaster, estimates
from cevt.portfolios.forecasting.segment import PortfolioSegment
from cevt.specs import Model, members

LEAST_CORRELATION = 0.995
"""A fit is kept while the day's simulated history has at least this correlation with the one that was fitted."""


@dataclass(frozen=True, eq=False)
class _Fit:
    date: np.datetime64
    records: list[FitRecord]
    window_end: np.datetime64
    returns: np.ndarray
    """The returns of its longest window."""


class PortfolioRefits:
    """The refit policy of one model of a portfolio."""

    def __init__(
        self,
        model: Model,
        stored: Mapping[np.datetime64, list[FitRecord]],
        forecaster_on: Callable[[np.datetime64], Forecaster | None],
        trusts_stored: bool,
    ) -> None:
        """`forecaster_on` gives the forecaster for the holdings of an earlier date.

        Unless `trusts_stored`, a stored fit from an earlier day is kept only if a new fit for that day agrees with it.
        """
        self.model = model
        self.new_fits: list[FitRecord] = []
        self._stored, self._forecaster_on, self._trusts_stored = stored, forecaster_on, trusts_stored
        self._longest_window = max(member.window for member in members(model).values())
        self._fit: _Fit | None = None

    def fits_in_force(self, segment: PortfolioSegment, days: slice) -> Iterator[FitInForce]:
        """Yield the fits for these days. A new one begins with each scheduled period, and with each stored fit."""
        if days.start == days.stop:
            return
        stored_days = [day for day in range(days.start, days.stop) if segment.date_of(day) in self._stored]
        for period in periods(segment.simulated.history, self.model, {}):
            first, last = max(period.days.start, days.start), period.days.stop
            if first >= last:
                continue
            for start, stop in pairwise([first, *(day for day in stored_days if first < day < last), last]):
                fit, scale = self._fit_on(segment.date_of(start), segment.forecaster, period.fit_day)
                records = [_scaled(record, scale) for record in fit.records]
                yield FitInForce(fit.date, records, period.fit_day, slice(start, stop))

    def records_on(self, date: np.datetime64, forecaster: Forecaster, fit_day: int) -> list[FitRecord]:
        """Return the records of the fit that a date's holdings have, when its window ends on `fit_day`."""
        fit, scale = self._fit_on(date, forecaster, fit_day)
        return [_scaled(record, scale) for record in fit.records]

    def _fit_on(self, date: np.datetime64, forecaster: Forecaster, fit_day: int) -> tuple[_Fit, float]:
        """Return a date's fit, and the size of the date's simulated history relative to the one that was fitted."""
        window_end, returns = self._window(forecaster, fit_day)
        if date in self._stored:
            self._fit = _Fit(date, self._stored[date], window_end, returns)
            return self._fit, 1.0
        self._fit = self._fit or self._last_stored_fit(date, window_end)
        if self._fit and self._fit.window_end == window_end and (scale := _relative_size(returns, self._fit.returns)):
            return self._fit, scale
        records = [record | {"fit_date": date} for record in forecaster.fit(self.model, fit_day)]
        self.new_fits += records
        self._fit = _Fit(date, records, window_end, returns)
        return self._fit, 1.0

    def _last_stored_fit(self, date: np.datetime64, window_end: np.datetime64) -> _Fit | None:
        """Return the last stored fit of this window, unless its closes or its holdings have since been corrected."""
        fit_date = max((earlier for earlier in self._stored if window_end <= earlier < date), default=None)
        if fit_date is None or not (forecaster := self._forecaster_on(fit_date)):
            return None
        records = self._stored[fit_date]
        for period in periods(forecaster.simulated.history, self.model, {}):
            if self._trusts_stored or _agree(records, forecaster.fit(self.model, period.fit_day)):
                return _Fit(fit_date, records, *self._window(forecaster, period.fit_day))
        return None

    def _window(self, forecaster: Forecaster, fit_day: int) -> tuple[np.datetime64, np.ndarray]:
        """Return the last date and the returns of the longest window that ends on a day."""
        history = forecaster.simulated.history
        return history.dates[fit_day], history.returns[history.span(fit_day, self._longest_window)]


def rescaled(
    records: list[FitRecord], model: Model, fit_day: int, fitted: ReturnHistory, other: ReturnHistory
) -> list[FitRecord]:
    """Return the records of a fit to one history, scaled to the size of another history of the same days."""
    span = fitted.span(fit_day, max(part.window for part in members(model).values()))
    size, fitted_size = (math.sqrt(np.square(history.returns[span]).sum()) for history in (other, fitted))
    return [_scaled(record, size / fitted_size) for record in records] if size and fitted_size else records


def _relative_size(returns: np.ndarray, fitted: np.ndarray) -> float | None:
    """Return the ratio of two histories' sizes, or None if they are not alike."""
    if np.array_equal(returns, fitted):
        return 1.0
    if len(returns) != len(fitted):
        return None
    size, fitted_size = (math.sqrt(np.square(each).sum()) for each in (returns, fitted))
    return size / fitted_size if (returns * fitted).sum() > LEAST_CORRELATION * size * fitted_size else None


def _scaled(record: FitRecord, scale: float) -> FitRecord:
    """Return the fit that the returns would have had if they were `scale` times as large."""
    if scale == 1:
        return record
    if fitted := process_of(record):
        return record | {"mu": scale * record["mu"], "omega": fitted.volatility.omega_at_scale(record, scale)}
    sizes = (f"{side}_{name}" for side in LOSS_SIGN for name in ("threshold", "scale"))
    return record | {name: scale * record[name] for name in sizes if name in record}


def _agree(stored: list[FitRecord], fresh: list[FitRecord]) -> bool:
    """Return whether two fits have the same estimates. Stored members may be in any order."""
    these, those = (np.sort(estimates(records), axis=0) for records in (stored, fresh))
    return these.shape == those.shape and np.allclose(these, those, rtol=1e-4, atol=1e-6, equal_nan=True)
