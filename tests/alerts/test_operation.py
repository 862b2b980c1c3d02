"""Settings that are refused or changed, the health check, and what people write."""

from datetime import UTC, date, datetime, timedelta

import pytest

from cevt.cli.health import find_problems
from cevt.config.lenient import load_settings_leniently
from tests.alerts.desks import BREACH_DAY, QUIET, alerting
from tests.support.desk import nasdaq
from tests.support.receivers import SECRET

OPEN = "select alert_id from alerts where resolved_on is null and series = 'SPX' order by all"


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text.replace("window = 1000", "window = 500"), "window from 1000 to 500"),
        (lambda text: text.replace('"never"', '"sometimes"') + "colour = 1\n", "Unknown key 'colour'"),
        (lambda text: text.replace('["normal"]', "[“normal”"), "curly"),
    ],
    ids=["a changed model", "wrong keys", "no TOML"],
)
def test_a_run_refused_for_its_settings_exits_with_2_is_recorded_and_is_told_once(desk, cevt, webhook, spoil, cause):
    good = desk.config.read_text()
    desk.config.write_text(spoil(good), "utf-8")
    assert [cevt("run", "--direct", "--as-of", QUIET)[0] for _ in range(2)] == [2, 2]
    [message] = webhook.texts
    assert cause in message and message.startswith("cevt: The run failed")
    assert desk.rows("select status, contains(errors, ?) from runs where run_id > 1", cause) == [("failed", True)] * 2
    status, out = cevt("health")
    assert status == 1 and "failed: In run 3" in out

    desk.config.write_text(good)
    assert cevt("run", "--direct", "--as-of", QUIET)[0] == 0 and cevt("health") == (0, "All is well.\n")


@pytest.mark.parametrize(
    "text",
    [
        'database = "own.duckdb"\nwindow = \n[alerts]\nnotify = [\n  "json://a",  # the desk\n  "${B}",\n]\n',
        'database = "own.duckdb"\n[alert]\nnotify = ["json://a", "${B}"]\n# notify = ["json://old"]\n',
        "database = 'own.duckdb'\r\n[alerts]\r\nnotify = [“json://a” “${B}”\r\ndigest = 3\r\n",
        'database = "own.duckdb"\nalerts.notify = [3, "json://a", { address = "${B}", severities = ["loud"] }]\n',
        '[[series]]\ndatabase = "own.duckdb"\nnotify = ["json://a", { adress = "${B}" }]\n[[series]\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_database_and_the_addresses_are_found_in_settings_that_are_wrong(tmp_path, text, encoding):
    (tmp_path / "cevt.toml").write_bytes(text.encode(encoding))
    settings = load_settings_leniently(tmp_path / "cevt.toml")
    assert settings.database == tmp_path / "own.duckdb"
    assert [each.address.get_secret_value() for each in settings.alerts.notify] == ["json://a", "${B}"]


def test_one_bad_address_stops_no_forecast_and_fails_the_run(desk, cevt, webhook):
    alerting(desk, notify=["${NOT_SET}", "${RISK_WEBHOOK}", f"https://127.0.0.1/{SECRET}"])
    status, out = cevt("run", "--direct", "--as-of", "2007-01-03")
    assert status == 2 and desk.value("select max(as_of) from forecasts") == date(2007, 1, 3)
    assert desk.value("select status from runs where run_id = 2") == "failed"
    [message] = webhook.texts
    assert all(
        "NOT_SET, which is not set" in text and "jsons://" in text and SECRET not in text for text in (message, out)
    )


@pytest.mark.slow
def test_a_series_that_is_left_out_and_put_back_resumes_the_same_alerts(desk, cevt, webhook):
    desk.deliver("NASDAQ", nasdaq("2002", "2008"))
    alerting(desk, digest="daily", repeat_days=0)
    both, before = desk.settings["series"], desk.run("2008-12-29").rows(OPEN)
    desk.configure(series=both[1:])
    assert desk.run("2008-12-30").rows(OPEN) == [] != before
    desk.configure(series=both)
    assert desk.run("2008-12-31").rows(OPEN) == before
    _, left_out, put_back = webhook.texts
    assert "No longer watched" in left_out and "Watched again" in put_back
    assert "RESOLVED" not in left_out + put_back and "CRITICAL" not in put_back

    [(count, newest)] = desk.rows("""
        select breaches_250, latest from backtest_status join alerts using (series, side, level)
        where series = 'SPX' and side = 'long' and rule = 'red_zone' and resolved_on is null
    """)
    assert f"On 2008-12-31: red, with {count} breaches" in newest and newest in cevt("alerts")[1]


def test_both_acknowledgements_are_kept_with_names_and_a_note_is_found_from_its_breach(desk, cevt, monkeypatch):
    alert_id = desk.first_run(BREACH_DAY).value(
        "select alert_id from alerts where rule = 'breach' and resolved_on is null"
    )
    for who, note in [("ann", "Seen."), ("bo", "Shanghai's fall'); --")]:
        monkeypatch.setenv("CEVT_USER", who)
        assert cevt("alerts", "ack", alert_id, "--note", note)[0] == 0
    assert cevt("alerts", "note", "SPX", "2007-02-27", "A market move.")[0] == 0
    assert desk.rows("select who, action, note from audit_log where alert_id = ? order by acted_at", alert_id) == [
        ("ann", "acknowledge", "Seen."),
        ("bo", "acknowledge", "Shanghai's fall'); --"),
        ("bo", "note", "A market move."),
    ]
    assert desk.rows("select distinct date, note from breaches where note is not null") == [
        (date(2007, 2, 27), "Seen.\nShanghai's fall'); --\nA market move.")
    ]
    _, listed = cevt("alerts")
    assert "Acknowledged by ann" in listed and "Acknowledged by bo" in listed
    status, out = cevt("alerts", "note", "SPX", "2007-02-26", "A day early.")
    assert status == 2 and "The nearest was on 2007-02-27" in out


def test_health_has_a_line_for_each_trouble(desk, cevt, webhook):
    def kinds(now=None):
        return sorted({line.partition(":")[0] for line in find_problems(desk.config, now or datetime.now(UTC))})

    assert kinds() == [] and kinds(datetime.now(UTC) + timedelta(days=4)) == ["overdue"]
    webhook.down = True
    desk.run("2009-01-20")
    status, out = cevt("health")
    assert status == 1 and kinds() == ["stale", "unacknowledged", "undelivered"]
    assert "(HTTP 503)" in out and "SPX has had no close since 2008-12-31" in out and webhook.host not in out
    cevt("alerts", "ack", *(alert_id for (alert_id,) in desk.rows(OPEN)))
    assert kinds() == ["stale", "undelivered"] and cevt("status", "--check")[0] == 1


def test_health_fails_before_the_first_run(desk, cevt):
    desk.configure(database="other.duckdb")
    assert cevt("health")[0] == 1
