"""What the rules read: the history of one model, or the state of the pipeline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from cevt.marketdata.calendars import Closing
from cevt.quality.gap_losses import GapLoss
from cevt.quality.issues.issue import Issue

Columns = Mapping[str, np.ndarray]
Row = Mapping[str, Any]

LOOKBACK = 250
"""The most scored days that a rule may read before the day that it judges."""

EARLY_RUNS = 3
"""So many forecasts in a row without a later market's close point to the schedule, and not to an accident."""

BOTH_SIDES = "both"
RANGES = "range"
"""The keys of the two-sided monitor and of the monitor on highs and lows. The others are keyed by their side."""


@dataclass(frozen=True)
class PortfolioHistory:
    """The part of a model's history that only a portfolio has."""

    currency: str
    gross_value: Mapping[date, float] = field(default_factory=dict)
    """The gross value at each close. A day's backtest figures are in percent of the value at the close before."""
    holding_losses: Mapping[date, Sequence[tuple[str, float]]] = field(default_factory=dict)
    """What each holding lost on the day of each breach, with the largest loss first."""
    limits: Mapping[str, Columns] = field(default_factory=dict)
    """The columns date, risk, amount and used, by the name of the limit."""
    actual: Mapping[float, Columns] = field(default_factory=dict)
    """The columns of `actual_backtests` by level, if there is actual P&L. `breaches_250` is the larger count."""
    position_issues: Sequence[Issue] = ()

    def position_issue_on(self, day: date) -> Issue | None:
        """Return the first issue about the positions that flags the forecast of a day."""
        return next((each for each in self.position_issues if each.first_as_of <= day < (each.until or date.max)), None)


@dataclass(frozen=True)
class SideBacktest:
    """The scored days of one side at one level."""

    side: str
    level: float
    days: Columns
    """The columns of the `backtests` view, with each day's loss, var, es, breach and next_var."""


@dataclass(frozen=True)
class ModelHistory:
    """The days of one model on one series or portfolio, for the sides that the settings watch."""

    series: str
    model: str
    backtests: Sequence[SideBacktest]
    monitors: Mapping[str, Columns]
    """The columns date, score and alarm, by side, BOTH_SIDES and RANGES. All the monitors have the same dates."""
    fits: Columns
    """The columns date, fell_back and detail."""
    portfolio: PortfolioHistory | None = None
    external_unit: str | None = None
    """For an external source, the unit of its file, which may be empty. It is None for a series or portfolio."""

    @property
    def is_external(self) -> bool:
        return self.external_unit is not None

    @property
    def is_series(self) -> bool:
        """Whether the losses are the log returns of a series, which has two sides."""
        return self.portfolio is None and not self.is_external

    def actual_days(self, level: float) -> Columns | None:
        """Return a portfolio's backtest on actual P&L, or None if there is none."""
        return self.portfolio.actual.get(level) if self.portfolio else None

    def nearest_level(self, level: float) -> float:
        """Return the backtested level that is nearest to the given one."""
        return min((backtest.level for backtest in self.backtests), key=lambda tested: abs(tested - level))

    def backtests_near(self, level: float) -> list[SideBacktest]:
        """Return the backtest of each side at the level that is nearest to the given one."""
        if not self.backtests:
            return []
        nearest = self.nearest_level(level)
        return [backtest for backtest in self.backtests if backtest.level == nearest]

    def days_before(self, day: date) -> int:
        """Count the scored days before a day. A backtest that is here from its very first day counts as LOOKBACK."""
        counts = []
        for backtest in self.backtests:
            is_complete = backtest.days["n"][0] == 1
            counts.append(LOOKBACK if is_complete else int(np.searchsorted(backtest.days["date"], np.datetime64(day))))
        return min(counts, default=0)


@dataclass(frozen=True)
class CalendarInUse:
    """An exchange's calendar that has a last day."""

    name: str
    end: date
    users: Sequence[str]
    """The series and portfolios that name it."""


@dataclass(frozen=True)
class MissedLaterMarket:
    """A later market whose close came too late for the last EARLY_RUNS forecasts of the series that follow it."""

    name: str
    followers: Sequence[str]
    closing: Closing | None
    """When it closes, if it has a calendar."""


@dataclass(frozen=True)
class PnlFileState:
    """The file of an external source, or a portfolio's file of actual P&L."""

    name: str
    is_external: bool
    unit: str
    last_date: date | None
    late: str | None
    """A clause that says why the file is late, if it is."""
    mistakes: str | None
    """The signs that the file is misread, if there are any."""
    missing_dates: Sequence[date]
    """The days that count as breaches because they lack actual P&L."""
    revisions: Sequence[Row]
    """A summary of each run's revisions that have had no alert."""


@dataclass(frozen=True)
class PipelineState:
    """The state of the pipeline itself, which the operational rules read."""

    today: date
    command: str = "run"
    """The command that this run carries out."""
    finished: bool = False
    """Whether this run has tried every step for every series."""
    failures: Mapping[str | None, str] = field(default_factory=dict)
    """Why each series failed in this run. A failure of the whole run has the key None."""
    crashes: Sequence[tuple[int, str, str]] = ()
    """The id, command and starting time of each run that died and has no alert yet."""
    endings: Sequence[Row] = ()
    """The runs that failed or were stopped, and have no alert yet: run_id, command, started, status and errors."""
    issues: Sequence[Row] = ()
    """The rows of `doubts` that are open or new. sql/queries/alert_issues.sql adds some columns."""
    position_issues: Sequence[Row] = ()
    """The same rows about positions, which are not among the `issues`."""
    gap_losses: Sequence[GapLoss] = ()
    """The large losses across a gap that have had no alert yet."""
    quarantined: Sequence[Row] = ()
    """Each streak of quarantined quotes: series, first, last, count, quoted, detail and command."""
    calendars: Sequence[CalendarInUse] = ()
    missed_later_markets: Sequence[MissedLaterMarket] = ()
    redated: Sequence[Row] = ()
    """The series whose closes have changed their dates since its forecasts were made: series, detail and command."""
    undelivered: Sequence[Row] = ()
    """The addresses whose last message did not arrive."""
    pnl_files: Sequence[PnlFileState] = ()


def as_date(day: np.datetime64) -> date:
    """Convert a NumPy date to a Python date."""
    return day.astype("datetime64[D]").item()
