"""Which of several models forecast best. Each function takes one column a model, and returns one value a model."""

from collections.abc import Callable

import numpy as np

from cevt.backtests import bootstrap, coverage, shortfall

TEST_SIZE = 0.05
"""A model passes a coverage test whose p-value is at least this."""

MCS_SIZE = 0.10
"""The model confidence set holds the best model with a probability of about 1 − this."""

MIN_DAYS = 100
"""On fewer days the bootstrap has too few blocks, and gives no p-value."""


def rank_models(loss: np.ndarray, var: np.ndarray, es: np.ndarray, level: float) -> dict[str, np.ndarray]:
    """Rank VaR and ES forecasts (days, models) of the same losses. Rank 1 is best, and equal models share a rank.

    `breach_rate_rank` and `passes_tests` follow Omari, Mwita and Waititu (2017): the distance of the breach rate from
    1 − level, and whether neither Kupiec's nor Christoffersen's test rejects. `fz0_rank` and the model confidence set
    go by the FZ0 loss. `passes_tests` and `in_mcs` are 1, 0 or NaN.
    """
    rate = coverage.expected_rate(level)
    fz0 = shortfall.fz0_loss(loss[:, None], var, es, rate)
    mean_fz0, mcs_p = _compare(fz0, bootstrap.mcs_p)
    return _rank_by_breaches(loss[:, None] > var, rate) | {
        "fz0_loss": mean_fz0,
        "fz0_rank": _rank(mean_fz0),
        "mcs_p": mcs_p,
        "in_mcs": _not_rejected(mcs_p, MCS_SIZE),
    }


def compare_volatility(returns: np.ndarray, volatility: np.ndarray) -> dict[str, np.ndarray]:
    """The four mean losses of de Jesús-Gutiérrez and Santillán-Salgado (2019), and the SPA p-value under each.

    With d the squared return less the squared `volatility` (days, models), they are d², |d|, and Brailsford and Faff's
    (1996) mixed errors, which take √|d| for an under-prediction (`mme_u`) or an over-prediction (`mme_o`), else |d|.
    """
    error = returns[:, None] ** 2 - volatility**2
    size = np.abs(error)
    losses = {
        "mse": error**2,
        "mae": size,
        "mme_u": np.where(error > 0, np.sqrt(size), size),
        "mme_o": np.where(error < 0, np.sqrt(size), size),
    }
    means, p_values = {}, {}
    for name, daily in losses.items():
        means[name], p_values[f"spa_{name}_p"] = _compare(daily, bootstrap.spa_p)
    return means | p_values


def _rank_by_breaches(breach: np.ndarray, rate: float) -> dict[str, np.ndarray]:
    days, breaches = len(breach), breach.sum(axis=0)
    n = np.full(len(breaches), days or np.nan)
    before, after = breach[:-1], breach[1:]
    n01, n10, n11 = (pair.sum(axis=0) for pair in (~before & after, before & ~after, before & after))
    kupiec = coverage.kupiec_lr(breaches, n, rate)
    kupiec_p = coverage.chi2_1_p(kupiec)
    christoffersen_p = coverage.chi2_2_p(kupiec + coverage.independence_lr(n01, n10, n11, n - 1))
    return {
        "n": np.full(len(breaches), days),
        "breaches": breaches,
        "breach_rate": breaches / n,
        "kupiec_p": kupiec_p,
        "christoffersen_p": christoffersen_p,
        "breach_rate_rank": _rank(np.abs(breaches - n * rate).round(6)),  # one too many ties with one too few
        "passes_tests": _not_rejected(np.minimum(kupiec_p, christoffersen_p), TEST_SIZE),
    }


def _compare(losses: np.ndarray, test: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each model's mean loss and p-value, over the days on which all have a loss.

    A model that has none on most days is left out, with NaN, so that it does not take those days from the others.
    """
    defined = np.isfinite(losses)
    models = defined.sum(axis=0) > len(losses) / 2
    common = losses[:, models][defined[:, models].all(axis=1)]
    means, p = np.full((2, len(models)), np.nan)
    if len(common):
        means[models] = common.mean(axis=0)
    if len(common) >= MIN_DAYS and models.sum() > 1:
        p[models] = test(common)
    return means, p


def _rank(values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), np.nan, 1 + np.sum(values < values[:, None], axis=1))


def _not_rejected(p: np.ndarray, size: float) -> np.ndarray:
    return np.where(np.isnan(p), np.nan, p >= size)
