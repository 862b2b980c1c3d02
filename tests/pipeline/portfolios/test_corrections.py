"""A portfolio's record when its snapshots are edited, and its closes are late, corrected or restated.

One desk has a portfolio for each case, with series of its own where the case is about closes. The desk is run on the
eve, on the last day with every fault, and on that day again when the faults have been mended.
"""

import re
from dataclasses import dataclass

import pytest

from tests.pipeline.portfolios.samples import failures_of_run, hold, marked, market, risk, with_portfolios
from tests.support.fund import Fund
from tests.support.receivers import Webhook

pytestmark = pytest.mark.slow

EVE, DAY_BEFORE, LAST = "2008-08-27", "2008-08-28", "2008-08-29"
SPX, TECH, EURUSD = market(LAST).values()
DOLLARS = {"currency": "USD"}

# Each series is a copy of SPX, TECH or EURUSD, so a portfolio has the figures of Twin unless something goes wrong.
IN_DOLLARS = ("SPX", "LATE", "LATER", "LOST", "DIVIDEND", "SPLIT", "RESTATED", "YOUNG")
CLOSES = dict.fromkeys(IN_DOLLARS, SPX) | {
    "TECH": TECH,
    "WRONG": TECH,
    "SWISS": TECH,
    "EURUSD": EURUSD,
    "CHFUSD": EURUSD,
}
QUOTED = dict.fromkeys(IN_DOLLARS, DOLLARS) | {
    "TECH": {"currency": "EUR"},
    "WRONG": {"currency": "EUR"},
    "SWISS": {"currency": "CHF"},
    "EURUSD": {"pair": "EUR/USD"},
    "CHFUSD": {"pair": "CHF/USD"},
}
FROM_THE_EVE = {
    "Lost": {"quantities": {"SPX": 100, "LOST": -20}},
    "Adjusted": {"quantities": {"DIVIDEND": 100, "SPLIT": 100}},
    "Restated": {"quantities": {"RESTATED": 100}},
}
FROM_THE_LAST_DAY = {
    "Twin": {"quantities": {"SPX": 100, "TECH": -20}},
    "WrongClose": {"quantities": {"SPX": 100, "WRONG": -20}},
    "WrongRate": {"quantities": {"SPX": 100, "SWISS": -20}},
    "Late": {"quantities": {"LATE": 100, "TECH": -20}},
    "Later": {"quantities": {"LATER": 100, "TECH": -20}},
    "Young": {"values": {"YOUNG": 1000}},
    "Edited": {},
    "Extended": {},
    "Rounded": {},
}


@dataclass
class Morning:
    """A desk after a run, what failed in that run, and the message that it sent."""

    fund: Fund
    failures: dict
    message: str


@pytest.fixture(scope="module")
def on_the_eve(tmp_path_factory):
    fund = Fund(tmp_path_factory.mktemp("eve"), CLOSES | {"YOUNG": SPX["2008-08-01":]}, QUOTED, {})
    return with_portfolios(fund, **FROM_THE_EVE).run(EVE)


@pytest.fixture(scope="module")
def morning(on_the_eve, tmp_path_factory):
    """The last day, on which something is wrong with each portfolio but Twin."""
    fund = with_portfolios(on_the_eve.copied_to(tmp_path_factory.mktemp("faulty")), **FROM_THE_EVE, **FROM_THE_LAST_DAY)
    fund.file_of("LOST").unlink()
    for series, factor in {"DIVIDEND": 0.99, "SPLIT": 0.5, "RESTATED": 0.37}.items():
        fund.deliver(series, factor * SPX)
    fund.deliver("WRONG", TECH.mask(TECH.index >= DAY_BEFORE, 0.6 * TECH))
    fund.deliver("CHFUSD", EURUSD.mask(EURUSD.index >= DAY_BEFORE, 1.01 * EURUSD))
    fund.deliver("LATE", SPX[:DAY_BEFORE])
    fund.deliver("LATER", SPX[:EVE])
    hold(fund, "Edited", "2008-08-20,SPX,10", "2008-08-25,SPX,10", "2008-08-27,SPX,10", "2008-08-29,SPX,10")
    hold(fund, "Extended", "2008-08-27,SPX,10")
    hold(fund, "Rounded", "2008-08-29,SPX,10")
    with Webhook() as webhook:
        fund.configure(alerts={"notify": [webhook.address]})
        failures = failures_of_run(fund)
    return Morning(fund, failures, str(webhook.messages[-1]))


@pytest.fixture(scope="module")
def faulty(morning):
    return morning.fund


@pytest.fixture(scope="module")
def mended(faulty, tmp_path_factory):
    """The last day again, with the right closes, the right snapshots and a proxy."""
    fund = faulty.copied_to(tmp_path_factory.mktemp("mended"))
    fund.configure(alerts={})
    for series in ("LOST", "WRONG", "CHFUSD", "LATE", "LATER"):
        fund.deliver(series, CLOSES[series])
    hold(fund, "Edited", "2008-08-20,SPX,10", "2008-08-25,SPX,40", "2008-08-27,SPX,10", "2008-08-29,SPX,20")
    hold(fund, "Extended", "2008-08-25,SPX,5", "2008-08-27,SPX,10")
    hold(fund, "Rounded", "2008-08-29,SPX,10.0001")
    with_proxy = FROM_THE_LAST_DAY["Young"] | {"proxies": {"YOUNG": "SPX"}}
    return with_portfolios(fund, **FROM_THE_LAST_DAY | {"Young": with_proxy}).run()


