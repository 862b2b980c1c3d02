import numpy as np
import pytest
from arch.bootstrap import MCS, SPA, StationaryBootstrap
from arch.univariate import backtest as arch
from scipy.signal import lfilter

import cevt
from cevt.backtests.bootstrap import confidence_set_p, resampled_means, superior_ability_p
from cevt.backtests.comparison import compare_volatility, rank_models
from tests.backtests.simulated import track

pytestmark = pytest.mark.filterwarnings("error")


def persistent_losses(days, means, seed=0):
    return lfilter([1], [1, -0.3], np.random.default_rng(seed).normal(size=(days, len(means))), axis=0) + means


def ranked(days, factors, level):
    return rank_models(days.loss, np.outer(days.var, factors), np.outer(days.es, factors), level)


def test_resampled_means_are_spread_as_those_of_archs_stationary_bootstrap():
    values = persistent_losses(900, [5.0]).cumsum(axis=0) % 40
    expected = StationaryBootstrap(30, values, seed=1).apply(np.mean, 2000)
    means = resampled_means(values)
    assert means.std() == pytest.approx(expected.std(), rel=0.08)
    assert means.mean() == pytest.approx(values.mean(), abs=0.1 * expected.std())


def test_every_resample_has_as_many_days_as_the_sample():
    assert (resampled_means(np.ones((137, 1))) == 1).all()


@pytest.mark.parametrize("seed", [0, 1])
def test_the_model_confidence_set_agrees_with_arch(seed):
    losses = persistent_losses(1000, [0, 0.05, 0.1, 0.15, 0.5], seed)
    expected = MCS(losses, size=0.1, reps=2000, seed=1)
    expected.compute()
    assert confidence_set_p(losses) == pytest.approx(expected.pvalues.sort_index()["Pvalue"].to_numpy(), abs=0.05)


@pytest.mark.slow
def test_superior_predictive_ability_agrees_with_arch():
    losses = persistent_losses(2000, [0, 0.04, 0.08, 0.5])
    p, (best, *others) = superior_ability_p(losses), np.argsort(losses.mean(axis=0))
    assert p[best] == 1
    for benchmark in others:
        expected = SPA(losses[:, benchmark], np.delete(losses, benchmark, axis=1), reps=1000, seed=1)
        expected.compute()
        assert p[benchmark] == pytest.approx(expected.pvalues["consistent"], abs=0.06)


@pytest.mark.slow
def test_equally_good_models_are_rejected_at_about_the_nominal_rate():
    samples = [persistent_losses(1000, [0, 0, 0], seed) for seed in range(400)]
    assert 0.06 < np.mean([confidence_set_p(losses).min() < 0.1 for losses in samples]) < 0.17
    assert 0.03 < np.mean([superior_ability_p(losses) < 0.05 for losses in samples]) < 0.09


@pytest.mark.parametrize("test", [confidence_set_p, superior_ability_p])
def test_a_copy_of_a_model_changes_no_p_value(test):
    losses = persistent_losses(500, [0, 0.1, 0.2])
    assert test(losses[:, [0, 1, 2, 0, 2]]).tolist() == test(losses)[[0, 1, 2, 0, 2]].tolist()
    assert test(losses[:, [1, 1]]).tolist() == [1, 1]


@pytest.mark.parametrize("test", [confidence_set_p, superior_ability_p])
def test_a_model_that_is_worse_by_the_same_amount_every_day_is_rejected(test):
    assert test(persistent_losses(500, [0]) + np.array([0, 0.01])).tolist() == [1, 0]


def test_the_true_model_ranks_first_and_poor_ones_leave_the_set():
    days, factors = track(5000, 0.975), [0.6, 1.0, 1.7]
    ranks = ranked(days, factors, 0.975)
    assert ranks["breach_rate_rank"].tolist() == [3, 1, 2]
    assert ranks["fz0_rank"][1] == 1
    assert ranks["passes_tests"].tolist() == ranks["in_mcs"].tolist() == [0, 1, 0]
    for model, factor in enumerate(factors):
        var = factor * days.var
        expected = arch.christoffersen_conditional_coverage(-days.loss, var, 0.025).pval
        assert ranks["christoffersen_p"][model] == pytest.approx(expected)
        assert ranks["kupiec_p"][model] == pytest.approx(arch.kupiec_pof(-days.loss, var, 0.025).pval)
        assert ranks["fz0_loss"][model] == pytest.approx(
            cevt.backtest(days.loss, var, 0.975, factor * days.es).fz0_loss.iloc[-1]
        )


def test_breach_rates_rank_as_in_table_4_of_the_2017_paper():
    rates = np.array([1.63, 2.26, 3.72, 3.77, 2.93, 5.03])  # six of the USD/KES models, left tail, at 5%
    var = np.tile(10_000.5 - 100 * rates, (10_000, 1))
    ranks = rank_models(np.arange(1.0, 10_001), var, var + 1, 0.95)
    assert 100 * ranks["breach_rate"] == pytest.approx(rates)
    assert np.argsort(ranks["breach_rate_rank"]).tolist() == np.argsort([10, 9, 7, 6, 8, 1]).tolist()


def test_one_breach_too_many_ties_with_one_too_few():
    var = np.tile([291.5, 293.5, 280.5], (300, 1))
    assert rank_models(np.arange(1.0, 301), var, var + 1, 1 - 8 / 300)["breach_rate_rank"].tolist() == [1, 1, 3]


def test_a_model_without_an_es_is_left_out_and_the_others_are_still_compared():
    days = track(1000, 0.975)
    es = np.outer(days.es, [1, 1.1, 0])
    es[:10, 0] = np.nan
    ranks = rank_models(days.loss, np.outer(days.var, [1, 1.1, 0]), es, 0.975)
    for name in ("fz0_loss", "fz0_rank", "mcs_p", "in_mcs"):
        assert np.isnan(ranks[name]).tolist() == [False, False, True]
    assert ranks["fz0_loss"][1] == pytest.approx(
        cevt.backtest(days.loss[10:], 1.1 * days.var[10:], 0.975, es[10:, 1]).fz0_loss.iloc[-1]
    )


@pytest.mark.parametrize(("days", "factors"), [(0, [1, 2]), (1, [1, 2]), (99, [1, 2]), (500, [1])])
def test_few_days_or_one_model_give_no_bootstrap(days, factors):
    sample = track(days, 0.99)
    ranks = ranked(sample, factors, 0.99)
    volatility = compare_volatility(sample.loss, np.outer(sample.volatility, factors))
    assert ranks["n"].tolist() == [days] * len(factors)
    assert np.isnan([ranks["mcs_p"], ranks["in_mcs"], volatility["spa_mse_p"]]).all()
    assert np.isfinite([ranks["fz0_rank"], volatility["mse"]]).all() == (days > 0)


def test_volatility_losses_match_a_calculation_by_hand():
    losses = compare_volatility(np.array([-(5**0.5), 0.0]), np.array([[1.0], [3.0]]))  # under by 4, then over by 9
    assert [losses[name][0] for name in ("mse", "mae", "mme_u", "mme_o")] == pytest.approx([48.5, 6.5, 5.5, 3.5])


def test_the_true_volatility_beats_a_constant_one():
    volatility = track(5000, 0.99).volatility
    returns = volatility * np.random.default_rng(2).normal(size=5000)
    result = compare_volatility(returns, np.column_stack([volatility, np.full(5000, returns.std())]))
    assert result["spa_mse_p"][0] == 1
    assert result["spa_mse_p"][1] < 0.01
