"""Promise 6: a figure that may be wrong says so.

Most cases are series of one desk, which goes through the stages `eve`, `day`, `mended` and `next_day`.
"""

import shlex
from datetime import date

import numpy as np
import pandas as pd
import pytest

import cevt
from cevt.errors import SettingsError
from cevt.pipeline.corrections.closes import correct_close
from cevt.pipeline.corrections.confirm import confirm_close
from cevt.pipeline.corrections.rename import rename_series
from cevt.pipeline.run import RunFailed
from tests.pipeline.cases import OneSeries
from tests.support.desk import RECORD, Desk, assert_same_record, sp500

pytestmark = pytest.mark.slow

CLOSES = sp500("2016-09", "2017")
EVE, DAY, NEXT = "2017-11-14", "2017-11-15", "2017-11-16"
LEAD = "is_lead and side = 'long' and level = 0.99"
SETTINGS = {"models": ["gjr-t-evt", "hs"], "levels": [0.99]}
MISTYPED = {"typo": 1564.62, "unit": CLOSES[DAY] / 7.5345, "rise": CLOSES[DAY] * 1.05}
BEFORE_HALT = CLOSES[:"2017-10-17"]


def with_close(day, close):
    return CLOSES.mask(CLOSES.index == day, close)


def with_step(day, factor):
    return CLOSES.where(CLOSES.index < day, CLOSES * factor)


@pytest.fixture(scope="module")
def eve(tmp_path_factory):
    """Every close is true so far. Three series have stopped before EVE."""
    ordinary = [*MISTYPED, "crash", "past crash", "repeated", "discarded", "zero", "new basis", "lost file"]
    stopped = {"halt": BEFORE_HALT, "break": CLOSES[:"2017-11-08"], "stopped": CLOSES[:"2017-11-06"]}
    return Desk(tmp_path_factory.mktemp("eve"), dict.fromkeys(ordinary, CLOSES) | stopped, **SETTINGS).run(EVE)


@pytest.fixture(scope="module")
def day(tmp_path_factory, eve):
    """Each series gets the fault that it is named after."""
    desk = eve.copied_to(tmp_path_factory.mktemp("day"))
    files = {
        **{name: with_close(DAY, close) for name, close in MISTYPED.items()},
        "crash": with_step(DAY, 0.9),
        "past crash": with_step("2017-11-01", 0.955),
        "repeated": with_close(DAY, CLOSES[EVE]),
        "discarded": with_close(DAY, 1564.62)[:DAY],
        "zero": with_close(DAY, 0)[:DAY],
        "new basis": CLOSES[:EVE] / 4,
        "lost file": CLOSES[:EVE],
        "halt": pd.concat([BEFORE_HALT, CLOSES[DAY:] * 0.65]),
        "break": CLOSES.drop(CLOSES["2017-11-09":EVE].index),
        "no models": with_step(DAY, 0.9),
    }
    for name, closes in files.items():
        desk.deliver(name, closes)
    *others, no_models = desk.settings["series"]
    desk.configure(series=[*others, no_models | {"models": []}])
    return desk.run(DAY)


@pytest.fixture(scope="module")
def mended(tmp_path_factory, day):
    """DAY is run again. The mistyped closes are mended, and one file is lost."""
    desk = day.copied_to(tmp_path_factory.mktemp("mended"))
    for name in MISTYPED:
        desk.deliver(name, CLOSES)
    desk.file_of("lost file").unlink()
    with pytest.raises(RunFailed, match=r"^lost file: [^\n]*$"):
        desk.run(DAY)
    return desk


@pytest.fixture(scope="module")
def next_day(tmp_path_factory, day):
    """The close that repeated its eve is corrected, but only together with the next close."""
    desk = day.copied_to(tmp_path_factory.mktemp("next day"))
    desk.deliver("repeated", CLOSES)
    return desk.run(NEXT)


def tomorrow(series):
    [row] = series.rows(f"select as_of::varchar, var, trust from latest_forecasts where {LEAD}")
    return row


def true_var(day, closes=CLOSES):
    return cevt.roll(closes[:day], "gjr-t-evt", window=250, levels=0.99).query("side == 'long'")["var"].iloc[-1]


def marks(series):
    sql = f"select as_of::varchar, trust from forecasts where {LEAD} and as_of >= '{EVE}' and trust <> 'sound'"
    return dict(series.rows(sql))


def follow_advice(series):
    """Type the command that `doubts` advises for the series."""
    command = series.value("select command from doubts")
    assert series.desk.call(*shlex.split(command)[1:]).returncode == 0


