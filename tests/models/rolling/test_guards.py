import numpy as np
import pandas as pd
import pytest
from scipy.stats import genpareto

import cevt
from cevt.conventions import log_returns, moves_of
from cevt.models.rolling.series import roll_models
from cevt.specs import Model
from tests.models.simulated import closes_of, simulate, student

USUAL = simulate("gjr", 420, draw=student)
RNG = np.random.default_rng(0)
HARD = {
    "peg": np.zeros(420),
    "crawling peg": np.full(420, 0.01),
    "mostly zeros": USUAL * (RNG.random(420) < 0.2),
    "many zeros": USUAL * (RNG.random(420) < 0.6),
    "peg breaks": np.append(np.zeros(320), USUAL[:100]),
    "peg begins": np.append(USUAL[:320], np.zeros(100)),
    "fall of 100 deviations": np.where(np.arange(420) == 330, -100, USUAL),
    "rise of 100 deviations": np.where(np.arange(420) == 330, 100, USUAL),
    "steady drift": 1 + USUAL / 10,
    "whole ticks": USUAL.round(),
    "no finite mean": genpareto.rvs(1.5, size=420, random_state=0).clip(0, 1e4) * RNG.choice([-0.01, 0.01], 420),
}


def rolled(returns, spec="gjr-t-evt", **options):
    return roll_models(log_returns(closes_of(returns)), {"m": Model(spec, 300)}, [0.99], **options)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", HARD)
@pytest.mark.parametrize(
    "spec",
    ["ensemble", "egarch-n", "aparch-sged-evt", "acgarch2-skewt-fhs", "evt", "normal", "range-t-evt", "range-ensemble"],
)
def test_forecasts_stay_sane_on_hard_series(spec, case):
    closes = closes_of(HARD[case])
    wick = np.exp(np.roll(np.append(0, np.abs(HARD[case])), 1).clip(1e-4, 2) / 200)
    bars = pd.DataFrame({"close": closes, "high": closes * wick, "low": closes / wick})
    rows = cevt.roll(bars, spec, window=300, levels=[0.6, 0.95, 0.99, 0.9999])
    var, es = (rows[name].to_numpy().reshape(2, 4, 121) for name in ("var", "es"))
    assert np.isfinite(rows[["var", "es", "mean", "volatility"]]).all(axis=None)
    assert (var >= 0).all() and (es >= var).all() and (np.diff(var, axis=1) >= 0).all()
    assert (var[:, 2] <= 5 * np.maximum.accumulate(np.abs(HARD[case]))[299:]).all()
    assert rows["tail_probability"].dropna().between(0, 1).all()


def test_a_peg_has_no_risk_and_its_first_move_has_probability_zero():
    result = rolled(np.append(np.zeros(310), -1))
    assert set(result.fits["spec"]) == {"hs"} and set(result.fits["status"]) == {"fallback"}
    assert (result.forecasts.query("as_of < as_of.max()")["var"] == 0).all()
    assert result.outcomes.query("side == 'long'")["tail_probability"].tolist() == [1] * 10 + [0]


def test_once_a_peg_has_ended_the_stand_in_follows_the_new_volatility():
    assert rolled(HARD["peg breaks"]).fits["spec"].tolist()[-2:] == ["riskmetrics"] * 2


def test_a_shape_near_one_is_capped_and_recorded():
    fit = rolled(HARD["no finite mean"], "evt").fits.iloc[0]
    assert (fit["status"], fit["long_shape"]) == ("fallback", 0.8)
    assert "shape is held at 0.8" in fit["detail"]


def test_too_few_exceedances_give_way_to_the_empirical_tail():
    returns = log_returns(closes_of(USUAL))
    models = {"fhs": Model("gjr-t-fhs", 300), "high": Model("gjr-t-evt", 300, tail_threshold=9)}
    result = roll_models(returns, models, [0.99])
    assert set(result.fits.query("model == 'high'")["status"]) == {"fallback"}
    np.testing.assert_array_equal(*result.forecasts["var"].to_numpy().reshape(2, -1))


@pytest.mark.parametrize("omega", [1e4, 1e-12])
def test_an_implausible_volatility_is_replaced_and_marked(omega):
    fits = rolled(USUAL, "garch-n").fits.assign(omega=omega, alpha=0, beta=0)
    rows = rolled(USUAL, "garch-n", fits=fits).forecasts
    assert set(rows["status"]) == {"replaced"}
    np.testing.assert_allclose(rows["volatility"], rolled(USUAL, "riskmetrics").forecasts["volatility"], rtol=0.03)


def test_an_absurd_quantile_is_capped_and_marked():
    fits = rolled(USUAL).fits.assign(long_shape=0.8, long_scale=1.0, long_threshold=1.3, phi=0.9, mu=-50)
    rows = rolled(USUAL, fits=fits).forecasts
    assert set(rows["status"]) == {"capped"}
    assert rows["var"].max() == pytest.approx(4 * np.abs(USUAL).max())


def test_a_drift_is_kept_on_the_side_that_it_hurts():
    rows = cevt.roll(closes_of(HARD["steady drift"]), "gjr-t-evt", window=300, levels=0.99).groupby("side")
    assert rows["status"].agg(set).to_dict() == {"long": {"recentred"}, "short": {"ok"}}
    assert rows["var"].min()["long"] > 0 and rows["breach"].sum().max() <= 4


def test_a_market_that_reopens_far_higher_is_not_taken_for_calm():
    calm = np.random.default_rng(3).standard_normal(330) / 2
    calm[-11] = 35
    moves = moves_of(closes_of(calm))
    moves.loc[moves.index[-11], "sessions"] = 20
    rows = roll_models(moves, {"m": Model("gjr-t-evt", 300, 100)}, [0.95]).forecasts
    var = rows.groupby("as_of")["var"].mean().to_numpy()
    alone = 1.6 * np.sqrt(0.06 * 0.94 ** np.arange(11)) * 35 / np.sqrt(20)
    assert var[-12] < 1
    np.testing.assert_allclose(var[-11:], alone)
    assert (rows["status"] == "replaced").sum() == 2 * 11
