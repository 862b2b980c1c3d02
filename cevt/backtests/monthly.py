"""The backtests that need the whole history of a forecast key. They are run once a month."""

import math

import numpy as np

from cevt.backtests.duration import duration_test
from cevt.backtests.dynamic_quantile import dynamic_quantile_test
from cevt.conventions import expected_rate

MIN_DAYS = 250
"""With fewer scored days, every result is NaN."""

MIN_BREACHES = 10
"""The duration and McNeil–Frey tests use only the breaches. With fewer of them, their results are NaN."""

RESAMPLES = 999
SEED = 0

COLUMNS = ("dq_stat", "dq_p", "duration_lr", "duration_p", "duration_shape", "mcneil_frey_stat", "mcneil_frey_p")

_DRAWS_AT_A_TIME = 32
"""The bootstrap draws this many values for every resample at once, so that they stay in the processor's cache."""


def run_monthly_tests(
    loss: np.ndarray, var: np.ndarray, es: np.ndarray, volatility: np.ndarray, level: float
) -> dict[str, float]:
    """Run the dynamic quantile, duration and McNeil–Frey tests over all scored days, and return the `COLUMNS`.

    The simulations have fixed seeds, so the same days always give the same p-values.
    """
    results = dict.fromkeys(COLUMNS, math.nan)
    if len(loss) < MIN_DAYS:
        return results

    breach = loss > var
    results["dq_stat"], results["dq_p"] = dynamic_quantile_test(breach, var, expected_rate(level))

    if MIN_BREACHES <= breach.sum() <= len(breach) / 2:
        durations = duration_test(breach)
        results.update(duration_lr=durations.likelihood_ratio, duration_p=durations.p, duration_shape=durations.shape)

    usable = breach & np.isfinite(es) & (volatility > 0)
    if usable.sum() >= MIN_BREACHES:
        excess_over_es = (loss[usable] - es[usable]) / volatility[usable]
        results["mcneil_frey_stat"], results["mcneil_frey_p"] = mcneil_frey_test(excess_over_es)
    return results


def mcneil_frey_test(excess_over_es: np.ndarray) -> tuple[float, float]:
    """Return the t statistic of McNeil and Frey's (2000) test of the ES, and its bootstrap p-value.

    `excess_over_es` is (L − s)/volatility on each day of a breach, whose mean is 0 if the ES is right. The test is
    one-sided, as in the paper: a small p-value says that the ES is too low. Both are NaN if all the values are equal.
    """
    n = len(excess_over_es)
    deviation = excess_over_es.std(ddof=1)
    if not deviation > 1e-12 * np.abs(excess_over_es).max():
        return math.nan, math.nan
    statistic = float(excess_over_es.mean() / deviation * math.sqrt(n))

    standardised = (excess_over_es - excess_over_es.mean()) / deviation
    random = np.random.default_rng(SEED)
    sums = np.zeros(RESAMPLES)
    sums_of_squares = np.zeros(RESAMPLES)
    for start in range(0, n, _DRAWS_AT_A_TIME):
        draws = min(_DRAWS_AT_A_TIME, n - start)
        drawn = standardised.take(random.integers(n, size=(draws, RESAMPLES)))
        sums += drawn.sum(axis=0)
        sums_of_squares += np.einsum("ij,ij->j", drawn, drawn)
    variances = np.maximum(sums_of_squares - sums**2 / n, 0) / (n - 1)
    at_least_as_large = sums >= statistic * np.sqrt(n * variances)
    return statistic, float(1 + at_least_as_large.sum()) / (RESAMPLES + 1)
