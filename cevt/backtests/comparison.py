"""Rank several models by how well they forecast the same outcomes.

Forecasts have a row for each day and a column for each model. The results are columns of the view `model_ranking`,
with one value for each model.
"""

from collections.abc import Callable

import numpy as np

from cevt.backtests import bootstrap, coverage, shortfall
from cevt.conventions import expected_rate

TEST_SIZE = 0.05
"""A model passes a coverage test whose p-value is at least this."""

CONFIDENCE_SET_SIZE = 0.10
"""The model confidence set leaves out the best model with about this probability."""

MIN_DAYS = 100
"""On fewer days the bootstrap has too few blocks, and gives no p-value."""


def rank_models(loss: np.ndarray, var: np.ndarray, es: np.ndarray, level: float) -> dict[str, np.ndarray]:
    """Rank the models' VaR and ES forecasts. Rank 1 is best, and equal models share a rank.

    `breach_rate_rank` and `passes_tests` follow Omari, Mwita and Waititu (2017). The first ranks the distance of the
    breach rate from 1 − level, and the second says that neither Kupiec's nor Christoffersen's test rejects. `fz0_rank`
    and the model confidence set use the FZ0 loss. `passes_tests` and `in_mcs` are 1, 0 or NaN.
    """
    rate = expected_rate(level)
    fz0 = shortfall.fz0_loss(loss[:, None], var, es, rate)
    mean_fz0, mcs_p = _mean_losses_and_p(fz0, bootstrap.confidence_set_p)
    return _rank_by_breaches(loss[:, None] > var, rate) | {
        "fz0_loss": mean_fz0,
        "fz0_rank": _rank(mean_fz0),
        "mcs_p": mcs_p,
        "in_mcs": _not_rejected(mcs_p, CONFIDENCE_SET_SIZE),
    }


def compare_volatility(returns: np.ndarray, volatility: np.ndarray) -> dict[str, np.ndarray]:
    """Score the models' volatility forecasts by four loss functions, and test each for superior predictive ability.

    They are the loss functions of de Jesús-Gutiérrez and Santillán-Salgado (2019). With d = return² − volatility²:

        mse     d²
        mae     |d|
        mme_u   √|d| for an under-prediction, and otherwise |d|
        mme_o   √|d| for an over-prediction, and otherwise |d|

    The last two are the mixed errors of Brailsford and Faff (1996).
    """
    error = returns[:, None] ** 2 - volatility**2
    absolute_error = np.abs(error)
    daily_losses = {
        "mse": error**2,
        "mae": absolute_error,
        "mme_u": np.where(error > 0, np.sqrt(absolute_error), absolute_error),
        "mme_o": np.where(error < 0, np.sqrt(absolute_error), absolute_error),
    }
    means, p_values = {}, {}
    for name, losses in daily_losses.items():
        means[name], p_values[f"spa_{name}_p"] = _mean_losses_and_p(losses, bootstrap.superior_ability_p)
    return means | p_values


def _rank_by_breaches(breach: np.ndarray, rate: float) -> dict[str, np.ndarray]:
    days, models = breach.shape
    breaches = breach.sum(axis=0)
    n = np.full(models, days or np.nan)

    yesterday, today = breach[:-1], breach[1:]
    n01 = (~yesterday & today).sum(axis=0)
    n10 = (yesterday & ~today).sum(axis=0)
    n11 = (yesterday & today).sum(axis=0)
    kupiec_lr = coverage.kupiec_lr(breaches, n, rate)
    kupiec_p = coverage.chi2_1_p(kupiec_lr)
    christoffersen_p = coverage.chi2_2_p(kupiec_lr + coverage.independence_lr(n01, n10, n11, n - 1))

    # Rounding makes one breach too many tie with one breach too few.
    distance_from_expected = np.abs(breaches - n * rate).round(6)
    return {
        "n": np.full(models, days),
        "breaches": breaches,
        "breach_rate": breaches / n,
        "kupiec_p": kupiec_p,
        "christoffersen_p": christoffersen_p,
        "breach_rate_rank": _rank(distance_from_expected),
        "passes_tests": _not_rejected(np.minimum(kupiec_p, christoffersen_p), TEST_SIZE),
    }


def _mean_losses_and_p(losses: np.ndarray, test: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return each model's mean loss and its p-value in `test`, over the days on which every model has a loss.

    A model that has no loss on most days is left out and gets NaN, so that it does not take those days from the others.
    """
    has_loss = np.isfinite(losses)
    compared = has_loss.sum(axis=0) > len(losses) / 2
    common_days = has_loss[:, compared].all(axis=1)
    common_losses = losses[:, compared][common_days]

    means = np.full(len(compared), np.nan)
    p = np.full(len(compared), np.nan)
    if len(common_losses):
        means[compared] = common_losses.mean(axis=0)
    if len(common_losses) >= MIN_DAYS and compared.sum() > 1:
        p[compared] = test(common_losses)
    return means, p


def _rank(values: np.ndarray) -> np.ndarray:
    smaller_values = np.sum(values < values[:, None], axis=1)
    return np.where(np.isnan(values), np.nan, 1 + smaller_values)


def _not_rejected(p: np.ndarray, size: float) -> np.ndarray:
    return np.where(np.isnan(p), np.nan, p >= size)
