"""The model confidence set and the test of superior predictive ability, on one stationary bootstrap.

`arch` has both, and the tests hold these to it. But it resamples day by day in a Python loop, which for a month's
rankings takes many times as long as the rest of the run. Both procedures need only the mean of each resample, and that
is a sum over its blocks, each of them the difference of two running totals.
"""

import math
from functools import lru_cache

import numpy as np

RESAMPLES = 1000
SEED = 0


def mcs_p(losses: np.ndarray) -> np.ndarray:
    """Hansen, Lunde and Nason (2011), with the range statistic: a p-value for each column of `losses` (days, models).

    The confidence set of size α holds the models with p ≥ α. The best model has 1, and identical ones the same p.
    """
    t, resampled_t = _studentised_differences(losses)
    p, highest = np.ones(len(t)), 0.0
    remaining = np.arange(len(t))
    while len(remaining) > 1:
        rows, columns = np.ix_(remaining, remaining)
        worst_t = t[rows, columns].max(axis=1)
        highest = max(highest, np.mean(resampled_t[rows, columns].max(axis=(0, 1)) >= worst_t.max()))
        p[remaining[worst_t.argmax()]] = highest
        remaining = np.delete(remaining, worst_t.argmax())
    return p


def spa_p(losses: np.ndarray) -> np.ndarray:
    """Hansen's (2005) consistent p-value for each column as the benchmark: small if some other model beats it.

    The model with the least mean loss has 1. (`arch` puts no floor under the statistic, and gives that one less.)
    """
    t, resampled_t = _studentised_differences(losses)
    # A rival this far behind keeps its handicap in the resamples, so that poor models do not blunt the test.
    handicap = np.where(t < -math.sqrt(2 * math.log(math.log(len(losses)))), t, 0.0)
    resampled = np.max(resampled_t + handicap[..., None], axis=1)
    # A model's difference from itself is 0, which gives both maxima Hansen's floor of 0.
    return np.mean(resampled >= t.max(axis=1, keepdims=True), axis=1)


def resampled_means(values: np.ndarray) -> np.ndarray:
    """The mean of each column in each of Politis and Romano's (1994) resamples, as (columns, resamples)."""
    days = len(values)
    starts, ends, first_blocks = _blocks(days)
    totals = np.zeros((values.shape[1], 2 * days + 1))  # twice over, because a block wraps round to the first day
    np.cumsum(np.tile(values.T, 2), axis=1, out=totals[:, 1:])
    return np.array([np.add.reduceat(total.take(ends) - total.take(starts), first_blocks) for total in totals]) / days


def _studentised_differences(losses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The t statistic of model i's mean loss less model j's, at [i, j]; and its centred resamples, at [i, j, :]."""
    means = losses.mean(axis=0)
    errors = resampled_means(losses - means)
    difference, resampled = means[:, None] - means, errors[:, None] - errors
    spread = np.sqrt(np.mean(resampled**2, axis=2))

    size = np.abs(losses).mean(axis=0)
    rounding = 1e-12 * np.minimum(size[:, None], size)
    identical = (spread <= rounding) & (np.abs(difference) <= rounding)
    spread = np.where(identical, np.inf, np.maximum(spread, rounding + 1e-100))
    return difference / spread, resampled / spread[..., None]


@lru_cache(maxsize=2)
def _blocks(days: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where the blocks of all resamples start and end, and where in that list each resample begins.

    Lengths are geometric with mean √days, as in `arch`; a resample's last block is cut so that it has `days` days.
    """
    random = np.random.default_rng(SEED)
    mean_length = math.isqrt(days)
    expected = days / mean_length
    lengths = random.geometric(1 / mean_length, (RESAMPLES, math.ceil(expected + 5 * math.sqrt(expected))))
    lengths[:, -1] = days
    lengths = np.diff(np.minimum(lengths.cumsum(axis=1), days), axis=1, prepend=0)
    used = lengths > 0
    starts = random.integers(days, size=used.sum())
    counts = used.sum(axis=1)
    return starts, starts + lengths[used], counts.cumsum() - counts