def test_an_ordinary_history_is_sound(eve):
    series = OneSeries(eve, "typo")
    assert series.rows("select distinct trust from forecasts") == [("sound",)]
    assert series.rows("from doubts") == []


@pytest.mark.parametrize("name", MISTYPED)
def test_a_mistyped_close_is_used_and_marked(day, name):
    series = OneSeries(day, name)
    assert series.rows("select distinct trust from latest_forecasts") == [("doubtful",)]
    [(detail, source, after)] = series.rows("select detail, source, var_after from doubts where is_open")
    assert f"{MISTYPED[name]:.10g}" in detail and source == f"file:{day.file_of(name).name}"
    assert tomorrow(series) == (DAY, after, "doubtful")


@pytest.mark.parametrize("name", MISTYPED)
def test_mending_a_mistyped_close_issues_the_forecast_again(day, mended, name):
    series, (_, wrong, _) = OneSeries(mended, name), tomorrow(OneSeries(day, name))
    as_of, right, trust = tomorrow(series)
    assert (as_of, right, trust) == (DAY, pytest.approx(true_var(DAY)), "sound")
    assert series.value("select var from replaced_forecasts where model = 'gjr-t-evt' and side = 'long'") == wrong
    assert series.rows("select kind, var_before, var_after from doubts") == [("corrected", wrong, right)]


def test_a_confirmed_crash_is_sound_until_its_close_changes(tmp_path, next_day):
    desk = next_day.copied_to(tmp_path)
    series = OneSeries(desk, "crash")
    assert marks(series) == {DAY: "doubtful", NEXT: "doubtful"}
    follow_advice(series)
    assert marks(series) == {} and tomorrow(series)[1] == pytest.approx(true_var(NEXT, with_step(DAY, 0.9)))
    desk.deliver("crash", with_step(DAY, 0.8))
    desk.run(NEXT)
    assert tomorrow(series)[2] == "doubtful"
    with pytest.raises(SettingsError, match="no close in use for 2017-11-18"):
        confirm_close(desk.config, "crash", date(2017, 11, 18))


def test_a_forecast_that_has_had_its_day_stands_marked_until_a_rebuild(tmp_path, day, next_day):
    _, issued, _ = tomorrow(OneSeries(day, "repeated"))
    series = OneSeries(next_day.copied_to(tmp_path), "repeated")
    assert marks(series) == {DAY: "corrected"} and series.rows("from replaced_forecasts") == []
    assert series.value(f"select var from forecasts where {LEAD} and as_of = '{DAY}'") == issued
    follow_advice(series)
    assert marks(series) == {}


def test_discarding_the_newest_close_takes_its_forecast_away(tmp_path, eve, day):
    desk = day.copied_to(tmp_path)
    correct_close(desk.config, "discard", "discarded", date(2017, 11, 15))
    series = OneSeries(desk, "discarded")
    assert tomorrow(series) == tomorrow(OneSeries(eve, "discarded"))
    assert series.rows("select distinct as_of::varchar from replaced_forecasts") == [(DAY,)]


def test_a_held_close_marks_the_forecast_that_goes_without_it(tmp_path, day):
    series = OneSeries(day.copied_to(tmp_path), "zero")
    assert tomorrow(series)[::2] == (EVE, "held")
    follow_advice(series)
    assert tomorrow(series)[2] == "sound"


def test_a_new_basis_alone_replaces_and_marks_nothing(day):
    series = OneSeries(day, "new basis")
    assert marks(series) == {} and series.rows("from replaced_forecasts") == series.rows("from doubts") == []


def test_a_correction_that_makes_a_past_crash_is_doubted(day):
    series = OneSeries(day, "past crash")
    assert tomorrow(series)[2] == "doubtful"
    assert series.rows("select date::varchar from doubts where kind = 'doubtful'") == [("2017-11-01",)]


def test_a_halt_is_not_scored_and_the_next_forecast_reflects_the_move(eve, day):
    series = OneSeries(day, "halt")
    last_day, calm, _ = tomorrow(OneSeries(eve, "halt"))
    _, var, trust = tomorrow(series)
    assert trust == "gap" and var > 2.5 * calm
    assert series.rows(f"select distinct loss from forecasts where as_of = '{last_day}'") == [(None,)]


def test_without_a_calendar_a_break_longer_than_the_series_own_holidays_is_a_gap(day):
    assert tomorrow(OneSeries(day, "break"))[2] == "gap"


