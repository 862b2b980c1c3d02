"""Show a published database through this version's views, either as it is or as it was on a past day.

The file is only read. A layer is a database in memory, whose private tables stand in for those of the database
beneath it. One layer upgrades a file of an older format, and another hides what came after a day. The views are
installed on the top layer, so readers need only one set of queries.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from duckdb import DuckDBPyConnection

from cevt.conventions import FLAGS_BY_SERIOUSNESS
from cevt.errors import SettingsError, StoreError
from cevt.store import schema
from cevt.store.database import TRACK, Database
from cevt.store.portfolios import explanations
from cevt.store.published import connect
from cevt.store.queries import query

_LARGE_TABLES = ("closes", "fits", "forecasts", "outcomes", "backtests", "monitor", "reviews")
"""These tables are not copied into memory. A migration finds them empty, and so only adds its columns."""

_AFTER_ALL_RUNS = 2**31 - 1
_RUNS = "(select run_id, command, coalesce(as_of, started_at::date) as day from _cevt.runs)"


@contextmanager
def open_views(path: Path, day: date | None = None) -> Iterator[DuckDBPyConnection]:
    """Open a connection on which the views are those of this version. With a `day`, they show nothing later."""
    with connect(path) as reader:
        db, beneath = Database(path, reader), "cevt"
        stored = schema.stored_format(db)
        if not stored:
            raise StoreError(f"{path} is not a cevt database. Set `database` to the file that `cevt run` makes.")
        if stored < schema.newest_format():
            beneath = _add_upgrade_layer(db, stored)
        if day:
            _add_as_of_layer(db, beneath, day)
        yield reader


def _new_layer(db: Database, name: str, beneath: str) -> list[str]:
    """Attach an empty layer in memory, and return the names of the tables that it has to stand for."""
    db.execute(f"attach ':memory:' as {name} (read_only false); use {name}; create schema _cevt")
    sql = "select table_name from information_schema.tables where table_catalog = $beneath and table_schema = '_cevt'"
    views = {view.removeprefix("_") for view in schema.scripts("views") if view.startswith("_")}
    # An older file may also have private views that this version no longer has.
    stored_views = "select view_name from duckdb_views() where database_name = 'cevt' and schema_name = '_cevt'"
    views |= {view for (view,) in db.rows(stored_views)}
    return [table for (table,) in db.rows(sql, beneath=beneath) if table not in views]


def _add_upgrade_layer(db: Database, stored_format: int) -> str:
    """Add a layer that shows a file of an older format in the newest one, and return the layer's name."""
    for table in _new_layer(db, "upgraded", "cevt"):
        limit = "limit 0" if table in _LARGE_TABLES else ""
        db.execute(f'create table _cevt."{table}" as from cevt._cevt."{table}" {limit}')
    schema.upgrade(db, with_comments=False)
    for table in _LARGE_TABLES:
        db.execute(f"""
            create table _cevt.empty_{table} as from _cevt.{table};
            drop table _cevt.{table};
            create view _cevt.{table} as from upgraded._cevt.empty_{table} union all by name from cevt._cevt.{table}
        """)
    if stored_format == 1:  # format 1 stored no flags
        _flag_from_alerts(db)
    return "upgraded"


def _add_as_of_layer(db: Database, beneath: str, day: date) -> None:
    """Add a layer whose tables hold only what was known on `day`."""
    _check_in_record(db, day)
    placeholders = _placeholders(db, day)
    tables = _new_layer(db, "past", beneath)
    unchanged = [table for table in tables if table not in _TABLES_AS_OF]
    changed = [table for table in _TABLES_AS_OF if table in tables]
    for table in unchanged + changed:
        template = _TABLES_AS_OF.get(table, "from {source}")
        sql = template.format(source=f'{beneath}._cevt."{table}"', beneath=f"{beneath}._cevt", **placeholders)
        is_copied = table.startswith("latest_") or table in ("marks", "migrations", "views_installed")
        kind = "table" if is_copied else "view"
        db.execute(f'create {kind} _cevt."{table}" as {sql}')
    schema.upgrade(db, with_comments=False)
    _flag_from_alerts(db)


