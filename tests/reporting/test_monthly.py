"""The monthly report, and the parts of the brief and the page that explain a VaR."""

import html
import re
from datetime import date
from functools import cache

import pytest

from cevt.reporting.attribution import HoldingChange, VarChange
from cevt.reporting.figures import PortfolioSummary
from cevt.reporting.formatting import PortfolioText
from cevt.reporting.printable.bars import Bar, waterfall
from tests.reporting.desk import MARKUP
from tests.support.desk import nasdaq, sp500
from tests.support.fund import Fund

SPX, TECH = sp500("2006-06", "2007-03"), nasdaq("2006-06", "2007-03")
LONG_NAME = "A second portfolio with a very long name " * 2 + "!"
LIMIT = 14_000


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    """It is backfilled to 27 February 2007, when the index fell 3.5%. The next two days have runs of their own."""
    quoted = {
        name: {"currency": "USD", "tags": {MARKUP[:27]: label}} for name, label in (("SPX", MARKUP), ("TECH", "IT"))
    }
    portfolio = {"positions": "positions.csv", "positions_due": "never", "models": ["riskmetrics"], "benchmark": "SPX"}
    scenarios = [{"name": f"Fall of {size}% {MARKUP}", "shocks": {"SPX": -size}} for size in range(10, 70, 10)]
    closes = {"SPX": SPX, "TECH": TECH}
    fund = Fund(tmp_path_factory.mktemp("month"), closes, quoted, portfolio, scenario=scenarios)
    limits = [{"amount": LIMIT}, *({"name": f"{LONG_NAME} {n}", "amount": n * LIMIT} for n in range(2, 7))]
    first = fund.settings["portfolio"][0] | {"limits": limits}
    fund.configure(portfolio=[first, first | {"name": LONG_NAME}])
    fund.hold("2006-06-01,SPX,500", "2006-06-01,TECH,100", "2007-03-01,SPX,500", "2007-03-01,TECH,200")
    fund.run("2007-02-27").run("2007-02-28").run("2007-03-01")
    fund.configure(report="report.html")  # The next command writes the morning page.
    assert fund.call("alerts", "note", "Fund", "2007-02-27", f"Shanghai {MARKUP}").returncode == 0
    return fund


def words(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).replace("−", "-").split())


@cache
def first_page(fund, month):
    """Write the report of a month, and return the words of its first page."""
    assert fund.call("report", "--month", month).returncode == 0
    markup = (fund.folder / f"report-{month}.html").read_text("utf-8")
    assert "<script" not in markup and "<img" not in markup and markup.count("<article") == 2
    return words(markup.split("<article")[1])


def var_on(fund, day):
    return fund.value("select var from portfolio_risk where portfolio = 'Fund' and horizon = 1 and as_of = ?", day)


@pytest.mark.slow
def test_a_month_has_its_limits_breaches_groups_and_stress_results(fund):
    page = first_page(fund, "2007-02")
    values = 500 * SPX + 100 * TECH
    loss = values["2007-02-26"] - values["2007-02-27"]
    highest = max(var_on(fund, day) for day in ("2007-02-27", "2007-02-28"))
    assert f"A limit was exceeded on 2 days; its highest use was {highest / LIMIT:.0%}" in page
    assert f"27 Feb SPX {loss:,.0f} {var_on(fund, '2007-02-26'):,.0f} “Shanghai {MARKUP}”" in page
    assert f"P&L {values['2007-02-28'] - values['2007-01-31']:+,.0f}" in page
    assert "Largest groups on 28 Feb" in page and f"{MARKUP} {500 * SPX['2007-02-28']:,.0f}" in page
    assert f"Fall of 60% {MARKUP} {0.6 * 500 * SPX['2007-02-28']:,.0f}" in page and "And 2 milder scenarios" in page
    assert "Doubtful on 2 days: 27 Feb to 28 Feb" in page and "SPX: The close of 2007-02-27" in page
    assert "on record for 2 of the 19 days" in page and "times the benchmark’s" in page


