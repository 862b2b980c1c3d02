import math

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from pandas.testing import assert_frame_equal
from scipy import stats

import cevt
from cevt.conventions import log_returns, moves_of
from cevt.models.rolling.draws import draws_of
from cevt.models.rolling.fits import Fitter, process_of
from cevt.models.rolling.history import ReturnHistory
from cevt.models.rolling.horizons import forecasts_from
from cevt.models.rolling.series import roll_models
from cevt.models.rolling.simulation import Simulation
from cevt.specs import DRIVEN_BY_RANGES, VOLATILITIES, Model
from tests.models.simulated import MEAN, TRUE, closes_of, market, simulate
from tests.support.desk import sp500

CLOSES = market(350)
LEVELS = np.array([0.95, 0.975, 0.99])
MONTH = np.datetime64("2020-03")


def last_day(closes):
    """The history, fit day and days for a forecast from the last close."""
    history = ReturnHistory(moves_of(closes), closes.index[-1], None)
    return history, len(history) - 1, slice(len(history) - 1, len(history))


def simulation(record, closes):
    return Simulation(record, process_of(record), *last_day(closes), record["n"])


def with_ranges(closes):
    reach = np.exp(np.random.default_rng(1).exponential(0.004, (2, len(closes))))
    return pd.DataFrame({"close": closes, "high": closes * reach[0], "low": closes / reach[1]})


def test_a_horizon_of_one_is_the_one_day_forecast():
    assert_frame_equal(cevt.roll(CLOSES, window=300, horizon=1), cevt.roll(CLOSES, window=300), check_exact=True)
    rolled = roll_models(moves_of(CLOSES), {"ensemble": Model("ensemble", 340)}, LEVELS, horizons=[1, 2])
    first = rolled.horizon_forecasts.query("horizon == 1")
    np.testing.assert_array_equal(first[["var", "es"]], rolled.forecasts[["var", "es"]])


@pytest.mark.parametrize("spec", ["normal", "hs", "riskmetrics", "evt"])
def test_a_model_without_dynamics_follows_the_square_root_rule(spec):
    one, nine = (cevt.roll(CLOSES, spec, 300, horizon=horizon)[["var", "es"]] for horizon in (1, 9))
    np.testing.assert_allclose(nine, 3 * one)


@pytest.mark.parametrize("horizon", [2, 10, 60])
def test_constant_normal_volatility_gives_the_square_root_rule(horizon):
    record = {"spec": "garch-n", "n": 300, "mu": 0.1, "omega": 1.21, "alpha": 0.0, "beta": 0.0}
    _, [(var, es)] = forecasts_from([record], *last_day(CLOSES), LEVELS, 300, [horizon])
    quantile, deviation = stats.norm.ppf(LEVELS), 1.1 * math.sqrt(horizon)
    np.testing.assert_allclose(var[..., 0], [deviation * quantile] * 2, rtol=0.02)
    np.testing.assert_allclose(es[..., 0], [deviation * stats.norm.pdf(quantile) / (1 - LEVELS)] * 2, rtol=0.02)


@pytest.mark.parametrize("phi", [0.0, 0.3])
def test_the_simulated_variance_of_garch_has_its_closed_form(phi):
    p, closes = TRUE["garch"], closes_of(np.append(simulate("garch", 299), -5))
    record = {"spec": "garch-n", "n": 300, "mu": 0.0, "phi": phi, **p}
    tomorrow = process_of(record).filter(record, log_returns(closes).to_numpy()[1:], 300)[1][-1] ** 2
    persistence = p["alpha"] + p["beta"]
    level = p["omega"] / (1 - persistence)
    expected = sum(
        (level + persistence**day * (tomorrow - level)) * sum(phi**later for later in range(20 - day)) ** 2
        for day in range(20)
    )
    [returns] = simulation(record, closes).returns([0], draws := draws_of(MONTH, 20))
    assert draws.weights @ returns**2 == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("spec", "options"),
    [("gjr-t", {"o": 1, "dist": "t"}), ("egarch-n", {"vol": "EGARCH", "o": 1})],
)
def test_the_quantiles_are_those_of_arch_s_simulation(spec, options):
    closes, shape = sp500("2008", "2012"), {"nu": 7} if spec.endswith("t") else {}
    params = TRUE[spec.split("-")[0]] | shape
    model = arch_model(log_returns(closes).dropna(), mean="Zero", **options)
    random = np.random.default_rng(0)
    draw = (lambda size: random.standard_t(7, size) * math.sqrt(5 / 7)) if shape else random.standard_normal
    paths = model.fix(list(params.values())).forecast(horizon=10, method="simulation", simulations=50_000, rng=draw)
    returns = paths.simulations.values[-1].sum(axis=1)

    record = {"spec": spec, "n": len(closes) - 1, "mu": 0.0, **params}
    _, [(var, es)] = forecasts_from([record], *last_day(closes), LEVELS, 1000, [10])
    for side, losses in enumerate((-returns, returns)):
        expected = np.quantile(losses, LEVELS)
        np.testing.assert_allclose(var[side, :, 0], expected, rtol=0.03)
        np.testing.assert_allclose(es[side, :, 0], [losses[losses > q].mean() for q in expected], rtol=0.03)


