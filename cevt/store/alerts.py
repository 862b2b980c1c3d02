"""Alerts, the evidence that the rules need, and the outbox."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import pandas as pd

from cevt.store.backtests import Columns, by_key
from cevt.store.database import Database, now

Row = Mapping[str, Any]


def open_alerts(db: Database) -> list[dict[str, Any]]:
    return db.records(
        """
        select alert_id, rule, series, model, side, level, subject, severity, message, raised_on, backfilled
        from _cevt.alerts where resolved_on is null order by alert_id
        """,
    )


def next_id(db: Database) -> int:
    return db.value("select coalesce(max(alert_id), 0) + 1 from _cevt.alerts")


def standing(db: Database) -> dict[tuple[str, str], tuple[date | None, date]]:
    """For each active series and model with backtests: the last day that the rules judged, and its newest close."""
    rows = db.rows("""
        select series, model, any_value(through), max(as_of)
        from (select series, model, side, level, as_of from latest_forecasts where active)
        join _cevt.latest_backtests using (series, model, side, level)
        left join _cevt.judged using (series, model)
        group by all
    """)
    return {(series, model): tuple(rest) for series, model, *rest in rows}


def evidence(
    db: Database, series: str, model: str, since: date | None, lookback: int
) -> tuple[dict[tuple[str, float], Columns], dict[str, Columns], Columns]:
    """A model's backtests, monitor and fits, from `lookback` scored days before `since`."""
    own, pair = "series = $series and model = $model", {"series": series, "model": model}
    earlier = f"select date from _cevt.monitor where {own} and side = 'long' and date < $since order by date desc"
    first = since and db.value(f"{earlier} limit 1 offset $skip", since=since, skip=lookback, **pair)
    span = {**pair, "first": first or date.min}
    backtests = by_key(
        db,
        "side, level",
        f"""
        select side, level, date, breach, loss, var, es, zone, multiplier,
            breaches_250, kupiec_p_250, christoffersen_p_250, du_escanciano_p_250, z2_250
        from (from _cevt.backtests where {own} and date > $first)
        join (from _cevt.outcomes where {own} and as_of >= $first) using (side, date)
        join (from _cevt.forecasts where {own} and as_of >= $first) using (side, level, as_of)
        where level in (select name::double from _cevt.configured where kind = 'level')
        """,
        **span,
    )
    by_track = dict(backtests)
    watched = f"select side, date, score, alarm from _cevt.monitor where {own} and date > $first"
    monitor = {side: days for (side,), days in by_key(db, "side", watched, **span)}
    fits = db.arrays(f"select fit_date as date, status, detail from fits where {own} order by fit_date", **pair)
    return by_track, monitor, fits if len(fits["date"]) else {}


def save(
    db: Database,
    raised: Sequence[Row],
    resolved: Sequence[Row],
    notices: Sequence[Row],
    judged: Mapping[tuple[str, str], date],
    run_id: int,
) -> None:
    """Alerts and their notices are one commit, so that no alert can exist that nobody will hear of."""
    with db.transaction():
        db.insert("alerts", pd.DataFrame(raised).assign(run_id=run_id))
        db.insert("outbox", pd.DataFrame(notices))
        for alert in resolved:
            db.execute(
                "update _cevt.alerts set resolved_on = $day where alert_id = $id",
                day=alert["resolved_on"],
                id=alert["alert_id"],
            )
        if judged:
            rows = pd.DataFrame([(*pair, day) for pair, day in judged.items()], columns=["series", "model", "through"])
            with db.staged(rows):
                db.execute("delete from _cevt.judged where (series, model) in (select (series, model) from staged)")
            db.insert("judged", rows)


def forget_unwatched(db: Database, series: Sequence[str], models: Sequence[str]) -> None:
    """Should such a model be watched again, what it did meanwhile is history and not news."""
    db.execute(
        "delete from _cevt.judged where not (list_contains($series, series) and list_contains($models, model))",
        series=list(series),
        models=list(models),
    )


def acknowledge(db: Database, alert_ids: Sequence[int], note: str | None) -> list[int]:
    """Acknowledges all of these alerts, or none if any is unknown. Returns the unknown ones."""
    known = {alert_id for (alert_id,) in db.rows("select alert_id from _cevt.alerts")}
    unknown = [alert_id for alert_id in alert_ids if alert_id not in known]
    if not unknown:
        db.execute(
            """
            update _cevt.alerts set acknowledged_at = coalesce(acknowledged_at, $now), note = coalesce($note, note)
            where list_contains($ids, alert_id)
            """,
            ids=list(alert_ids),
            now=now(),
            note=note,
        )
    return unknown


def outbox(db: Database, receiver: str) -> list[dict[str, Any]]:
    """The notices that this receiver has not had."""
    sql = "from _cevt.outbox where notice_id not in (select notice_id from _cevt.receipts where receiver = $receiver)"
    return db.records(sql, receiver=receiver)


def record_receipts(db: Database, receiver: str, notice_ids: Sequence[str]) -> None:
    db.insert("receipts", pd.DataFrame({"notice_id": notice_ids, "receiver": receiver}))


def clear_outbox(db: Database, receivers: Sequence[str]) -> None:
    """Drops the notices that every receiver has had. With no receivers, it keeps what a first one should hear."""
    if not receivers:
        db.execute("""
            delete from _cevt.outbox
            where kind <> 'raised' or alert_id in (select alert_id from _cevt.alerts where resolved_on is not null)
        """)
        return
    done = """
        select notice_id from _cevt.receipts where list_contains($receivers, receiver)
        group by notice_id having count(distinct receiver) = len($receivers)
    """
    everyone = {"receivers": sorted(set(receivers))}
    if db.rows(done, **everyone):
        with db.transaction():
            db.execute(
                f"""
                update _cevt.alerts set delivered_at = $now
                where alert_id in (select alert_id from _cevt.outbox where kind = 'raised' and notice_id in ({done}))
                """,
                now=now(),
                **everyone,
            )
            db.execute(f"delete from _cevt.outbox where notice_id in ({done})", **everyone)
            db.execute("delete from _cevt.receipts where notice_id not in (select notice_id from _cevt.outbox)")
