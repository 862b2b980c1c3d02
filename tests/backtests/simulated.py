"""Forecasts whose truth is known."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit
from scipy.stats import t

DEGREES = 6


class Track(NamedTuple):
    loss: np.ndarray
    var: np.ndarray
    es: np.ndarray
    tail_probability: np.ndarray
    volatility: np.ndarray


def tracks(count: int, days: int, level: float, seed: int = 0, scale: float = 1.0) -> Iterator[Track]:
    """Student-t forecasts with a moving volatility, met by losses `scale` times as large."""
    random = np.random.default_rng(seed)
    quantile = stdtrit(DEGREES, level)
    shortfall = t.pdf(quantile, DEGREES) / (1 - level) * (DEGREES + quantile**2) / (DEGREES - 1)
    for _ in range(count):
        volatility = np.exp(0.4 * np.sin(np.arange(days) / 40 + random.uniform(0, 7)))
        shock = scale * random.standard_t(DEGREES, days)
        yield Track(
            volatility * shock, volatility * quantile, volatility * shortfall, stdtr(DEGREES, -shock), volatility
        )


def track(days: int, level: float, seed: int = 0, scale: float = 1.0) -> Track:
    return next(tracks(1, days, level, seed, scale))
