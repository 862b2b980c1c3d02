"""The first screen's table: each series' newest forecast from the lead model, and how it moved."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

from cevt.conventions import LOSS_SIGN
from cevt.report.attention import Attention
from cevt.report.reading import Reader
from cevt.report.wording import decimals_for
from cevt.store import overview
from cevt.store.overview import Rows
from cevt.store.published import records


@dataclass(frozen=True)
class Line:
    """One series."""

    name: str
    closes: int
    decimals: int
    has_forecasts: bool
    """From any model in the settings. `sides` is empty unless the lead model is among them."""
    as_of: date | None
    log_return: float | None
    sides: dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Morning:
    today: date
    """The day of the last run, or the one that it pretended. Ages are counted to it."""
    run: dict[str, Any] | None
    model: str | None
    level: float | None
    lines: list[Line]
    attention: Attention


def read_morning(reader: Reader) -> Morning:
    run = overview.last_run(reader, "run") or overview.last_run(reader)
    today = (run["as_of"] or run["started_at"].date()) if run else datetime.now(UTC).date()
    model = next((row["model"] for row in records(reader, "select model from models where is_lead limit 1")), None)
    levels = [row["level"] for row in records(reader, "select distinct level from tracks where active order by level")]
    level = overview.headline_level(levels) if levels else None
    lines = [_line(series, _newest(reader, series["series"], model, level)) for series in _series(reader)]
    sides = [side for line in lines for side in line.sides.values()]
    missing = sum(not line.sides for line in lines)
    return Morning(today, run, model, level, lines, Attention(overview.alerts(reader), run, sides, missing))


def _series(reader: Reader) -> Rows:
    return records(
        reader,
        """
        with forecast as (
            select series, median(var) as typical_var from latest_forecasts where active group by series
        )
        select series.series, closes, last_date, log_return, typical_var, forecast.series is not null as has_forecasts
        from series
        left join prices on prices.series = series.series and prices.date = series.last_date
        left join forecast on forecast.series = series.series
        where active
        order by position
        """,
    )


def _newest(reader: Reader, series: str, model: str | None, level: float | None) -> Rows:
    """A row a side. `breached` is about the forecast before, which the newest close has just scored."""
    return records(
        reader,
        """
        with newest as (
            select
                series, model, side, level, as_of, var, es, status,
                var - lag(var) over days as var_change,
                es - lag(es) over days as es_change,
                lag(breach) over days as breached
            from forecasts
            where series = $series and model = $model and level = $level
            window days as (partition by side order by as_of)
            qualify lead(as_of) over days is null
        )
        select newest.*, prices.log_return, n, breaches_250, zone, verdict, reason
        from newest
        left join backtest_status using (series, model, side, level)
        left join prices on prices.series = newest.series and prices.date = newest.as_of
        """,
        series=series,
        model=model,
        level=level,
    )


def _line(series: dict[str, Any], newest: Rows) -> Line:
    # A series that failed can have closes newer than its forecast. The line then has the forecast's date.
    as_of, log_return = series["last_date"], series["log_return"]
    if newest:
        as_of, log_return = newest[0]["as_of"], newest[0]["log_return"]
    return Line(
        name=series["series"],
        closes=series["closes"],
        decimals=decimals_for(series["typical_var"]),
        has_forecasts=series["has_forecasts"],
        as_of=as_of,
        log_return=log_return,
        sides={side: row for side in LOSS_SIGN for row in newest if row["side"] == side},
    )
