import numpy as np
import pytest

import cevt
from cevt.conventions import moves_of
from cevt.models.estimation.process import process
from tests.models.intraday import simulate_bars, step

BARS, TRUE = simulate_bars(1000)


def test_the_true_range_reaches_back_to_the_close_before():
    bars = BARS.iloc[:4].assign(close=[100, 104, 103, 102], high=[101, 105, 106, np.nan], low=[99, 103, 101, np.nan])
    expected = [np.nan, 100 * np.log(105 / 100), 100 * np.log(106 / 101), np.nan]
    np.testing.assert_allclose(moves_of(bars)["true_range"], expected)


def test_the_recursion_follows_its_formula_through_missing_and_wild_ranges():
    returns, ranges = moves_of(BARS)[["log_return", "true_range"]].to_numpy()[1:].T.copy()
    ranges[:100], ranges[300], ranges[500], ranges[900:] = np.nan, np.nan, 40.0, np.nan
    mean, sigma = process("range-n", "ar1").filter(TRUE, returns, len(returns), ranges)
    residuals = returns - mean[:-1]
    expected = [q := np.sqrt(np.mean(residuals**2))]
    for e, true_range in zip(residuals, ranges, strict=True):
        following, q = step(TRUE, expected[-1], q, e, true_range)
        expected.append(following)
    np.testing.assert_allclose(sigma, expected, rtol=1e-12)


def test_parameters_are_recovered_from_simulated_intraday_paths():
    bars, true = simulate_bars(20_000)
    fit = cevt.fit(bars, "range-n")
    assert fit.status == "ok"
    for name, value in true.items():
        assert abs(fit.params[name] - value) < 3.5 * fit.robust_std_errors[name] < 0.06, name


def test_the_likelihood_is_that_of_the_returns_alone():
    fit = cevt.fit(BARS, "range-n")
    assert fit.residuals.index.equals(BARS.index[1:])
    expected = (-0.5 * (np.log(2 * np.pi) + fit.residuals**2) - np.log(fit.volatility)).sum()
    assert fit.loglikelihood == pytest.approx(expected)


def test_a_split_changes_nothing():
    np.testing.assert_allclose(cevt.fit(BARS / 7, "range-t").params, cevt.fit(BARS, "range-t").params, rtol=1e-4)


def test_gjr_stands_in_where_there_are_too_few_ranges():
    with pytest.warns(RuntimeWarning, match="range-t needs a high and a low on 50 days"):
        fit = cevt.fit(BARS.assign(high=BARS["high"].iloc[-30:]), "range-t")
    assert (fit.spec, fit.status) == ("gjr-t", "fallback")
