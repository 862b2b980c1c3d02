"""Engle and Manganelli's (2004) test that nothing known the day before predicts a breach."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

LAGS = 4
DRAWS = 4999
SEED = 0


def dynamic_quantile_test(breach: np.ndarray, var: np.ndarray, rate: float) -> tuple[float, float]:
    """The statistic and its p-value. Regress I − a on a constant, four lags of itself and v: Σ fitted²/(a·(1 − a)).

    The usual χ²(6) holds only once many pairs of breaches on neighbouring days are expected, and a century at 99% has
    two or three. Until then a single pair rejects. So the p-value is simulated, and is never below 1/(`DRAWS` + 1).
    """
    hits = sliding_window_view(breach - rate, len(breach) - LAGS)  # rows: four days ago, ..., yesterday, today
    today, var = hits[-1], var[LAGS:]
    var_moves = bool(var.std() > 1e-9 * np.abs(var).max())
    regressors = np.vstack([hits[:-1], var / var.std()] if var_moves else [hits[:-1]])
    regressors -= regressors.mean(axis=1, keepdims=True)
    moments = regressors @ (today - today.mean())
    slopes = np.linalg.lstsq(regressors @ regressors.T, moments, rcond=1e-10)[0]
    statistic = float(len(today) * today.mean() ** 2 + slopes @ moments) / (rate * (1 - rate))

    null = _null_distribution(len(today), rate, var_moves)
    return statistic, float(1 + np.sum(null >= statistic * (1 - 1e-9))) / (DRAWS + 1)


@lru_cache(maxsize=64)
def _null_distribution(n: int, rate: float, var_moves: bool) -> np.ndarray:
    """Draws of the statistic under a correct forecast, made without simulating days.

    The regressors are then all but orthogonal, so the explained sum of squares has a part for each. The constant's
    depends on the number of breaches, a lag's on how many of them follow another at that distance, and the VaR's is a
    squared normal.
    """
    random = np.random.default_rng(SEED)
    breaches = random.binomial(n, rate, DRAWS)
    variation = breaches * (1 - breaches / n)
    pairs = random.hypergeometric(breaches, n - breaches, breaches, (LAGS, DRAWS))
    explained = (breaches - n * rate) ** 2 / n
    explained += np.sum((pairs - breaches**2 / n) ** 2, axis=0) / np.maximum(variation, 1e-300)
    if var_moves:
        explained += variation / n * random.standard_normal(DRAWS) ** 2
    return explained / (rate * (1 - rate))
