"""Tests of how often the VaR is breached, and of whether breaches come in clusters. All work on arrays of counts."""

import math

import numpy as np
from scipy.special import bdtr, bdtrc, erfc, gammaln, xlogy

FEW_BREACHES = 15
"""The exact binomial p-value is given while at most this many breaches are expected; beyond, Kupiec's is as good."""


def expected_rate(level: float) -> float:
    """1 − level, without the rounding error that makes 1 − 0.99 exceed 0.01."""
    return round(1 - level, 15)


def chi2_1_p(statistic: np.ndarray | float) -> np.ndarray:
    """The upper tail of χ²(1)."""
    return erfc(np.sqrt(statistic / 2))


def chi2_2_p(statistic: np.ndarray) -> np.ndarray:
    """The upper tail of χ²(2)."""
    return np.exp(-statistic / 2)


def kupiec_lr(breaches: np.ndarray, n: np.ndarray | int, rate: float) -> np.ndarray:
    """Kupiec (1995): 2·[x·ln(x/(n·a)) + (n − x)·ln((n − x)/(n·(1 − a)))] for x breaches in n ≥ 1 days; χ²(1)."""
    return _likelihood_ratio((breaches, n * rate), (n - breaches, n * (1 - rate)))


def independence_lr(n01: np.ndarray, n10: np.ndarray, n11: np.ndarray, pairs: np.ndarray | int) -> np.ndarray:
    """Christoffersen (1998): a first-order Markov chain against independent breaches; χ²(1).

    Of `pairs` pairs of consecutive days, `n01` go from no breach to a breach, and so on. With no pair the answer is
    NaN. With no breaches, or nothing else, the two likelihoods are equal and the answer is 0.
    """
    n00 = pairs - n01 - n10 - n11
    pooled = (n01 + n11) / np.where(pairs > 0, pairs, np.nan)
    after_calm, after_breach = n00 + n01, n10 + n11
    return _likelihood_ratio(
        (n00, after_calm * (1 - pooled)),
        (n01, after_calm * pooled),
        (n10, after_breach * (1 - pooled)),
        (n11, after_breach * pooled),
    )


def binomial_p(breaches: np.ndarray, n: np.ndarray | int, rate: float) -> np.ndarray:
    """The exact two-sided p-value: the probability of all counts that are no likelier than the one seen.

    NaN where more than `FEW_BREACHES` are expected.
    """
    breaches, n = np.broadcast_arrays(breaches, n)
    p = np.full(n.shape, np.nan)
    few = n * rate <= FEW_BREACHES
    if few.any():
        p[few] = _no_likelier(breaches[few].astype(int), n[few].astype(int), rate)
    return p


def _likelihood_ratio(*cells: tuple[np.ndarray, np.ndarray | float]) -> np.ndarray:
    """2·Σ seen·ln(seen/expected) over the cells of a table, with 0·ln 0 = 0."""
    total = sum(xlogy(seen, seen / np.maximum(expected, 1e-300)) for seen, expected in cells)
    return np.maximum(2 * total, 0.0)


def _no_likelier(seen: np.ndarray, n: np.ndarray, rate: float) -> np.ndarray:
    # The likelier counts form one run. It ends next to the count seen on one side; on the other it ends before
    # e·n·odds, past which every count is rarer than 0. So a short search finds it, whatever n is.
    odds = rate / (1 - rate)
    counts = np.arange(math.ceil(math.e * n.max() * odds) + 1)
    steps = np.maximum(n[:, None] - counts[:-1], 0) * (odds / counts[1:])
    against_zero = np.cumprod(np.column_stack([np.ones(len(n)), steps]), axis=1)
    seen_against_zero = np.exp(gammaln(n + 1) - gammaln(seen + 1) - gammaln(n - seen + 1) + seen * math.log(odds))
    likelier = against_zero > seen_against_zero[:, None] * (1 + 1e-7)  # SciPy's allowance for ties

    first = likelier.argmax(axis=1)
    last = np.where(seen > first, seen - 1, first + likelier.sum(axis=1) - 1)
    below = np.where(first > 0, bdtr(np.maximum(first - 1, 0), n, rate), 0.0)
    return np.where(likelier.any(axis=1), np.minimum(below + bdtrc(last, n, rate), 1.0), 1.0)
