"""What the database knows about later markets, and about the forecasts that use them."""

from datetime import date
from typing import NamedTuple

from cevt.store.database import Database
from cevt.store.queries import query


class LaterMarketForecast(NamedTuple):
    """The newest forecast of a model that has a later market."""

    series: str
    model: str
    later_market: str
    as_of: date
    is_unadjusted: bool
    has_changed: bool
    """Whether a close of the later market, up to `as_of`, has arrived or changed since the forecast was issued."""


class DoubtedDay(NamedTuple):
    """A day of a later market whose move is not used, because it has a data-quality issue."""

    day: date
    spoils_next_return: bool
    """Whether the close itself is in doubt, and so also the return that starts from it."""


def load_newest_forecasts(db: Database) -> list[LaterMarketForecast]:
    """Return the newest forecast of each configured model that has a later market."""
    return [LaterMarketForecast(*row) for row in db.rows(query("later_market_changes"))]


def load_doubted_days(db: Database, series: str) -> list[DoubtedDay]:
    """Return the days whose bar is doubtful or quarantined, or follows a gap."""
    rows = db.rows(
        """
        select date, kind <> 'gap' and not of_range from _cevt.doubts
        where series = $series and kind in ('doubtful', 'held', 'gap')
        """,
        series=series,
    )
    return [DoubtedDay(*row) for row in rows]


def load_unadjusted_days(db: Database, series: str, model: str) -> list[date]:
    """Return the as_of of each forecast that was issued without the later market's move."""
    rows = db.rows(
        """
        select distinct as_of from _cevt.forecasts
        where series = $series and model = $model and status = 'unadjusted'
        """,
        series=series,
        model=model,
    )
    return [day for (day,) in rows]


def find_early_runs(db: Database, days: int, since: date) -> dict[str, list[str]]:
    """Return, by later market, the series whose last `days` live forecasts were all issued before its close came."""
    return dict(db.rows(query("early_runs"), days=days, since=since))
