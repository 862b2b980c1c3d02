import numpy as np
import pytest
from arch.univariate import FIGARCH

import cevt
from cevt.models.estimation.process import process
from cevt.specs import DRIVEN_BY_RANGES, VOLATILITIES
from tests.models.simulated import MEAN, TRUE, read_returns, simulate, step

ON_CLOSES = [name for name in VOLATILITIES if name not in DRIVEN_BY_RANGES]


def filtered(volatility, n):
    returns = simulate("gjr", n)
    mean, sigma = process(f"{volatility}-n", "ar1").filter(MEAN | TRUE[volatility], returns, n)
    return returns - mean[:-1], sigma


@pytest.mark.parametrize("volatility", [name for name in ON_CLOSES if name != "figarch"])
def test_a_recursion_follows_its_formula(volatility):
    residuals, sigma = filtered(volatility, 300)
    expected, q = [sigma[0]], sigma[0] if volatility == "acgarch2" else sigma[0] ** 2
    for e in residuals:
        following, q = step(volatility, TRUE[volatility], expected[-1], q, e)
        expected.append(following)
    np.testing.assert_allclose(sigma, expected, rtol=1e-12)


def test_figarch_has_the_variances_of_arch():
    residuals, sigma = filtered("figarch", 1300)
    params, bounds = np.array(list(TRUE["figarch"].values())), np.tile([0, np.inf], (1300, 1))
    expected = FIGARCH().compute_variance(params, residuals, np.empty(1300), np.mean(residuals**2), bounds)
    np.testing.assert_allclose(sigma[:-1] ** 2, expected, rtol=1e-10)


@pytest.mark.parametrize("volatility", ON_CLOSES)
@pytest.mark.slow
def test_parameters_are_recovered_from_simulated_returns(volatility):
    fit = cevt.fit(simulate(volatility, 30_000), f"{volatility}-n")
    assert fit.status == "ok"
    for name, true in (MEAN | TRUE[volatility]).items():
        assert abs(fit.params[name] - true) < 3.5 * fit.std_errors[name] < 0.4, name


def test_the_component_models_reach_the_known_likelihoods_on_mexican_returns(shared):
    returns = read_returns(shared, "IPC")[:"2008"]
    fits = [cevt.fit(returns, f"{name}-n") for name in ("cgarch", "acgarch1", "acgarch2")]
    assert [fit.loglikelihood for fit in fits] == pytest.approx([-7605, -7520, -7528], abs=1)
    assert fits[1].params[["phi", "gamma", "beta"]].tolist() == pytest.approx([0.139, 0.20, 0.83], abs=0.005)
