import re
from datetime import date
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import cevt
from cevt.errors import SettingsError
from cevt.models.rolling.series import roll_models
from cevt.pipeline.run import RunFailed
from cevt.store.database import Database
from tests.pipeline.cases import OneSeries
from tests.support.desk import RECORD, Desk, assert_same_record, nasdaq, sp500

CLOSES = sp500("2006-10", "2008")
FORK = "2008-06-16"


@pytest.fixture(scope="module")
def backfilled(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("backfilled"), {"SPX": CLOSES}).run()


@pytest.fixture(scope="module")
def june(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("june"), {"SPX": CLOSES}).run("2008-06-13")


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    """A desk in which four series cannot be forecast, and the error of its first run."""
    altered = CLOSES.copy()
    altered[FORK:] *= np.exp(np.random.default_rng(0).normal(0, 0.01, len(altered[FORK:])).cumsum())
    failing = {"SHORT": nasdaq()[:100], "GONE": nasdaq(), "IMPOSSIBLE": nasdaq()[:300], "ONE SHORT": CLOSES[:250]}
    desk = Desk(tmp_path_factory.mktemp("failed"), {"ALTERED": altered, **failing, "ENOUGH": CLOSES[:251]})
    desk.file_of("GONE").unlink()

    def faulty(returns, *rest, **options):
        rolled = roll_models(returns, *rest, **options)
        rolled.tables["forecasts"]["es"][0] *= np.nan if len(returns) == 300 else 1
        return rolled

    with patch("cevt.models.rolling.series.roll_models", faulty), pytest.raises(RunFailed) as failure:
        desk.run()
    return desk, str(failure.value)


@pytest.fixture
def desk(tmp_path, june):
    return june.copied_to(tmp_path / "desk")


@pytest.fixture
def caught_up(tmp_path, backfilled):
    return backfilled.copied_to(tmp_path / "caught up")


@pytest.mark.slow
def test_forty_daily_runs_across_two_month_ends_leave_what_one_backfill_does(tmp_path):
    models = ["ensemble", "gjr-t-evt", "hs", {"name": "every-7", "spec": "garch-n-fhs", "refit": 7}]
    days = CLOSES["2008-09-15":].index[:41]
    closes = {"SPX": CLOSES["2007-06":]}
    stepped, at_once = (Desk(tmp_path / name, closes, models=models) for name in ("stepped", "at-once"))
    for day in days:
        stepped.run(day)
    at_once.run(days[-1])

    assert_same_record(stepped.record(), at_once.record())
    alerts = "select rule, side, level, raised_on, resolved_on, message from alerts order by all"
    assert stepped.rows(alerts) == at_once.rows(alerts) != []
    live = stepped.rows("select distinct as_of from forecasts where not backfilled order by all")
    assert live == [(day.date(),) for day in days]
    reviewed = "select distinct date::varchar from monthly_backtests order by all"
    assert stepped.rows(reviewed) == [("2008-09-15",), ("2008-10-01",), ("2008-11-03",)]
    assert at_once.rows(reviewed) == [("2008-11-10",)]


def test_the_views_hold_what_the_python_functions_give(backfilled):
    desk = backfilled
    rolled = cevt.roll(CLOSES, "garch-n-evt", window=250, levels=[0.99]).query("side == 'long'")
    track = "model = 'garch-n-evt' and side = 'long' and level = 0.99"
    stored = desk.frame(f"from forecasts where {track} order by as_of")
    for column in ("var", "es", "mean", "volatility", "loss", "tail_probability"):
        np.testing.assert_allclose(stored[column], rolled[column], rtol=1e-6, err_msg=column)

    scored = stored.dropna(subset="loss")
    expected = cevt.backtest(scored["loss"], scored["var"], 0.99, scored["es"], scored["tail_probability"])
    backtests = desk.frame(f"from backtests where {track} order by date")
    for column in expected.select_dtypes("number"):
        np.testing.assert_allclose(
            backtests[column].astype(float), expected[column].astype(float), rtol=1e-9, atol=1e-12, err_msg=column
        )
    watched = desk.frame("from monitor where model = 'garch-n-evt' and side = 'long' order by date")
    np.testing.assert_array_equal(watched["score"], cevt.monitor(scored["tail_probability"])["score"])


def test_a_forecast_is_scored_against_the_next_close(backfilled):
    rows = backfilled.rows(
        "select side, date, loss from forecasts where as_of = '2008-10-10' and model = 'hs' and level = 0.99 order by 1"
    )
    rise = 100 * np.log(CLOSES["2008-10-13"] / CLOSES["2008-10-10"])
    assert rows == [
        ("long", date(2008, 10, 13), pytest.approx(-rise)),
        ("short", date(2008, 10, 13), pytest.approx(rise)),
    ]


def test_closes_after_a_date_change_no_forecast_up_to_it(failed, backfilled):
    desk, _ = failed
    other = OneSeries(desk, "ALTERED")
    issued = f"select model, side, level, as_of, var, es from forecasts where as_of {{}} '{FORK}' order by all"
    assert other.rows(issued.format("<")) == backfilled.rows(issued.format("<"))
    assert other.rows(issued.format(">=")) != backfilled.rows(issued.format(">="))


def every_view_but_runs(desk):
    with cevt.connect(desk.database) as reader:
        views = reader.execute("select view_name from duckdb_views() where comment is not null").fetchall()
        return {view: reader.execute(f"from {view} order by all").df() for (view,) in views if view != "runs"}


def test_a_repeated_run_adds_only_its_row_in_runs(caught_up):
    before = every_view_but_runs(caught_up)
    assert_same_record(every_view_but_runs(caught_up.run()), before)
    assert caught_up.rows("select status, new_forecasts > 0 from runs") == [("completed", True), ("completed", False)]


