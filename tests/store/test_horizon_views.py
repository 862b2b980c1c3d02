import numpy as np
import pandas as pd
import pytest

import cevt
from cevt.backtests.overlap import backtest_horizon
from tests.support.desk import Desk, assert_same_record, sp500
from tests.support.fund import Fund

pytestmark = pytest.mark.slow

CLOSES = sp500("2007", "2009-06-30").drop(sp500("2009-02-02", "2009-02-20").index)
SETTINGS = {"models": ["gjr-t-evt", "hs"], "window": 200, "levels": [0.95, 0.99], "horizons": [3, 10]}
VIEWS = ("horizon_forecasts", "horizon_backtests")


@pytest.fixture(scope="module")
def backfill(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("horizons"), {"SPX": CLOSES}, **SETTINGS).run()


def test_the_view_has_the_forecasts_and_outcomes_of_roll(backfill):
    expected = cevt.roll(CLOSES, "gjr-t-evt", 200, levels=[0.95, 0.99], horizon=10)
    found = backfill.frame("from horizon_forecasts where is_lead and horizon = 10 order by side, level, as_of")
    assert expected["loss"].isna().sum() == 2 * 2 * (10 + 10)  # before the hole, and before the end
    columns = ["model", "side", "level", "horizon", "as_of", "var", "es", "date", "loss", "breach"]
    found["breach"] = found["breach"].astype("boolean")
    pd.testing.assert_frame_equal(found[columns], expected[columns], check_dtype=False, rtol=1e-9)


def test_the_backtests_are_those_of_the_function(backfill):
    key = ["model", "side", "level", "horizon"]
    found = backfill.frame("from horizon_backtests").set_index(key)
    for values, rows in backfill.frame("from horizon_forecasts order by as_of").groupby(key):
        expected = backtest_horizon(rows["loss"], rows["var"], values[3], values[2], rows["es"])
        np.testing.assert_allclose(found.loc[values, expected.index].astype(float), expected, atol=1e-6)
    assert len(found) == 16 and found["breaches"].min() == 0
    rejected = found[["kupiec_p", "z2_p"]].min(axis="columns") < 0.05
    assert found["verdict"].isin(["watch", "fail"]).equals(rejected)


def test_daily_runs_equal_one_backfill(backfill, tmp_path):
    daily = Desk(tmp_path, {"SPX": CLOSES}, **SETTINGS)
    for as_of in ("2009-05-28", "2009-06-01", None):
        daily.run(as_of)
    assert_same_record(daily.record(VIEWS), backfill.record(VIEWS))


def test_a_corrected_close_changes_what_came_of_a_forecast_and_not_the_forecast(backfill, tmp_path):
    desk, closes = backfill.copied_to(tmp_path), CLOSES.copy()
    first, last = closes.index[[-25, -15]]
    query = "select var, loss from horizon_forecasts where is_lead and side = 'long' and horizon = 10 and as_of = ?"
    before = desk.frame(query + " order by level", first)
    closes[last] *= 1.01
    desk.deliver("SPX", closes)
    after = desk.run().frame(query + " order by level", first)
    assert after["var"].equals(before["var"])
    np.testing.assert_allclose(after["loss"], 100 * np.log(closes[first] / closes[last]))
    assert desk.value("select count(*) from replaced_horizon_forecasts where as_of = ?", closes.index[-1]) == 16


def test_a_portfolio_is_scored_on_the_holdings_left_alone(tmp_path):
    closes, portfolio = sp500("2008-04", "2008-10"), {"values": {"SPX": -1e6}, "horizons": [10]}
    fund = Fund(tmp_path, {"SPX": closes}, {"SPX": {"currency": "USD"}}, portfolio).run()
    found = fund.frame("select as_of, loss from horizon_forecasts where loss is not null order by as_of")
    expected = (100 * (closes.shift(-10) / closes - 1))[100:-10]
    np.testing.assert_allclose(found["loss"], expected)
    assert fund.rows("select series, side, n from horizon_backtests") == [("Fund", "long", len(expected))]
