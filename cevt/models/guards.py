"""Each day's forecast is judged, since a sound fit can still run away on the returns that follow it.

The judgement looks at fixed levels, so that it does not depend on those asked for.
"""

import numpy as np

from cevt.models.history import SIGNS, Moments
from cevt.models.outlook import CAPPED, OK, REPLACED

PROBES = np.array([0.95, 0.99])
USUAL_QUANTILE = 1.6
"""The 95% quantile of daily returns, in deviations. It turns a model's quantile into a deviation to compare."""

TOO_HIGH, TOO_LOW = 4.0, 0.2
"""Multiples of the higher and of the lower of the window's plain and exponentially weighted deviations."""
CAP = 4.0
"""The greatest 99% VaR, as a multiple of the largest recent return."""


def judge(
    mean: np.ndarray, volatility: np.ndarray, quantiles: np.ndarray, moments: Moments
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean and volatility to use and each day's status, given the standardised quantiles by side and probe."""
    width = max(quantiles[:, 0].sum() / 2 / USUAL_QUANTILE, 1e-3)
    deviation = volatility * width
    plausible = (deviation <= TOO_HIGH * np.maximum(moments.deviation, moments.smoothed)) & (
        deviation >= TOO_LOW * np.minimum(moments.deviation, moments.smoothed)
    )
    volatility = np.where(plausible, volatility, moments.smoothed / width)

    # After a jump, phi times the jump can outweigh the risk of one side.
    balanced = (SIGNS[:, None] * mean + volatility * quantiles[:, :1]).min(axis=0) > 0
    mean = np.where(plausible & balanced, mean, 0.0)
    status = np.where(plausible & balanced, OK, REPLACED)

    highest, cap = (SIGNS[:, None] * mean + volatility * quantiles[:, 1:]).max(axis=0), CAP * moments.largest
    shrink = np.divide(cap, highest, out=np.ones(len(cap)), where=highest > cap)
    return mean * shrink, volatility * shrink, np.where(highest > cap, CAPPED, status)
