"""The loop that refits and forecasts day by day. Series and portfolios both go through it.

They differ in two things. A series has one history of returns, whereas a portfolio has a new simulated history
whenever its weights change: each is a `Segment`. And a portfolio may need a fit that the schedule does not call for,
which its `RefitPolicy` decides.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from cevt.errors import InputError
from cevt.models.rolling.fits import FitRecord
from cevt.models.rolling.forecasts import OK, Forecasts
from cevt.models.rolling.history import ReturnHistory
from cevt.models.rolling.rows import ForecastArrays, Rolled, fits_table, forecast_tables
from cevt.specs import MOVING, Model


@dataclass(frozen=True, eq=False)
class FitInForce:
    """A fit, and the days that are forecast from it. Days are positions in the segment's own history."""

    date: np.datetime64 | np.ndarray
    """The date of the fit. A model that has no parameters has each day's own date."""
    records: list[FitRecord]
    fit_day: int
    """The day on which the fit's window ends."""
    days: slice


class Segment(Protocol):
    """Consecutive days that are all forecast from one history of returns."""

    @property
    def offset(self) -> int:
        """What is added to a day of its own history to give the same day in the history that is rolled."""

    def short_days(self, model: Model) -> slice:
        """Return the segment's first days, which lack a full window for the model."""

    def days_to_forecast(self, model: Model) -> slice:
        """Return the days that the model can forecast."""

    def forecast(self, model: Model, fit: FitInForce) -> tuple[Forecasts, np.ndarray]:
        """Return the one-day forecasts and the longer ones, for the days of a fit."""


AnySegment = TypeVar("AnySegment", bound=Segment)
_Accepted = TypeVar("_Accepted", bound=Segment, contravariant=True)


class RefitPolicy(Protocol[_Accepted]):
    """Decides, for one model, which fit is in force on each day. It is asked about the segments in order."""

    model: Model
    new_fits: list[FitRecord]
    """The records of the fits that it has had to make."""

    def fits_in_force(self, segment: _Accepted, days: slice) -> Iterator[FitInForce]: ...


def roll_segments(
    history: ReturnHistory,
    segments: Iterable[AnySegment],
    policies: Mapping[str, RefitPolicy[AnySegment]],
    levels: np.ndarray,
    horizons: Sequence[int],
) -> Rolled:
    """Forecast each day from `history.first` on, with each policy's model.

    `history` has the outcomes. A day without a full window has no rows. Any other day that no segment forecasts
    has no risk.
    """
    if not policies:
        raise InputError("There is no model to roll.")
    arrays = {name: _without_risk(history, levels, horizons) for name in policies}
    for segment in segments:
        to_column = segment.offset - history.first
        for name, policy in policies.items():
            arrays[name].fit_dates[_shifted(segment.short_days(policy.model), to_column)] = np.datetime64("NaT")
            for fit in _fits_in_force(policy, segment, history):
                one_day, longer = segment.forecast(policy.model, fit)
                arrays[name].put(_shifted(fit.days, to_column), ForecastArrays(one_day, np.asarray(fit.date), longer))

    arrays = {name: each.from_first_forecast() for name, each in arrays.items()}
    new_fits = [record | {"model": name} for name, policy in policies.items() for record in policy.new_fits]
    tables = forecast_tables(arrays, history, levels, horizons) | {"fits": fits_table(new_fits, history)}
    return Rolled(tables)


def _fits_in_force(
    policy: RefitPolicy[AnySegment], segment: AnySegment, history: ReturnHistory
) -> Iterator[FitInForce]:
    days = segment.days_to_forecast(policy.model)
    if policy.model.spec not in MOVING:
        yield from policy.fits_in_force(segment, days)
    elif days.start < days.stop:
        dates = history.dates[_shifted(days, segment.offset)]
        yield FitInForce(dates, [{"spec": policy.model.spec}], days.start, days)


def _without_risk(history: ReturnHistory, levels: np.ndarray, horizons: Sequence[int]) -> ForecastArrays:
    """Return forecasts of zero for every day. A loss of nothing is then certain, and any larger loss has no chance."""
    dates, losses = history.dates[history.first :], history.losses[:, history.first :]
    zeros = np.zeros((2, len(levels), len(dates)))
    one_day = Forecasts.of(zeros, zeros, 0.0, 0.0, OK, losses <= 0)
    return ForecastArrays(one_day, dates.copy(), np.zeros((len(horizons), 2, *zeros.shape)))


def _shifted(days: slice, by: int) -> slice:
    return slice(days.start + by, days.stop + by)
