"""A calendar that lists a day which was no session, and the loss next to that day."""

import math
import re
import shlex
import tomllib
from importlib.resources import files

import pytest

from tests.support.desk import RECORD, assert_same_record, sp500
from tests.support.fund import Fund
from tests.support.receivers import Webhook

pytestmark = pytest.mark.slow

EVE, SHUT, NEXT, LATER = "2017-11-14", "2017-11-15", "2017-11-16", "2017-11-17"
TRUE = sp500("2017-03", "2017-11")
FALLEN = TRUE.where(TRUE.index < NEXT, TRUE * 0.98)
CLOSES = FALLEN.drop(SHUT)
LOSS = 100 * math.log(CLOSES[EVE] / CLOSES[NEXT])
LEAD = "is_lead and side = 'long'"
REFUSALS = {
    f"SPX {SHUT} {EVE}": "has a close for 2017-11-14",
    "SPX 2017-11-11": "is no session of XNYS",
    "SPX 2017-07-04": "is no session of XNYS",
    f"SPX {SHUT} --undo": "no holiday on 2017-11-15 to take back",
    f"DAX {SHUT}": "Unknown series",
}


def fund_of(folder, calendar="XNYS"):
    quoted = {"SPX": {"currency": "USD", "models": ["normal"]} | ({"calendar": calendar} if calendar else {})}
    return Fund(folder, {"SPX": CLOSES}, quoted, {"quantities": {"SPX": 1000}, "models": ["normal"]})


@pytest.fixture(scope="module")
def eve(tmp_path_factory):
    return fund_of(tmp_path_factory.mktemp("eve")).run(EVE)


@pytest.fixture(scope="module")
def right(tmp_path_factory):
    """Without a calendar the missing day counts as a holiday, so this fund has the right figures."""
    return fund_of(tmp_path_factory.mktemp("right"), calendar=None).run(NEXT)


@pytest.fixture(scope="module")
def refused(tmp_path_factory, eve):
    """The fund after each command of REFUSALS, and their results."""
    fund = eve.copied_to(tmp_path_factory.mktemp("refused"))
    return fund, {arguments: cevt(fund, f"prices holiday {arguments}") for arguments in REFUSALS}


@pytest.fixture(scope="module")
def shut(tmp_path_factory, refused):
    """The run of SHUT finds no close."""
    fund, _ = refused
    return fund.copied_to(tmp_path_factory.mktemp("shut")).run(SHUT)


@pytest.fixture(scope="module")
def receiver():
    with Webhook() as webhook:
        yield webhook


@pytest.fixture(scope="module")
def gap(tmp_path_factory, shut, receiver):
    """The close of NEXT comes, with a large loss. This run and that of `later` send their alerts to `receiver`."""
    return run_and_notify(shut.copied_to(tmp_path_factory.mktemp("gap")), NEXT, receiver)


@pytest.fixture(scope="module")
def later(tmp_path_factory, gap, receiver):
    """One more day passes, and nobody has recorded the holiday."""
    return run_and_notify(gap.copied_to(tmp_path_factory.mktemp("later")), LATER, receiver)


@pytest.fixture(scope="module")
def holiday(tmp_path_factory, gap):
    """A person records the holiday on NEXT."""
    fund = gap.copied_to(tmp_path_factory.mktemp("holiday"))
    assert cevt(fund, f"prices holiday SPX {SHUT} --note 'Shut for a storm'").returncode == 0
    return fund


def run_and_notify(fund, day, webhook):
    fund.configure(alerts={"notify": [webhook.address], "digest": "never", "repeat_days": 0})
    fund.run(day).configure(alerts={})
    return fund


def cevt(fund, line):
    return fund.call(*shlex.split(line))


def flags(fund):
    return dict(fund.rows(f"select series, trust from latest_forecasts where {LEAD}"))


def messages(fund, rule):
    return dict(fund.rows("select series, message from alerts where rule = ? order by alert_id", rule))


def open_alerts(fund):
    return fund.rows("select rule from alerts where severity = 'operational' and resolved_on is null")


def assert_scored_as(right, fund):
    views = (*RECORD, "portfolio_risk")
    assert_same_record(fund.record(views), right.record(views))
    assert fund.rows(f"select loss, breach from forecasts where {LEAD} and series = 'SPX' and as_of = '{EVE}'") == [
        (pytest.approx(LOSS), True)
    ]
    assert open_alerts(fund) == [] and set(messages(fund, "breach")) == {"SPX", "Fund"}


def test_the_world_preset_gives_the_euro_stoxx_the_holidays_of_zurich():
    preset = tomllib.loads(files("cevt.cli").joinpath("presets/world.toml").read_text("utf-8"))
    assert [each["calendar"] for each in preset["series"] if each["name"] == "STOXX50"] == ["XSWX"]


def test_a_missing_session_is_a_gap_whose_alert_offers_a_holiday(gap):
    assert flags(gap) == {"SPX": "gap", "Fund": "gap"}
    offered = re.search(r"`cevt (prices holiday [^`]*)`", messages(gap, "gap")["SPX"])[1]
    assert offered == f"prices holiday SPX {SHUT}"