@pytest.mark.parametrize("volatility", VOLATILITIES)
def test_a_path_that_replays_the_real_residuals_has_the_real_volatility(volatility):
    record = {"spec": f"{volatility}-n", "n": 300, **MEAN, **TRUE[volatility]}
    bars, process = with_ranges(CLOSES), process_of(record)
    returns, ranges = moves_of(bars)[["log_return", "true_range"]].to_numpy()[1:].T
    mean, sigma = process.filter(record, returns, 300, ranges)

    start = simulation(record, bars[:301])
    states, found = start._state(300, 40)[:, None].copy(), []
    for day in range(300, 340):
        found.append(math.sqrt(states[0, 0]))
        process.volatility.advance(start._theta, states, np.array([returns[day] - mean[day]]), ranges[[day]])
    np.testing.assert_allclose(found, sigma[300:340], rtol=1e-10)


def test_simulation_noise_in_a_99_percent_var_is_under_two_percent():
    history, day, _ = last_day(closes := sp500("2004", "2008-10-15"))
    [record] = Fitter(history, False).records(Model("gjr-t-evt"), day)
    model, each = simulation(record, closes), [draws_of(MONTH + later, 10) for later in range(30)]
    var = np.array([draws.risk(*model.returns([0], draws), LEVELS)[0, :, 2] for draws in each])
    assert (var.std(axis=0) > 0).all() and (var.std(axis=0) < 0.02 * var.mean(axis=0)).all()


def test_a_forecast_depends_on_nothing_but_its_key_and_its_past():
    moves = moves_of(with_ranges(CLOSES))
    models = {spec: Model(spec, 300, refit=30) for spec in ("range-ensemble", "figarch-t-fhs")}
    whole = roll_models(moves, models, LEVELS, horizons=[3, 10])
    for spec, day in zip([*models] * 2, (300, 318, 329, 347), strict=True):
        as_of = moves.index[day]
        stored = whole.fits[whole.fits["fit_date"] < as_of][::-1]
        alone = roll_models(moves[: day + 1], {spec: models[spec]}, [0.99], since=as_of, fits=stored, horizons=[10])
        expected = whole.horizon_forecasts.query("model == @spec and as_of == @as_of and horizon == 10 and level > .98")
        np.testing.assert_array_equal(alone.horizon_forecasts[["var", "es"]], expected[["var", "es"]])


@pytest.mark.parametrize("spec", ["ensemble", "range-ensemble", *(f"{name}-t-evt" for name in VOLATILITIES)])
def test_no_path_runs_away_after_a_jump_of_thirty_deviations(spec):
    returns = simulate("gjr", 306) / 2
    returns[300:302] = -17, 4
    bars = with_ranges(closes_of(returns)) if spec.startswith(DRIVEN_BY_RANGES) else closes_of(returns)
    one, sixty = (cevt.roll(bars, spec, 300, refit=3, horizon=horizon) for horizon in (1, 60))
    assert (sixty["var"] > 0).all() and (sixty["es"] > sixty["var"]).all()
    assert (sixty["es"] < 3 * math.sqrt(60) * one.groupby(["as_of", "level"])["es"].transform("max")).all()


def test_a_rate_that_has_never_moved_has_no_risk():
    assert not cevt.roll(closes_of(np.zeros(305)), window=300, horizon=10)[["var", "es"]].any(axis=None)


def test_the_loss_is_that_over_the_whole_horizon_unless_it_has_a_hole():
    closes = CLOSES.drop(CLOSES.index[320:335])
    rows = cevt.roll(closes, "normal", 300, levels=0.99, horizon=10)
    long, short = (rows[rows["side"] == side].set_index("as_of") for side in ("long", "short"))
    assert long["date"].dropna().to_dict() == {
        closes.index[day]: closes.index[day + 10] for day in (*range(300, 310), *range(320, 326))
    }
    assert long["loss"].iloc[0] == pytest.approx(-100 * math.log(closes.iloc[310] / closes.iloc[300]))
    assert short["loss"].equals(-long["loss"])
    assert long["breach"].isna().equals(long["date"].isna())


@pytest.mark.parametrize("horizon", [0, 61, 2.5, "10", True, None, [10]])
def test_a_horizon_is_a_whole_number_up_to_sixty(horizon):
    with pytest.raises(cevt.InputError, match="from 1 to 60"):
        cevt.roll(CLOSES, "hs", 300, horizon=horizon)
