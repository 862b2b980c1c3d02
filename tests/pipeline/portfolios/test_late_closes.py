"""Weekends, holidays and calendars that end, through the whole run."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from cevt.cli import main
from cevt.marketdata.calendars import TradingCalendar
from tests.pipeline.portfolios.samples import QUOTED, marked, market, risk, rows_of, with_portfolios
from tests.support.desk import Desk, sp500
from tests.support.fund import Fund

pytestmark = pytest.mark.slow

SPX = sp500("2006-01", "2006-09")
NEW_YORK = {"currency": "USD", "calendar": "XNYS"}


def walk(days, seed=1):
    return pd.Series(100 * np.exp(np.random.default_rng(seed).normal(0, 0.01, len(days)).cumsum()), days)


@pytest.fixture(scope="module")
def with_a_coin(tmp_path_factory):
    """A Friday, on which Changed is run without a calendar and then with one. Always has had it from the start."""
    closes = {"SPX": SPX, "COIN": walk(pd.date_range("2006-01-01", "2006-10-01"))}
    quoted = {"SPX": NEW_YORK, "COIN": {"currency": "USD", "calendar": "24/7"}}
    fund = Fund(tmp_path_factory.mktemp("coin"), closes, quoted, {})
    small, large = {"values": {"SPX": 1e6, "COIN": 1e3}}, {"values": {"SPX": 1e5, "COIN": 1e6}}
    with_calendar = large | {"calendar": "XNYS"}
    with_portfolios(fund, Changed=large).run("2006-09-29")
    return with_portfolios(fund, Small=small, Changed=with_calendar, Always=with_calendar).run("2006-09-29")


def test_a_weekend_close_of_a_small_holding_makes_no_day_and_nothing_stale(with_a_coin, tmp_path):
    fund = with_a_coin.copied_to(tmp_path)
    fund.configure(portfolio=fund.settings["portfolio"][:1])
    newest = fund.run("2006-10-01").rows("select as_of::text, trust from latest_forecasts where series = 'Small'")
    assert newest == [("2006-09-29", "sound")]
    assert fund.value("select days from portfolios where portfolio = 'Small'") == len(SPX)


def test_naming_a_calendar_later_corrects_the_days_and_issues_the_forecast_again(with_a_coin):
    for view in ("positions", "latest_forecasts"):
        changed, always = (rows_of(with_a_coin, view, portfolio) for portfolio in ("Changed", "Always"))
        pd.testing.assert_frame_equal(changed, always, check_exact=True, obj=view)
    assert with_a_coin.value("select count(*) from forecasts where isodow(date) > 5") == 0
    assert with_a_coin.value("select count(*) from doubts where kind = 'corrected'") == 1


def test_a_market_that_is_shut_is_no_trouble(tmp_path):
    # New York is shut on the first, by its calendar, and TECH has missed a single day before.
    holdings = {"quantities": {"SPX": 1, "TECH": 1, "EUR": 1000}}
    fund = Fund(tmp_path, market("2008-09-01"), QUOTED | {"SPX": NEW_YORK}, holdings)
    assert risk(fund.run())["trust"]["2008-09-01"] == "sound"
    carried = fund.rows("select series from positions where carried and date = '2008-09-01' order by 1")
    assert carried == [("SPX",), ("TECH",)]


def test_today_waits_for_the_markets_that_have_not_closed(tmp_path):
    today = pd.Timestamp(datetime.now(UTC).date())
    closes = {
        name: each[-120:].set_axis(pd.date_range(end=today, periods=120)) for name, each in market("2008-08-29").items()
    }
    holdings = {"quantities": {"SPX": 100, "TECH": -20}}
    fund = Fund(tmp_path, closes | {"SPX": closes["SPX"][:-1]}, QUOTED, holdings).amend_series("SPX", calendar="24/7")
    assert risk(Desk.run(fund)).index[-1] == f"{today - pd.Timedelta(days=1):%Y-%m-%d}"
    fund.deliver("SPX", closes["SPX"])
    assert risk(Desk.run(fund)).index[-1] == f"{today:%Y-%m-%d}"
    assert marked(fund) == {} and fund.value("select count(*) from replaced_forecasts") == 0


def test_a_calendar_is_announced_before_it_ends_and_then_counts_as_none(tmp_path, monkeypatch, capsys):
    end = pd.Timestamp(TradingCalendar("XBOM").end)

    class Later(type(end.date())):
        today = classmethod(lambda cls: (end + pd.Timedelta(days=60)).date())

    monkeypatch.setattr("cevt.pipeline.ingest.date", Later)
    days = pd.bdate_range(end - pd.Timedelta(days=250), end + pd.Timedelta(days=10))
    sessions = days[TradingCalendar("XBOM").is_session(days.to_numpy("datetime64[D]"))]
    closes = {"SENSEX": walk(sessions), "OTHER": walk(days, 2)}
    quoted = {"SENSEX": {"currency": "USD", "calendar": "XBOM"}, "OTHER": {"currency": "USD"}}
    fund = Fund(tmp_path, closes, quoted, {"values": {"SENSEX": 83, "OTHER": 17}})
    warnings = "select message from alerts where rule = 'calendar_ends' and resolved_on is null"

    assert fund.run(end - pd.Timedelta(days=35)).rows(warnings) == []
    assert f"XBOM of SENSEX ends on {end:%F}" in fund.run(end - pd.Timedelta(days=30)).value(warnings)
    assert f"XBOM of SENSEX ended on {end:%F}" in fund.run(end + pd.Timedelta(days=7)).value(warnings)
    assert fund.value("select trust from latest_forecasts") == "stale"
    assert main(["health", "--config", str(fund.config)]) == 1
    assert "stale: SENSEX has had no close" in capsys.readouterr().out