def test_an_earlier_as_of_takes_nothing_away(caught_up, backfilled):
    assert_same_record(caught_up.run("2008-03-03").record(), backfilled.record())


def test_a_missing_file_and_a_short_history_fail_their_own_series_alone(failed):
    desk, error = failed
    assert "SHORT: It has 100 closes, and the model 'garch-n-evt' needs 251." in error
    assert re.search(r"^GONE: .*closes2\.csv", error, re.M)
    assert desk.rows("select distinct series from forecasts order by all") == [("ALTERED",), ("ENOUGH",)]
    assert desk.rows("select status, errors from runs") == [("failed", error)]


def test_an_impossible_forecast_is_never_issued_and_fails_its_series(failed):
    desk, error = failed
    assert re.search(r"^IMPOSSIBLE: The model 'garch-n-evt' gave .* an ES of nan", error, re.M)
    assert OneSeries(desk, "IMPOSSIBLE").rows("from forecasts") == []


def test_the_number_of_closes_that_the_message_asks_for_is_enough(tmp_path, failed):
    desk, error = failed
    assert re.search(r"^ONE SHORT: It has 250 closes.* needs 251", error, re.M)

    desk = desk.copied_to(tmp_path)
    desk.configure(series=desk.settings["series"][-2:])
    desk.deliver("ONE SHORT", CLOSES[:251])
    desk.deliver("ENOUGH", CLOSES[:252])
    desk.run()
    assert OneSeries(desk, "ONE SHORT").value("select count(distinct as_of) from forecasts") == 1
    assert OneSeries(desk, "ENOUGH").rows("select distinct n, verdict from backtest_status") == [(1, "too few days")]


def test_a_new_series_model_and_level_are_backfilled(tmp_path, desk):
    grown = {"models": ["garch-n-evt", "hs", "gjr-t"], "levels": [0.95, 0.975, 0.99]}
    desk.deliver("NASDAQ", nasdaq("2007-06", "2008"))
    desk.configure(**grown)
    fresh = Desk(tmp_path / "fresh", {"SPX": CLOSES, "NASDAQ": nasdaq("2007-06", "2008")}, **grown)
    views = (*RECORD, "model_ranking")
    assert_same_record(desk.run().record(views), fresh.run().record(views))


def test_a_removed_model_keeps_its_history_and_catches_up_when_it_returns(desk, backfilled):
    desk.configure(models=["hs"], levels=[0.99])
    desk.run("2008-09-30")
    assert desk.rows("select distinct model, level, as_of::varchar, active from latest_forecasts order by all") == [
        ("garch-n-evt", 0.975, "2008-06-13", False),
        ("garch-n-evt", 0.99, "2008-06-13", False),
        ("hs", 0.975, "2008-06-13", False),
        ("hs", 0.99, "2008-09-30", True),
    ]
    assert desk.rows("select distinct model, level from model_ranking") == [("hs", 0.99)]
    desk.configure(models=["garch-n-evt", "hs"], levels=[0.975, 0.99])
    assert_same_record(desk.run().record(), backfilled.record())


def test_changing_a_model_that_has_history_is_refused_with_the_two_ways_out(caught_up):
    caught_up.configure(models=[{"spec": "garch-n-evt", "window": 300}, "hs"])
    with pytest.raises(SettingsError, match=r"window from 250 to 300.*new name.*cevt rebuild --model garch-n-evt"):
        caught_up.run()


def test_a_hole_is_reported_and_not_scored(desk):
    desk.deliver("SPX", pd.concat([CLOSES[:"2008-06-13"], CLOSES["2008-07-15":]]))
    desk.run("2008-07-15").run()
    assert desk.rows("select distinct date, loss from forecasts where as_of = '2008-06-13'") == [(None, None)]
    assert desk.value("select log_return from prices where date = '2008-07-15'") is None
    assert desk.value("select count(*) from forecasts where as_of = '2008-07-15' and loss is not null") == 8
    assert desk.value("select count(*) from data_issues where date = '2008-07-15'") == 1


def test_no_view_holds_nan_or_infinity_even_for_a_rate_that_never_moves(tmp_path):
    desk = Desk(tmp_path, {"SPX": CLOSES, "PEG": CLOSES * 0 + 1.9558}, models=["ensemble", "garch-t", "hs"]).run()
    assert desk.value("select count(distinct series) from backtests") == 2
    doubles = """select table_name, list(column_name) from duckdb_columns()
        where data_type = 'DOUBLE' and comment is not null group by table_name"""
    searches = []
    for view, columns in desk.rows(doubles):
        faults = ", ".join(f"if(not isfinite({column}), '{view}.{column}', null)" for column in columns)
        searches.append(f"select coalesce({faults}) from {view}")
    assert desk.rows(" union ".join(searches)) == [(None,)]


def test_a_day_of_more_series_takes_no_more_queries(tmp_path, monkeypatch):
    queries, result, counts = [], Database._result, []
    monkeypatch.setattr(Database, "_result", lambda *asked: queries.append(asked) or result(*asked))
    for size in (2, 6):
        closes = {f"S{number}": CLOSES["2007-03":"2008-04"] for number in range(size)}
        desk = Desk(tmp_path / str(size), closes, models=["garch-n-evt"], levels=[0.99])
        desk.run("2008-03-28")
        for day in ("2008-03-31", "2008-04-01"):  # an ordinary day, and a refit day
            queries.clear()
            desk.run(day)
            counts.append(len(queries))
        assert desk.value("select count(distinct series) from fits where fit_date = '2008-04-01'") == size
    assert counts[:2] == counts[2:]