@pytest.mark.slow
def test_a_month_that_was_only_backfilled_has_holdings_and_their_profits_and_nothing_later(fund):
    page = first_page(fund, "2007-01")
    opening, closing = var_on(fund, "2006-12-29"), var_on(fund, "2007-01-31")
    values = 500 * SPX + 100 * TECH
    size = opening * (values["2007-01-31"] / values["2006-12-29"] - 1)
    assert (
        f"29 Dec {opening:,.0f} Size {size:+,.0f} Riskiness {closing - opening - size:+,.0f} 31 Jan {closing:,.0f}"
        in page
    )
    assert f"SPX {500 * (SPX['2007-01-31'] - SPX['2006-12-29']):,.0f}" in page
    assert "No run ended on a day of this month" in page and "Feb" not in page


@pytest.mark.slow
def test_a_month_of_daily_runs_is_split_by_cause_and_says_if_it_is_unfinished(fund):
    [(trades, market)] = fund.rows(
        "select trades, market from risk_changes where portfolio = 'Fund' and as_of = '2007-03-01'"
    )
    page = first_page(fund, "2007-03")
    assert f"Trades {trades:+,.0f} Market {market:+,.0f} Refit 0 1 Mar" in page and "mostly buying TECH" in page
    assert "The record ends before the month does" in page


@pytest.mark.slow
def test_the_morning_page_has_the_waterfall_the_groups_and_the_benchmark(fund):
    markup = (fund.folder / "report.html").read_text("utf-8")
    card = markup.split('<section class="portfolio')[1]
    key = "where portfolio = 'Fund' and as_of = '2007-03-01'"
    [(before, trades, market, var)] = fund.rows(f"select previous_var, trades, market, var from risk_changes {key}")
    [(benchmark, ratio, active)] = fund.rows(f"select benchmark_var, ratio, active_var from relative_risk {key}")
    assert f"{before:,.0f} Trades {trades:+,.0f} Market {market:+,.0f} Refit 0 1 Mar 2007 {var:,.0f}" in words(card)
    assert f"1 day {var:,.0f} {benchmark:,.0f} {ratio:.2f} {active:,.0f}" in words(card)
    assert f"Risk by {MARKUP[:27]}" in words(card) and f"IT {200 * TECH['2007-03-01']:,.0f}" in words(card)
    assert "<img" not in card and "<script>" not in card


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["2007-04"], "Give --month a month from 2006-10 to 2007-03"),
        (["June"], "is not a month such as 2016-06"),
        (["2007-02", "--as-of", "2007-02-27"], "Leave one of them out"),
        (["2007-02", "--out", "positions.csv"], "one of the files that cevt runs from"),
    ],
)
@pytest.mark.slow
def test_a_report_that_cannot_be_made_says_what_to_type(fund, arguments, advice):
    result = fund.call("report", "--month", *arguments)
    assert result.returncode == 2 and advice in " ".join(result.stderr.split())


@pytest.mark.parametrize("month", ["2007-01", "2007-02"])
def test_each_portfolio_prints_on_one_a4_page(fund, visit, month):
    first_page(fund, month)
    with visit(fund.folder / f"report-{month}.html") as tab:
        pdf = tab.pdf(prefer_css_page_size=True)
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf)
    assert [(round(float(width)), round(float(height))) for width, height in sizes] == [(595, 842)] * 2


@pytest.mark.parametrize(
    ("steps", "sentence"),
    [
        (
            (-300, 1500, 2),
            "VaR rose by EUR 1,202: the market added EUR 1,500 (mostly DAX and SMI) "
            "and trades took off EUR 300 (mostly selling SMI).",
        ),
        ((0, 0, -150), "VaR fell by EUR 150: refitting the model took off EUR 150."),
        ((0, 0, 0), "VaR is unchanged."),
    ],
)
def test_one_sentence_gives_the_causes_of_a_change_with_the_largest_first(steps, sentence):
    holdings = (
        HoldingChange("SMI", -9000, -300, 500),
        HoldingChange("DAX", 0, 0, 990),
        HoldingChange("N225", 0, 0, 10),
    )
    change = VarChange(date(2016, 6, 23), 2000, *steps, 2000 + sum(steps), holdings)
    assert PortfolioText(PortfolioSummary("Fund", currency="EUR", var_change=change)).why_var_changed() == sentence


def test_each_step_of_a_waterfall_begins_where_the_one_before_ended():
    rows = waterfall(("before", 100), {"up": 100, "down": -150}, "after")
    assert [row.amount for row in rows] == [100, 100, -150, 50]
    assert [row.bar for row in rows] == [Bar(0, 50), Bar(50, 50), Bar(25, 75), Bar(0, 25)]
