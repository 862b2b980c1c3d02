import pickle

import duckdb
import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from pandas.testing import assert_frame_equal

import cevt
from benchmarks.peers import arch_roll
from cevt.conventions import log_returns
from cevt.models.rolling import fits
from cevt.models.rolling.series import roll_models
from cevt.specs import Model
from tests.models.simulated import market, read_returns

CLOSES = market(420)
RETURNS = log_returns(CLOSES)
LEVELS = [0.8, 0.95, 0.99]
SPECS = ["ensemble", "gjr-t-evt", "egarch-skewt-evt", "aparch-sged", "figarch-n-fhs", "evt", "hs", "riskmetrics"]
MODELS = {spec: Model(spec, 300) for spec in SPECS} | {"every 7": Model("garch-n-evt", 300, 7, "constant")}


@pytest.fixture(scope="module")
def backfill():
    return roll_models(RETURNS, MODELS, LEVELS)


def assert_same(found, expected):
    """Bit for bit, in any order."""
    keys = [key for key in ("model", "member", "side", "level", "as_of", "fit_date") if key in expected]
    text = {name: object for name in ("model", "member", "side", "spec", "status", "detail") if name in expected}
    found, expected = (frame.astype(text).sort_values(keys, ignore_index=True) for frame in (found, expected))
    assert_frame_equal(found, expected, check_exact=True)


@pytest.mark.slow
def test_garch_evt_agrees_with_a_loop_of_arch_and_scipy():
    closes = sp500.load()["Close"]["2003-07":"2008"]  # forecasts from the calm of mid-2007 through the crash
    ours, theirs = cevt.roll(closes, "garch-n-evt"), arch_roll(closes, "garch-n-evt")
    assert ours["as_of"].tolist() == theirs["as_of"].tolist()
    assert (ours["var"] / theirs["var"] - 1).abs().median() < 0.005
    assert (ours["es"] / theirs["es"] - 1).abs().median() < 0.005


@pytest.mark.slow
def test_the_breaches_in_totics_sp500_study_agree_with_arch(shared):
    returns = read_returns(shared, "SP500")[:"2013-04-30"]
    model = Model("garch-n-evt", refit=1, mean="constant")
    rolled = roll_models(returns, {"m": model}, [0.95, 0.99, 0.995], since=returns.index[-2854], inference=False)
    rows = rolled.forecasts.merge(rolled.outcomes, on=["side", "as_of"]).assign(breach=lambda x: x["loss"] > x["var"])
    by_arch = [145, 34, 19, 141, 29, 22]  # it starts the recursion differently, which moves a few days across
    assert rows.groupby(["side", "level"])["breach"].sum().tolist() == pytest.approx(by_arch, abs=4)


def test_later_closes_change_no_forecast(backfill):
    as_of, changed = CLOSES.index[350], CLOSES.copy()
    changed.iloc[351:] *= np.random.default_rng(0).uniform(0.7, 1.3, 70)
    rolled = roll_models(log_returns(changed), MODELS, LEVELS)
    assert_same(*(one.forecasts[one.forecasts["as_of"] <= as_of] for one in (rolled, backfill)))
    assert not rolled.forecasts.equals(backfill.forecasts)


def test_daily_runs_through_duckdb_equal_one_backfill(backfill):
    runs = [roll_models(RETURNS.iloc[:343], MODELS, LEVELS)]
    with duckdb.connect() as database:
        for end in range(344, 353):
            database.register("fits", pd.concat([run.fits for run in runs]))
            newest = database.sql("from fits qualify fit_date = max(fit_date) over (partition by model)").df()
            runs.append(roll_models(RETURNS.iloc[:end], MODELS, LEVELS, since=RETURNS.index[end - 2], fits=newest))
    for table, date in (("forecasts", "as_of"), ("outcomes", "date"), ("fits", "fit_date")):
        found, expected = pd.concat([getattr(run, table) for run in runs]), getattr(backfill, table)
        found = found.drop_duplicates() if table == "forecasts" else found
        assert_same(found, expected[expected[date] <= RETURNS.index[351]])
    refitted = set(pd.concat([run.fits for run in runs[1:]])["model"])
    assert refitted == set(MODELS) - {"hs", "riskmetrics"}