@pytest.fixture(scope="module")
def twin(faulty):
    """The figures when nothing goes wrong."""
    return risk(faulty, "Twin")


def days_issued_again(fund, portfolio):
    return [day for (day,) in fund.rows("select as_of::text from replaced_forecasts where series = ?", portfolio)]


def test_an_edited_snapshot_is_a_correction(faulty, mended):
    before, after = risk(faulty, "Edited"), risk(mended, "Edited")
    assert after["var"].tolist() == pytest.approx([*before["var"][:-1], 2 * before["var"].iloc[-1]])
    assert (after["loss"] / before["loss"])[:-1].tolist() == pytest.approx([1, 1, 1, 4, 4, 1, 1])
    assert marked(mended, "Edited") == {"2008-08-25": "corrected", "2008-08-26": "corrected"}
    assert days_issued_again(mended, "Edited") == [LAST]


def test_the_backtests_see_a_corrected_loss_against_the_value_that_the_forecast_was_for(mended):
    after = risk(mended, "Edited")
    ratios = mended.frame("select loss / var as ratio from forecasts where series = 'Edited' order by as_of")["ratio"]
    assert ratios.tolist() == pytest.approx((after["loss"] / after["var"]).tolist(), nan_ok=True)


def test_a_correction_too_small_to_show_says_that_var_stays(faulty, mended):
    detail = mended.value("select detail from doubts where series = 'Rounded'")
    assert detail.endswith(f"The VaR of Rounded stays at USD {risk(faulty, 'Rounded')['var'][LAST]:,.0f}.")


def test_snapshots_from_before_the_first_are_forecast_too(mended):
    after = risk(mended, "Extended")
    assert after.index[0] == "2008-08-25" and after["loss"].count() == 4
    assert mended.value("select n from backtest_status where series = 'Extended'") == 4


@pytest.mark.parametrize(
    ("portfolio", "series", "mark"), [("WrongClose", "WRONG", "doubtful"), ("WrongRate", "CHFUSD", "sound")]
)
def test_a_corrected_close_or_rate_issues_the_waiting_forecast_again(faulty, mended, twin, portfolio, series, mark):
    before, after = risk(faulty, portfolio), risk(mended, portfolio)
    assert before["trust"][LAST] == mark
    assert after["var"].tolist() == pytest.approx([*before["var"][:-1], twin["var"][LAST]])
    assert after["loss"].equals(twin["loss"]) and not before["loss"].equals(twin["loss"])
    assert marked(mended, portfolio) == {DAY_BEFORE: "corrected"}
    detail = mended.value("select detail from doubts where series = ?", series)
    assert f"The VaR of {portfolio} was issued again: USD {twin['var'][LAST]:,.0f}, not" in detail


def test_a_late_close_marks_the_figure_and_tells_someone(faulty, morning):
    assert marked(faulty, "Late") == {LAST: "stale"}
    assert f"no close after {DAY_BEFORE}" in morning.message
    assert f"Late is USD {risk(faulty, 'Late')['var'][LAST]:,.0f} at the last good close" in morning.message


def test_a_late_close_that_arrives_in_time_leaves_no_mark(mended, twin):
    assert risk(mended, "Late").equals(twin)
    assert days_issued_again(mended, "Late") == [LAST]


def test_a_forecast_that_went_without_a_late_close_stands_and_stays_marked(faulty, mended, twin):
    without, after = risk(faulty, "Later")["var"], risk(mended, "Later")
    assert after["loss"].equals(twin["loss"]) and after["var"][:-1].equals(without[:-1])
    assert marked(mended, "Later") == {DAY_BEFORE: "corrected"}
    assert mended.value("select detail from doubts where series in ('Later', 'LATER')") == (
        "A close of LATER has come late, and has changed the values from 2008-08-28 to 2008-08-29. "
        f"The VaR of Later was issued again: USD {twin['var'][LAST]:,.0f}, not USD {without[LAST]:,.0f}."
    )


def test_only_a_lost_file_and_a_short_history_fail_anything(morning):
    assert morning.failures.keys() == {"LOST", "Lost", "Young"}


def test_a_failed_holding_is_the_portfolio_s_trouble_too(faulty, morning):
    assert morning.failures["Lost"].startswith("It rests on LOST, whose closes could not be read")
    assert risk(faulty, "Lost")["trust"][LAST] == "stale"


def test_a_short_history_fails_the_portfolio_until_it_has_a_proxy(morning, mended):
    assert re.search("YOUNG.*prox", morning.failures["Young"])
    assert risk(mended, "Young")["var"][LAST] > 10


@pytest.mark.parametrize(("portfolio", "mark"), [("Adjusted", "sound"), ("Restated", "corrected")])
def test_a_source_s_adjustment_flags_the_past_unless_it_is_for_a_dividend_or_a_split(
    on_the_eve, faulty, portfolio, mark
):
    before = risk(on_the_eve, portfolio)[:-2]
    after = risk(faulty, portfolio).loc[before.index]
    assert after["var"].equals(before["var"]) and set(after["trust"]) == {mark}
    assert after["loss"].equals(before["loss"]) == (mark == "sound")
