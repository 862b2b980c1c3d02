"""Promise 2: a forecast that has had its day never changes.

Each case is a series of one desk, which goes through the stages `june`, `july` and `august`.
"""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cevt
from cevt.errors import SettingsError
from cevt.pipeline.corrections.closes import correct_close
from cevt.pipeline.corrections.rebuild import rebuild_forecasts
from tests.pipeline.cases import OneSeries
from tests.support.desk import Desk, assert_same_record, sp500
from tests.support.yahoo import serving

pytestmark = pytest.mark.slow

DAY = pd.Timestamp("2007-05-15")
JUNE, JULY, AUGUST = "2007-06-29", "2007-07-31", "2007-08-03"
CLOSES = sp500("2006-03", AUGUST)
MODELS = ["garch-n", "gjr-t-evt", "hs"]
ISSUED = f"select model, side, level, as_of, var, es, issued_at from forecasts where as_of <= '{JUNE}' order by all"
REPLACED = ISSUED.replace("from forecasts", "from replaced_forecasts")
UNDISTURBED = dict.fromkeys(["vanished", "suspect", "rebuilt"], CLOSES)


def with_close(close):
    return CLOSES.mask(CLOSES.index == DAY, close)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("undisturbed"), UNDISTURBED, models=MODELS).run(AUGUST)


@pytest.fixture(scope="module")
def june(tmp_path_factory):
    """The vendor's first files. Some are wrong about DAY, which has a run of its own."""
    closes = {
        **UNDISTURBED,
        **dict.fromkeys(["rebuilt", "corrected"], with_close(CLOSES[DAY] * 1.03)),
        **dict.fromkeys(["overridden", "accepted", "settled"], with_close(CLOSES[DAY] * 100)),
        **dict.fromkeys(["rescaled to 12 decimals", "rescaled to 2 decimals"], CLOSES),
        "late day": CLOSES.drop(DAY),
        "older history": CLOSES["2006-04-17":],
    }
    return Desk(tmp_path_factory.mktemp("june"), closes, models=MODELS).run("2007-05-14").run(DAY).run(JUNE)


@pytest.fixture(scope="module")
def july(tmp_path_factory, june):
    """The vendor changes its files, and a person decides on two quarantined closes."""
    desk = june.copied_to(tmp_path_factory.mktemp("july"))
    desk.deliver("corrected", CLOSES)
    desk.run(JUNE)  # this correction comes by itself, and the next close only in a later run

    for name in ("rebuilt", "settled", "late day", "older history"):
        desk.deliver(name, CLOSES)
    for decimals in (12, 2):
        desk.deliver(f"rescaled to {decimals} decimals", (CLOSES / 3).round(decimals)["2007":])
    desk.deliver("vanished", CLOSES.drop(DAY))
    desk.deliver("suspect", with_close(CLOSES[DAY] / 100))
    correct_close(desk.config, "override", "overridden", DAY.date(), CLOSES[DAY])
    correct_close(desk.config, "accept", "accepted", DAY.date())
    return desk.run(JULY)


@pytest.fixture(scope="module")
def august(tmp_path_factory, july):
    """The vendor takes back its suspect quote, and the person discards the close that they had accepted."""
    desk = july.copied_to(tmp_path_factory.mktemp("august"))
    desk.deliver("suspect", CLOSES)
    correct_close(desk.config, "discard", "accepted", DAY.date())
    return desk.run(AUGUST)


def assert_scored_against(series, closes):
    """Losses, tail probabilities and backtests all follow from the issued forecasts and these closes."""
    track = "model = 'garch-n' and side = 'short' and level = 0.99"
    scored = series.frame(f"from forecasts where {track} and date is not null order by as_of")
    returns = 100 * np.log(closes).diff()[scored["date"].iloc[0] :]
    assert list(scored["date"]) == list(returns.index)
    np.testing.assert_allclose(scored["loss"], returns, atol=1e-8)
    normal = stats.norm.sf(scored["loss"], scored["mean"], scored["volatility"])
    np.testing.assert_allclose(scored["tail_probability"], normal, rtol=1e-6)

    expected = cevt.backtest(scored["loss"], scored["var"], 0.99, scored["es"])
    backtests = series.frame(f"from backtests where {track} order by date")
    assert list(backtests["date"]) == list(scored["date"])
    np.testing.assert_allclose(backtests[["kupiec_lr", "tick_loss"]], expected[["kupiec_lr", "tick_loss"]])
    assert series.value(f"select n from backtest_status where {track}") == len(scored)
    watched = series.frame("from monitor where model = 'garch-n' and side = 'short' order by date")
    np.testing.assert_allclose(watched["score"], cevt.monitor(scored["tail_probability"])["score"])


