from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from cevt.conventions import moves_of
from cevt.models.rolling.calibration import stretches, weekday_factors
from cevt.models.rolling.guards import GUARD_LEVELS
from cevt.models.rolling.series import roll_models
from cevt.specs import Model, uses_ranges
from tests.models.intraday import simulate_bars

BARS = simulate_bars(700)[0]
LEVELS = [0.95, 0.99]
MODELS = {spec: Model(spec, 300) for spec in ("range-ensemble", "range-skewt")}


def rolled(bars, spec="range-ensemble", **options):
    return roll_models(moves_of(bars), {"model": Model(spec, 300)}, LEVELS, inference=False, **options)


@cache
def with_all_ranges(spec):
    return rolled(BARS, spec)


def without_ranges(days):
    bars = BARS.copy()
    bars.loc[bars.index[days], ["high", "low"]] = np.nan
    return bars


def own(fits):
    return fits[fits["member"] == ""]


def test_a_model_says_whether_it_uses_ranges():
    specs = ("range-ensemble", "range-n", "range-t-fhs", "ensemble", "gjr-t-evt", "hs")
    assert [uses_ranges(Model(spec)) for spec in specs] == [True] * 3 + [False] * 3


def test_without_ranges_it_is_the_ensemble_and_says_so():
    found, plain = (rolled(BARS["close"].iloc[:350], spec, horizons=[5]) for spec in ("range-ensemble", "ensemble"))
    for name in ("forecasts", "outcomes", "horizon_forecasts"):
        pd.testing.assert_frame_equal(getattr(found, name), getattr(plain, name), check_exact=True)
    assert own(found.fits)["status"].tolist() == own(plain.fits)["status"].tolist()
    assert own(found.fits)["detail"].str.contains("It had no ranges").all()


def test_daily_runs_from_stored_fits_equal_one_backfill():
    moves = moves_of(without_ranges(np.r_[:270, 345]).iloc[:370])
    whole, fits, parts = roll_models(moves, MODELS, LEVELS), None, []
    for end in range(301, len(moves) + 1, 3):
        part = roll_models(moves.iloc[:end], MODELS, LEVELS, since=moves.index[end - 3], fits=fits)
        fits = pd.concat([fits, part.fits]).iloc[::-1] if len(part.fits) else fits
        parts.append(part.forecasts)
    daily = pd.concat(parts).sort_values(["model", "side", "level", "as_of"], ignore_index=True)
    pd.testing.assert_frame_equal(daily, whole.forecasts, check_exact=True)
    assert own(whole.fits).query("model == 'range-ensemble'")["detail"].str.contains("too few").any()
    assert "range-t-evt/750" in whole.fits["member"].tolist()


def test_a_high_affects_its_own_days_forecast_and_no_earlier_one():
    day, changed = BARS.index[500], BARS.copy()
    changed.loc[day, "high"] *= 1.04
    before, after = (
        each.forecasts.set_index("as_of")["var"] for each in (with_all_ranges("range-ensemble"), rolled(changed))
    )
    assert before[before.index < day].equals(after[after.index < day])
    assert (after[day] > 1.05 * before[day]).all()


def test_the_tail_probability_of_a_loss_at_the_var_is_one_less_the_level():
    whole = with_all_ranges("range-ensemble")
    for (side, level), days in whole.forecasts.groupby(["side", "level"]):
        at_var = days.set_index("as_of")["var"] * (-1 if side == "long" else 1)
        outcomes = rolled(BARS, fits=whole.fits, realised=at_var).outcomes
        np.testing.assert_allclose(outcomes[outcomes["side"] == side]["tail_probability"], 1 - level, rtol=1e-8)


@pytest.mark.parametrize("spec", ["range-ensemble", "range-t-evt"])
@pytest.mark.parametrize("days", [np.s_[:400], np.s_[450:451], np.s_[455:], np.s_[::2]], ids=str)
def test_missing_ranges_leave_the_forecasts_near_those_made_with_all(spec, days):
    ratio = rolled(without_ranges(days), spec).forecasts["var"] / with_all_ranges(spec).forecasts["var"]
    assert ratio.between(0.5, 2).all()
    assert ratio.median() == pytest.approx(1, abs=0.08)


def test_when_the_ranges_stop_it_becomes_the_ensemble_without_falling_back():
    bars = without_ranges(np.s_[455:])
    found, plain = rolled(bars), rolled(bars, "ensemble")
    late = found.forecasts["as_of"] >= bars.index[500]
    assert found.forecasts[late].equals(plain.forecasts[late])
    assert own(found.fits)["status"].tolist() == own(plain.fits)["status"].tolist()
    assert "no range (high and low) on most of the last 40 days" in own(found.fits)["detail"].iloc[-1]


def test_ranges_that_are_noise_are_not_used():
    bars = simulate_bars(2500)[0]
    noise = np.exp(np.random.default_rng(0).exponential(0.03, len(bars)))
    moves = moves_of(bars.assign(high=bars["close"] * noise, low=bars["close"] / noise))
    fits = roll_models(moves, {"model": Model("range-ensemble")}, LEVELS, since=bars.index[-1]).fits
    assert "worse than the closes alone" in own(fits)["detail"].item()


def test_over_ten_days_the_risk_is_near_the_square_root_rule():
    found = rolled(BARS, since=BARS.index[-25], horizons=[10])
    ratio = found.horizon_forecasts["var"] / found.forecasts["var"] / np.sqrt(10)
    assert ratio.between(0.7, 1.5).all()


def test_a_side_is_stretched_until_its_breaches_are_as_promised():
    losses = np.random.default_rng(0).standard_normal((2, 8000)) * [[1.25], [0.8]]
    found = stretches(losses, np.tile(norm.ppf(GUARD_LEVELS), (2, 1)))
    assert found[:, 4000:].mean(axis=1) == pytest.approx([1.25, 0.8], rel=0.04)


def test_wide_mondays_raise_the_forecast_made_on_a_friday():
    dates = pd.bdate_range("2001-01-01", periods=50_000)
    factors = weekday_factors(dates.to_numpy(), np.where(dates.day_of_week == 0, 1.2, 1.0))
    assert dates[-1].day_name() == "Friday"
    assert factors[-1] / factors[-2] == pytest.approx(1.2, rel=0.01)
