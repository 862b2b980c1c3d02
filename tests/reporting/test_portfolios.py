"""A portfolio, on the page and in `cevt status`, and the page of a past day."""

import gzip
import re
from datetime import date

import pandas as pd
import pytest

from cevt.alerts.rules import RULE_TITLES
from cevt.cli import main
from cevt.errors import CevtError
from cevt.pipeline.acknowledge import acknowledge
from cevt.pipeline.corrections.rebuild import rebuild_forecasts
from cevt.reporting.figures import Contribution, PortfolioSummary
from cevt.reporting.page import write_report
from tests.reporting import desk
from tests.reporting.browser import choose, clipped, wait_for_charts
from tests.reporting.desk import MARKUP, number, query
from tests.reporting.test_charts import traces
from tests.store import formats
from tests.support.fund import Fund, eurusd

pytestmark = pytest.mark.slow

EVE = date(2008, 9, 29)
"""The index fell 8.8%."""


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    """Run on the eve, when it leaves a page; then an old close is corrected, the newest mistyped, and SPX rebuilt."""
    spx, euro = desk.closes(420), eurusd()["2007":"2008-10-15"]
    quoted = {"SPX": {"currency": "USD", "models": ["riskmetrics"], "horizons": [5]}, "EURUSD": {"pair": "EUR/USD"}}
    quoted["COPY"] = {"models": ["normal"]}
    book = {"name": MARKUP, "quantities": {"SPX": 1000, "EUR": -5e5}, "models": ["riskmetrics", "hs"]}
    book |= {"horizons": [10], "limits": [{"amount": 50_000}]}
    scenario = {"name": "Shares halve", "shocks": {"SPX": -50}}
    closes = {"SPX": spx, "EURUSD": euro, "COPY": spx}
    fund = Fund(tmp_path_factory.mktemp("fund"), closes, quoted, book, scenario=[scenario])
    fund.run(pd.Timestamp("2008-09-25")).run(pd.Timestamp(EVE))
    write_report(fund.folder / "risk.duckdb", fund.folder / "eve.html", rule_titles=RULE_TITLES)
    fund.deliver("COPY", spx.mask(spx.index == pd.Timestamp("2007-03-15"), 1392))
    fund.deliver("SPX", spx.mask(spx.index == spx.index[-1], 607.84))
    fund.run()
    rebuild_forecasts(fund.config, series=["SPX"], since=date(2008, 9, 26))
    acknowledge(fund.config, [row[0] for row in fund.rows("select alert_id from alerts")], "Seen since")
    write_report(fund.folder / "risk.duckdb", fund.folder / "report.html")
    return fund


def lead(fund, horizon=1):
    sql = f"from portfolio_risk where is_lead and horizon = {horizon} order by as_of"
    return query(fund.folder / "risk.duckdb", sql)


def test_the_page_leads_with_the_portfolio_in_money_and_a_phone_clips_nothing(visit, fund):
    *_, before, now = lead(fund)
    with visit(fund.folder / "report.html", java_script_enabled=False, viewport={"width": 390, "height": 800}) as tab:
        card = tab.locator("main > section:has(.title)").first
        assert card.locator(".name").inner_text() == MARKUP
        value, loss, var, es, *_ = card.locator("dd").all_inner_texts()
        euros = 5e5 * eurusd()["2008-10-15"]
        assert number(value) == round(607_840 - euros) and "breach" in loss
        assert [number(text) for text in (loss, var, es)] == [round(x) for x in (before["loss"], now["var"], now["es"])]
        assert f"{now['var'] / before['var'] - 1:+.0%}" in var and "doubtful" in var and "doubtful" in es
        assert f"{now['var'] / 50_000:.0%}, exceeded" in card.locator(".limit").inner_text()
        parts = card.locator(".contributions td:last-child").all_inner_texts()
        assert len(parts) == 2 and sum(map(number, parts)) == pytest.approx(now["var"], abs=1)
        summary = card.locator(".stress summary").inner_text()
        assert f"{lead(fund, 10)[-1]['var']:,.0f}" in summary and "Shares halve, 303,920" in summary

        assert "has exceeded its limit" in tab.inner_text("#news h2") and "Action is needed" in tab.inner_text(
            "#soundness"
        )
        assert "cevt prices confirm SPX 2008-10-15" in tab.inner_text("#issues")
        assert tab.locator("#forecasts small").all_inner_texts() == ["riskmetrics", "normal"]
        assert "EURUSD" in tab.text_content("#closes-only") and "without a forecast" not in tab.inner_text("#headline")
        card.locator(".stress summary").click()
        assert clipped(tab) == [] and tab.evaluate("document.documentElement.scrollWidth") == 390


def test_a_portfolio_has_the_detail_of_a_series_in_money(visit, fund):
    scored = [row for row in lead(fund) if row["date"]]
    with visit(fund.folder / "report.html") as tab:
        wait_for_charts(tab)
        assert tab.input_value("#series") == MARKUP and tab.locator("#side option").all_text_contents() == ["long"]
        for trace, column in zip(traces(tab, "#losses"), ("loss", "es", "var"), strict=False):
            assert dict(trace) == pytest.approx({str(row["date"]): row[column] for row in scored}, abs=5)
        assert traces(tab, "#qq") and tab.locator("#ranking tbody tr").count() == 2
        assert "10-day VaR, USD" in tab.inner_text("#model-status") and "doubtful" in tab.inner_text("#model-status")
        choose(tab, series="SPX")
        assert "5-day VaR" in tab.inner_text("#model-status")