def test_a_corrected_close_leaves_past_forecasts_and_changes_their_scores(june, august, undisturbed):
    issued, series = OneSeries(june, "corrected").rows(ISSUED), OneSeries(august, "corrected")
    waiting = [row for row in issued if row[3] == date(2007, 6, 29)]
    assert set(issued) - set(series.rows(ISSUED)) == set(waiting)
    assert series.rows(REPLACED) == waiting
    assert series.rows("select date, old_close, new_close, reason from price_revisions") == [
        (DAY.date(), pytest.approx(CLOSES[DAY] * 1.03), pytest.approx(CLOSES[DAY]), "corrected")
    ]
    assert_scored_against(series, CLOSES)
    later = "select model, side, level, as_of, var, es from forecasts where as_of >= '2007-07-02' order by all"
    assert series.rows(later) == OneSeries(undisturbed, "rebuilt").rows(later)


def test_a_day_that_arrives_late_is_slotted_in(june, august):
    series = OneSeries(august, "late day")
    assert [row for row in series.rows(ISSUED) if row[3] != DAY.date()] == OneSeries(june, "late day").rows(ISSUED)
    assert series.rows("select count(*), bool_and(backfilled) from forecasts where as_of = ?", DAY) == [(12, True)]
    assert_scored_against(series, CLOSES)


def test_older_history_that_arrives_later_is_backfilled(june, august, undisturbed):
    series, count = OneSeries(august, "older history"), "select count(*) from forecasts"
    assert set(OneSeries(june, "older history").rows(ISSUED)) < set(series.rows(ISSUED))
    assert series.value(count) == OneSeries(undisturbed, "rebuilt").value(count)
    assert_scored_against(series, CLOSES)


def test_a_day_that_vanishes_from_the_vendor_is_kept(august, undisturbed):
    assert_same_record(OneSeries(august, "vanished").record(), OneSeries(undisturbed, "vanished").record())


@pytest.mark.parametrize("name", ["rescaled to 12 decimals", "rescaled to 2 decimals"])
def test_a_rescaled_history_makes_no_false_return(june, august, name):
    series = OneSeries(august, name)
    assert series.rows(ISSUED) == OneSeries(june, name).rows(ISSUED)
    returns = series.frame("from prices order by date").set_index("date")
    np.testing.assert_allclose(returns["log_return"], 100 * np.log(CLOSES).diff(), atol=0.005)
    assert series.rows("select distinct reason from price_revisions") == [("rescaled",)]
    assert_scored_against(series, returns["close"])


def test_a_suspect_quote_for_a_stored_day_alerts_while_the_source_repeats_it(july, august, undisturbed):
    still_open = "select rule from alerts where resolved_on is null and severity = 'operational'"
    assert OneSeries(july, "suspect").rows(still_open) == [("held_close",)]
    assert OneSeries(august, "suspect").rows(still_open) == []
    assert_same_record(OneSeries(august, "suspect").record(), OneSeries(undisturbed, "suspect").record())


class TestHeldClose:
    def standing(self, desk, name):
        series = OneSeries(desk, name)
        return (
            series.rows("select close from prices where date = ?", DAY),
            series.value("select distinct status from data_issues where date = ?", DAY),
            series.value("select count(*) from alerts where rule = 'held_close' and resolved_on is null"),
        )

    def test_it_is_kept_out_and_alerts(self, june):
        assert self.standing(june, "settled") == ([], "held", 1)
        message = OneSeries(june, "settled").value("select message from alerts where rule = 'held_close'")
        assert "cevt prices accept settled 2007-05-15" in message

    def test_an_override_stands_while_the_vendor_repeats_itself(self, august):
        assert self.standing(august, "overridden") == ([(CLOSES[DAY],)], "overridden", 0)
        assert_scored_against(OneSeries(august, "overridden"), CLOSES)

    def test_it_can_be_accepted_and_then_discarded(self, july, august):
        assert self.standing(july, "accepted") == ([(pytest.approx(CLOSES[DAY] * 100),)], "accepted", 0)
        assert self.standing(august, "accepted") == ([], "discarded", 0)
        assert_scored_against(OneSeries(august, "accepted"), CLOSES.drop(DAY))

    def test_the_vendors_own_correction_settles_it(self, july):
        assert self.standing(july, "settled") == ([(pytest.approx(CLOSES[DAY]),)], "corrected", 0)


