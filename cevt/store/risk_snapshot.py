"""The queries behind the risk snapshot. Their number does not depend on the number of series or portfolios."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from duckdb import DuckDBPyConnection

from cevt.date_arithmetic import earlier_by
from cevt.store.overview import Rows
from cevt.store.published import records
from cevt.store.queries import query

Reader = DuckDBPyConnection
"""A connection to the published database. Only the store imports DuckDB, so other layers use this name."""

LOOKBACK = timedelta(days=366)
"""A forecast is compared with the one before it only if that one is at most this much older."""

_EXTERNAL_NAMES = "select name from _cevt.configured where kind = 'external'"

_NEWEST_DAYS = """
with newest as (
    select series as portfolio, max(as_of) as as_of from latest_forecasts where is_lead and active group by series
)
"""


@dataclass(frozen=True)
class PortfolioRows:
    """The rows of the portfolio views, by portfolio. All but `risks` are of each portfolio's newest day."""

    risks: dict[str, Rows]
    """The lead model's forecasts in money, from the day before the newest on."""
    limits: dict[str, Rows]
    stressed: dict[str, Rows]
    scenarios: dict[str, Rows]
    contributions: dict[str, Rows]
    worst_days: dict[str, Rows]
    risk_changes: dict[str, Rows]
    holding_risk_changes: dict[str, Rows]
    groups: dict[str, Rows]
    relative: dict[str, Rows]
    actual: dict[str, dict[str, Any]]
    not_modelled: dict[str, Rows]


def grouped(rows: Iterable[dict[str, Any]], column: str = "series") -> dict[str, Rows]:
    """Group rows by a column, keeping their order. A key that has no rows gives an empty list."""
    groups = defaultdict(list)
    for row in rows:
        groups[row[column]].append(row)
    return groups


def levels(reader: Reader) -> list[float]:
    """Return the levels in the settings that have forecasts, rising."""
    sql = f"select distinct level from tracks where active and series not in ({_EXTERNAL_NAMES}) order by level"
    return [row["level"] for row in records(reader, sql)]


def subjects(reader: Reader) -> Rows:
    """Return a row for each portfolio and then for each series, in the order of the settings."""
    return records(reader, query("snapshot_subjects"))


def forecasts(reader: Reader, level: float | None, model: str | None) -> Rows:
    """Return the newest forecasts of each lead model, and of `model`, in the unit in which they are stored."""
    sql = "select min(as_of) as as_of from latest_forecasts where active and (is_lead or model = $model::varchar)"
    oldest = records(reader, sql, model=model)[0]["as_of"]
    if oldest is None:
        return []
    since = earlier_by(oldest, LOOKBACK)
    return records(reader, query("snapshot_forecasts"), level=level, model=model, since=since, lookback=LOOKBACK.days)


def backtests(reader: Reader, level: float | None, model: str | None) -> Rows:
    """Return the newest backtests of each lead model, and of `model`."""
    return records(reader, query("snapshot_backtests"), level=level, model=model)


def externals(reader: Reader) -> Rows:
    """Return the newest figures and the backtest of each external source, in the order of the settings."""
    return records(reader, query("snapshot_externals")) if records(reader, _EXTERNAL_NAMES) else []


def actual_backtests(reader: Reader, level: float) -> dict[str, dict[str, Any]]:
    """Return the newest backtest on actual P&L of each portfolio for which the settings name a file."""
    names = "select name from _cevt.configured where kind = 'actual_pnl'"
    sql = f"""
        with days as materialized (from actual_backtests where level = $level and portfolio in ({names})),
        counts as (select distinct on (portfolio) * exclude (date, actual_loss, breach) from days order by date desc),
        known as (
            select distinct on (portfolio) portfolio, date, actual_loss, breach from days
            order by breach is null, date desc
        )
        from counts join known using (portfolio)
    """
    return {row["portfolio"]: row for row in records(reader, sql, level=level)} if records(reader, names) else {}


def open_issues(reader: Reader) -> Rows:
    """Return the data-quality issues that affect the newest forecast of something in the settings."""
    sql = """
        from doubts anti join _cevt.harmless_doubts using (series, kind, date)
        where is_open and series in (select name from _cevt.configured where kind <> 'level')
        order by date desc, series, kind
    """
    return records(reader, sql)


def portfolio_rows(reader: Reader, level: float, since: date) -> PortfolioRows:
    """Read the portfolio views. `since` is the earliest date that any portfolio needs."""

    def of_newest_day(view: str, condition: str, order: str, **parameters: Any) -> dict[str, Rows]:
        sql = f"{_NEWEST_DAYS} from {view} semi join newest using (portfolio, as_of) where {condition} order by {order}"
        return grouped(records(reader, sql, **parameters), "portfolio")

    risks = "from portfolio_risk where is_lead and level = $level and as_of >= $since"
    left_out = f"""
        {_NEWEST_DAYS} from (select *, date as as_of from not_modelled where date >= $since)
        semi join newest using (portfolio, as_of)
    """
    return PortfolioRows(
        risks=grouped(records(reader, risks, level=level, since=since), "portfolio"),
        limits=of_newest_day("limit_usage", "as_of >= $since", "used desc, limit_name", since=since),
        stressed=of_newest_day("stressed_risk", "level = $level", "horizon", level=level),
        scenarios=grouped(records(reader, query("snapshot_scenarios")), "portfolio"),
        contributions=of_newest_day("contributions", "level = $level", "abs(var) desc, series", level=level),
        worst_days=of_newest_day("worst_days", "true", "rank"),
        risk_changes=of_newest_day("risk_changes", "level = $level", "portfolio", level=level),
        holding_risk_changes=of_newest_day("holding_risk_changes", "level = $level", "series", level=level),
        groups=of_newest_day("group_risk", "level = $level", "tag, abs(var) desc, label", level=level),
        relative=of_newest_day(
            "relative_risk", "level = $level and as_of >= $since", "horizon", level=level, since=since
        ),
        actual=actual_backtests(reader, level),
        not_modelled=grouped(records(reader, left_out, since=since), "portfolio"),
    )
