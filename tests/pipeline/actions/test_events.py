"""Spin-offs and takeovers through the whole run."""

import numpy as np
import pandas as pd
import pytest

from tests.pipeline.actions.twin import DAY, EVE, FIRST, LAST, USD, WHOLE, assert_like_the_twin, figures
from tests.pipeline.portfolios.samples import hold, with_portfolios
from tests.support.fund import Fund

pytestmark = pytest.mark.slow

PARENT = WHOLE.mask(WHOLE.index >= DAY, 0.7 * WHOLE)


@pytest.fixture(scope="module")
def not_yet_run(tmp_path_factory):
    """A fund with a share that splits on the last day, and a parent that has a model and spins off a child."""
    closes = {"A": WHOLE / 4, "PARENT": PARENT, "CHILD": 0.3 * WHOLE[DAY:]}
    quoted = {
        "A": USD | {"actions": [{"date": LAST, "split": 4}]},
        "PARENT": USD | {"actions": [{"date": DAY, "spin_off": "CHILD"}], "models": ["hs"]},
        "CHILD": USD,
    }
    fund = Fund(tmp_path_factory.mktemp("fund"), closes, quoted, {"positions": "positions.csv"})
    return fund.hold(f"{FIRST},A,1000", f"{FIRST},PARENT,500")


@pytest.fixture(scope="module")
def daily(not_yet_run, tmp_path_factory):
    return not_yet_run.copied_to(tmp_path_factory.mktemp("daily")).run(EVE).run(DAY).run()


@pytest.fixture(scope="module")
def backfill(not_yet_run, tmp_path_factory):
    """That fund, beside three that get half a share of HALF for each that they hold, and one whose TARGET stops."""
    fund = not_yet_run.copied_to(tmp_path_factory.mktemp("backfill"))
    others = {
        "RAW": PARENT,
        "ADJUSTED": 0.7 * WHOLE,
        "HALF": 0.6 * WHOLE[DAY:],
        "WHOLE": WHOLE,
        "TARGET": 2 * WHOLE[:EVE],
    }
    for name, closes in others.items():
        fund.deliver(name, closes)
        fund.amend_series(name, models=[], **USD)
    for name in ("RAW", "ADJUSTED"):
        fund.amend_series(name, actions=[{"date": DAY, "spin_off": "HALF", "ratio": 0.5}])
    hold(fund, "Booked", f"{FIRST},RAW,1000", f"{DAY},RAW,1000", f"{DAY},HALF,500")
    hold(fund, "Unbooked", f"{FIRST},RAW,1000")
    hold(fund, "Adjusted", f"{FIRST},ADJUSTED,1000")
    with_target = {"quantities": {"WHOLE": 10, "TARGET": 100}}
    return with_portfolios(
        fund, Fund={"positions": "positions.csv"}, Booked={}, Unbooked={}, Adjusted={}, Bid=with_target
    ).run()


def held_on_the_last_day(fund, portfolio):
    return fund.rows(
        "select series, quantity from positions where portfolio = ? and date = ? order by 1", portfolio, LAST
    )


@pytest.mark.parametrize("portfolio", ["Booked", "Unbooked", "Adjusted"])
def test_a_spin_off_takes_one_line_and_causes_no_loss(backfill, portfolio):
    assert_like_the_twin(backfill, portfolio)


def test_the_new_shares_of_a_spin_off_are_held_before_the_custodian_books_them(backfill):
    assert held_on_the_last_day(backfill, "Unbooked") == [("HALF", 500), ("RAW", 1000)]


def test_daily_runs_through_a_split_and_a_spin_off_equal_one_backfill(daily, backfill):
    pd.testing.assert_frame_equal(figures(daily, "Fund"), figures(backfill, "Fund"))
    assert figures(daily, "Fund")["net_value"].tolist() == pytest.approx((1500 * WHOLE[FIRST:]).tolist())
    for fund in (daily, backfill):
        assert fund.rows("select distinct trust from forecasts where series in ('Fund', 'PARENT')") == [("sound",)]
        loss = fund.value("select loss from forecasts where series = 'PARENT' and side = 'long' and date = ?", DAY)
        assert loss == pytest.approx(100 * np.log(WHOLE[EVE] / WHOLE[DAY]))


def test_a_holding_whose_closes_stop_is_stale_and_its_alert_says_how_to_declare_a_takeover(backfill):
    assert backfill.value("select trust from latest_forecasts where series = 'Bid'") == "stale"
    advice = backfill.value("select message from alerts where rule = 'stale_data' and series = 'TARGET'")
    assert f"`actions = [{{ date = {DAY}, cash = PRICE }}]`" in advice


def test_a_takeover_turns_the_holding_into_cash_and_leaves_nothing_stale(backfill, tmp_path):
    fund = backfill.copied_to(tmp_path).amend_series("TARGET", actions=[{"date": DAY, "cash": 700}]).run()
    assert fund.value("select trust from latest_forecasts where series = 'Bid'") == "sound"
    assert held_on_the_last_day(fund, "Bid") == [("USD", 70_000), ("WHOLE", 10)]
    loss = fund.value("select loss from holding_losses where series = 'TARGET' and date = ?", DAY)
    assert loss == pytest.approx(100 * (2 * WHOLE[EVE] - 700))
    assert fund.value("select count(*) from alerts where rule = 'stale_data' and resolved_on is null") == 0
