"""Word of closes that are doubtful, held, missing or corrected, in the run that finds them."""

import re
import shlex

import pandas as pd
import pytest

from tests.alerts.desks import alerting
from tests.support.desk import sp500

pytestmark = pytest.mark.slow


def spoilt(**factors):
    closes = sp500("2001", "2008")
    for day, factor in factors.items():
        closes[pd.Timestamp(day[1:])] *= factor
    return closes


def follow(cevt, text, verb):
    """Runs the command that the message gives."""
    status, out = cevt(*shlex.split(re.search(rf"`cevt (prices {verb} [^`]*)`", text)[1]))
    assert status == 0, out


def test_a_doubtful_close_is_told_with_its_source_and_effect_and_the_command_settles_it(desk, cevt, webhook):
    desk.deliver("SPX", spoilt(d20070103=0.8)[:"2007-01-03"])
    alerting(desk, rules={"stale_data": {"enabled": False}})
    desk.run("2007-01-03")
    [text] = webhook.texts
    assert "doubtful" in text.splitlines()[0] and "The forecast is flagged 'doubtful'" in text
    assert all(part in text for part in ("1133.27", "closes0.csv", "VaR went from"))  # 0.8 × 1416.60
    follow(cevt, text, "confirm")
    assert desk.rows("select rule from alerts where severity = 'operational' and resolved_on is null") == []


def test_a_correction_is_told_once_and_so_is_the_breach_that_it_brings_to_light(desk, webhook):
    closes = sp500("2001", "2008")
    desk.deliver("SPX", closes.mask(closes.index == "2007-02-27", closes["2007-02-26"] - 1))
    desk.run("2007-02-27").deliver("SPX", closes)
    desk.run("2007-02-27").alert("2007-02-27")
    [text] = webhook.texts
    assert "SPX fell 3.47%" in text.splitlines()[0] and "to 1399.04" in text and "issued again" in text


def test_each_held_close_is_announced_though_an_earlier_one_is_left_alone(desk, webhook):
    desk.deliver("SPX", spoilt(d20070103=100, d20070124=-1, d20070125=-1))
    alerting(desk, digest="daily", repeat_days=0, rules={"gap": {"enabled": False}})
    for day in ("2007-01-03", "2007-01-23", "2007-01-24", "2007-01-25"):
        desk.run(day)
    first, second, third = webhook.texts
    assert "2007-01-03" in first and "`cevt prices discard SPX 2007-01-24`" in second and "2007-01-25" in third
    assert "RESOLVED" not in third
    assert desk.value("select count(*) from alerts where rule = 'held_close' and resolved_on is null") == 2


def test_a_halt_is_told_as_it_goes_on_and_again_when_the_market_reopens(desk, webhook):
    closes = sp500("2001", "2008")
    desk.deliver("SPX", closes.drop(closes["2007-01-01":"2007-01-31"].index))
    desk.run("2007-01-16").run("2007-02-01")
    stale, gap = webhook.texts
    assert stale.startswith("cevt: SPX has had no close since 2006-12-29")
    assert "follows a gap" in gap and "`cevt prices confirm SPX 2007-02-01`" in gap
