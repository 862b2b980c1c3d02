"""One event gives one alert under its true name, and a doubtful close flags only what it matters to."""

from datetime import date

import pandas as pd
import pytest

from cevt.errors import describe_unknown
from tests.alerts.desks import alerting
from tests.support.desk import nasdaq, sp500
from tests.support.fund import Fund, eurusd
from tests.support.receivers import Webhook

pytestmark = pytest.mark.slow

EVE, DAY = "2006-11-14", "2006-11-15"
CLOSES = {"SPX": sp500("2006", "2006"), "TECH": nasdaq("2006", "2006"), "EURUSD": eurusd()["2006":"2006"]}
HELD = ("2006-01-03,SPX,1000", "2006-01-03,TECH,2", "2006-01-03,EUR,3000")
NEW_ALERTS = "select rule, series, severity from alerts where model is null order by all"


@pytest.fixture(scope="module")
def backfilled_fund(tmp_path_factory):
    """Fund has 0.3% in each of TECH and euros."""
    quoted = {"SPX": {"currency": "USD"}, "TECH": {"currency": "USD"}, "EURUSD": {"pair": "EUR/USD"}}
    portfolio = {"positions": "positions.csv", "models": ["riskmetrics"]}
    with Webhook() as webhook:
        alerts = {"notify": [webhook.address], "digest": "never"}
        return Fund(tmp_path_factory.mktemp("fund"), CLOSES, quoted, portfolio, alerts=alerts).hold(*HELD).run(EVE)


@pytest.fixture
def fund(backfilled_fund, tmp_path, webhook):
    fund = backfilled_fund.copied_to(tmp_path)
    alerting(fund, notify=[webhook.address])
    return fund


def split(fund, *names):
    """Lower the closes by a fifth from DAY on, as an unadjusted split of 5 for 4 does."""
    for name in names:
        closes = CLOSES[name]
        fund.deliver(name, closes.where(closes.index < pd.Timestamp(DAY), 0.8 * closes))


def flagged_days(fund):
    return [day for (day,) in fund.rows("select as_of from portfolio_risk where trust <> 'sound' order by as_of")]


def test_a_doubtful_close_of_a_small_holding_or_its_rate_flags_nothing_until_the_holding_grows(fund, webhook):
    split(fund, "TECH", "EURUSD")
    fund.run(DAY)
    assert flagged_days(fund) == [] and webhook.texts == []
    assert fund.rows("select series, portfolios from doubts order by series") == [("EURUSD", None), ("TECH", None)]
    assert fund.rows(NEW_ALERTS) == [("doubtful_close", name, "warning") for name in ("EURUSD", "TECH")]
    assert "flagged" not in fund.call("status").stdout

    fund.hold(*HELD, "2006-11-17,SPX,1000", "2006-11-17,EUR,1000000").run("2006-11-20")
    assert flagged_days(fund) == [date(2006, 11, 17), date(2006, 11, 20)]
    [text] = webhook.texts
    assert "EURUSD: The close of 2006-11-15" in text and "It affects Fund." in text and "TECH" not in text
    assert "`cevt prices override EURUSD 2006-11-15 CLOSE`" in text


def test_changed_holdings_are_not_called_corrected_closes(fund, webhook):
    fund.hold(*HELD, "2006-11-10,SPX,1100").run(EVE)
    assert fund.rows(NEW_ALERTS) == [("portfolio_change", "Fund", "warning")]
    [text] = webhook.texts
    assert text.startswith("cevt: Fund: The holdings from 2006-11-10 to 2006-11-14 have been changed")
    assert "corrected" not in text and "`cevt rebuild --series Fund --from 2006-11-10`" in text


def test_unknown_tickers_are_one_alert_that_names_them_all_and_suggests_nothing_far_off(fund, webhook):
    kept = [line.replace("2006-01-03", str(DAY)) for line in HELD]
    fund.hold(*HELD, *kept, *(f"{DAY},{name},1" for name in ("NEWCO", "ACME", "GLOBEX"))).run("2006-11-17")
    assert fund.rows(NEW_ALERTS) == [("incomplete", "Fund", "operational")]
    [text] = webhook.texts
    assert 'add a `[[series]]` with `name = "NEWCO"`' in text and "ACME, GLOBEX and NEWCO" in text
    assert "aliases" not in text


def test_a_name_is_suggested_only_if_it_is_close():
    assert describe_unknown("series", "dxa", ["DAX", "SPX"]) == "Unknown series 'dxa'. Did you mean 'DAX'?"
    assert describe_unknown("series", "NEWCO", ["EURCHF"]) == "Unknown series 'NEWCO'. Choose from: EURCHF."
    assert describe_unknown("series", "NEWCO", [f"S{n}" for n in range(50)]) == "Unknown series 'NEWCO'."