def test_without_a_calendar_a_series_is_stale_at_once_only_if_its_source_fails(day, mended):
    assert tomorrow(OneSeries(day, "lost file"))[2] == "sound"
    assert tomorrow(OneSeries(mended, "lost file"))[2] == "stale"


def test_without_a_calendar_a_series_is_stale_ten_days_after_its_last_close(next_day):
    assert tomorrow(OneSeries(next_day, "stopped"))[2] == "stale"


def test_a_series_with_no_models_is_vetted_by_its_own_habit(day):
    series = OneSeries(day, "no models")
    assert series.rows("select kind, date::varchar from doubts where is_open") == [("doubtful", DAY)]
    assert series.rows("from forecasts") == []


def test_a_history_made_short_by_a_change_of_unit_is_told_the_day_and_the_factor(tmp_path):
    first = CLOSES.index[150]
    desk = Desk(tmp_path, {"SPX": with_step(first, 190)}, **SETTINGS)
    with pytest.raises(RunFailed, match=f"cevt prices rescale SPX {first:%Y-%m-%d} 190"):
        desk.run()


def test_a_fit_of_the_day_is_made_again_with_its_forecast(tmp_path):
    first = "2017-12-01"
    closes = {"SPX": with_close(first, CLOSES["2017-11-30"] * 1.004)[:first], "true": CLOSES[:first]}
    desk = Desk(tmp_path, closes, **SETTINGS).run(first)
    correct_close(desk.config, "override", "SPX", date(2017, 12, 1), CLOSES[first])
    assert desk.rows("select model, fit_date::varchar from replaced_fits") == [("gjr-t-evt", first)]
    views = [view for view in RECORD if view != "prices"]
    got, expected = (OneSeries(desk, name).record(views) for name in closes)
    assert_same_record({view: rows.replace({"series": {"SPX": "true"}}) for view, rows in got.items()}, expected)


def test_a_renamed_series_goes_on_with_its_history_whether_the_settings_are_edited_before_or_after(tmp_path):
    desk = Desk(tmp_path / "desk", {"SPX": CLOSES, "GSPC": CLOSES}, **SETTINGS).run(EVE)
    spx, gspc = desk.settings["series"]
    before, after = spx | {"name": "S&P '500'"}, gspc | {"name": "S&P 'composite'"}
    desk.configure(series=[before, gspc])
    assert desk.call("rename", "SPX", before["name"], "--note", "the vendor's name").returncode == 0
    assert desk.call("rename", "GSPC", after["name"]).returncode == 0
    with pytest.raises(SettingsError, match="GSPC was renamed"):
        desk.run(DAY)
    desk.configure(series=[before, after])

    fresh = Desk(tmp_path / "fresh", {before["name"]: CLOSES, after["name"]: CLOSES}, **SETTINGS)
    assert_same_record(desk.run(DAY).record(), fresh.run(DAY).record())
    assert desk.value("select new_forecasts from runs order by run_id desc limit 1") == 2 * 4
    with pytest.raises(SettingsError, match="Unknown series 'SPX'"):
        rename_series(desk.config, "SPX", "OTHER")


def test_missing_sessions_are_a_gap_in_daily_runs_as_in_a_backfill_until_they_come(tmp_path):
    series = [{"name": "SPX", "file": "spx.csv", "calendar": "XNYS"}]
    desk = Desk(tmp_path / "desk", series=series, **SETTINGS)
    desk.deliver("SPX", CLOSES.drop(CLOSES[DAY:"2017-11-17"].index))
    at_once = desk.copied_to(tmp_path / "at once")
    assert tomorrow(desk.run(DAY))[::2] == (EVE, "stale")
    assert tomorrow(desk.run("2017-11-20"))[2] == "gap"
    assert desk.rows(f"select distinct loss from forecasts where as_of = '{EVE}'") == [(None,)]
    assert tomorrow(desk.run("2017-11-23"))[::2] == ("2017-11-22", "gap")  # Thanksgiving is no missed session
    assert_same_record(desk.run("2017-12-29").record(), at_once.run("2017-12-29").record())
    assert tomorrow(desk)[2] == "sound"

    desk.deliver("SPX", CLOSES)
    loss = desk.run("2017-12-29").value(f"select loss from forecasts where {LEAD} and as_of = '{EVE}'")
    assert loss == pytest.approx(-100 * np.log(CLOSES[DAY] / CLOSES[EVE])) and "gap" not in marks(desk).values()