@pytest.mark.parametrize("name", MODELS)
def test_a_model_alone_at_another_set_of_levels_gives_the_same_rows(backfill, name):
    since = RETURNS.index[400]
    alone = roll_models(RETURNS, {name: MODELS[name]}, [0.99], since=since)
    assert_same(alone.forecasts, backfill.forecasts.query("model == @name and level == 0.99 and as_of >= @since"))
    assert_same(alone.outcomes, backfill.outcomes.query("model == @name and as_of >= @since"))
    assert set(alone.fits["fit_date"]) <= set(alone.forecasts["fit_date"])


def test_models_that_share_a_fit_estimate_it_once(monkeypatch):
    calls, estimate = [], fits.estimate
    monkeypatch.setattr(fits, "estimate", lambda *arguments: calls.append(1) or estimate(*arguments))
    models = {spec: Model(spec, 300, refit=100) for spec in ("gjr-t", "gjr-t-evt", "gjr-t-fhs")}
    assert (len(roll_models(RETURNS, models, LEVELS).fits), len(calls)) == (6, 2)


def test_fits_come_when_the_window_is_full_and_then_on_schedule(backfill):
    dates = CLOSES.index[300:].to_series()
    monthly = dates.groupby(dates.dt.to_period("M")).first()
    assert backfill.fits.query("model == 'gjr-t-evt'")["fit_date"].tolist() == monthly.tolist()
    assert backfill.fits.query("model == 'every 7'")["fit_date"].tolist() == dates.iloc[::7].tolist()
    assert set(backfill.forecasts.groupby("model")["as_of"].min()) == {dates.iloc[0]}


def test_a_row_of_fits_is_the_fit_of_its_window(backfill):
    row = backfill.fits.query("model == 'gjr-t-evt'").iloc[2]
    fit = cevt.fit(RETURNS[row["window_start"] : row["fit_date"]], "gjr-t")
    tail = cevt.fit_tail(-fit.residuals)
    expected = {
        "n": 300,
        "aic": fit.aic,
        **fit.params,
        **fit.diagnostics,
        **fit.robust_std_errors.add_suffix("_robust_se"),
    }
    expected |= {"long_shape": tail.shape, "long_scale_se": tail.scale_se, "long_exceedances": 30}
    assert row[list(expected)].to_dict() == pytest.approx(expected, nan_ok=True)
    first = backfill.forecasts.query("model == 'gjr-t-evt' and side == 'long' and level == 0.99").set_index("as_of")
    assert first.loc[row["fit_date"], "var"] == pytest.approx(-fit.next_mean + fit.next_volatility * tail.var(0.99))


def test_the_ensemble_is_the_median_of_its_members(backfill):
    fits, day = backfill.fits.query("model == 'ensemble' and member != ''"), RETURNS.index[-1]
    newest = fits[fits["fit_date"] == fits["fit_date"].max()]
    members = {row.member: Model(row.member.split("/")[0], row.n) for row in newest.itertuples()}
    alone = roll_models(RETURNS, members, LEVELS, since=day).forecasts.groupby(["side", "level"])
    together = backfill.forecasts.query("model == 'ensemble' and as_of == @day")
    assert len(members) == 3
    np.testing.assert_array_equal(together[["var", "es"]], alone[["var", "es"]].median())


def test_a_breach_is_a_tail_probability_below_the_rate(backfill):
    rows = backfill.forecasts.merge(backfill.outcomes, on=["model", "side", "as_of"])
    assert (rows["loss"] > rows["var"]).equals(rows["tail_probability"] < 1 - rows["level"])


