"""The running backtests, the monitor, and the monthly reviews and rankings."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cevt.store.database import TRACK, Database

Columns = dict[str, np.ndarray]
Track = tuple[str, str, float]
"""A model, a side and a level, within one series."""


def by_key(db: Database, key: str, sql: str, **parameters: Any) -> Iterator[tuple[Any, Columns]]:
    """The rows of a query, split by the columns `key` and in order of date within each part.

    The keys come back once a part and not once a row: making millions of Python strings would be the main cost.
    """
    db.execute(f"create or replace temp table keyed as {sql}", **parameters)
    parts = db.rows(f"select {key}, count(*) from keyed group by {key} order by {key}")
    if parts:
        columns = db.arrays(f"select * exclude ({key}) from keyed order by {key}, date")
        for part, (start, end) in zip(parts, pairwise(np.cumsum([0, *(part[-1] for part in parts)])), strict=True):
            yield part[:-1], {name: column[start:end] for name, column in columns.items()}


def behind(db: Database) -> dict[str, tuple[date, int]]:
    """The series with forecasts that may not be counted yet, and the least date and n at which their tracks stand."""
    rows = db.rows(
        f"""
        select series, min(coalesce(counted, $never)), min(coalesce(n, 0))
        from _cevt.latest_forecasts
        left join (select {TRACK}, date as counted, n from _cevt.latest_backtests) using ({TRACK})
        where coalesce(counted < as_of, true)
        group by series
        """,
        never=date.min,
    )
    return {series: (since, n) for series, since, n in rows}


def scored_days(db: Database, series: str, since: date = date.min, uncounted: bool = False) -> dict[Track, Columns]:
    """Each track's scored forecasts from the as_of `since` on; with `uncounted`, only those with no backtest yet."""
    sql = f"""
        select model, side, level, came.date, loss, var, es, volatility, tail_probability
        from (from _cevt.forecasts where series = $series and as_of >= $since) as issued
        join (from _cevt.outcomes where series = $series and as_of >= $since) as came using (model, side, as_of)
        left join (from _cevt.latest_backtests where series = $series) as latest using (model, side, level)
        where {"coalesce(came.date > latest.date, true)" if uncounted else "true"}
    """
    return dict(by_key(db, "model, side, level", sql, series=series, since=since))


def last_rows(db: Database, series: str, columns: Sequence[str], count: int, least_n: int) -> dict[Track, Columns]:
    """The last `count` backtests of each track that has at least `least_n`."""
    sql = f"""
        select model, side, level, date, {", ".join(columns)}
        from (from _cevt.backtests where series = $series and n > $after)
        join (select model, side, level, n as last_n from _cevt.latest_backtests where series = $series)
            using (model, side, level)
        where n > last_n - $count
    """
    return dict(by_key(db, "model, side, level", sql, series=series, count=count, after=least_n - count))


def last_scores(db: Database, series: str, since: date) -> dict[tuple[str, str], tuple[date, float]]:
    """Where the monitor of each model and side stands."""
    rows = db.rows(
        """
        select model, side, max(date), arg_max(score, date) from _cevt.monitor
        where series = $series and date >= $since group by all
        """,
        series=series,
        since=since,
    )
    return {(model, side): (day, score) for model, side, day, score in rows}


def save(db: Database, parts: Mapping[str, pd.DataFrame]) -> int:
    """Appends backtests and monitor scores. Counts the backtests."""
    with db.transaction():
        db.insert("monitor", parts.get("monitor", pd.DataFrame()))
        with db.staged(parts["latest_backtests"]):
            db.execute(f"delete from _cevt.latest_backtests where ({TRACK}) in (select ({TRACK}) from staged)")
        db.insert("latest_backtests", parts["latest_backtests"])
        return db.insert("backtests", parts["backtests"])


def rewind(db: Database, series: str, model: str, since: date) -> None:
    """Takes back a model's backtests and monitor from that date on, within the caller's transaction."""
    own, pair = "series = $series and model = $model", {"series": series, "model": model}
    if db.value(f"delete from _cevt.backtests where {own} and date >= $since::date", since=since, **pair):
        db.execute(f"delete from _cevt.monitor where {own} and date >= $since::date", since=since, **pair)
        db.execute(f"delete from _cevt.latest_backtests where {own}", **pair)
        db.renew_latest("backtests", "date", f"from _cevt.backtests where {own}", **pair)


def due_for_review(db: Database) -> dict[str, list[Track]]:
    """The active tracks of each series whose ranking is from an earlier month, or ranks other tracks than these."""
    rows = db.rows(f"""
        with current as (select {TRACK}, date as scored from backtest_status where active),
        ranked as (select {TRACK}, date as ranked from _cevt.rankings),
        due as (
            select series from current full join ranked using ({TRACK})
            group by series
            having bool_or(scored is null or ranked is null)
                or date_trunc('month', max(scored)) > date_trunc('month', max(ranked))
        )
        select {TRACK} from current semi join due using (series) order by all
    """)
    due: dict[str, list[Track]] = {}
    for series, model, side, level in rows:
        due.setdefault(series, []).append((model, side, level))
    return due


def save_review(db: Database, parts: Mapping[str, pd.DataFrame]) -> None:
    """Replaces the rankings of those series, and their reviews of the same month."""
    with db.transaction():
        with db.staged(parts["reviews"]):
            db.execute("delete from _cevt.rankings where series in (select series from staged)")
            month = f"({TRACK}, date_trunc('month', date::date))"
            db.execute(f"delete from _cevt.reviews where {month} in (select {month} from staged)")
        db.insert("reviews", parts["reviews"])
        db.insert("rankings", parts["rankings"])