def _placeholders(db: Database, day: date) -> dict[str, str]:
    """Return the SQL that fills each placeholder in the queries of `_TABLES_AS_OF`."""
    run = _last_run_of(db, day)
    run_day = db.value(f"select day from {_RUNS} where run_id = $run", run=run)
    # A run on the next morning counts as part of the day, unless it also caught up on later closes.
    later = "select count(*) > 0 from _cevt.forecasts where as_of > $day and run_id <= $run"
    is_run_of_day = run_day is not None and not db.value(later, day=day, run=run)
    today = max(day, run_day) if is_run_of_day else day
    oldest = "select min(day) from (select max(date) as day from _cevt.closes where date <= $day group by series)"
    oldest_last_close = db.value(oldest, day=day) or day
    return {
        "day": f"date '{day}'",
        "run": str(run),
        "today": f"date '{today}'",
        "own_run": f"run_id <= {run}" if is_run_of_day else "false",
        "lately": f"date '{oldest_last_close}' - 366",  # Older backtests need not be read to find the newest ones.
    }


def _last_run_of(db: Database, day: date) -> int:
    """Return the last run of that day, or else the one that loaded its closes. A day before all runs sees them all."""
    return db.value(
        f"""
        with issued as (
            select as_of, run_id from _cevt.forecasts where model <> 'external'
            union all select as_of, run_id from _cevt.replaced_forecasts where model <> 'external'
            union all select date, run_id from _cevt.pnl_rows where loss is not null
        ),
        loader as (select min(run_id) from issued where as_of = (select max(as_of) from issued where as_of <= $day)),
        later as (select coalesce(min(run_id), {_AFTER_ALL_RUNS}) from {_RUNS} where command = 'run' and day > $day)
        select if(count(*) = 0, {_AFTER_ALL_RUNS}, greatest(max(run_id), (from loader)))
        from {_RUNS} where day <= $day and run_id < (from later)
        """,
        day=day,
    )


def _check_in_record(db: Database, day: date) -> None:
    """Raise an error if the day is before the first forecast, or after the last close and the last run."""
    [(first, last)] = db.rows(
        f"""
        select (select min(as_of) from _cevt.forecasts), greatest(
            (select max(date) from _cevt.closes),
            (select max(last_date) from _cevt.pnl_files),
            (select max(day) from {_RUNS} where command = 'run' having min(day) <= $day)
        )
        """,
        day=day,
    )
    if first is None:
        raise SettingsError(f"{db.path.name} has no forecasts, so there is no page of {day}.")
    if not first <= day <= last:
        raise SettingsError(f"{day} is outside the record, which runs from {first} to {last}.")


def _as_issued(table: str, date_column: str) -> str:
    """Return a query for the rows that were in force on the day, including those that were replaced later."""
    return f"""
        from {{source}} where {date_column} <= {{day}} and run_id <= {{run}}
        union all by name
        select * exclude (replaced_run_id) from {{beneath}}.replaced_{table}
        where {date_column} <= {{day}} and run_id <= {{run}} and replaced_run_id > {{run}}
    """


def _newest(table: str, keys: str, date_column: str, condition: str = "true") -> str:
    """Return a query for the newest row of each key."""
    rows = f"(from _cevt.{table} where {condition})"
    newest_dates = f"(select {keys}, max({date_column}) as {date_column} from {rows} group by all)"
    return f"from {rows} semi join {newest_dates} using ({keys}, {date_column})"


_SCORED = """
    select scored.* from {source} as scored
    join (select series, model, max(as_of) as newest from _cevt.latest_forecasts group by all) using (series, model)
    where date <= {day} and (date <= newest or model = 'external')
"""
_ACKNOWLEDGED = "acknowledged_at::date <= {day}"