def test_stored_fits_are_kept_after_a_correction(backfill):
    corrected = CLOSES.drop(backfill.fits["fit_date"].max())
    corrected.iloc[250] *= 1.02
    rolled = roll_models(log_returns(corrected), {"evt": MODELS["evt"]}, [0.99], fits=backfill.fits)
    issued = backfill.forecasts.query("model == 'evt' and level == 0.99 and as_of in @corrected.index")
    assert rolled.fits.empty
    np.testing.assert_array_equal(rolled.forecasts[["var", "fit_date"]], issued[["var", "fit_date"]])


def test_a_forecast_can_be_scored_against_another_return(backfill):
    as_of = RETURNS.index[380]
    realised = pd.Series([RETURNS.iloc[381]], index=[as_of])
    rolled = roll_models(RETURNS[:as_of], MODELS, LEVELS, since=as_of, fits=backfill.fits, realised=realised)
    assert_same(rolled.outcomes.drop(columns="date"), backfill.outcomes.query("as_of == @as_of").drop(columns="date"))


def test_a_move_across_a_hole_is_not_scored_and_counts_as_one_day_of_its_sessions():
    closes = CLOSES.drop(CLOSES.index[340:360])
    before, after = CLOSES.index[339], CLOSES.index[360]
    fallen = closes.where(closes.index < after, 0.65 * closes * closes[before] / closes[after])
    rows = cevt.roll(fallen, "riskmetrics", window=300, levels=0.99).query("side == 'long'").set_index("as_of")
    assert rows.index.tolist() == closes.index[300:].tolist()
    assert rows.index[rows["breach"].isna()].tolist() == [before, CLOSES.index[-1]]
    one_day = 100 * np.log(0.65) / np.sqrt(len(pd.bdate_range(before, after)) - 1)
    variance = 0.94 * rows["volatility"][before] ** 2 + 0.06 * one_day**2
    assert rows["volatility"][after] == pytest.approx(np.sqrt(variance))


@pytest.mark.parametrize("scale", [0.01, 100])
def test_scaled_returns_give_scaled_forecasts(backfill, scale):
    scaled = roll_models(scale * RETURNS, MODELS, LEVELS, inference=False).forecasts
    np.testing.assert_allclose(scaled[["var", "es"]] / scale, backfill.forecasts[["var", "es"]], rtol=1e-6)


def test_a_short_history_gives_empty_frames_that_pickle(backfill):
    rolled = pickle.loads(pickle.dumps(roll_models(RETURNS.iloc[:300], MODELS, LEVELS)))
    for table in ("forecasts", "outcomes", "fits"):
        assert getattr(rolled, table).empty
        assert getattr(rolled, table).columns.equals(getattr(backfill, table).columns)


def test_closes_may_be_newest_first_and_in_local_time():
    local = CLOSES.tz_localize("Asia/Tokyo").iloc[::-1]
    assert_frame_equal(cevt.roll(local, "hs", window=300), cevt.roll(CLOSES, "hs", window=300))


@pytest.mark.parametrize(
    ("closes", "options", "message"),
    [
        (CLOSES, {"window": 1000}, "There are 421 closes, and a window of 1000 returns needs 1001"),
        (CLOSES.iloc[:0], {}, "There are 0 closes"),
        (CLOSES.to_numpy(), {}, "indexed by date"),
        (RETURNS, {}, "positive prices, not returns"),
        (pd.concat([CLOSES, CLOSES.iloc[:1]]), {}, "2015-01-01 twice"),
        (CLOSES, {"levels": [99]}, "Did you mean 0.99"),
        (CLOSES, {"levels": []}, "`levels` is empty"),
    ],
)
def test_bad_input_is_refused_with_its_cause(closes, options, message):
    with pytest.raises(cevt.InputError, match=message):
        cevt.roll(closes, **{"spec": "hs", "window": 300} | options)
