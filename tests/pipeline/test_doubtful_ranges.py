"""A high or a low that alone raises VaR is doubted, for the models that read it."""

from datetime import date

import pytest

from cevt.pipeline.corrections.confirm import confirm_close
from tests.pipeline.cases import OneSeries
from tests.support.desk import Desk, assert_same_record, sp500_bars

EVE, DAY, NEXT, END = "2011-10-06", "2011-10-07", "2011-10-10", "2011-12-30"
SETTINGS = {"models": ["range-t-evt", "hs"], "levels": [0.99], "window": 500, "refit": 100}
BARS = sp500_bars()["2009-09":END]


def with_false(column, factor):
    bars = BARS.copy()
    bars.loc[DAY, column] *= factor
    return bars


FALSE = {"low": with_false("low", 0.88), "high": with_false("high", 1.12)}


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """Each series has a false low or high on DAY. The models of one series read no ranges."""
    bars = FALSE | dict.fromkeys(["confirmed", "closes only"], FALSE["low"])
    desk = Desk(tmp_path_factory.mktemp("day"), bars, **SETTINGS)
    *others, closes_only = desk.settings["series"]
    desk.configure(series=[*others, closes_only | {"models": ["hs"]}])
    return desk.run(EVE).run(DAY)


@pytest.fixture(scope="module")
def confirmed(tmp_path_factory, day):
    """A person confirms one of the ranges."""
    desk = day.copied_to(tmp_path_factory.mktemp("confirmed"))
    confirm_close(desk.config, "confirmed", date.fromisoformat(DAY))
    return desk


@pytest.fixture(scope="module")
def changed(tmp_path_factory, confirmed):
    """The vendor mends two ranges, and changes the confirmed one."""
    desk = confirmed.copied_to(tmp_path_factory.mktemp("changed"))
    for name in FALSE:
        desk.deliver(name, BARS)
    desk.deliver("confirmed", with_false("low", 0.87))
    return desk.run(DAY)


def flags(series):
    return dict(series.rows("select distinct model, trust from latest_forecasts"))


def alerts(series):
    return series.rows("select rule, resolved_on is null from alerts where rule like 'doubtful%'")


@pytest.mark.parametrize("column", FALSE)
def test_a_false_range_flags_only_the_range_model(day, column):
    series = OneSeries(day, column)
    assert flags(series) == {"range-t-evt": "doubtful", "hs": "sound"}
    assert alerts(series) == [("doubtful_range", True)]
    message = series.value("select message from alerts where rule = 'doubtful_range'")
    assert f"{FALSE[column].loc[DAY, column]:.10g}" in message and f"`cevt prices confirm {column} {DAY}`" in message
    issued = series.value("select var from latest_forecasts where is_lead and side = 'long'")
    assert series.rows("select var_after from doubts where of_range") == [(pytest.approx(issued),)]


@pytest.mark.parametrize("column", FALSE)
def test_a_mended_range_is_sound(changed, column):
    series = OneSeries(changed, column)
    assert flags(series) == {"range-t-evt": "sound", "hs": "sound"}
    assert alerts(series) == [("doubtful_range", False)]


def test_a_confirmed_range_is_sound_until_it_changes(confirmed, changed):
    series = OneSeries(confirmed, "confirmed")
    assert flags(series)["range-t-evt"] == "sound" and alerts(series) == [("doubtful_range", False)]
    assert flags(OneSeries(changed, "confirmed"))["range-t-evt"] == "doubtful"


def test_a_series_whose_models_read_no_ranges_has_no_such_doubt(day):
    assert OneSeries(day, "closes only").rows("from doubts where of_range") == []


@pytest.fixture(scope="module")
def stepped(tmp_path_factory):
    """Nobody mends the false low, and the runs go on to the end of the year."""
    desk = Desk(tmp_path_factory.mktemp("stepped"), {"false": FALSE["low"], "true": BARS}, **SETTINGS)
    for as_of in (DAY, NEXT, "2011-10-17", END):
        desk.run(as_of)
    return desk


@pytest.mark.slow
def test_the_wide_days_of_a_real_crash_are_not_doubted(stepped):
    assert OneSeries(stepped, "true").rows("from doubts where of_range") == []


@pytest.mark.slow
def test_the_doubt_ends_by_itself_in_a_backfill_as_in_daily_runs(tmp_path, stepped):
    at_once = Desk(tmp_path, {"false": FALSE["low"], "true": BARS}, **SETTINGS).run(END)
    assert_same_record(stepped.record(["forecasts", "doubts"]), at_once.record(["forecasts", "doubts"]))
    series = OneSeries(stepped, "false")
    assert series.rows("select date::varchar, is_open from doubts where of_range") == [(DAY, False)]
    assert flags(series)["range-t-evt"] == "sound" and alerts(series) == [("doubtful_range", False)]
