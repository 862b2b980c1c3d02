"""Real runs on the S&P 500, with real receivers."""

import os
from datetime import date
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from cevt.pipeline.acknowledge import acknowledge
from cevt.pipeline.corrections.rebuild import rebuild_forecasts
from cevt.pipeline.run import RunFailed
from tests.alerts.desks import BREACH_DAY, YEAR_END, alerting, captured_log
from tests.support.desk import Desk, sp500
from tests.support.receivers import SECRET, Mailbox, Webhook

pytestmark = pytest.mark.slow

CRITICAL = "from alerts where severity = 'critical'"


@pytest.fixture(scope="module")
def year_end(backfilled, tmp_path_factory):
    """Three runs at the end of 2007. They notify `flaky`, which is down in the first, and `steady` and `mailbox`."""
    folder = tmp_path_factory.mktemp("year end")
    desk = backfilled.copied_to(folder / "desk")
    with Webhook() as flaky, Webhook() as steady, Mailbox() as mailbox, captured_log() as log:
        alerting(desk, notify=["${FLAKY}", steady.address, mailbox.address], rules={"breach": {"enabled": False}})
        with patch.dict(os.environ, FLAKY=flaky.address):
            flaky.down = True
            while_down = desk.first_run(YEAR_END).copied_to(folder / "while down")
            flaky.down = False
            desk.alert(YEAR_END).alert(YEAR_END)
    return SimpleNamespace(
        desk=desk, while_down=while_down, flaky=flaky, steady=steady, mailbox=mailbox, log=log.getvalue()
    )


def test_2007_brings_a_critical_alert_by_webhook_and_by_mail(year_end):
    desk, [posted], [mailed] = year_end.desk, year_end.steady.texts, year_end.mailbox.texts
    assert posted.split() == mailed.split() and posted.startswith("cevt: critical: SPX long: losses have been larger")
    for expected in ("SPX long, model normal", "breaches of the 99% VaR", "expected", "ince 200"):
        assert expected in posted
    message = desk.value(f"select min(message) {CRITICAL}")
    assert "select " not in posted and desk.rows(message.rpartition("Look further: ")[2])


def test_a_receiver_that_is_down_is_recorded_and_logged(year_end):
    desk = year_end.while_down
    assert desk.value(f"select count(delivered_at) {CRITICAL}") == 0
    assert desk.rows("select receiver, status, will_retry from undelivered") == [("alerts.notify[1]", "HTTP 503", True)]
    assert "alerts.notify[1] could not be reached (HTTP 503)" in year_end.log


def test_a_receiver_that_was_down_gets_the_message_next_run_and_the_others_only_once(year_end):
    desk = year_end.desk
    assert len(year_end.flaky.messages) == 1 and year_end.flaky.messages == year_end.steady.messages
    assert desk.value(f"select bool_and(delivered_at is not null) {CRITICAL}")
    assert desk.rows("select undelivered from runs order by run_id") == [(0,), (0,), (1,), (0,), (0,)]
    assert desk.rows("from undelivered") == []


def test_an_address_reaches_neither_the_log_nor_the_database(year_end):
    assert SECRET not in year_end.log and SECRET.encode() not in year_end.desk.database.read_bytes()


@pytest.fixture(scope="module")
def breach(backfilled, tmp_path_factory):
    """Two runs on the eve of the breach, and two on its day.

    `news` is notified, `briefs` gets the brief by mail, and `both` is in both lists.
    """
    desk = backfilled.copied_to(tmp_path_factory.mktemp("breach"))
    with Webhook() as news, Webhook() as both, Mailbox() as briefs:
        alerting(desk, notify=[news.address, both.address], brief=[briefs.address, both.address])
        desk.run("2007-02-26").alert("2007-02-26")
        news_on_the_eve = news.texts
        desk.run(BREACH_DAY).run(BREACH_DAY)
    return SimpleNamespace(desk=desk, news=news, news_on_the_eve=news_on_the_eve, both=both, briefs=briefs)


