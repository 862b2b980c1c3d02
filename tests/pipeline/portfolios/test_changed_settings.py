"""A portfolio's record when a person changes its settings, and rebuilds, rescales or renames.

One desk has a portfolio for each case. SHARE and OLD are copies of SPX, so each portfolio starts with Twin's figures.
"""

import re

import pandas as pd
import pytest

from tests.pipeline.portfolios.samples import QUOTED, failures_of_run, hold, marked, market, risk, with_portfolios
from tests.support.fund import Fund

pytestmark = pytest.mark.slow

EVE, LAST = "2008-08-27", "2008-08-29"
SPX, TECH, EURUSD = market(LAST).values()
FIXED = {"quantities": {"SPX": 100, "TECH": -20}}
WITH_SHARE = {"quantities": {"SHARE": 100, "TECH": -20}}
UNCHANGED = {"Traded": FIXED, "Converted": FIXED, "SplitFixed": WITH_SHARE, "SplitFile": WITH_SHARE}


def command(fund, *words):
    done = fund.call(*words)
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def on_the_eve(tmp_path_factory):
    closes = market(LAST) | {"SHARE": SPX, "OLD": SPX}
    fund = Fund(tmp_path_factory.mktemp("eve"), closes, QUOTED | {"SHARE": QUOTED["SPX"], "OLD": QUOTED["SPX"]}, {})
    return with_portfolios(fund, **UNCHANGED, Fund={"quantities": {"OLD": 100, "TECH": -20}}).run(EVE)


@pytest.fixture(scope="module")
def edited_on_the_eve(on_the_eve, tmp_path_factory):
    """OLD is renamed to NEW and Fund to Renamed, and Traded triples its holdings."""
    fund = on_the_eve.copied_to(tmp_path_factory.mktemp("edited"))
    with_new = {"quantities": {"NEW": 100, "TECH": -20}}
    command(with_portfolios(fund.amend_series("OLD", name="NEW"), **UNCHANGED, Fund=with_new), "rename", "OLD", "NEW")
    command(with_portfolios(fund, **UNCHANGED, Renamed=with_new), "rename", "Fund", "Renamed")
    tripled = {"Traded": {"quantities": {"SPX": 300, "TECH": -60}}}
    return with_portfolios(fund, **UNCHANGED | tripled, Renamed=with_new).run(EVE)


@pytest.fixture(scope="module")
def last_morning(edited_on_the_eve, tmp_path_factory):
    """SHARE splits by four and is rescaled, Traded has its old holdings again, and Converted is now in euros."""
    fund = edited_on_the_eve.copied_to(tmp_path_factory.mktemp("last"))
    with_portfolios(
        fund,
        Twin=FIXED,
        Traded=FIXED,
        Converted=FIXED | {"currency": "EUR"},
        SplitFixed=WITH_SHARE,
        SplitFile={},
        Renamed={"quantities": {"NEW": 100, "TECH": -20}},
    )
    hold(fund, "SplitFile", "2008-08-20,SHARE,100", "2008-08-20,TECH,-20", f"{LAST},SHARE,400", f"{LAST},TECH,-20")
    fund.deliver("SHARE", SPX.mask(SPX.index > EVE, SPX / 4))
    command(fund, "prices", "rescale", "SHARE", "2008-08-28", "1/4")
    return fund, failures_of_run(fund)


@pytest.fixture(scope="module")
def fund(last_morning):
    return last_morning[0]


@pytest.fixture(scope="module")
def twin(fund):
    """The figures when nothing is changed."""
    return risk(fund, "Twin")


@pytest.fixture(scope="module")
def rebuilt(fund, tmp_path_factory):
    fund = fund.copied_to(tmp_path_factory.mktemp("rebuilt"))
    command(fund, "rebuild", "--series", "Traded", "--series", "Converted")
    return fund


def test_new_holdings_in_the_settings_are_a_trade_at_the_newest_close(on_the_eve, edited_on_the_eve):
    before, after = risk(on_the_eve, "Traded"), risk(edited_on_the_eve, "Traded")
    assert after[:-1].equals(before[:-1]) and after["var"][EVE] == pytest.approx(3 * before["var"][EVE])


def test_the_record_keeps_holdings_that_have_left_the_settings(fund):
    held = fund.frame(
        "from positions where portfolio = 'Traded' and series = 'SPX' and date >= '2008-08-26' order by date"
    )
    assert held["quantity"].tolist() == [100, 300, 300, 100] and marked(fund, "Traded") == {}


def test_a_rebuild_takes_the_holdings_in_the_settings_back_to_the_start(rebuilt, twin):
    assert risk(rebuilt, "Traded").equals(twin)


def test_another_currency_needs_a_rebuild(last_morning):
    _, failures = last_morning
    assert failures.keys() == {"Converted"}
    assert re.search(r"Its history is in USD.*`cevt rebuild --series Converted`", failures["Converted"])


def test_a_rebuild_gives_the_whole_history_in_the_new_currency(rebuilt, twin):
    net_value = pytest.approx(100 * SPX[LAST] / EURUSD[LAST] - 20 * TECH[LAST])
    newest = "select currency, net_value from portfolio_risk where portfolio = 'Converted' and as_of = ?"
    assert rebuilt.rows(newest, LAST) == [("EUR", net_value)]
    assert risk(rebuilt, "Converted").index.equals(twin.index)


SHARES_HELD = "select quantity, value from positions where portfolio = ? and series = 'SHARE' and date = ?"


@pytest.mark.parametrize("portfolio", ["SplitFixed", "SplitFile"])
def test_a_split_leaves_the_money_as_it_was(fund, twin, portfolio):
    pd.testing.assert_frame_equal(risk(fund, portfolio), twin)
    [(quantity, _)] = fund.rows(SHARES_HELD, portfolio, LAST)
    assert quantity == 400


def test_taking_a_split_back_leaves_the_holdings_before_it_as_they_were(rebuilt, tmp_path):
    fund = rebuilt.copied_to(tmp_path)
    command(fund, "prices", "rescale", "SHARE", "2008-08-28", "1")
    for portfolio in ("SplitFixed", "SplitFile"):
        assert fund.rows(SHARES_HELD, portfolio, EVE) == [(100, pytest.approx(100 * SPX[EVE]))], portfolio


def test_a_holding_and_the_portfolio_can_be_renamed(fund, twin):
    pd.testing.assert_frame_equal(risk(fund, "Renamed"), twin)
    held = fund.rows(
        "select distinct portfolio, series from positions where portfolio in ('Fund', 'Renamed') order by 2"
    )
    assert held == [("Renamed", "NEW"), ("Renamed", "TECH")]
    assert fund.value("select count(*) from replaced_forecasts where series in ('Fund', 'Renamed')") == 0
