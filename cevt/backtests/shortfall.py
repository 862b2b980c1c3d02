"""Tests of the ES, and the losses that score a forecast. Each is a term for every day, and a statistic of their sum."""

import numpy as np
from scipy.special import erfc

SMALLEST_ES = 1e-8
"""An ES below this is zero but for rounding, as for a pegged rate, and nothing is divided by it."""


def shortfall_ratio(loss: np.ndarray, var: np.ndarray, es: np.ndarray) -> np.ndarray:
    """I·L/s. A breach with no positive ES counts as 1, its mean under a correct forecast."""
    return np.where(loss > var, np.divide(loss, es, out=np.ones(loss.shape), where=es >= SMALLEST_ES), 0.0)


def z2(shortfall_sum: np.ndarray, n: np.ndarray | int, rate: float) -> np.ndarray:
    """Acerbi and Székely (2014): 1 − Σ(I·L/s)/(n·a). Near 0 if the ES is right, and negative if it is too low."""
    return 1 - shortfall_sum / (n * rate)


def violation(tail_probability: np.ndarray, breach: np.ndarray, rate: float) -> np.ndarray:
    """H = max(a − p, 0)/a. Without p, a breach counts as ½, its mean under a correct forecast."""
    return np.where(np.isnan(tail_probability), breach / 2, np.maximum(rate - tail_probability, 0) / rate)


def du_escanciano_z(violation_sum: np.ndarray, n: np.ndarray | int, rate: float) -> np.ndarray:
    """Du and Escanciano (2017): √n·(mean H − a/2)/√(a·(1/3 − a/4)). Standard normal; positive if the ES is too low."""
    return (violation_sum - n * rate / 2) / np.sqrt(n * rate * (1 / 3 - rate / 4))


def two_sided_p(z: np.ndarray) -> np.ndarray:
    """The probability that a standard normal lies further from 0 than `z`."""
    return erfc(np.abs(z) / np.sqrt(2))


def tick_loss(loss: np.ndarray, var: np.ndarray, rate: float) -> np.ndarray:
    """(I − a)·(L − v), whose mean is least at the true VaR."""
    return ((loss > var) - rate) * (loss - var)


def fz0_loss(loss: np.ndarray, var: np.ndarray, es: np.ndarray, rate: float) -> np.ndarray:
    """Patton, Ziegel and Chen (2019): I·(L − v)/(a·s) + v/s + ln s − 1, whose mean is least at the true VaR and ES.

    NaN on a day with no positive ES.
    """
    es = np.where(es >= SMALLEST_ES, es, np.nan)
    return (np.maximum(loss - var, 0) / rate + var) / es + np.log(es) - 1