def test_a_breach_is_sent_once_in_its_own_run(breach):
    [message] = breach.news.messages
    today, tomorrow = breach.desk.rows("""
        select printf('%.2f', 100 - 100 * exp(-var / 100)) from forecasts
        where side = 'long' and level = 0.99 and as_of in ('2007-02-26', '2007-02-27') order by as_of
    """)
    assert message["title"].endswith(
        f"SPX fell 3.47% on 2007-02-27, past its 99% VaR of {today[0]}%; tomorrow's is {tomorrow[0]}%"
    )


def test_the_quiet_days_before_and_after_a_breach_send_nothing(breach, webhook, tmp_path):
    desk = breach.desk.copied_to(tmp_path)
    alerting(desk, notify=[webhook.address], brief=[])
    desk.run("2007-02-28")
    assert breach.news_on_the_eve == webhook.messages == []


def test_the_brief_comes_with_the_page_after_each_new_close(breach):
    var = breach.desk.value(
        "select 100 - 100 * exp(-var / 100) from latest_forecasts where side = 'long' and level = 0.99"
    )
    eve, day = breach.briefs.texts
    assert eve.startswith("cevt: Brief for 2007-02-26: No breach. 99% VaR SPX 1.")
    assert day.startswith("cevt: Brief for 2007-02-27: VaR breach in SPX") and f"SPX     {var:.2f}" in day
    [page] = breach.briefs.messages[1].iter_attachments()
    assert page.get_filename() == "report.html" and b"2007-02-27" in page.get_payload(decode=True)


def test_the_brief_comes_in_one_message_with_any_news(breach):
    _, message = breach.both.messages
    assert "SPX fell 3.47%" in message["title"] and "Tomorrow's 99% VaR and ES" in message["message"]
    assert breach.desk.value("select delivered_at from alerts where rule = 'breach' and raised_on = '2007-02-27'")


def test_a_series_hears_only_of_the_sides_that_matter(desk):
    desk.configure(series=[desk.settings["series"][0] | {"sides": ["short"]}])
    desk.first_run(YEAR_END)
    assert desk.rows("select distinct side from alerts where not backfilled and model is not null") == [("short",)]


def test_a_run_that_dies_before_sending_leaves_the_message_for_the_next(desk, webhook):
    desk.forecast_through(YEAR_END)
    with patch("cevt.pipeline.alert.sending.send_to_recipient", side_effect=SystemExit), pytest.raises(SystemExit):
        desk.run(YEAR_END)
    desk.alert(YEAR_END).alert(YEAR_END)
    [message] = webhook.messages
    assert "CRITICAL" in message["message"] and "Run 3 (`cevt run`" in message["message"]
    assert desk.rows("select status from runs where run_id = 3") == [("crashed",)]


def test_a_backfill_writes_the_history_and_sends_one_summary_of_the_present(tmp_path, webhook):
    closes = sp500("2001", "2013")
    desk = Desk(tmp_path, {"SPX": closes}, models=["normal"], window=1000, alerts={"notify": [webhook.address]})
    desk.run(closes.index[-1]).run(closes.index[-1])
    [message] = webhook.messages
    assert desk.value(f"select count(resolved_on) {CRITICAL} and backfilled and delivered_at is null") > 0
    assert "CRITICAL" not in message["message"]
    assert f"with {desk.value('select count(*) from alerts')} alerts in its history" in message["message"]


def test_a_catch_up_sends_what_opened_and_resolved_meanwhile(desk, webhook):
    desk.deliver("SPX", sp500("2001", "2013"))
    desk.run("2013-12-31")
    [message] = webhook.messages
    assert "CRITICAL" in message["message"] and "Resolved since" in message["message"]


def test_a_warning_waits_for_the_weeks_digest(desk, webhook):
    quiet = {rule: {"enabled": False} for rule in ("breach", "doubtful_close", "yellow_zone", "stale_data")}
    alerting(desk, digest="weekly", rules={"extreme_loss": {"multiple": 1.5}} | quiet)
    friday, monday = "2007-03-02", "2007-03-05"
    desk.first_run(BREACH_DAY).alert(friday)
    assert desk.value("select raised_on from alerts where rule = 'extreme_loss'") == date(2007, 2, 27)
    assert webhook.messages == []
    desk.alert(monday)
    [digest] = webhook.messages
    assert "a loss of 3.47% on 2007-02-27" in digest["message"] and digest["type"] == "warning"


