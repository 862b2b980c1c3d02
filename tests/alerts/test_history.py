"""What is history stays unsent, and a day's work does not grow with the series."""

import gzip
from contextlib import closing

import pytest

from cevt.pipeline.alert import alert, histories, model_rules
from cevt.pipeline.backtest.step import backtest
from cevt.pipeline.forecast.step import forecast
from cevt.pipeline.ingest import ingest
from cevt.store.database import Database
from tests.alerts.desks import BREACH_DAY, QUIET, run_steps
from tests.store.formats import FOLDER, closes, write_desk
from tests.support.desk import Desk, nasdaq, sp500


@pytest.mark.slow
def test_an_upgraded_database_sends_none_of_its_history_and_keeps_its_notes(tmp_path, webhook):
    desk = write_desk(tmp_path)
    desk.database.write_bytes(gzip.decompress((FOLDER / "format-1.duckdb.gz").read_bytes()))
    with closing(Database(desk.database)) as old:
        old.execute("delete from _cevt.outbox")  # the sample had no address
        old.execute("update _cevt.alerts set acknowledged_at = '2021-03-01', note = 'Asked.' where rule = 'held_close'")
        # The last day becomes a breach, as the release would have stored one.
        old.execute("update _cevt.outcomes set loss = 3 where date = (select max(date) from _cevt.outcomes)")
    desk.configure(alerts={"notify": [webhook.address], "digest": "daily"})
    desk.run(closes().index[300]).run(closes().index[301])

    assert desk.value("select count(*) from breaches where is_lead and level = 0.99 and date = ?", closes().index[300])
    assert webhook.texts == []
    assert desk.rows("select who, action, note from audit_log order by action") == [
        (None, "acknowledge", "Asked."),
        (None, "rebuild", None),
    ]


def queries_of_the_alert_step(desk, day):
    """Count the queries that the alert step makes."""
    queries, real_result = [], Database._result

    def counted_alert(run):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Database, "_result", lambda *asked: queries.append(asked) or real_result(*asked))
            alert(run)

    run_steps(desk, day, counted_alert)
    return len(queries)


def test_the_number_of_queries_on_a_day_does_not_grow_with_the_series(desk, tmp_path):
    three = desk.copied_to(tmp_path / "three")
    for name in ("SECOND", "THIRD"):
        three.deliver(name, sp500("2001", "2008"))
    run_steps(three.run(QUIET), BREACH_DAY, ingest, forecast, backtest)
    one = desk.forecast_through(BREACH_DAY)

    on_a_new_day = queries_of_the_alert_step(one, BREACH_DAY)
    assert queries_of_the_alert_step(three, BREACH_DAY) == on_a_new_day
    on_a_repeat = queries_of_the_alert_step(one, BREACH_DAY)
    assert queries_of_the_alert_step(three, BREACH_DAY) == on_a_repeat < on_a_new_day


@pytest.mark.slow
def test_a_backfill_on_workers_in_portions_finds_the_alerts_of_runs_in_turn(tmp_path, monkeypatch):
    closes_by_name = {"SPX": sp500("2006", "2008"), "NASDAQ": nasdaq("2006", "2008")}
    stepped, at_once = (Desk(tmp_path / name, closes_by_name, models=["normal"]) for name in ("stepped", "at once"))
    for day in ("2008-09-29", "2008-09-30", "2008-12-31"):
        stepped.run(day)
    monkeypatch.setattr(model_rules, "_SECONDS_PER_DAY", 1.0)
    monkeypatch.setattr(histories, "_ROW_WEIGHT", 10**6)
    at_once.configure(compute={"workers": 2})
    of_models = """
        select series, rule, side, level, raised_on, resolved_on, message, latest from alerts
        where model is not null order by all
    """
    assert at_once.run("2008-12-31").rows(of_models) == stepped.rows(of_models) != []
