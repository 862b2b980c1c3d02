"""The recent standard deviation of a series, by which the checks judge the size of a move.

It comes from the mean absolute return, which one faulty close distorts less than it distorts a mean square. Crashes
come in turbulent weeks, so the larger of a long and a short mean is used.
"""

import math

import numpy as np

LONG_WINDOW = 60
_SHORT_WINDOW = 10
_DEFAULT_DEVIATION = 0.02
_DEVIATION_OVER_MEAN_SIZE = math.sqrt(math.pi / 2)
"""This is the ratio for a normal distribution."""


def estimate_deviation(log_closes: np.ndarray) -> float:
    """Estimate the standard deviation of the log return that follows these closes."""
    sizes = np.abs(np.diff(log_closes[-LONG_WINDOW - 1 :]))
    if len(sizes) < _SHORT_WINDOW:
        return _DEFAULT_DEVIATION
    return _DEVIATION_OVER_MEAN_SIZE * max(sizes.mean(), sizes[-_SHORT_WINDOW:].mean())


def estimate_daily_deviations(sizes: np.ndarray) -> np.ndarray:
    """Return the same estimate for every day of a series, from the absolute returns before that day.

    The first entry of `sizes` stands for the first close, which has no return. A day without a whole long window
    before it gets infinity, so that no move on it counts as large.
    """
    totals = np.append(0, sizes.cumsum())
    days = np.arange(LONG_WINDOW + 1, len(sizes))
    long_mean = (totals[days] - totals[days - LONG_WINDOW]) / LONG_WINDOW
    short_mean = (totals[days] - totals[days - _SHORT_WINDOW]) / _SHORT_WINDOW
    deviations = np.full(len(sizes), np.inf)
    deviations[days] = _DEVIATION_OVER_MEAN_SIZE * np.maximum(long_mean, short_mean)
    return deviations
