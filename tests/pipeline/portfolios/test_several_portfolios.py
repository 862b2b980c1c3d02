"""Two mornings of a desk with several portfolios: shared and bad files, a changed limit, and awkward names."""

import numpy as np
import pytest

from tests.pipeline.portfolios.samples import FILE, FIRST, LAST, failures_of_run, hold, risk, with_portfolios
from tests.support.desk import nasdaq, sp500
from tests.support.fund import Fund

EVE = "2008-10-09"
ZURICH = "Zu\N{COMBINING DIAERESIS}rich"  # as macOS spells it
SQL, HTML = "x'); drop table _cevt.closes; --", '<b>"$portfolio"</b>'
BAD_LINES = {"Typo": f"{LAST},SPX,1O0,,", "Euros": f"{LAST},SPX,,5,EUR"}
SHARED_HEADER, OWN_HEADER = "date,portfolio,series,quantity", "date,series,quantity,value,currency"
PORTFOLIOS = {"A": FILE, "B": FILE, "Typo": {}, "Euros": {"models": []}}
SHORT = {"values": {"SPX": -1000}}


@pytest.fixture(scope="module")
def on_the_eve(tmp_path_factory):
    """A and B share a file. Typo and Euros each have their own, and Short has two limits."""
    closes = {"SPX": sp500(FIRST, LAST), ZURICH: nasdaq(FIRST, LAST), SQL: sp500(FIRST, LAST)}
    fund = Fund(tmp_path_factory.mktemp("eve"), closes, {name: {"currency": "USD"} for name in closes}, {})
    fund.hold(f"{EVE},A,SPX,1", f"{EVE},B,Zürich,2", header=SHARED_HEADER)
    for name in BAD_LINES:
        hold(fund, name, f"{EVE},SPX,1,,", header=OWN_HEADER)
    limits = [{"amount": 10}, {"measure": "es", "share": 0.5}]
    return with_portfolios(fund, **PORTFOLIOS, Short=SHORT | {"limits": limits}).run(EVE)


@pytest.fixture(scope="module")
def next_morning(on_the_eve, tmp_path_factory):
    """The shared file has only the new day, two files have a bad line, the limits change, and a portfolio is new."""
    fund = on_the_eve.copied_to(tmp_path_factory.mktemp("today"))
    fund.hold(f"{LAST},A,SPX,3", f"{LAST},B,SPX,0", header=SHARED_HEADER)
    for name, line in BAD_LINES.items():
        hold(fund, name, f"{EVE},SPX,2,,", line, header=OWN_HEADER)
    new = {HTML: {"values": {SQL: 1000}, "limits": [{"name": HTML, "amount": 1}]}}
    with_portfolios(fund, **PORTFOLIOS, **new, Short=SHORT | {"limits": [{"amount": 1000}]})
    fund.configure(scenario=[{"name": SQL, "shocks": {SQL: -10}}])
    return fund, failures_of_run(fund)


@pytest.fixture
def fund(next_morning):
    return next_morning[0]


@pytest.fixture
def failures(next_morning):
    return next_morning[1]


@pytest.mark.parametrize(
    ("name", "cause"), [("Typo", "is not an amount"), ("Euros", "the value is in EUR, and the portfolio is in USD")]
)
def test_the_error_of_a_bad_file_names_it_and_the_line_and_the_cause(failures, name, cause):
    assert f"{name}.csv" in failures[name] and "line 3" in failures[name] and cause in failures[name]


def test_a_bad_file_fails_its_portfolio_alone_and_loses_nothing(fund, failures):
    assert failures.keys() == {"Typo", "Euros"}
    assert fund.rows("select distinct quantity from positions where portfolio = 'Typo'") == [(1,)]
    newest = "select series, as_of::text, trust from latest_forecasts where series in ('A', 'Typo') order by 1"
    assert fund.rows(newest) == [("A", LAST, "sound"), ("Typo", LAST, "stale")]


def test_one_file_may_hold_several_portfolios_and_only_its_newest_days(fund):
    held = fund.rows("select portfolio, quantity from positions where portfolio in ('A', 'B') order by date, 1")
    assert held == [("A", 1), ("B", 2), ("A", 3)]
    assert fund.rows("select var, es from portfolio_risk where portfolio = 'B' and as_of = ?", LAST) == [(0, 0)]


def test_names_stay_text(fund):
    shocked = fund.rows("select scenario, series, round(loss) from scenario_holdings where portfolio = ?", HTML)
    assert shocked == [(SQL, SQL, 100)]
    assert fund.rows("select distinct portfolio, limit_name from limit_usage where portfolio != 'Short'") == [
        (HTML, HTML)
    ]


def test_a_limit_that_is_raised_or_dropped_keeps_its_record(fund):
    var = risk(fund, "Short")["var"]
    usage = "select as_of::text, measure, amount, used from limit_usage where portfolio = 'Short' and as_of >= ?"
    assert fund.rows(f"{usage} order by all", EVE) == [
        (EVE, "es", 0, np.inf),
        (EVE, "var", 10, var[EVE] / 10),
        (LAST, "var", 1000, var[LAST] / 1000),
    ]
