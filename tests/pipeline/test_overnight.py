"""A run uses a later market's close when it is there and sound, and never waits for it."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import cevt
from cevt.alerts.messages import brief
from cevt.alerts.messages.compose import compose
from cevt.config import load_settings
from cevt.errors import CevtError, SettingsError
from cevt.reporting.snapshot import read_snapshot
from cevt.store.as_of_views import open_views
from tests.support.desk import Desk, assert_same_record, sp500

SPEC = "overnight-ensemble"
NEW_YORK = sp500("2006-06", "2007-07-10")
NEW_YORK["2007-07-05"] = round(NEW_YORK["2007-07-03"] * 0.985, 6)  # a fall that is large enough for the brief
_DATES = pd.bdate_range("2006-06-01", "2007-07-10")
_NEWS = np.log(NEW_YORK).diff().reindex(_DATES).shift().fillna(0)
TOKYO = 100 * np.exp((0.8 * _NEWS + np.random.default_rng(3).normal(0, 0.005, len(_DATES))).cumsum()).round(6)
TOKYO = TOKYO.drop(pd.Timestamp("2007-07-06"))
"""A market that follows New York. It is open on 4 July, which is a holiday there, and closed on 6 July."""

START, REFIT_DAY = "2007-06-29", "2007-07-02"
SERIES = [
    {"name": "Tokyo", "file": "tokyo.csv", "later_market": "NY", "models": [SPEC, "ensemble"], "horizons": [2]},
    {"name": "NY", "file": "ny.csv", "calendar": "XNYS", "models": ["riskmetrics"]},
]
LEAD_FORECASTS = "from forecasts where series = 'Tokyo' and is_lead"


def run(desk, as_of, new_york=None, tokyo=TOKYO):
    """Deliver both markets' closes up to a day, or else those given for New York, and run."""
    desk.deliver("Tokyo", tokyo[:as_of])
    desk.deliver("NY", NEW_YORK[:as_of] if new_york is None else new_york)
    return desk.run(as_of)


def new_desk(folder):
    return Desk(folder, series=SERIES, window=250, levels=[0.99])


def newest(desk, model=SPEC):
    query = "from latest_forecasts where series = 'Tokyo' and model = ? and side = 'long'"
    return desk.frame(query, model).iloc[0]


def is_unadjusted(desk):
    forecast = newest(desk)
    return forecast["status"] == "unadjusted" and forecast["var"] == newest(desk, "ensemble")["var"]


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    return run(new_desk(tmp_path_factory.mktemp("started")), START)


@pytest.fixture(scope="module")
def too_early(tmp_path_factory, started):
    """The run of REFIT_DAY comes before New York's close."""
    return run(started.copied_to(tmp_path_factory.mktemp("too early")), REFIT_DAY, NEW_YORK[:START])


@pytest.fixture(scope="module")
def backfill(tmp_path_factory):
    desk = new_desk(tmp_path_factory.mktemp("backfill"))
    desk.configure(report="risk.html")
    return run(desk, "2007-07-05")


def test_a_backfill_has_the_forecasts_of_roll_and_backtests_them(backfill):
    expected = cevt.roll(TOKYO[:"2007-07-05"], SPEC, 250, levels=0.99, later_market=NEW_YORK)
    found = backfill.frame(f"{LEAD_FORECASTS} order by side, as_of")
    columns = ["as_of", "var", "es", "status", "tail_probability", "overnight_move", "unadjusted_var"]
    pd.testing.assert_frame_equal(found[columns], expected[columns], check_dtype=False, rtol=1e-9)
    assert backfill.rows(f"select distinct status, overnight_move {LEAD_FORECASTS} and as_of = '2007-07-04'") == [
        ("ok", 0)
    ]
    for view in ("backtests", "monitor", "horizon_backtests"):
        assert backfill.value(f"select count(*) from {view} where model = ?", SPEC)
    assert backfill.rows("select model, later_market from models where later_market is not null") == [(SPEC, "NY")]


@pytest.mark.slow
def test_daily_runs_equal_one_backfill_although_a_later_close_comes_a_run_late(tmp_path, too_early):
    desk = too_early.copied_to(tmp_path / "desk")
    first = newest(desk)
    assert is_unadjusted(desk)
    assert "unadjusted: The forecast leaves out the overnight news" in desk.call("status").stdout
    assert newest(run(desk, REFIT_DAY))["status"] == "ok"
    for as_of in ("2007-07-04", "2007-07-05", "2007-07-05"):
        run(desk, as_of)
    assert_same_record(desk.record(), run(new_desk(tmp_path / "at once"), "2007-07-05").record())
    kept = desk.rows("select model, var, status from replaced_forecasts where side = 'long'")
    assert kept == [(SPEC, first["var"], "unadjusted")]


@pytest.mark.slow
def test_a_doubtful_later_close_is_used_only_once_it_is_confirmed(tmp_path, started):
    desk = started.copied_to(tmp_path)
    crash = NEW_YORK[:REFIT_DAY].copy()
    crash.iloc[-1] *= 0.9
    assert is_unadjusted(run(desk, REFIT_DAY, crash))
    assert desk.call("prices", "confirm", "NY", REFIT_DAY).returncode == 0
    forecast = newest(desk)
    assert forecast["status"] == "ok" and forecast["var"] > 1.5 * forecast["unadjusted_var"]


