"""Today's holdings in the worst of history: its worst twelve months, and its worst days."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from cevt.models.tails.empirical import Empirical
from cevt.portfolios.history.scenarios import HistoricalScenarios, ScenarioCache
from cevt.portfolios.revaluation import revalue
from cevt.portfolios.valuation.prices import ActualMoves, MarketOnRows
from cevt.portfolios.valuation.values import Valuation, total

BASEL_START = np.datetime64("2007-01-08")
"""MAR33 asks for a search that includes 2007. By this day, every market had opened after the new year."""
WORST_DAYS = 10
_NEAR = 0.01
"""A period whose ES is within this share of the largest ES may be chosen as the worst."""
_YEAR = pd.DateOffset(years=1)


@dataclass(frozen=True)
class _OverHorizon:
    """Scenarios that each span `horizon` days.

    A span's real change is used if the series had a close at both ends, that many sessions apart. Otherwise the daily
    scenarios are compounded, so that the move across a long gap does not count as that of a few days.
    """

    actual: ActualMoves
    daily: HistoricalScenarios
    horizon: int

    @property
    def start(self) -> MarketOnRows:
        return self.actual.start

    def __len__(self) -> int:
        return len(self.actual)

    def growth(self, series: str) -> np.ndarray:
        starts = np.arange(len(self))
        ends = starts + self.horizon
        halted, gaps = self.daily.is_halted(series), np.cumsum(self.daily.sessions > 1)
        is_real = ~halted[starts] & ~halted[ends] & (gaps[starts] == gaps[ends])
        if is_real.all():
            return self.actual.growth(series)
        level = np.append(1.0, np.cumprod(self.daily.growth(series)))
        return np.where(is_real, self.actual.growth(series), level[ends] / level[starts])


class _StressHistory:
    """The history that is searched: the days of the forecasts' own scenarios, with gaps and halts treated alike."""

    def __init__(self, valuation: Valuation) -> None:
        self._prices = prices = valuation.prices
        self._market = valuation.market_today
        self._values = np.where(prices.is_risky, valuation.values[:, -1], 0.0)
        self.held = np.flatnonzero(self._values)
        if len(self.held):
            self._daily = ScenarioCache(prices).of(self._values, valuation.rows[-1])
            self._rows = self._daily.rows[self._daily.rows <= valuation.rows[-1]]
            self.dates = self._daily.dates[: len(self._rows)]

    def losses(self, horizon: int) -> np.ndarray:
        """Return what each holding at risk would have lost over the `horizon` days after each day."""
        actual = ActualMoves(self._market, self._rows[:-horizon], self._rows[horizon:])
        scenarios = _OverHorizon(actual, self._daily, horizon)
        gains = [revalue(self._prices.holdings[holding], self._values[holding], scenarios) for holding in self.held]
        return -np.reshape(gains, (len(self.held), len(scenarios)))

    def is_halted(self, holding: int) -> np.ndarray:
        """Return whether any of a holding's risk factors is halted on each day."""
        return np.any([self._daily.is_halted(series) for series in self._prices.holdings[holding].risk_factors], axis=0)

    @property
    def shortest(self) -> str:
        """The series whose history begins last."""
        return self._prices.youngest(self.held[self._prices.starts[self.held].argmax()])


def stressed_risk(valuation: Valuation, levels: Sequence[float], horizons: Iterable[int]) -> pd.DataFrame:
    """Return `var` and `es` in money by level and horizon, in the twelve months in which that ES is largest."""
    history = _StressHistory(valuation)
    rows = pd.MultiIndex.from_product([list(horizons), levels], names=["horizon", "level"]).to_frame(index=False)
    if not len(history.held):
        return rows.assign(var=0.0, es=0.0, reaches_2007=True)
    periods = [worst_period(total(history.losses(h)), history.dates, h, levels) for h in rows["horizon"].unique()]
    first, last = history.dates[0], history.dates[-1]
    note = None
    if first > BASEL_START:
        lacks = "is under twelve months long" if first + _YEAR > last else "does not reach back to the start of 2007"
        begins = f"that of {history.shortest} begins on {first:%Y-%m-%d}"
        note = f"The history {lacks}: {begins}. Lengthen it, or give it a proxy."
    found = pd.concat(periods, ignore_index=True)
    return rows.join(found).assign(history_from=first, reaches_2007=first <= BASEL_START, note=note)


