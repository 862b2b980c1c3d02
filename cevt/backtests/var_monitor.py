"""`cevt.monitor_var`: the monitor for forecasts that come without tail probabilities, such as a vendor's.

It is the CUSUM of `monitors.py` with other evidence. Each day adds

    ln(1 − λ + λ·(I/a)·(0.7 + 0.3·x)),   where λ = a·(k − 1)/(1 − a) and x = (L − v)/(s − v).

k is the factor by which breaches become more frequent when a Student-t(6) VaR is 20% too low. Without an ES, x is 1,
and the sum is the log-likelihood ratio of the breach rates k·a and a. If VaR and ES are right, the term inside the
logarithm has a mean of 1 for any distribution of losses. It is an e-value, as in Wang, Wang and Ziegel (2022).
"""

import math
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cevt.backtests.monitors import accumulate_scores
from cevt.conventions import check_level, expected_rate
from cevt.errors import InputError
from cevt.inputs import as_daily_table, check_forecasts

_ALARM_SCORE_BY_RATE = {0.001: 3.4, 0.0025: 4.15, 0.005: 4.7, 0.01: 5.2, 0.025: 5.75, 0.05: 6.05, 0.1: 6.15, 0.5: 6.3}
"""At these scores, about 4% of correct models alarm in ten years. `python -m benchmarks.monitor_var` measures it."""

_WEIGHT_OF_SIZE = 0.3
"""The share of a breach's evidence that depends on its size."""

_LARGEST_EXCESS = 10.0
"""The cap on x. An ES that is barely above its VaR would otherwise let one breach raise an alarm."""

_SMALLEST_RATE_FACTOR = 1.15
"""The floor on k. Near the median, a VaR that is 20% too low hardly changes the rate of breaches."""


def monitor_var(loss: ArrayLike, var: ArrayLike, level: float = 0.99, es: ArrayLike | None = None) -> pd.DataFrame:
    """Check VaR forecasts day by day, and raise an alarm when they have come to understate the risk.

    Like `cevt.monitor`, this test is built to be read every day: about 4% of correct models raise an alarm in ten
    years. It needs no tail probabilities, so it suits the forecasts of another system, but it is slower.

    Parameters
    ----------
    loss : array-like
        Each day's loss. A loss is positive, and a gain is negative. Input with dates is sorted by them. Other input
        must be oldest first.
    var : array-like or float
        The VaR that was forecast for each loss, as a positive loss in the same units.
    level : float, default 0.99
        The confidence level of `var` and `es`.
    es : array-like or float, optional
        The ES that was forecast for each loss, at the same level. With it, a large breach counts for more than a small
        one. A day whose ES is missing, or is not above its VaR, is judged by its VaR alone.

    Returns
    -------
    DataFrame
        One row for each day that has both a loss and a VaR. The rows keep the index of the Series that was given, or
        else their positions. The columns are:

        - `score`: the evidence so far that the risk is understated. It is never negative.
        - `alarm`: whether the score has reached the level's limit, which is 5.2 at 99% and 5.75 at 97.5%. The score
          then starts again from 0.

    Raises
    ------
    InputError
        If no day has both a loss and a VaR, the arguments do not line up, or VaR or ES has the wrong sign.

    Examples
    --------
    >>> import cevt
    >>> from arch.data import sp500
    >>> loss = -100 * sp500.load()["Close"]["2003":"2007"].pct_change()
    >>> var = 2.33 * loss.rolling(250).std().shift()
    >>> cevt.monitor_var(loss, var, level=0.99).query("alarm").round(1)
                score  alarm
    Date
    2007-08-09    5.2   True
    """
    level = check_level(level)
    if var is None:
        raise InputError("var must hold a value for each day, not None.")
    days = as_daily_table(loss=loss, var=var, es=es).dropna(subset=["loss", "var"])
    if days.empty:
        raise InputError("There is nothing to monitor: no day has both a loss and a VaR.")
    days = days.dropna(axis="columns", how="all")
    check_forecasts(days)

    shortfall = days["es"].to_numpy() if "es" in days else None
    scores, alarms = extend_var_monitor(days["loss"].to_numpy(), days["var"].to_numpy(), level, shortfall)
    return pd.DataFrame({"score": scores, "alarm": alarms}, index=days.index)


def extend_var_monitor(
    loss: np.ndarray, var: np.ndarray, level: float, es: np.ndarray | None = None, score: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return each new day's score and alarm. `score` is that of the day before the first new one."""
    return accumulate_scores(var_score_increments(loss, var, level, es), score, var_alarm_score(level))


def var_alarm_score(level: float) -> float:
    """Return the score that raises an alarm at this level."""
    log_rates = np.log(list(_ALARM_SCORE_BY_RATE))
    score = np.interp(math.log(expected_rate(level)), log_rates, list(_ALARM_SCORE_BY_RATE.values()))
    return round(float(score), 2)


def var_score_increments(loss: np.ndarray, var: np.ndarray, level: float, es: np.ndarray | None = None) -> np.ndarray:
    """Return what each day adds to the score. A day that lacks its loss or its VaR adds 0."""
    rate = expected_rate(level)
    excess = np.asarray(loss, float) - np.asarray(var, float)
    relative_excess = np.ones(excess.shape)
    if es is not None:
        expected_excess = np.asarray(es, float) - var
        np.divide(excess, expected_excess, out=relative_excess, where=expected_excess > 0)
    size = 1 - _WEIGHT_OF_SIZE + _WEIGHT_OF_SIZE * np.minimum(relative_excess, _LARGEST_EXCESS)
    evidence = np.where(excess > 0, size / rate, 0.0)
    weight = _evidence_weight(rate)
    return np.where(np.isnan(excess), 0.0, np.log(1 - weight + weight * evidence))


@cache
def _evidence_weight(rate: float) -> float:
    """Return λ, the weight of one day's evidence."""
    # SciPy is imported late, because a run may import this module only for the alarm score.
    from scipy.special import stdtr, stdtrit

    rate_if_too_low = max(float(stdtr(6, 0.8 * stdtrit(6, rate))), _SMALLEST_RATE_FACTOR * rate)
    return (rate_if_too_low - rate) / (1 - rate)
