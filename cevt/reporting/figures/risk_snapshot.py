"""All of the day's figures together."""

from dataclasses import dataclass
from datetime import date

from cevt.reporting.caveats import Caveat, distinct
from cevt.reporting.figures.operations import LastRun, OpenAlert, OpenIssue, UndeliveredMessage
from cevt.reporting.figures.portfolios import (
    PortfolioSummary,
)
from cevt.reporting.figures.series import ExternalSummary, SeriesSummary


@dataclass(frozen=True)
class RiskSnapshot:
    """The day's figures, from one reading of the published database."""

    level: float | None = None
    """The level that is shown where there is room for one. It is None until there is a forecast."""
    levels: tuple[float, ...] = ()
    as_of: date | None = None
    """The date of the newest forecast."""
    portfolios: tuple[PortfolioSummary, ...] = ()
    """In the order of the settings, as `series` is."""
    series: tuple[SeriesSummary, ...] = ()
    alerts: tuple[OpenAlert, ...] = ()
    """The most serious comes first."""
    issues: tuple[OpenIssue, ...] = ()
    undelivered: tuple[UndeliveredMessage, ...] = ()
    last_run: LastRun | None = None
    externals: tuple[ExternalSummary, ...] = ()

    @property
    def newest_day(self) -> date | None:
        """The date of the newest forecast, or else the newest day of an external source."""
        return self.as_of or max((source.day for source in self.externals if source.day), default=None)

    @property
    def summaries(self) -> tuple[SeriesSummary, ...]:
        """The portfolios and then the series."""
        return (*self.portfolios, *self.series)

    @property
    def without_forecast(self) -> list[SeriesSummary]:
        """The portfolios and series that have a model and no forecast from it."""
        return [summary for summary in self.summaries if summary.models and not summary.tomorrow]

    @property
    def series_caveats(self) -> tuple[Caveat, ...]:
        """Each caveat on any series' forecast, once. An output prints these under its table of series."""
        return distinct(caveat for series in self.series if series.tomorrow for caveat in series.caveats)