def worst_period(losses: np.ndarray, dates: pd.DatetimeIndex, horizon: int, levels: Sequence[float]) -> pd.DataFrame:
    """Return the worst twelve months for each level. `losses[i]` runs from `dates[i]` to `dates[i + horizon]`.

    A loss counts in a period that has both of its ends. A history of under twelve months is one period.
    """
    firsts, lasts = _twelve_month_periods(dates)
    counts = lasts - firsts + 1 - horizon
    # A period with under half of the usual number of losses has a hole of months, and is too small a sample.
    has_enough = counts > max(counts.max() // 2, 0)
    var, es = np.full((2, len(firsts), len(levels)), -np.inf)
    for count in np.unique(counts[has_enough]):
        alike = np.flatnonzero(counts == count)
        samples = np.sort(losses[firsts[alike, None] + np.arange(count)])
        var[alike], es[alike] = Empirical(samples).risk(np.array(levels))

    # ES rests on a few losses, so many periods have almost the largest ES, and some of those end in the middle of the
    # crisis. Among them, VaR picks the period that holds most of it.
    largest_es = es.max(axis=0)
    is_near_largest = es >= largest_es - _NEAR * np.abs(largest_es)
    worst = np.where(is_near_largest, var + es, -np.inf).argmax(axis=0)
    each_level = np.arange(len(levels))
    risk = {"var": var[worst, each_level].clip(0), "es": es[worst, each_level].clip(0)}
    rows = pd.DataFrame(risk | {"first_date": dates[firsts[worst]], "last_date": dates[lasts[worst]]})
    if counts.max() <= 0:  # The history is shorter than the horizon, so each level gets an empty row.
        return rows[:0].reindex(each_level)
    return rows


def _twelve_month_periods(dates: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions in `dates` of the first and the last day of each period."""
    days_over_a_year_old = int(dates.searchsorted(dates[-1] - _YEAR, side="right"))
    firsts = np.arange(max(days_over_a_year_old, 1))
    lasts = dates.searchsorted(dates[firsts] + _YEAR, side="right") - 1
    newest = len(dates) - 1
    if lasts[-1] < newest:  # The date a year ago was no day, so one more period is needed to include the newest loss.
        return np.append(firsts, firsts[-1] + 1), np.append(lasts, newest)
    return firsts, lasts


def worst_days(valuation: Valuation) -> pd.DataFrame:
    """Return, by `rank`, the `date`, the `loss`, the `series` that would have lost most, and its `series_loss`."""
    history = _StressHistory(valuation)
    if not len(history.held):
        return pd.DataFrame()
    by_holding = history.losses(1)
    losses = total(by_holding)

    def really_happened(day: int) -> bool:
        """Return False if the day's largest loss is only the stand-in return of a halted holding."""
        worst_holding = history.held[by_holding[:, day].argmax()]
        return not history.is_halted(worst_holding)[day + 1]

    worst_first = (day for day in np.argsort(-losses, kind="stable") if losses[day] > 0)
    days = np.fromiter(islice(filter(really_happened, worst_first), WORST_DAYS), dtype=int)
    worst_holdings = by_holding[:, days].argmax(axis=0)
    names = [valuation.holdings[holding] for holding in history.held[worst_holdings]]
    rows = {
        "date": history.dates[days + 1],
        "loss": losses[days],
        "series": names,
        "series_loss": by_holding[worst_holdings, days],
    }
    return pd.DataFrame({"rank": np.arange(len(days)) + 1, **rows})