def test_a_holiday_scores_the_move_and_reissues_the_forecast(holiday, right):
    fund = holiday
    assert_scored_as(right, fund)
    assert fund.rows("select distinct series, as_of::varchar from replaced_forecasts order by all") == [
        ("Fund", NEXT),
        ("SPX", NEXT),
    ]
    assert fund.rows("select action, date::varchar, note from audit_log") == [("holiday", SHUT, "Shut for a storm")]
    assert fund.rows("from data_issues where kind = 'missing'") == []
    assert fund.value(f"select count(*) from alerts where rule = 'breach' and raised_on = '{NEXT}'") == 2


def test_a_holiday_can_be_recorded_before_the_next_close_has_come(tmp_path, shut, right):
    fund = shut.copied_to(tmp_path)
    assert flags(fund) == {"SPX": "stale", "Fund": "stale"}
    assert f"`cevt prices holiday SPX {SHUT}`" in messages(fund, "stale_data")["SPX"]
    assert cevt(fund, f"prices holiday SPX {SHUT}").returncode == 0
    assert flags(fund) == {"SPX": "sound", "Fund": "sound"} and open_alerts(fund) == []
    assert_scored_as(right, fund.run(NEXT))
    assert messages(fund, "gap") == messages(fund, "unscored_loss") == {}


def test_forecasts_that_already_have_an_outcome_stand_and_are_flagged(tmp_path, later):
    fund = later.copied_to(tmp_path)
    issued = f"select var, trust from forecasts where {LEAD} and series = 'SPX' and as_of = '{NEXT}'"
    [(var, _)] = fund.rows(issued)
    assert cevt(fund, f"prices holiday SPX {SHUT}").returncode == 0
    assert fund.rows(issued) == [(var, "corrected")] and flags(fund) == {"SPX": "sound", "Fund": "sound"}


def test_a_holiday_can_be_taken_back(tmp_path, gap, holiday):
    fund = holiday.copied_to(tmp_path)
    assert cevt(fund, f"prices holiday SPX {SHUT} --undo").returncode == 0
    assert_same_record(fund.record(), gap.record())


def test_a_close_that_comes_after_all_for_a_holiday_is_used(tmp_path, holiday):
    fund = holiday.copied_to(tmp_path)
    fund.deliver("SPX", FALLEN)
    assert fund.run(NEXT).rows(f"select close, sessions from prices where date >= '{SHUT}' order by date") == [
        (pytest.approx(FALLEN[SHUT]), 1),
        (pytest.approx(FALLEN[NEXT]), 1),
    ]


@pytest.mark.parametrize(("arguments", "reason"), REFUSALS.items())
def test_a_day_that_cannot_be_a_holiday_is_refused(refused, arguments, reason):
    _, results = refused
    assert results[arguments].returncode == 2 and reason in " ".join(results[arguments].stderr.split())


def test_a_refused_holiday_records_nothing(shut):
    assert flags(shut)["SPX"] == "stale" and shut.rows("from audit_log") == []


def test_a_series_without_a_calendar_needs_no_holidays(tmp_path, right):
    result = cevt(right.copied_to(tmp_path), f"prices holiday SPX {SHUT}")
    assert result.returncode == 2 and "has no `calendar`" in result.stderr


def test_a_loss_beyond_the_var_for_its_sessions_is_sent_once(eve, later, receiver):
    var = eve.value(f"select var from latest_forecasts where {LEAD} and series = 'SPX'")
    money_var = eve.value(f"select var from portfolio_risk where as_of = '{EVE}'")
    [text] = [text for text in receiver.texts if "not scored" in text]
    assert f"SPX fell {1 - CLOSES[NEXT] / CLOSES[EVE]:.2%}" in text
    assert f"those 2 sessions, {-math.expm1(-var * math.sqrt(2) / 100):.2%}" in text
    assert f"Fund lost USD {1000 * (CLOSES[EVE] - CLOSES[NEXT]):,.0f}" in text
    assert f"USD {money_var * math.sqrt(2):,.0f}" in text
    assert all(f"`cevt prices holiday SPX {SHUT}`" in each for each in messages(later, "unscored_loss").values())


def test_confirming_the_close_after_a_gap_repeats_the_unscored_loss(tmp_path, later):
    fund = later.copied_to(tmp_path)
    result = cevt(fund, f"prices confirm SPX {NEXT}")
    assert result.returncode == 0
    printed = " ".join(result.stdout.split())
    assert "SPX fell" in printed and "Fund lost" in printed and "prices holiday" in printed
    assert fund.value("select count(*) from alerts where rule = 'unscored_loss'") == 2


def test_a_large_loss_is_told_by_a_backfill_and_across_a_quarantined_close(tmp_path):
    fund = fund_of(tmp_path)
    fund.deliver("SPX", FALLEN.mask(FALLEN.index == SHUT, -1.0))
    told = messages(fund.run(), "unscored_loss")
    assert set(told) == {"SPX", "Fund"} and f"cevt prices override SPX {SHUT} CLOSE" in told["SPX"]


def test_a_small_move_across_a_gap_is_only_a_gap(tmp_path, eve):
    fund = eve.copied_to(tmp_path)
    fund.deliver("SPX", TRUE.drop(SHUT))
    assert messages(fund.run(NEXT), "unscored_loss") == {} and set(messages(fund, "gap")) == {"SPX"}