def test_status_leads_with_the_portfolio_and_marks_each_figure_in_doubt(fund, capsys):
    assert main(["status", "--check", "--config", str(fund.config)]) == 1
    out, now = capsys.readouterr().out, lead(fund)[-1]
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert lines[0].startswith(f"{MARKUP} (doubtful) has exceeded its limit on 1-day 99% VaR: USD {now['var']:,.0f}")
    assert lines[lines.index("") + 1] == f"{MARKUP}, in USD, as of 2008-10-15: model riskmetrics"
    assert any(
        re.fullmatch(rf"1 day {now['var']:,.0f} \+\d+% {now['es']:,.0f} \+\d+% doubtful", line) for line in lines
    )
    assert f"Limit on 1-day 99% VaR: {now['var'] / 50_000:.0%} of 50,000, exceeded. doubtful" in lines
    assert "Worst scenario: Shares halve, a loss of 303,920. doubtful" in lines
    assert any(re.fullmatch(r"SPX riskmetrics long 2008-10-15 [\d. ]+ doubtful", line) for line in lines)
    assert any(line.startswith("COPY normal long") for line in lines) and "No forecasts from" not in out
    assert all(words in out for words in ("10 days, stressed", "over 5 days", "cevt prices confirm SPX 2008-10-15"))


def test_a_past_days_page_is_the_one_that_was_written_on_the_day(fund):
    def screen(page):
        text = page.read_text("utf-8")
        return re.sub(
            r'<b class="latest">.*?</b>|\s', "", text[text.index('id="headline"') : text.index('id="no-charts"')]
        )

    today = (fund.folder / "report.html").read_bytes()
    assert main(["report", "--as-of", str(EVE), "--config", str(fund.config)]) == 0
    assert screen(fund.folder / f"report-{EVE}.html") == screen(fund.folder / "eve.html")
    assert "Closes of COPY have been corrected" in (fund.folder / f"report-{EVE}.html").read_text("utf-8")
    assert (fund.folder / "report.html").read_bytes() == today and b"Seen since" in today


def test_a_backfilled_days_page_knows_nothing_later(visit, fund, tmp_path):
    day = date(2008, 6, 6)
    write_report(fund.folder / "risk.duckdb", tmp_path / "past.html", day)
    [then] = [row for row in lead(fund) if row["as_of"] == day]
    open_then = fund.rows(f"from alerts where raised_on <= '{day}' and coalesce(resolved_on > '{day}', true)")
    with visit(tmp_path / "past.html") as tab:
        wait_for_charts(tab)
        assert number(tab.inner_text(".portfolio .var dd")) == round(then["var"])
        assert tab.locator("#alerts li").count() == len(open_then) > 0
        assert {traces(tab, chart)[0][-1][0] for chart in ("#losses", "#monitor")} == {str(day)}
        assert not re.search(r"2008-(06-[1-3]|0[7-9]|1)|(Jul|Aug|Sep|Oct) 2008|acknowledged", tab.text_content("main"))


@pytest.mark.parametrize("day", ["2007-01-02", "2008-10-16"])
def test_a_day_outside_the_record_is_refused(fund, capsys, day):
    assert main(["report", "--as-of", day, "--config", str(fund.config)]) == 2
    assert re.search("outside the record, which runs from 2007-.* to 2008-10-15", capsys.readouterr().err)


def test_a_database_of_format_1_is_shown_as_it_is(tmp_path, capsys):
    config, database = str(formats.write_desk(tmp_path).config), tmp_path / "risk.duckdb"
    database.write_bytes(stored := gzip.decompress((formats.FOLDER / "format-1.duckdb.gz").read_bytes()))
    [row] = query(database, "from latest_forecasts where is_lead and side = 'long' and level = 0.99")
    var = f"{desk.in_percent(row['var'], 'long'):.2f}"
    assert main(["status", "--config", config]) == 0 and var in capsys.readouterr().out
    for flags in ([], ["--as-of", str(row["as_of"])]):
        assert main(["report", "--config", config, "--out", str(tmp_path / "page.html"), *flags]) == 0
        assert f'data-side="long">{var}<' in (tmp_path / "page.html").read_text("utf-8")
    assert database.read_bytes() == stored


def test_an_empty_book_a_failed_one_and_a_refused_run_are_all_shown(tmp_path, capsys):
    book = {"positions": "positions.csv", "limits": [{"share": 0.1}]}
    fund = Fund(tmp_path, {"SPX": desk.closes(120)}, {"SPX": {"currency": "USD"}}, book, report="report.html")
    broken = {"name": "Broken", "currency": "USD", "positions": "none.csv"}
    fund.hold("2008-01-02,SPX,10", "2008-10-14,SPX,0").configure(portfolio=[*fund.settings["portfolio"], broken])
    with pytest.raises(CevtError, match=r"none\.csv"):
        fund.run()
    page = " ".join(re.sub("<[^>]*>", " ", (tmp_path / "report.html").read_text("utf-8")).split())
    assert "Broken failed No forecast yet." in page and "Tomorrow’s 99% VaR 0 " in page

    fund.configure(window=110)
    with pytest.raises(CevtError, match="window"):
        fund.run()
    assert "window" in (tmp_path / "report.html").read_text("utf-8").partition('id="alerts"')[2].partition("</sec")[0]
    assert main(["status", "--config", str(fund.config)]) == 0
    out = capsys.readouterr().out
    assert all(words in out for words in ("Value 0 net", "yet for Broken", "The last run failed", "window"))


def test_the_smaller_contributions_are_shown_as_one():
    contributions = tuple(Contribution(f"S{n}", 10, 5 - n) for n in range(5))
    portfolio = PortfolioSummary("Fund", contributions=contributions)
    assert portfolio.largest_contributions(3)[1:] == [contributions[1], Contribution("3 others", 30, 6)]