_TABLES_AS_OF = {
    "views_installed": "from {source} limit 0",
    "runs": "from {source} where {own_run}",
    "undelivered": "from {source} limit 0",
    "closes": """
        from {source} where date <= {day} and run_id <= {run}
        union all by name
        select series, date, old_close as close, old_high as high, old_low as low, old_sessions as sessions
        from {beneath}.revisions where date <= {day} and old_run_id <= {run} and run_id > {run}
    """,
    # This keeps the revisions that came later, so that a page can say that its backtests use corrected closes.
    "revisions": "from {source} where date <= {day} and run_id > {run}",
    "fits": _as_issued("fits", "fit_date"),
    "forecasts": _as_issued("forecasts", "as_of"),
    "horizon_forecasts": _as_issued("horizon_forecasts", "as_of"),
    "latest_forecasts": _newest("forecasts", TRACK, "as_of"),
    "latest_horizon_forecasts": _newest("horizon_forecasts", f"{TRACK}, horizon", "as_of"),
    **dict.fromkeys(
        ("outcomes", "backtests", "monitor", "two_sided_monitor", "range_monitor", "reviews", "rankings"), _SCORED
    ),
    "latest_backtests": _newest("backtests", TRACK, "date", "date >= {lately}"),
    # The alerts of the day say whether a series was stale or had a quote in quarantine. A portfolio that went on
    # without a late close keeps that day's stored flag. Later corrections had not been made yet.
    "marks": """
        from {source} as marks
        where as_of <= {day} and (
            trust in ('doubtful', 'gap', 'incomplete')
            or trust = 'stale' and as_of < (select max(date) from {beneath}.valuations where portfolio = marks.series)
        )
    """,
    "doubts": """
        select * replace (if(until <= {day}, until, null) as until) from {source} as issues
        where date <= {day} and (
            kind in ('doubtful', 'gap', 'incomplete') or of_positions
            or kind = 'stale' and issues.until is not null and series in (select portfolio from {beneath}.portfolios)
        )
    """,
    "doubtful_days": "from {source} where as_of <= {day}",
    "audit": "from {source} where acted_at::date <= {day}",
    "alerts": f"""
        select * replace (
            if(resolved_on <= if(model is null, {{today}}, {{day}}), resolved_on, null) as resolved_on,
            null::varchar as latest,
            if({_ACKNOWLEDGED}, acknowledged_at, null) as acknowledged_at,
            if({_ACKNOWLEDGED}, acknowledged_by, null) as acknowledged_by,
            (
                select string_agg(note, chr(10) order by acted_at) from _cevt.audit
                where action = 'acknowledge' and audit.alert_id = alerts.alert_id
            ) as note
        )
        from {{source}} as alerts where raised_on <= {{today}} and run_id <= {{run}}
    """,
    "pnl_files": "select * replace (null::varchar as late) from {source}",
    "pnl_rows": """
        select * replace (if(replaced_run_id <= {run}, replaced_run_id, null) as replaced_run_id)
        from {source} where date <= {day} and run_id <= {run}
    """,
    "snapshots": """
        select * replace (if(replaced_run_id <= {run}, replaced_run_id, null) as replaced_run_id)
        from {source} where coalesce(date <= {day}, true) and run_id <= {run}
    """,
    "valuations": "from {source} where date <= {day} and run_id <= {run}",
    "left_out": "from {source} where date <= {day}",
    "positions": "from {source} where date <= {day}",
    **dict.fromkeys(explanations.TABLES, "from {source} where as_of <= {day}"),
    "relative_risk": "from {source} where as_of <= {day}",
    "exposures": """
        select * replace (if(last_date < {day}, last_date, null) as last_date) from {source} where first_date <= {day}
    """,
    "book_losses": """
        select * replace (if(date <= {day}, date, null) as date, if(date <= {day}, loss, null) as loss)
        from {source} where as_of <= {day}
    """,
}
"""The query that gives each table as it was on the day. A query may read the tables that are listed before it.

A table that is not listed is shown as it is now. That is right if it has no dates, if it is only read by `as_of`,
or if only a run reads it.
"""


def _flag_from_alerts(db: Database) -> None:
    """Flag the newest forecasts from the open alerts on their closes. Each keeps only its most serious flag."""
    db.execute(query("flags_from_alerts"), gravest_first=list(FLAGS_BY_SERIOUSNESS))
    db.execute("""
        delete from _cevt.marks using _cevt.flags_from_alerts as flags
        where (marks.series, marks.model, marks.as_of) = (flags.series, flags.model, flags.as_of);
        insert into _cevt.marks by name from _cevt.flags_from_alerts;
        drop table _cevt.flags_from_alerts;
    """)


def corrected_since(reader: DuckDBPyConnection) -> list[str]:
    """Return the series whose closes up to a past day were corrected afterwards. `reader` must be that day's."""
    sql = "select distinct series from _cevt.revisions where reason in ('corrected', 'withdrawn') order by series"
    return [series for (series,) in reader.execute(sql).fetchall()]
