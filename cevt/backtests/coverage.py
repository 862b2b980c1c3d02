"""Test how often the VaR is breached, and whether breaches come in clusters. Every test works on arrays of counts."""

import math

import numpy as np
from scipy.special import bdtr, bdtrc, erfc, gammaln, xlogy

FEW_BREACHES = 15
"""The exact binomial test is used while at most this many breaches are expected. With more, Kupiec's is as good."""

_TIE_TOLERANCE = 1e-7
"""Two counts whose probabilities differ by less than this share are equally likely, as in SciPy's `binomtest`."""


def chi2_1_p(statistic: np.ndarray | float) -> np.ndarray:
    """Return the p-value of a statistic that is χ² with one degree of freedom."""
    return erfc(np.sqrt(statistic / 2))


def chi2_2_p(statistic: np.ndarray) -> np.ndarray:
    """Return the p-value of a statistic that is χ² with two degrees of freedom."""
    return np.exp(-statistic / 2)


def kupiec_lr(breaches: np.ndarray, n: np.ndarray | int, rate: float) -> np.ndarray:
    """Return Kupiec's (1995) likelihood ratio, which tests the number of breaches. It is χ²(1).

    For x breaches in n ≥ 1 days, it is 2·[x·ln(x/(n·a)) + (n − x)·ln((n − x)/(n·(1 − a)))].
    """
    return _likelihood_ratio((breaches, n * rate), (n - breaches, n * (1 - rate)))


def independence_lr(n01: np.ndarray, n10: np.ndarray, n11: np.ndarray, pairs: np.ndarray | int) -> np.ndarray:
    """Return Christoffersen's (1998) likelihood ratio, which tests whether a breach depends on the day before.

    It compares a first-order Markov chain with independent breaches, and is χ²(1). Of `pairs` pairs of consecutive
    days, `n01` go from no breach to a breach, `n10` from a breach to none, and `n11` from a breach to a breach.

    With no pair the result is NaN. With no breaches, or with only breaches, the two likelihoods are equal and it is 0.
    """
    n00 = pairs - n01 - n10 - n11
    breach_rate = (n01 + n11) / np.where(pairs > 0, pairs, np.nan)
    days_after_calm = n00 + n01
    days_after_breach = n10 + n11
    return _likelihood_ratio(
        (n00, days_after_calm * (1 - breach_rate)),
        (n01, days_after_calm * breach_rate),
        (n10, days_after_breach * (1 - breach_rate)),
        (n11, days_after_breach * breach_rate),
    )


def binomial_p(breaches: np.ndarray, n: np.ndarray | int, rate: float) -> np.ndarray:
    """Return the exact two-sided p-value of the number of breaches, or NaN where over `FEW_BREACHES` are expected."""
    breaches, n = np.broadcast_arrays(breaches, n)
    p = np.full(n.shape, np.nan)
    few_expected = n * rate <= FEW_BREACHES
    if few_expected.any():
        p[few_expected] = _exact_binomial_p(breaches[few_expected].astype(int), n[few_expected].astype(int), rate)
    return p


def _likelihood_ratio(*cells: tuple[np.ndarray, np.ndarray | float]) -> np.ndarray:
    """Return 2·Σ observed·ln(observed/expected) over cells of (observed, expected), taking 0·ln 0 as 0."""
    total = sum(xlogy(observed, observed / np.maximum(expected, 1e-300)) for observed, expected in cells)
    return np.maximum(2 * total, 0.0)


def _exact_binomial_p(observed: np.ndarray, n: np.ndarray, rate: float) -> np.ndarray:
    """Return the total probability of all the counts that are no likelier than the observed one.

    The likelier counts are consecutive. On one side they end next to the observed count. On the other they end before
    e·n·odds, beyond which every count is rarer than a count of 0. So a short search finds them, however large n is.
    """
    odds = rate / (1 - rate)
    counts = np.arange(math.ceil(math.e * n.max() * odds) + 1)

    # Each probability is a multiple of the probability of no breach. There is a column for each count.
    ratio_to_previous = np.maximum(n[:, None] - counts[:-1], 0) * (odds / counts[1:])
    probability = np.cumprod(np.column_stack([np.ones(len(n)), ratio_to_previous]), axis=1)
    log_combinations = gammaln(n + 1) - gammaln(observed + 1) - gammaln(n - observed + 1)
    observed_probability = np.exp(log_combinations + observed * math.log(odds))
    likelier = probability > observed_probability[:, None] * (1 + _TIE_TOLERANCE)

    first_likelier = likelier.argmax(axis=1)
    last_likelier = np.where(observed > first_likelier, observed - 1, first_likelier + likelier.sum(axis=1) - 1)
    lower_tail = np.where(first_likelier > 0, bdtr(np.maximum(first_likelier - 1, 0), n, rate), 0.0)
    upper_tail = bdtrc(last_likelier, n, rate)
    return np.where(likelier.any(axis=1), np.minimum(lower_tail + upper_tail, 1.0), 1.0)
