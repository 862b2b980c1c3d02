"""What a person wants to see first, read from the public views."""

from collections.abc import Sequence
from typing import Any

from duckdb import DuckDBPyConnection

from cevt.store.published import records

Rows = list[dict[str, Any]]


def headline_level(levels: Sequence[float]) -> float:
    """The level to show where there is room for one: the nearest to Basel's 99%."""
    return min(levels, key=lambda level: abs(level - 0.99))


def standing(reader: DuckDBPyConnection, model: str) -> Rows:
    """One model's newest forecast and backtest for each series, side and level in the settings."""
    return records(
        reader,
        """
        select
            series, side, level, as_of, var, es, latest_forecasts.status,
            n, breaches, expected_breaches, kupiec_p, christoffersen_p, breaches_250, zone, reason,
            coalesce(verdict, 'too few days') as verdict
        from latest_forecasts
        left join backtest_status using (series, model, side, level)
        join series using (series)
        where model = $model and latest_forecasts.active
        order by position, side, level
        """,
        model=model,
    )


def alerts(reader: DuckDBPyConnection, resolved_too: bool = False) -> Rows:
    """Open ones first, and of those the gravest."""
    return records(
        reader,
        """
        from alerts where resolved_on is null or $resolved_too
        order by resolved_on is not null, case when resolved_on is null then severity end, raised_on desc, alert_id desc
        """,
        resolved_too=resolved_too,
    )


def last_run(reader: DuckDBPyConnection, command: str | None = None) -> dict[str, Any] | None:
    sql = "from runs where command = coalesce($command, command) order by run_id desc limit 1"
    return next(iter(records(reader, sql, command=command)), None)


def held_closes(reader: DuckDBPyConnection) -> Rows:
    return records(
        reader, "select series, date, quoted, kind, detail from data_issues where status = 'held' order by all"
    )
