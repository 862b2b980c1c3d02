from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import cevt
from benchmarks.monitor import false_alarm_rate, median_delay, monitor_alarms, two_sided_alarms
from cevt.backtests.monitors import ALARM_SCORE, extend_monitor, score_increments
from tests.backtests.simulated import track


def test_evidence_is_the_log_likelihood_ratio_of_a_wider_student_t():
    p = np.array([1e-12, 0.001, 0.05, 0.18])
    loss = stats.t.isf(p, 6)
    assert score_increments(p) == pytest.approx(stats.t.logpdf(loss, 6, scale=1.3) - stats.t.logpdf(loss, 6))


def test_the_likelihood_ratio_has_mean_one_for_a_correct_forecast():
    mean, _ = integrate.quad(lambda p: np.exp(score_increments(np.array([p]))[0]), 0, 1, points=[0.19])
    assert mean == pytest.approx(1, abs=1e-6)


def test_a_larger_tail_probability_is_never_more_evidence():
    assert np.all(np.diff(score_increments(np.linspace(0, 1, 10_001))) <= 0)


@pytest.mark.slow
def test_at_most_one_correct_model_in_twenty_alarms_in_ten_years():
    assert 0.02 < false_alarm_rate(monitor_alarms, paths=2000, seed=7) <= 0.05


@pytest.mark.parametrize(("too_low", "days"), [(0.2, 330), (1 / 3, 130)])
@pytest.mark.slow
def test_a_var_that_is_too_low_is_noticed_in_time(too_low, days):
    assert median_delay(monitor_alarms, too_low, paths=2000, seed=7) <= days


def test_the_worst_days_alarm_only_on_the_fifth_and_the_score_restarts():
    score, alarm = extend_monitor(np.zeros(10))
    assert np.flatnonzero(alarm).tolist() == [4, 9]
    assert score[4] >= ALARM_SCORE
    assert score[5:].tolist() == score[:5].tolist()


@pytest.mark.parametrize("tie", [0.5, 1.0])
def test_a_rate_that_never_moves_scores_nothing(tie):
    assert not extend_monitor(np.full(5000, tie))[0].any()


@pytest.mark.parametrize("moving", [0.02, 0.2, 0.6])
def test_a_rate_that_seldom_moves_does_not_alarm(moving):
    p = np.random.default_rng(1).random(2520)
    tied = np.abs(p - 0.5) < (1 - moving) / 2
    assert not extend_monitor(np.where(tied, 1 - moving / 2, p))[1].any()


def test_resuming_from_the_last_score_changes_nothing():
    p = track(600, 0.99, scale=1.8).tail_probability
    score, alarm = extend_monitor(p)
    assert alarm.sum() > 2
    for start, end in pairwise(sorted({1, 2, 300, 600, *np.flatnonzero(alarm), *np.flatnonzero(alarm) + 1})):
        np.testing.assert_array_equal(
            extend_monitor(p[start:end], score[start - 1]), (score[start:end], alarm[start:end])
        )


def test_a_missing_probability_leaves_the_score_and_does_not_repeat_an_alarm():
    assert extend_monitor(np.array([np.nan]), 2.0)[0].tolist() == [2.0]
    assert extend_monitor(np.array([np.nan]), ALARM_SCORE)[1].tolist() == [False]


def test_monitor_keeps_the_dates_of_scored_days():
    p = pd.Series([0.01, np.nan, 0.5, np.nan], pd.bdate_range("2020-03-02", periods=4))
    table = cevt.monitor(p)
    assert table.index.equals(p.index[[0, 2]])
    assert table.dtypes.to_dict() == {"score": float, "alarm": bool}


@pytest.mark.parametrize(("p", "message"), [([0.5, 1.5], "between 0 and 1"), ([], "nothing to"), (0.5, "each day")])
def test_monitor_refuses_bad_input(p, message):
    with pytest.raises(cevt.InputError, match=message):
        cevt.monitor(p)


def test_the_two_sided_monitor_adds_the_log_ratio_of_two_student_densities():
    losses = 1.4 * stats.t(6).rvs(600, random_state=1)
    score, expected = 0.0, []
    for step in stats.t(6, scale=1.25).logpdf(losses) - stats.t(6).logpdf(losses):
        expected.append(score := max(step + (score if score < 7.2 else 0), 0))
    watched = cevt.monitor(stats.t(6).sf(losses), other_side=stats.t(6).cdf(losses))
    np.testing.assert_allclose(watched["score"], expected, atol=1e-9)
    assert watched["alarm"].tolist() == [score >= 7.2 for score in expected] and watched["alarm"].any()


def test_the_two_sided_monitor_is_quiet_on_a_rate_that_never_moves():
    assert cevt.monitor(np.ones(500), other_side=np.ones(500))["score"].max() == 0


@pytest.mark.slow
def test_the_two_sided_monitor_seldom_alarms_on_a_correct_model_and_soon_on_a_wrong_one():
    assert false_alarm_rate(two_sided_alarms, 1500, seed=0) <= 0.05
    assert median_delay(two_sided_alarms, 0.2, 1500, seed=0) <= 160
