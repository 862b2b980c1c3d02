"""Limits, breaches in money, and the brief, for a portfolio."""

from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from cevt.cli.health import find_problems
from tests.alerts.desks import BREACH_DAY, alerting
from tests.support.desk import nasdaq, sp500
from tests.support.fund import Fund
from tests.support.receivers import Webhook

pytestmark = pytest.mark.slow

EVE = "2007-02-26"
FAR_LIMIT = {"amount": 1e6}
OPEN_LIMITS = "select rule from alerts where rule like '%limit' and resolved_on is null"
QUOTED = {"SPX": {"currency": "USD"}, "TECH": {"currency": "USD"}}
RISK = "select var from portfolio_risk where horizon = ? and as_of = ?"


@pytest.fixture(scope="module")
def limited(tmp_path_factory):
    """On the eve of a breach, a limit on 10-day VaR is 95% used. It is then lowered, so that it is 110% used.

    A limit on 1-day VaR is far off.
    """
    closes = {"SPX": sp500("2006", "2007"), "TECH": nasdaq("2006", "2007")}
    portfolio = {"values": {"SPX": 1e6, "TECH": -2e5}, "horizons": [10], "limits": [FAR_LIMIT]}
    with Webhook() as webhook:
        alerts = {"notify": [webhook.address], "digest": "never", "rules": {"doubtful_close": {"enabled": False}}}
        fund = Fund(tmp_path_factory.mktemp("fund"), closes, QUOTED, portfolio, alerts=alerts).run(EVE)
        webhook.messages.clear()
        for used in (0.95, 1.1):
            limit_ten_days(fund, used).run(EVE)
    return SimpleNamespace(fund=fund, texts=webhook.texts)


def limit_ten_days(fund, used):
    """Set the limit on 10-day VaR so that this share of it is used on the eve."""
    return fund.amend(limits=[FAR_LIMIT, {"horizon": 10, "amount": fund.value(RISK, 10, EVE) / used}])


@pytest.fixture(scope="module")
def breached(limited, tmp_path_factory):
    """The next day, with its message and its brief."""
    fund = limited.fund.copied_to(tmp_path_factory.mktemp("breached"))
    with Webhook() as news, Webhook() as briefs:
        alerting(fund, notify=[news.address], brief=[briefs.address])
        fund.run(BREACH_DAY)
    [text], [brief] = news.texts, briefs.texts
    return SimpleNamespace(fund=fund, text=text, brief=brief)


def test_a_breach_says_in_money_which_holdings_lost_it(breached):
    lost, gained = 1e6 * (1 - 1399.040039 / 1449.369995), 2e5 * (1 - 2407.860107 / 2504.52002)
    text, var = breached.text, breached.fund.value(RISK, 1, BREACH_DAY)
    assert text.startswith(f"cevt: Fund lost USD {lost - gained:,.0f} on 2007-02-27")
    assert f"SPX lost USD {lost:,.0f}; TECH gained USD {gained:,.0f}" in text and f"VaR is USD {var:,.0f}" in text


def test_the_brief_leads_with_the_limit_and_the_breach_and_gives_the_figures_in_money(breached):
    var, ten_days = (breached.fund.value(RISK, horizon, BREACH_DAY) for horizon in (1, 10))
    assert breached.brief.startswith(
        "cevt: Brief for 2007-02-27: Limit exceeded in Fund (doubtful). VaR breach in Fund (doubtful)"
    )
    for line in (
        f"99% VaR USD {var:,.0f} (+",
        "Value USD 800,000 net, USD 1,200,000 gross",
        f"10 days: VaR USD {ten_days:,.0f}",
        "Stressed, 10 days",
        f"Limit on 1-day 99% VaR: {var / 1e6:.0%} of USD 1,000,000",
    ):
        assert line in breached.brief


def test_a_limit_at_any_horizon_warns_when_near_and_is_critical_on_the_day_that_it_is_exceeded(limited):
    near, over = limited.texts
    assert near.startswith("cevt: Fund is near its limit on 10-day 99% VaR") and "(95%)" in near
    assert over.startswith("cevt: critical: Fund is over its limit on 10-day 99% VaR") and "(110%)" in over


def test_a_limit_that_is_raised_until_it_is_half_used_has_no_alert(limited, webhook, tmp_path):
    fund = limited.fund.copied_to(tmp_path)
    alerting(fund, notify=[webhook.address])
    limit_ten_days(fund, used=0.5).run(EVE)
    assert fund.rows(OPEN_LIMITS) == webhook.texts == []


def test_health_gives_todays_use_of_a_limit_that_was_exceeded_earlier(breached):
    fund = breached.fund
    [line] = [line for line in find_problems(fund.config, datetime.now(UTC)) if "limit" in line]
    assert fund.rows(OPEN_LIMITS) == [("limit",)]
    assert "(110%)" in line and f"As of 2007-02-27: USD {fund.value(RISK, 10, BREACH_DAY):,.0f}" in line
