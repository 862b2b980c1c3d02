"""Read and write the alerts themselves, and what people have said about them."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import pandas as pd

from cevt.store import audit
from cevt.store.database import Database, now

Row = Mapping[str, Any]

ALERT_COLUMNS = """
    rule, alerts.series, model, side, level, subject, alerts.severity, message, raised_on, resolved_on, backfilled,
    alerts.alert_id, gist, figures, latest, unwatched
"""
"""The stored fields of an `Alert`, in the order of that class."""

_LARGEST_ID = 2**31 - 1


def read_current(db: Database, events_since: date = date.max) -> list[tuple[Any, ...]]:
    """Read the open and the unwatched alerts, and the alerts on a model's events since the given day."""
    return db.rows(
        f"""
        select {ALERT_COLUMNS} from _cevt.alerts
        where resolved_on is null or unwatched or (subject is not null and model is not null and raised_on >= $since)
        order by alert_id
        """,
        since=events_since,
    )


def next_id(db: Database) -> int:
    """Return the id that the next new alert gets."""
    return db.value("select coalesce(max(alert_id), 0) + 1 from _cevt.alerts")


def save(db: Database, raised: Sequence[Row], changed: Sequence[Row]) -> None:
    """Insert the new alerts and update the changed ones, in the caller's transaction."""
    db.insert("alerts", frame_with_text_dates(raised))
    if changed:
        with db.staged(frame_with_text_dates(changed)[["alert_id", "resolved_on", "latest", "unwatched"]]):
            db.execute("""
                update _cevt.alerts
                set resolved_on = staged.resolved_on::varchar::date,
                    latest = staged.latest, unwatched = staged.unwatched
                from staged where alerts.alert_id = staged.alert_id
            """)


def frame_with_text_dates(rows: Sequence[Row]) -> pd.DataFrame:
    """Return the rows with each date as text. DuckDB reads such a column alike, however many dates are missing."""
    return pd.DataFrame(
        [{name: str(value) if isinstance(value, date) else value for name, value in row.items()} for row in rows]
    )


def take_reminders(db: Database, today: date, after_days: int) -> list[tuple[Any, ...]]:
    """Return the alerts to remind people of, and record that they have been reminded today.

    When any severe alert has waited `after_days` for an acknowledgement, all that wait are returned for one reminder.
    """
    waiting = "resolved_on is null and acknowledged_at is null and severity <> 'warning'"
    rows = db.rows(f"select told_on, {ALERT_COLUMNS} from _cevt.alerts where {waiting}")
    last_sent_dates = [row[0] for row in rows]
    if any(told_on and (today - told_on).days >= after_days for told_on in last_sent_dates):
        db.execute(f"update _cevt.alerts set told_on = $today where {waiting}", today=today)
        return [tuple(alert) for told_on, *alert in rows if told_on != today]
    # An alert with no date, or with a date in the future, starts its wait today.
    if any(told_on is None or told_on > today for told_on in last_sent_dates):
        db.execute(
            f"update _cevt.alerts set told_on = $today where {waiting} and coalesce(told_on > $today, true)",
            today=today,
        )
    return []


def acknowledge(db: Database, run_id: int, alert_ids: Sequence[int], note: str | None) -> list[int]:
    """Acknowledge all of these alerts. If any id is unknown, acknowledge none and return the unknown ids."""
    ids = [alert_id for alert_id in dict.fromkeys(alert_ids) if 0 < alert_id <= _LARGEST_ID]
    found = db.rows(
        """
        select alert_id, rule, series, raised_on from _cevt.alerts
        where list_contains($ids::integer[], alert_id) order by alert_id
        """,
        ids=ids,
    )
    found_ids = {row[0] for row in found}
    unknown = [alert_id for alert_id in alert_ids if alert_id not in found_ids]
    if unknown:
        return unknown
    with db.transaction():
        db.execute(
            """
            update _cevt.alerts
            set acknowledged_by = case when acknowledged_at is null then $who else acknowledged_by end,
                acknowledged_at = coalesce(acknowledged_at, $now),
                note = nullif(concat_ws(chr(10), note, $note::varchar), '')
            where list_contains($ids, alert_id)
            """,
            ids=ids,
            who=audit.current_user(),
            now=now(),
            note=note,
        )
        db.execute("delete from _cevt.outbox where kind = 'repeated' and list_contains($ids, alert_id)", ids=ids)
        # A message that was refused for good is settled when someone acknowledges the alert about it.
        addresses = "select subject from _cevt.alerts where rule = 'undelivered' and list_contains($ids, alert_id)"
        db.execute(f"delete from _cevt.undelivered where refused and receiver in ({addresses})", ids=ids)
        for alert_id, rule, series, day in found:
            audit.record(db, run_id, "acknowledge", f"Alert #{alert_id}, {rule}.", note, series, day, alert_id)
    return []


def resolution_dates(db: Database, alert_ids: Sequence[int]) -> dict[int, date]:
    """Return the day on which each of these alerts was resolved. Those that are open are left out."""
    sql = """
        select alert_id, resolved_on from _cevt.alerts
        where list_contains($ids::integer[], alert_id) and resolved_on is not null order by alert_id
    """
    return dict(db.rows(sql, ids=list(alert_ids)))


def nearest_breach(db: Database, series: str, day: date) -> tuple[date, int | None] | None:
    """Return the date of the series' breach nearest to a day, for any model and level, and the id of its alert."""
    rows = db.rows(
        """
        select date, min(alert_id)
        from (select distinct series, date from _cevt.backtests where series = $series and breach) as breached
        left join _cevt.alerts on alerts.series = breached.series and rule = 'breach' and raised_on = date
        group by date order by abs(date - $day), date limit 1
        """,
        series=series,
        day=day,
    )
    return rows[0] if rows else None
