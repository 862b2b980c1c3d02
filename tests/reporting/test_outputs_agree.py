"""`cevt status`, the brief, the page and the Prefect summary show the same figures with the same caveats."""

import html
import io
import itertools
import json
import re
import shutil
from contextlib import redirect_stdout
from datetime import date

import duckdb
import openpyxl
import pytest

from cevt.cli import main
from cevt.reporting.markdown import snapshot_as_markdown
from cevt.reporting.page import write_report
from cevt.reporting.snapshot import read_snapshot
from cevt.store.as_of_views import open_views
from tests.reporting import desk
from tests.reporting.desk import in_percent, query
from tests.support.fund import Fund
from tests.support.receivers import Mailbox

OUTPUTS = ("status", "brief", "page", "summary")
LOPSIDED = "Lop|sided <b>"
SPX = desk.closes(420)
FALL = 1 - SPX["2007-03-05"] / SPX["2007-02-26"]
"""What the index lost in the scenario, which is before YOUNG has any closes."""


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    """A desk of awkward portfolios and series, with the brief that its run sent."""
    closes = {"SPX": SPX, "YOUNG": SPX.iloc[-130:], "LATE": SPX.iloc[-150:-20], "CALM": SPX.iloc[-130:] ** 0.002}
    quoted = {name: {"currency": "USD", "models": ["hs"]} for name in closes}
    quoted["PEG"] = {"models": ["garch-n"]}
    closes["PEG"] = SPX.iloc[-105:] * 0 + 7.75
    scenario = {"name": "Old", "start": date(2007, 2, 26), "end": date(2007, 3, 5)}
    fund = Fund(tmp_path_factory.mktemp("awkward"), closes, quoted, {}, scenario=[scenario], report="report.html")
    fund.hold("2008-01-02,SPX,10", "2008-10-14,USD,5000")
    (fund.folder / "empty.csv").write_text("date,series,quantity\n2008-04-14,CALM,10\n2008-10-14,CALM,0\n")
    portfolios = {
        LOPSIDED: {"values": {"YOUNG": 999_000, "SPX": 1_000}, "limits": [{"amount": 10_000}], "horizons": [10]},
        "Proxied": {"values": {"YOUNG": 30_000, "SPX": 70_000}, "proxies": {"YOUNG": "SPX"}},
        "Uncovered": {"values": {"YOUNG": 10_000}},
        "Cash": {"positions": "positions.csv"},
        "Empty": {"positions": "empty.csv", "limits": [{"share": 0.1}]},
    }
    shared = {"currency": "USD", "models": ["hs"], "horizons": []}
    with Mailbox() as mailbox:
        fund.configure(
            portfolio=[{"name": name} | shared | keys for name, keys in portfolios.items()],
            alerts={"brief": [mailbox.address]},
        )
        fund.run()
    [fund.brief] = mailbox.texts
    return fund


@pytest.fixture(scope="module")
def database(fund):
    return fund.folder / "risk.duckdb"


def plain(text):
    return " ".join(text.replace("−", "-").split())


def text_of_page(page):
    text = page.read_text("utf-8")
    first_screen = text[text.index('<section class="portfolio') : text.index('id="no-charts"')]
    return plain(html.unescape(re.sub("<[^>]*>", " ", first_screen)))


@pytest.fixture(scope="module")
def outputs(fund, database):
    with open_views(database) as reader:
        summary = snapshot_as_markdown(read_snapshot(reader))
    assert "<b>" not in summary
    with redirect_stdout(io.StringIO()) as printed:
        assert main(["status", "--config", str(fund.config)]) == 0
    return {
        "status": plain(printed.getvalue()),
        "brief": plain(fund.brief),
        "page": text_of_page(fund.folder / "report.html"),
        "summary": plain(html.unescape(summary)),
    }


@pytest.mark.parametrize("output", OUTPUTS)
def test_every_output_begins_with_the_exceeded_limit(outputs, fund, output):
    page = (fund.folder / "report.html").read_text("utf-8")
    text = html.unescape(page.partition("<h2>")[2]) if output == "page" else outputs[output]
    assert re.search(rf"Limit exceeded in {re.escape(LOPSIDED)}|{re.escape(LOPSIDED)} .*has exceeded", text[:110])


