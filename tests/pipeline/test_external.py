"""[[external]]: another system's VaR goes through the same backtests, alerts and outputs."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import cevt
from cevt.config import load_settings
from cevt.errors import SettingsError
from cevt.pipeline.run import RunFailed
from tests.support.desk import Desk, assert_same_record, sp500

pytestmark = pytest.mark.slow

DAYS = pd.bdate_range("2021-01-04", periods=300, name="date")
BREACHES = DAYS[[20, 150, 280, 284, 287, 290, 293, 296, 298, 299]]
VIEWS = ("forecasts", "backtests", "backtest_status", "monitor", "external_days")
ALERTS = "select rule, raised_on, resolved_on, message from alerts order by all"


def vendor_rows():
    rows = pd.DataFrame({"pnl": np.random.default_rng(0).uniform(-9e3, 9e3, len(DAYS)).round(), "var": 1e4}, DAYS)
    rows.loc[BREACHES, "pnl"] = -12_345
    return rows


def deliver(desk, rows, **keys):
    rows.to_csv(desk.folder / "vendor.csv")
    desk.configure(external=[{"name": "Vendor", "file": "vendor.csv", "level": 0.99, "unit": "EUR"} | keys])
    return desk


@pytest.fixture(scope="module")
def backfilled(tmp_path_factory):
    return deliver(Desk(tmp_path_factory.mktemp("external"), levels=[0.95]), vendor_rows()).run(DAYS[-1])


@pytest.fixture
def desk(tmp_path, backfilled):
    return backfilled.copied_to(tmp_path)


def test_a_source_alone_is_backtested_monitored_and_alerted_on(backfilled):
    desk, rows = backfilled, vendor_rows()
    status = "select series, model, n, breaches, breaches_250, zone, active, z2, du_escanciano_p from backtest_status"
    assert desk.rows(status) == [("Vendor", "external", 300, 10, 9, "yellow", True, None, None)]
    assert list(desk.frame("from breaches order by date")["date"]) == list(BREACHES)
    expected = cevt.monitor_var(-rows["pnl"], rows["var"], 0.99)
    np.testing.assert_allclose(desk.frame("from monitor order by date")["score"], expected["score"])
    messages = dict(desk.rows("select rule, message from alerts where resolved_on is null"))
    assert messages.keys() == {"breach", "monitor", "yellow_zone"}
    assert "a loss of EUR 12,345 on 2022-02-25, beyond the 99% VaR of EUR 10,000" in messages["breach"]
    assert "against 5.20" in messages["monitor"]


def test_daily_runs_equal_the_backfill_and_send_the_breach_with_the_brief(tmp_path, backfilled, webhook):
    desk = deliver(Desk(tmp_path, levels=[0.95]), vendor_rows()).run("2020-12-31").run(DAYS[-8])
    desk.configure(alerts={"notify": [webhook.address], "brief": [webhook.address]})
    desk.run(DAYS[-1]).run(DAYS[-1])
    assert_same_record(desk.record(VIEWS), backfilled.record(VIEWS))
    assert desk.rows(ALERTS) == backfilled.rows(ALERTS)
    assert desk.rows("select new_forecasts, new_backtests, new_alerts from runs where run_id = 4") == [(0, 0, 0)]
    [text] = webhook.texts
    assert "a loss of EUR 12,345 on 2022-02-25" in text and "VaR breach in Vendor" in text
    assert "Lost EUR 12,345, a breach of a 99% VaR" in text


def test_status_and_the_page_of_a_past_day_use_the_unit_of_the_file(backfilled):
    assert "Lost EUR 12,345, a breach of a 99% VaR of EUR 10,000" in backfilled.call("status").stdout
    assert backfilled.call("report", "--as-of", DAYS[280].date(), "--out", "past.html").returncode == 0
    card = re.search(
        r'<section class="portfolio external.*?</section>', (backfilled.folder / "past.html").read_text(), re.S
    )
    assert "EUR 12,345" in card[0] and "3 breaches in 281 days" in html.unescape(card[0])


def test_an_edit_is_recorded_and_a_raised_var_erases_no_breach_until_a_rebuild(desk):
    rows = vendor_rows()
    rows.loc[DAYS[20], "var"], rows.loc[DAYS[150], "pnl"] = 2e4, -100
    deliver(desk, rows.drop(DAYS[:10])).run(DAYS[-1])
    assert desk.rows("select date, figure, old_value, new_value from pnl_revisions order by date") == [
        (DAYS[20].date(), "var", 1e4, 2e4),
        (DAYS[150].date(), "loss", 12_345, 100),
    ]
    assert desk.rows("select n, breaches from backtest_status") == [(300, 9)]
    assert desk.rows("select date, var from forecasts where trust = 'corrected'") == [(DAYS[20].date(), 1e4)]
    assert "`cevt rebuild --series Vendor`" in desk.value("select message from alerts where rule = 'pnl_revision'")

    assert desk.call("rebuild", "--series", "Vendor").returncode == 0
    assert desk.rows("select n, breaches from backtest_status") == [(300, 8)] and desk.rows("from doubts") == []
    assert desk.value("select count(*) from alerts where rule = 'pnl_revision'") == 1


def test_a_file_that_stops_is_reported_and_a_skipped_day_is_slotted_in(tmp_path, backfilled):
    desk = deliver(Desk(tmp_path), vendor_rows().drop(DAYS[150])[:-8]).run(DAYS[-1])
    stale = "select message, resolved_on is null from alerts where rule = 'stale_data'"
    [(message, is_open)] = desk.rows(stale)
    assert is_open and "since 2022-02-15, and 7 weekdays have passed" in message
    assert desk.value("select trust from latest_forecasts") == "stale"
    deliver(desk, vendor_rows()).run(DAYS[-1])
    assert desk.rows(stale) == [(message, False)]
    assert_same_record(desk.record(VIEWS), backfilled.record(VIEWS))


def test_a_series_own_forecasts_read_back_give_the_same_tests_and_a_bad_file_fails_alone(tmp_path):
    closes = sp500("2007", "2008")
    desk = Desk(tmp_path, {"SPX": closes}, models=["riskmetrics"], levels=[0.975], window=100)
    own = cevt.roll(closes, "riskmetrics", window=100, levels=0.975).query("side == 'long'")
    own.dropna(subset="date")[["date", "loss", "var", "es"]].to_csv(tmp_path / "same.csv", index=False)
    made_on = own.assign(date=own["as_of"], loss=own["loss"].shift())
    made_on[["date", "loss", "var", "es"]].to_csv(tmp_path / "next.csv", index=False)
    sources = {
        "Same": {"file": "same.csv"},
        "Next": {"file": "next.csv", "next_day": True},
        "Shifted": {"file": "next.csv"},
        "Other ES": {"file": "same.csv", "es_level": 0.95},
        "Gone": {"file": "gone.csv"},
    }
    desk.configure(external=[{"name": name, "level": 0.975} | keys for name, keys in sources.items()])
    with pytest.raises(RunFailed, match=r"^Gone: [^\n]*gone\.csv[^\n]*$"):
        desk.run(closes.index[-1])

    tests = "select date, n, breaches, kupiec_p, christoffersen_p, zone, z2, es_zone from backtests"
    expected = desk.frame(f"{tests} where series = 'SPX' and side = 'long' order by date")
    for name in ("Same", "Next"):
        pd.testing.assert_frame_equal(desk.frame(f"{tests} where series = ? order by date", name), expected)
    assert desk.value("select var from latest_forecasts where series = 'Next'") == pytest.approx(own["var"].iloc[-1])
    assert desk.rows("select distinct es from forecasts where series = 'Other ES'") == [(None,)]
    assert desk.rows("select distinct series from forecasts where trust = 'doubtful' and model = 'external'") == [
        ("Shifted",)
    ]
    assert "set `next_day`" in desk.value("select message from alerts where rule = 'misread_pnl'")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"name": "SPX"}, "Rename one"), ({"level": 99}, "0.99"), ({"column": "pnl"}, "Use `pnl_column`")],
)
def test_wrong_settings_are_refused(tmp_path, keys, cause):
    desk = deliver(Desk(tmp_path, series=[{"name": "SPX", "file": "spx.csv"}]), vendor_rows(), **keys)
    with pytest.raises(SettingsError, match=cause):
        load_settings(desk.config)