def test_a_later_market_that_has_never_loaded_fails_alone(tmp_path):
    desk = new_desk(tmp_path)
    desk.deliver("Tokyo", TOKYO[:START])
    with pytest.raises(CevtError, match="NY") as failure:
        desk.run(START)
    assert "Tokyo" not in str(failure.value) and is_unadjusted(desk)


@pytest.mark.slow
def test_a_corrected_outcome_is_scored_against_the_forecast_as_it_was_issued(tmp_path, too_early):
    desk = too_early.copied_to(tmp_path)
    run(desk, "2007-07-03")  # New York's close of 2 July comes with the outcome, which is too late.
    query = f"select as_of, var, status, tail_probability {LEAD_FORECASTS} and side = 'long' and as_of >= ? order by 1"
    issued = desk.frame(query, START)
    assert issued["status"].tolist() == ["ok", "unadjusted", "ok"]

    # Both markets are corrected, so that each of Tokyo's two losses equals the VaR that was issued for it.
    tokyo, new_york = TOKYO.copy(), NEW_YORK[:"2007-07-03"].copy()
    tokyo[REFIT_DAY:"2007-07-03"] = tokyo[START] * np.exp(-issued["var"][:2].cumsum().to_numpy() / 100)
    new_york[START] *= 1.005
    rescored = run(desk, "2007-07-03", new_york, tokyo).frame(query, START)
    assert rescored["var"][:2].equals(issued["var"][:2])
    np.testing.assert_allclose(rescored["tail_probability"][:2], 0.01, rtol=1e-6)


@pytest.mark.slow
def test_a_desk_that_runs_too_early_is_told_when_to_run(tmp_path, too_early):
    desk = too_early.copied_to(tmp_path)
    alerts = "select message from alerts where rule = 'early_run' and resolved_on is null"
    for day in pd.to_datetime(["2007-07-03", "2007-07-05", "2007-07-09"]):
        assert not desk.rows(alerts)
        run(desk, day, NEW_YORK[NEW_YORK.index < day])
    message = desk.value(alerts)
    assert "The last 3 forecasts of Tokyo were issued before NY closed" in message
    assert 'cron = "0 17 * * *" and timezone = "America/New_York"' in message
    assert not run(desk, "2007-07-09").rows(alerts)


def test_status_brief_and_page_show_the_same_expected_move(backfill):
    desk, forecast = backfill, newest(backfill)
    move = f"{100 * np.expm1(forecast['overnight_move'] / 100):.2f}"
    before, after = (f"{-100 * np.expm1(-forecast[name] / 100):.2f}" for name in ("unadjusted_var", "var"))
    assert float(move) < -0.5

    assert re.search(rf"Tokyo .*long .* {after} .* {move}", desk.call("status").stdout)
    figures = json.loads(desk.call("status", "--format", "json").stdout)
    assert {f"{row['value']:.2f}" for row in figures if row["figure"] == "overnight_move"} == {move}
    page = (desk.folder / "risk.html").read_text("utf-8").replace("−", "-")
    assert re.search(rf"{after}<small[^>]*>move {move}<", page)
    with open_views(desk.database) as reader:
        body = compose(brief.topics(read_snapshot(reader))).body
    assert re.search(rf"Tokyo +{after} .* expected move {move}", body)
    assert f"raised the long VaR of Tokyo from {before}% to {after}%, with an expected move of {move}%." in body


@pytest.mark.slow
def test_a_later_market_can_be_renamed_but_not_swapped(tmp_path, started):
    desk = started.copied_to(tmp_path)
    tokyo, new_york = SERIES
    assert desk.call("rename", "NY", "SPX").returncode == 0
    renamed = [tokyo | {"later_market": "SPX"}, new_york | {"name": "SPX"}]
    desk.configure(series=renamed)
    assert newest(desk.run(START))["status"] == "ok"
    desk.configure(series=[tokyo | {"later_market": "Toronto"}, renamed[1], new_york | {"name": "Toronto"}])
    with pytest.raises(CevtError, match="later_market from SPX to Toronto"):
        desk.run(START)


@pytest.mark.parametrize(
    ("later_markets", "message"),
    [
        ({"A": "Londn", "London": None}, "A: later_market: Unknown series 'Londn'.*'London'"),
        ({"A": "A"}, "A: `later_market` names the series itself"),
        ({"A": "B", "B": "C", "C": "B"}, "B: `later_market` leads round in a circle: B to C to B"),
    ],
)
def test_a_faulty_later_market_is_refused_when_the_settings_are_read(tmp_path, later_markets, message):
    series = [
        {"name": name, "file": "a.csv"} | ({"later_market": later} if later else {})
        for name, later in later_markets.items()
    ]
    with pytest.raises(SettingsError, match=message):
        load_settings(Desk(tmp_path, series=series).config)


def test_the_world_preset_makes_it_the_lead_of_the_markets_that_close_before_new_york(tmp_path):
    desk = Desk(tmp_path)
    desk.config.unlink()
    assert desk.call("init", "--preset", "world").returncode == 0
    settings = load_settings(desk.config)
    found = {name: (settings.lead_of(name), settings.later_market_of(name)) for name in settings.series_names}
    assert found.pop("SP500") == found.pop("TSX") == ("range-ensemble", None)
    assert list(found.values()) == [(SPEC, "SP500")] * 10
