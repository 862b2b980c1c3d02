import math

import numpy as np
import pytest
from scipy import stats

from cevt import InputError
from cevt.backtests.overlap import backtest_horizon


def breached_on(days, n=1000):
    loss = np.zeros(n)
    loss[list(days)] = 2
    return loss


def test_a_horizon_of_one_day_gives_kupiecs_test():
    assert backtest_horizon(breached_on(range(57), 1043), 1, 1, 0.95)["kupiec_p"] == pytest.approx(0.49694, abs=1e-5)


def test_the_statistics_match_a_calculation_by_hand():
    # Three runs of eight breaches are 3·64 overlapping pairs, of which chance alone would give 19·24²/1000.
    found = backtest_horizon(breached_on([*range(8), *range(100, 108), *range(500, 508)]), 1, 10, 0.99, es=1.6)
    overlap = (3 * 64 - 19 * 24**2 / 1000) / (1000 * 0.024 * 0.976)
    kupiec = 2 * (24 * math.log(2.4) + 976 * math.log(976 / 990))
    assert found[["breaches", "overlap", "z2"]].tolist() == pytest.approx([24, overlap, 1 - 24 * 1.25 / 10])
    assert found["kupiec_p"] == pytest.approx(stats.chi2.sf(kupiec / overlap, 1))


@pytest.mark.parametrize(("days", "overlap"), [((), 5.5), ((3, 400), 5.5), (range(40), 10), (range(1000), 5.5)])
def test_the_overlap_stays_within_what_correct_forecasts_can_show(days, overlap):
    found = backtest_horizon(breached_on(days), 1, 10)
    assert found["overlap"] == overlap and 0 <= found["kupiec_p"] < 1 and found[["z2", "z2_p"]].isna().all()


@pytest.mark.parametrize(("scale", "least", "most"), [(1, 0.01, 0.08), (0.8, 0.8, 1)])
@pytest.mark.slow
def test_correct_forecasts_pass_and_low_ones_do_not(scale, least, most):
    walks = np.random.default_rng(0).standard_normal((300, 2510)).cumsum(axis=1) / math.sqrt(10)
    var, es = scale * 1.959964, scale * 2.337803
    found = [backtest_horizon(walk[10:] - walk[:-10], var, 10, 0.975, es) for walk in walks]
    for test in ("kupiec_p", "z2_p"):
        assert least <= np.mean([each[test] < 0.05 for each in found]) <= most


def test_a_sample_without_outcomes_is_refused():
    with pytest.raises(InputError, match="nothing to backtest"):
        backtest_horizon([math.nan], [1.0], 10)