def test_a_failing_series_is_one_alert_until_it_mends_and_gets_no_heartbeat(desk, webhook):
    alerting(desk, heartbeat=webhook.heartbeat)
    desk.file_of("SPX").unlink()
    for day in ("2007-01-03", "2007-01-04"):
        with pytest.raises(RunFailed):
            desk.run(day)
    [message] = webhook.messages
    assert "SPX: the run failed" in message["message"] and webhook.beats == 0

    desk.deliver("SPX", sp500("2001", "2008"))
    desk.run("2007-01-05")
    lasted = desk.rows("select raised_on, resolved_on from alerts where rule = 'failed_run'")
    assert lasted == [(date(2007, 1, 3), date(2007, 1, 5))]
    assert webhook.beats == 1


def test_a_step_that_breaks_still_publishes_and_alerts(desk, webhook, monkeypatch):
    monkeypatch.setattr("cevt.pipeline.daily.backtest", lambda run: 1 / 0)
    with pytest.raises(RunFailed, match="ZeroDivisionError"):
        desk.run("2007-01-05")
    assert desk.value("select max(as_of) from forecasts") == date(2007, 1, 5)
    assert desk.value("select status from runs where run_id = 2") == "failed"
    assert [message["title"] for message in webhook.messages] == [
        "cevt: The run failed: Unexpected ZeroDivisionError: division by zero"
    ]


def test_a_rebuild_without_the_secret_leaves_its_news_for_the_next_run(desk, webhook, monkeypatch):
    desk.configure(models=["riskmetrics", "normal"])
    with monkeypatch.context() as patch:
        patch.delenv("RISK_WEBHOOK")
        rebuild_forecasts(desk.config)
    assert webhook.messages == []
    desk.run("2006-12-29")
    [message] = webhook.texts
    assert "SPX, model riskmetrics: backfilled" in message


def test_a_message_that_is_refused_for_good_delays_no_other_and_the_others_hear_of_it(desk, webhook):
    webhook.refuses = lambda message: 400 if "2007-02-27" in message["title"] + message["message"] else None
    with Webhook() as other:
        alerting(
            desk, notify=["${RISK_WEBHOOK}", other.address], repeat_days=0, rules={"doubtful_close": {"enabled": False}}
        )
        desk.first_run(BREACH_DAY)
        assert desk.value("select status from undelivered") == "HTTP 400"
        desk.run("2007-03-13")
    assert "SPX fell 2.04% on 2007-03-13" in webhook.texts[-1]
    assert len(other.messages) == 2 and "alerts.notify[1] refused a message (HTTP 400)" in "".join(other.texts)
    assert desk.rows(
        "select raised_on from alerts where rule = 'breach' and not backfilled and delivered_at is null"
    ) == [(date(2007, 2, 27),)]


def test_a_pager_gets_only_its_severities_and_is_reminded_until_someone_acknowledges(desk, webhook):
    with Webhook() as pager:
        alerting(desk, notify=["${RISK_WEBHOOK}", {"address": pager.address, "severities": "critical"}], repeat_days=3)
        desk.first_run(BREACH_DAY)
        assert len(webhook.messages) == 1 and pager.messages == []
        desk.run("2007-12-21").alert("2007-12-23")
        assert len(pager.messages) == 1 and "WARNING" not in pager.texts[0]
        desk.alert("2007-12-24")
        ids = pager.texts[1].rpartition("cevt alerts ack ")[2].split()
        assert sorted(map(int, ids)) == desk.value(f"select list(alert_id order by alert_id) {CRITICAL}")
        acknowledge(desk.config, list(map(int, ids)))
        desk.alert("2007-12-28")
    assert len(pager.messages) == 2