@pytest.mark.parametrize("output", ["brief", "page", "summary"])
def test_the_outputs_in_sentences_say_why_var_changed(outputs, database, output):
    [row] = query(database, "from risk_changes where portfolio = 'Proxied'")
    assert f"the market {'added' if row['market'] > 0 else 'took off'} USD" in outputs[output]


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_portfolios_figures_are_the_money_of_the_views(outputs, database, output):
    today = f"as_of = '{desk.CRASH}'"
    rows = query(database, f"select var, es from portfolio_risk where {today} and var > 100")
    rows += query(database, f"select var, es from stressed_risk where {today} and var > 100")
    assert len(rows) == 8
    for row in rows:
        assert f"{row['var']:,.0f}" in outputs[output] and f"{row['es']:,.0f}" in outputs[output]
    assert "USD" in outputs[output] and re.search(r"\d%(, | of (USD )?10,000, )exceeded", outputs[output])


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize(("series", "decimals"), [("SPX", 2), ("LATE", 2), ("CALM", 4)])
def test_a_series_figures_are_in_percent_of_value_and_say_so(outputs, database, output, series, decimals):
    [row] = query(database, "from latest_forecasts where series = $series and side = 'long'", series=series)
    var, es = (f"{in_percent(row[measure], 'long'):.{decimals}f}" for measure in ("var", "es"))
    assert re.search(rf"{series} .{{0,90}}{var} .{{0,14}}{es}", outputs[output])
    assert "in percent of value" in outputs[output]


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize(
    "caveat",
    [
        "The scenario Old leaves out 99.9% of the gross value: YOUNG. That is most of what is at risk",
        "The scenario Old leaves out 100% of the gross value: YOUNG.",
        "The scenario Old uses proxies for 30% of the gross value: SPX for YOUNG.",
        "The history is under twelve months long: that of YOUNG",
        "The figures lack a close that is late.",
        "The figures are of an earlier date than the newest ones, which are of 2008-10-15.",
        "A simpler model or tail stands in",
    ],
)
def test_every_output_has_every_caveat(outputs, output, caveat):
    assert caveat in outputs[output]


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_worst_scenario_says_beside_its_loss_that_it_leaves_out_most(outputs, output):
    assert re.search(rf"Old, (a loss of )?(USD )?{1000 * FALL:.2f} \(?leaves out 99\.9% of the value", outputs[output])


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("name", ["Cash", "Empty"])
def test_a_portfolio_with_nothing_at_risk_has_a_var_of_zero(outputs, output, name):
    assert re.search(rf"{name}.{{0,260}}(VaR (USD )?|1 day )0\b", outputs[output])


def test_status_as_json_and_as_a_workbook_has_the_same_figures_and_caveats(fund, database, capsys, tmp_path):
    assert main(["status", "--format", "json", "--config", str(fund.config)]) == 0
    rows = json.loads(capsys.readouterr().out)
    found = {(row["name"], row["figure"], row["side"]): row for row in rows}
    [stored] = query(database, "from latest_forecasts where series = 'LATE' and side = 'short'")
    late, scenario = found["LATE", "var", "short"], found[LOPSIDED, "scenario_loss", None]
    assert (late["value"], late["unit"]) == (pytest.approx(in_percent(stored["var"], "short")), "percent of value")
    assert late["caveats"].startswith("stale:")
    assert (scenario["value"], scenario["unit"]) == (pytest.approx(1000 * FALL), "USD")
    assert "leaves out 99.9% of the gross value" in scenario["caveats"]

    assert main(["status", "--out", str(tmp_path / "risk.xlsx"), "--config", str(fund.config)]) == 0
    names, *cells = openpyxl.load_workbook(tmp_path / "risk.xlsx").active.values
    assert list(names) == list(rows[0])
    assert [row[names.index("value")] for row in cells] == pytest.approx([row["value"] for row in rows])


@pytest.mark.parametrize("status", ["capped", "disputed", "unheard-of"])
def test_any_status_other_than_ok_is_a_caveat(database, tmp_path, status):
    with duckdb.connect(shutil.copy(database, tmp_path / "copy.duckdb")) as connection:
        connection.execute("update _cevt.latest_forecasts set status = ? where series = 'Proxied'", [status])
        proxied = read_snapshot(connection).portfolios[1]
    assert status in [caveat.label for caveat in proxied.caveats]


@pytest.fixture(scope="module")
def past_page(database, tmp_path_factory):
    """The page of a day on which SPX and YOUNG each had two alerts, and YOUNG and Empty each had a stored flag."""
    folder, day = tmp_path_factory.mktemp("past"), date(2008, 10, 10)
    alerts = itertools.product(["SPX", "YOUNG"], ["gap", "held_close"])
    with duckdb.connect(copy := shutil.copy(database, folder / "copy.duckdb")) as connection:
        for alert_id, (series, rule) in enumerate(alerts, 9000):
            connection.execute(
                """
                insert into _cevt.alerts by name
                select * replace ($id as alert_id, $rule as rule, $series as series, $day as raised_on)
                from _cevt.alerts where rule = 'stale_data' and resolved_on is null limit 1
                """,
                {"id": alert_id, "rule": rule, "series": series, "day": day},
            )
        for name, flag in (("YOUNG", "gap"), ("Empty", "stale")):
            sql = "insert into _cevt.marks (series, model, as_of, trust) values (?, 'hs', ?, ?)"
            connection.execute(sql, [name, day, flag])
    write_report(copy, folder / "past.html", day)
    return text_of_page(folder / "past.html")


@pytest.mark.parametrize(
    ("series", "its_holder"), [("SPX", "Cash"), ("YOUNG", "Uncovered")], ids=["no stored flag", "a stored flag"]
)
def test_a_past_days_page_shows_the_most_serious_flag(past_page, series, its_holder):
    assert f"{series} hs 10 Oct 2008 held" in past_page
    assert re.search(rf"{its_holder} in USD .{{0,40}} 10 Oct 2008 held", past_page)


def test_a_past_days_page_keeps_the_flag_of_a_portfolio_that_lacked_a_close(past_page):
    assert re.search("Empty in USD .{0,40} 10 Oct 2008 stale", past_page)


def test_status_for_another_model_leaves_out_the_series_that_lack_it(fund, capsys):
    assert main(["status", "--model", "garch-n", "--format", "json", "--config", str(fund.config)]) == 0
    rows = [row for row in json.loads(capsys.readouterr().out) if row["unit"] == "percent of value"]
    assert {(row["name"], row["model"]) for row in rows} == {("PEG", "garch-n")}
