"""`actual_pnl`: a portfolio's VaR is backtested on actual and on hypothetical P&L, as MAR32 asks.

Each case is a portfolio of one desk, with a file of P&L that is named after it.
"""

import pandas as pd
import pytest

from cevt.pipeline.run import RunFailed
from tests.pipeline.cases import OneSeries
from tests.support.desk import sp500
from tests.support.fund import Fund
from tests.support.receivers import Webhook

pytestmark = pytest.mark.slow

CLOSES = sp500("2016-08", "2018-02-05")  # The last two days are breaches.
DAYS = CLOSES.index
PNL = (1000 * CLOSES.diff())[-60:].rename("pnl").rename_axis("date")
NEWEST = (
    "select actual_250, hypothetical_250, missing_250, breach, zone from actual_backtests order by date desc limit 1"
)


def deliver(fund, name, pnl):
    pnl.sort_index().to_csv(fund.folder / f"{name}.csv")


def nine_large_losses_and_a_skipped_day():
    pnl = PNL * 0
    pnl[DAYS[-19:-10]] = -1e5
    saturday = pd.Timestamp("2018-01-20")
    pnl[saturday] = 7.0
    return pnl.drop(DAYS[-9])


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """Eight days before the end. Only the file of Fund is right and up to date."""
    files = {"Fund": PNL, "Lost": PNL[:-9], "Red": nine_large_losses_and_a_skipped_day(), "Reversed": -PNL}
    fund = Fund(tmp_path_factory.mktemp("first"), {"SPX": CLOSES}, {"SPX": {"currency": "USD"}}, {})
    [common] = fund.settings["portfolio"]
    own = [{"name": name, "quantities": {"SPX": 1000}, "actual_pnl": f"{name}.csv"} for name in files]
    fund.configure(portfolio=[common | keys for keys in own])
    for name, pnl in files.items():
        deliver(fund, name, pnl)
    return fund.run(DAYS[-8])


@pytest.fixture(scope="module")
def lost(tmp_path_factory, first_run):
    """Four days later, a file is lost. Only Fund and Lost go on."""
    fund = first_run.copied_to(tmp_path_factory.mktemp("lost"))
    fund.configure(portfolio=fund.settings["portfolio"][:2])
    (fund.folder / "Lost.csv").unlink()
    with pytest.raises(RunFailed, match=r"^Lost, actual P&L: .*Lost\.csv"):
        fund.run(DAYS[-4])
    return fund


@pytest.fixture(scope="module")
def last_day(tmp_path_factory, lost):
    """Fund's P&L of the last day comes before its close, and skips the day before.

    The lost file is back, but has nothing new. Return the desk, and the messages that its run sent.
    """
    fund = lost.copied_to(tmp_path_factory.mktemp("last day"))
    fund.deliver("SPX", CLOSES[:-1])
    deliver(fund, "Fund", PNL.drop(DAYS[-2]))
    deliver(fund, "Lost", PNL[:-9])
    with Webhook() as webhook:
        fund.configure(alerts={"notify": [webhook.address]})
        fund.run(DAYS[-1]).configure(alerts={})
    return fund, webhook.texts


def test_days_before_the_file_count_only_on_hypothetical_pnl(first_run):
    fund = OneSeries(first_run, "Fund")
    rows = fund.frame("from actual_backtests order by date")
    hypothetical = fund.frame("from backtests where date >= ? order by date", PNL.index[0])
    assert list(rows["date"]) == list(PNL.index[:-7]) and list(rows["actual_days"]) == list(range(1, 54))
    assert list(rows["actual_loss"]) == pytest.approx(list(-PNL[:-7]))
    assert list(rows["hypothetical_250"]) == list(hypothetical["breaches_250"])
    assert list(rows["zone"].fillna("")) == list(hypothetical["zone"].fillna(""))


def test_the_larger_count_sets_the_zone_and_a_skipped_day_is_a_breach(first_run):
    fund = OneSeries(first_run, "Red")
    hypothetical = fund.value("select breaches_250 from backtest_status")
    assert hypothetical < 5 and fund.rows(NEWEST) == [(10, hypothetical, 1, False, "red")]
    assert fund.value("select actual_loss from actual_backtests where date = '2018-01-22'") == 1e5 - 7
    messages = dict(fund.rows("select rule, message from alerts where resolved_on is null"))
    assert (
        "10 breaches on actual P&L (1 for a missing figure)" in messages["red_zone"] and "4.00" in messages["red_zone"]
    )
    assert "no actual P&L for 2018-01-24" in messages["missing_pnl"]
    assert "It has 10 breaches in 53 days" in " ".join(first_run.call("status").stdout.split())


def test_a_reversed_sign_is_reported(first_run):
    message = OneSeries(first_run, "Reversed").value("select message from alerts where rule = 'misread_pnl'")
    assert "may be reversed" in message


def test_a_lost_file_stops_no_forecast_and_awaited_pnl_is_no_breach(lost):
    fund = OneSeries(lost, "Lost")
    assert fund.value("select max(as_of) from portfolio_risk") == DAYS[-4].date()
    assert fund.rows("select count(*), max(missing_250) from actual_backtests where breach is null") == [(6, 0)]


def test_late_pnl_counts_as_a_breach(last_day):
    desk, _ = last_day
    fund = OneSeries(desk, "Lost")
    assert fund.value("select max(missing_250) from actual_backtests") == 8
    assert "no actual P&L since 2018-01-23" in fund.value("select message from alerts where rule = 'missing_pnl'")


def test_a_breach_is_sent_once_whichever_pnl_shows_it_first(tmp_path, last_day):
    desk, texts = last_day
    desk = desk.copied_to(tmp_path)
    fund = OneSeries(desk, "Fund")
    breaches = "select raised_on::varchar, message from alerts where rule = 'breach' order by alert_id"
    sent = fund.rows(breaches)
    (friday, hypothetical), (monday, actual) = sent[-2:]
    assert (friday, monday) == ("2018-02-02", "2018-02-05") and "SPX lost" in hypothetical
    assert f"an actual loss of USD {-PNL.iloc[-1]:,.0f} on 2018-02-05" in actual
    assert "an actual loss" in texts[-1]

    desk.deliver("SPX", CLOSES)
    deliver(desk, "Fund", PNL)
    desk.run()
    assert fund.rows(breaches) == sent
    assert (
        fund.rows("select breach, hypothetical_breach from actual_backtests order by date")[-2:] == [(True, True)] * 2
    )
