"""Fits, forecasts and their outcomes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import pandas as pd

from cevt.specs import Model
from cevt.store import backtests
from cevt.store.database import TRACK, Database

# Each table's key, in the order in which its rows are stored. With a day's sides and levels next to each other, the
# mean and volatility that they share compress to one.
_KEYS = {
    "models": "series, model",
    "fits": "series, model, fit_date, member",
    "forecasts": "series, model, as_of, side, level",
    "outcomes": "series, model, side, as_of",
}


def models(db: Database) -> dict[tuple[str, str], Model]:
    """The settings behind the stored forecasts of each series and model."""
    rows = db.rows('select series, model, spec, "window", refit, mean, tail_fraction, tail_threshold from _cevt.models')
    return {
        (series, name): Model(spec, window, int(refit) if refit.isdigit() else refit, *rest)
        for series, name, spec, window, refit, *rest in rows
    }


def newest(db: Database) -> dict[tuple[str, str, float], date]:
    """The newest as_of of each series, model and level."""
    rows = db.rows("select series, model, level, min(as_of) from _cevt.latest_forecasts group by all")
    return {(series, model, level): as_of for series, model, level, as_of in rows}


def oldest(db: Database, series: str, model: str) -> date:
    sql = "select min(as_of) from _cevt.forecasts where series = $series and model = $model"
    return db.value(sql, series=series, model=model)


def corrected_since(db: Database) -> dict[tuple[str, str], date]:
    """For each series and model, the first date whose close has changed since its newest forecast was issued."""
    rows = db.rows("""
        with heads as (
            select distinct on (series, model) series, model, as_of, run_id
            from _cevt.latest_forecasts order by as_of desc, run_id
        ),
        changes as (
            select series, date, run_id from _cevt.closes union all select series, date, run_id from _cevt.revisions
        )
        select series, model, min(date) from heads join changes using (series)
        where changes.run_id > heads.run_id and changes.date <= heads.as_of
        group by all
    """)
    return {(series, model): day for series, model, day in rows}


def fits_in_force(db: Database, series: str, names: Sequence[str], since: date | None) -> pd.DataFrame:
    """The fits that govern the forecasts from `since` on."""
    return db.frame(
        """
        with own as (from _cevt.fits where series = $series and list_contains($names, model)),
        starts as (select model, max(fit_date) as start from own where fit_date <= $since group by model)
        select own.* exclude (series, run_id) from own left join starts using (model)
        where fit_date >= coalesce(start, fit_date)
        order by model, fit_date, member
        """,
        series=series,
        names=list(names),
        since=since,
    )


def issued(db: Database, series: str, model: str, since: date) -> pd.DataFrame:
    """By as_of: the run that first issued a forecast, and the date and return that it stands scored against."""
    return db.frame(
        """
        with issues as (
            select as_of, min(run_id) as run_id from _cevt.forecasts
            where series = $series and model = $model and as_of >= $since group by as_of
        ),
        scored as (
            select as_of, date, loss as log_return from _cevt.outcomes
            where series = $series and model = $model and as_of >= $since and side = 'short'
        )
        from issues left join scored using (as_of) order by as_of
        """,
        series=series,
        model=model,
        since=since,
    ).set_index("as_of")


def save(db: Database, parts: Mapping[str, pd.DataFrame]) -> Counter[str]:
    """Stores those models, fits, forecasts and outcomes that are not stored yet, and counts them by table."""
    added = Counter[str]()
    with db.transaction():
        for table in filter(parts.__contains__, _KEYS):
            with db.staged(parts[table]):
                absent, bounds = _absent(table, parts[table])
                if table == "outcomes":
                    _rewind_to_count(db, absent, bounds)
                added[table] = db.value(f"insert into _cevt.{table} by name {absent} order by {_KEYS[table]}", **bounds)
        if added["forecasts"]:
            _renew_latest(db, parts["forecasts"])
    return added


def _absent(table: str, rows: pd.DataFrame) -> tuple[str, dict[str, Any]]:
    """A query for the staged rows whose key the table lacks. Its bounds let DuckDB skip the rest of the history."""
    key, names = _KEYS[table], rows["series"].unique().tolist()
    near, bounds = "series between $first and $last", {"first": min(names), "last": max(names)}
    if day := next((name for name in ("fit_date", "as_of") if name in key), None):
        near, bounds["since"] = f"{near} and {day} >= $since::date", rows[day].min()
    return f"from staged anti join (select {key} from _cevt.{table} where {near}) using ({key})", bounds


def _rewind_to_count(db: Database, outcomes: str, bounds: Mapping[str, Any]) -> None:
    """An outcome that is older than the newest backtest must be counted in its place."""
    late = f"""
        from (select series, model, min(date) as since from ({outcomes}) group by all) as firsts
        semi join _cevt.latest_backtests as latest
            on latest.series = firsts.series and latest.model = firsts.model and latest.date >= since
    """
    for series, model, since in db.rows(late, **bounds):
        backtests.rewind(db, series, model, since)


def _renew_latest(db: Database, forecasts: pd.DataFrame) -> None:
    last_day = forecasts.groupby(["series", "model"], observed=True)["as_of"].transform("max")
    with db.staged(forecasts[forecasts["as_of"] == last_day]):
        db.renew_latest("forecasts", "as_of", f"from staged anti join _cevt.latest_forecasts using ({TRACK}, as_of)")


def rescore(db: Database, series: str, model: str, as_of: pd.DatetimeIndex, outcomes: pd.DataFrame) -> None:
    """Replaces the outcomes of the forecasts made on those days, and takes back the backtests that counted them."""
    with db.transaction():
        with db.staged(pd.DataFrame({"as_of": as_of})):
            db.execute(
                "delete from _cevt.outcomes where series = $series and model = $model and as_of in (from staged)",
                series=series,
                model=model,
            )
        db.insert("outcomes", outcomes)
        backtests.rewind(db, series, model, as_of.min() + pd.Timedelta(days=1))


def replace(db: Database, pairs: Sequence[tuple[str, str]], since: date | None, run_id: int) -> None:
    """Sets aside the fits and forecasts of each series and model from `since` on, so that a run makes them anew."""
    with db.transaction():
        for series, model in pairs:
            own, pair = "series = $series and model = $model", {"series": series, "model": model}
            span = {**pair, "since": since or date.min}
            for table, day in (("fits", "fit_date"), ("forecasts", "as_of")):
                rows = f"from _cevt.{table} where {own} and {day} >= $since"
                db.execute(f"insert into _cevt.replaced_{table} select *, $run {rows}", run=run_id, **span)
                db.execute(f"delete {rows}", **span)
            db.execute(f"delete from _cevt.outcomes where {own} and as_of >= $since", **span)
            db.execute(f"delete from _cevt.reviews where {own} and date >= $since", **span)
            db.execute(f"delete from _cevt.latest_forecasts where {own}", **pair)
            db.renew_latest("forecasts", "as_of", f"from _cevt.forecasts where {own}", **pair)
            backtests.rewind(db, series, model, since or date.min)
            db.execute("delete from _cevt.rankings where series = $series", series=series)
        db.execute("delete from _cevt.models where (series, model) not in (select (series, model) from tracks)")