def test_a_rebuild_recomputes_and_keeps_what_it_replaced(tmp_path, june, august, undisturbed):
    desk = august.copied_to(tmp_path)
    rebuild_forecasts(desk.config, ["rebuilt"], since=DAY.date())

    series = OneSeries(desk, "rebuilt")
    assert_same_record(series.record(), OneSeries(undisturbed, "rebuilt").record())
    assert series.rows(REPLACED) == [row for row in OneSeries(june, "rebuilt").rows(ISSUED) if row[3] >= DAY.date()]
    assert series.value("select min(fit_date) from replaced_fits") == date(2007, 6, 1)


def test_a_rebuild_is_the_way_to_change_a_models_settings(tmp_path, undisturbed):
    changed = [{"spec": "garch-n", "window": 300}, "gjr-t-evt", "hs"]
    desk = undisturbed.copied_to(tmp_path / "desk")
    desk.configure(models=changed)
    with pytest.raises(SettingsError, match="cannot mix two settings"):
        rebuild_forecasts(desk.config, since=DAY.date())
    with pytest.raises(SettingsError, match="Did you mean 'garch-n'"):
        rebuild_forecasts(desk.config, models=["garch-m"])
    rebuild_forecasts(desk.config, models=["garch-n"])

    fresh = Desk(tmp_path / "fresh", UNDISTURBED, models=changed)
    assert_same_record(desk.run(AUGUST).record(), fresh.run(AUGUST).record())
    assert desk.rows("select distinct model from replaced_forecasts") == [("garch-n",)]
    assert desk.rows("select command, status from runs") == [(name, "completed") for name in ("run", "rebuild", "run")]


def test_yahoo_is_read_with_an_overlap_and_its_corrections_are_recorded(tmp_path, monkeypatch):
    desk = Desk(tmp_path / "desk", series=[{"name": "SPX", "yahoo": "^GSPC"}], models=["garch-n"])
    with serving(monkeypatch, tmp_path) as yahoo:
        yahoo.serve("^GSPC", with_close(CLOSES[DAY] * 1.01)[:"2007-05-18"])
        desk.run("2007-05-18")
        yahoo.serve("^GSPC", CLOSES)
        desk.run(AUGUST)
    assert desk.rows("select date, reason from price_revisions") == [(DAY.date(), "corrected")]
    assert desk.rows("select distinct source from prices") == [("yahoo:^GSPC",)]
    assert_scored_against(desk, CLOSES)


EIGHT_DAYS = CLOSES["2007-05-31":"2007-06-11"].index
WITHDRAWN = {"frozen": EIGHT_DAYS[1:6], "spike": EIGHT_DAYS[1:2]}


@pytest.fixture(scope="module")
def day_by_day(tmp_path_factory):
    """A run on each of eight days, of which the second is a refit day, and then one that catches up."""
    closes = {
        "frozen": CLOSES.mask(CLOSES.index.isin(WITHDRAWN["frozen"]), CLOSES["2007-05-31"]),
        "spike": CLOSES.mask(CLOSES.index.isin(WITHDRAWN["spike"]), CLOSES["2007-05-31"] * 1.5),
    }
    desk = Desk(tmp_path_factory.mktemp("day by day"), closes, models=["garch-n", "hs"])
    for day in EIGHT_DAYS:
        desk.deliver("rewritten", CLOSES.mask(CLOSES.index == day, CLOSES * 1.002))
        desk.run(day)
    desk.deliver("rewritten", CLOSES)
    return desk.run()


def test_a_newest_close_that_is_rewritten_every_day_is_scored_as_rewritten(day_by_day):
    series = OneSeries(day_by_day, "rewritten")
    assert_scored_against(series, CLOSES)
    assert series.value("select count(*) from price_revisions") == 8


@pytest.mark.parametrize("fault", WITHDRAWN)
def test_closes_that_are_withdrawn_after_a_refit_on_them_are_scored_no_more(day_by_day, fault):
    series = OneSeries(day_by_day, fault)
    assert series.rows("select distinct reason from price_revisions") == [("withdrawn",)]
    assert series.rows("select count(*), count(loss) from forecasts where as_of = '2007-06-01'") == [(8, 0)]
    assert_scored_against(series, CLOSES.drop(WITHDRAWN[fault]))
