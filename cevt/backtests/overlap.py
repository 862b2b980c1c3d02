"""`cevt.backtest_horizon`: backtests of forecasts over several days, whose outcomes overlap.

One bad day breaches several forecasts in a row, so the number of breaches varies more than Kupiec's test assumes. The
likelihood ratio is divided by that extra variance, as in Rao and Scott (1981).

The view sql/views/horizon_backtests.sql has the same formulas, so change the two together. They cannot share code:
the view must work in any DuckDB client without Python, and this function must work without a database.
They also find overlaps differently: the view has each forecast's dates, and this function has only its position.
This function is the reference for the view in tests/store/test_horizon_views.py.
"""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cevt.backtests.coverage import chi2_1_p, kupiec_lr
from cevt.backtests.shortfall import fz0_loss, shortfall_ratio, tick_loss, z2
from cevt.conventions import check_level, expected_rate
from cevt.errors import InputError
from cevt.inputs import as_daily_table, check_forecasts
from cevt.specs import check_horizon

MEAN_SQUARED_SHORTFALL_RATIO = 1.2
"""The assumed mean of (L/s)² on a breach. A sum of L/s has this many times the variance of a count of breaches.

For Student's t with 4 degrees of freedom it is 1.1.
"""


def backtest_horizon(
    loss: ArrayLike, var: ArrayLike, horizon: int, level: float = 0.99, es: ArrayLike | None = None
) -> pd.Series:
    """Backtest forecasts of the loss over several days, allowing for the overlap of their outcomes.

    Give one row for each close, oldest first. Two rows overlap if they are fewer than `horizon` rows apart. So keep
    the row of a forecast that has no loss, with NaN: it is not scored.

    Parameters
    ----------
    loss : array-like
        The loss over the `horizon` days that followed each forecast. A loss is positive.
    var : array-like or float
        The VaR that was forecast for each loss, as a positive loss in the same units.
    horizon : int
        The number of trading days that each loss spans, from 1 to 60.
    level : float, default 0.99
        The confidence level of `var` and `es`.
    es : array-like or float, optional
        The ES that was forecast for each loss. Without it, `z2`, `z2_p` and `fz0_loss` are NaN.

    Returns
    -------
    Series
        These statistics over all the scored forecasts:

        - `n`: the number of scored forecasts.
        - `breaches`: how many losses were larger than their VaR.
        - `expected_breaches`: n × (1 − level).
        - `overlap`: how many times larger the variance of `breaches` is than it would be without overlap.
        - `kupiec_lr`, `kupiec_p`: Kupiec's likelihood ratio divided by `overlap`, and its p-value.
        - `z2`, `z2_p`: Acerbi and Székely's statistic, which is negative if the ES is too low, and its p-value.
        - `tick_loss`: the mean quantile loss. Of two models, the one with the lower value has the better VaR.
        - `fz0_loss`: the mean FZ0 loss, which scores VaR and ES together in the same way.

    Raises
    ------
    InputError
        If no row has both a loss and a VaR, the arguments do not line up, or VaR or ES has the wrong sign.

    Examples
    --------
    >>> import cevt
    >>> from arch.data import sp500
    >>> rows = cevt.roll(sp500.load()["Close"], "riskmetrics", window=250, levels=0.99, horizon=10)
    >>> long = rows.query("side == 'long'")
    >>> tests = cevt.backtest_horizon(long["loss"], long["var"], horizon=10, level=0.99, es=long["es"])
    >>> tests[["n", "breaches", "overlap", "kupiec_p"]].round(2)
    n           4771.00
    breaches      90.00
    overlap        5.52
    kupiec_p       0.02
    dtype: float64
    """
    horizon = check_horizon(horizon)
    rate = expected_rate(check_level(level))
    days = as_daily_table(loss=loss, var=var, es=es).reindex(columns=["loss", "var", "es"])
    scored = days[["loss", "var"]].notna().all(axis="columns").to_numpy()
    if not scored.any():
        raise InputError("There is nothing to backtest: no day has both a loss and a VaR.")
    check_forecasts(days[scored].dropna(axis="columns", how="all"))
    return _run_tests(days, scored, horizon, rate)


def _run_tests(days: pd.DataFrame, scored: np.ndarray, horizon: int, rate: float) -> pd.Series:
    loss, var, es = days.to_numpy(dtype=float).T
    n = int(scored.sum())
    # A few breaches say little about their own clustering, so the overlap has a floor. The floor is a little above
    # the overlap of a normal random walk.
    least_overlap = (horizon + 1) / 2

    breach = (loss > var).astype(float)
    var_overlap = min(max(_measure_overlap(breach, n, horizon), least_overlap), horizon)
    var_lr = kupiec_lr(breach.sum(), n, rate) / var_overlap

    # If the ES is right, the sum of L/s over the breaches has the same mean as their count, and is tested likewise.
    ratios = shortfall_ratio(loss, var, es)
    shortfall_sum = math.nan if np.isnan(es).all() else ratios.sum()
    es_overlap = max(_measure_overlap(ratios, n, horizon), MEAN_SQUARED_SHORTFALL_RATIO * least_overlap)
    es_lr = kupiec_lr(np.minimum(shortfall_sum, n), n, rate) / es_overlap

    statistics = {
        "n": n,
        "breaches": breach.sum(),
        "expected_breaches": n * rate,
        "overlap": var_overlap,
        "kupiec_lr": var_lr,
        "kupiec_p": chi2_1_p(var_lr),
        "z2": z2(np.asarray(shortfall_sum), n, rate),
        "z2_p": chi2_1_p(es_lr),
        "tick_loss": tick_loss(loss, var, rate)[scored].mean(),
        "fz0_loss": pd.Series(fz0_loss(loss, var, es, rate)).mean(),
    }
    return pd.Series(statistics, dtype=float)


def _measure_overlap(terms: np.ndarray, n: int, horizon: int) -> float:
    """Return the variance of the terms' sum, divided by the variance of a binomial count with the same mean.

    The first variance is estimated as by Hansen and Hodrick (1980), from the products of terms that overlap.
    """
    total = terms.sum()
    if not 0 < total < n:
        return 0.0
    overlapping_rows = 2 * horizon - 1
    overlapping_sum = np.convolve(terms, np.ones(overlapping_rows))[horizon - 1 :][: len(terms)]
    variance_over_mean = (terms * overlapping_sum).sum() / total - overlapping_rows * total / n
    return variance_over_mean / (1 - total / n)
