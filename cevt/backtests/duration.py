"""Christoffersen and Pelletier's (2004) test that the wait for the next breach has no memory."""

import math
from dataclasses import dataclass

import numpy as np

from cevt.backtests.coverage import chi2_1_p

_MAX_SHAPE = 10.0
"""Equal gaps would drive the shape to infinity."""


def duration_test(breach: np.ndarray) -> tuple[float, float, float]:
    """The likelihood ratio of Weibull against exponential gaps between breaches, its p-value, and the Weibull shape.

    A shape well below 1 means clusters. There must be two breaches or more, on at most half of the days.

    The ratio is the published one, but the p-value does not refer it to χ²(1). Gaps are whole days, so independent
    breaches have geometric gaps, to which a Weibull fits with a shape above 1; on a long history χ²(1) would reject a
    correct model for that alone. The p-value tests that shape in place of 1, with Kent's (1982) scaling of a
    likelihood ratio under a misspecified model.
    """
    gaps = _observed_gaps(breach)
    shape = gaps.best_shape()
    independent = _geometric_gaps(float(breach.mean()))
    null_shape = independent.best_shape()
    corrected = gaps.likelihood_ratio(shape, null_shape) / independent.kent_factor(null_shape)
    return gaps.likelihood_ratio(shape, 1.0), float(chi2_1_p(corrected)), shape


@dataclass(frozen=True)
class _Gaps:
    """Gaps d under the Weibull survival function exp(−λ·d^shape), with λ profiled out of the likelihood."""

    log_days: np.ndarray
    weight: np.ndarray
    complete: np.ndarray
    """The weight again, but 0 for a gap that the start or the end of the history cuts short."""

    def likelihood_ratio(self, shape: float, null_shape: float) -> float:
        return max(2 * (self._loglikelihood(shape) - self._loglikelihood(null_shape)), 0.0)

    def best_shape(self) -> float:
        """Newton's method. The slope falls as the shape grows, so there is one root."""
        mean_log = self.complete @ self.log_days / self.complete.sum()
        shape = 1.0
        for _ in range(100):
            _, centre, variance = self._tilted(shape)
            step = (1 / shape + mean_log - centre) / (1 / shape**2 + variance)
            previous, shape = shape, min(max(shape + step, shape / 2), _MAX_SHAPE)
            if abs(shape - previous) < 1e-8:
                break
        return float(shape)

    def kent_factor(self, shape: float) -> float:
        """The variance of the shape's score over its information, if the weights are the gaps' true probabilities."""
        hazard, centre, variance = self._tilted(shape)
        score = 1 / shape + (self.log_days - centre) * (1 - hazard)
        return float(self.weight @ score**2 / (1 / shape**2 + variance))

    def _loglikelihood(self, shape: float) -> float:
        """Up to a constant."""
        exposure = self.weight @ np.exp(shape * self.log_days)
        return float(self.complete.sum() * math.log(shape / exposure) + shape * (self.complete @ self.log_days))

    def _tilted(self, shape: float) -> tuple[np.ndarray, float, float]:
        """d^shape, scaled to a weighted sum of 1; and the mean and variance of ln d when also weighted by it."""
        hazard = np.exp(shape * self.log_days)
        hazard /= self.weight @ hazard
        tilted = self.weight * hazard
        centre = tilted @ self.log_days
        return hazard, centre, tilted @ (self.log_days - centre) ** 2


def _observed_gaps(breach: np.ndarray) -> _Gaps:
    days = np.flatnonzero(breach) + 1
    cut_short = [gap for gap, edge in ((days[0], breach[0]), (len(breach) - days[-1], breach[-1])) if not edge]
    lengths = np.concatenate([np.diff(days), cut_short])
    return _Gaps(np.log(lengths), np.ones(len(lengths)), (np.arange(len(lengths)) < len(days) - 1).astype(float))


def _geometric_gaps(rate: float) -> _Gaps:
    lengths = np.arange(1, math.ceil(15 / rate))  # longer gaps have a probability below e⁻¹⁵
    probability = rate * np.exp((lengths - 1) * math.log1p(-rate))
    return _Gaps(np.log(lengths), probability, probability)
