"""A model's forecasts for a run of days."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from cevt.models.history import SIGNS

STATUSES = ("ok", "replaced", "capped", "floored")
OK, REPLACED, CAPPED, FLOORED = range(len(STATUSES))


class Distribution(Protocol):
    """Of one side's standardised losses."""

    def risk(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...

    def tail_probability(self, loss: np.ndarray) -> np.ndarray: ...


class Outlook(NamedTuple):
    """Days run along the last axis."""

    mean: np.ndarray
    volatility: np.ndarray
    status: np.ndarray
    var: np.ndarray
    """By side, level and day, like `es`."""
    es: np.ndarray
    tail_probability: np.ndarray
    """By side and day. It means nothing where the loss is unknown."""

    @classmethod
    def empty(cls, levels: int) -> "Outlook":
        risk = np.empty((2, levels, 0))
        return cls(np.empty(0), np.empty(0), np.empty(0, int), risk, risk, np.empty((2, 0)))


def scale_up(
    mean: np.ndarray,
    volatility: np.ndarray,
    status: np.ndarray,
    sides: Sequence[Distribution],
    risk: np.ndarray,
    losses: np.ndarray,
) -> Outlook:
    """Forecasts from standardised distributions, and their `risk` by side, VaR or ES, and level."""
    expected = SIGNS[:, None] * mean
    var, es = expected[:, None] + volatility * risk.swapaxes(0, 1)[..., None]
    surprise = losses - expected
    certain = np.where(surprise > 0, 1e100, -1e100)  # a rate that has never moved has no volatility
    standardised = np.divide(surprise, volatility, out=certain, where=volatility > 0)
    probability = np.array([side.tail_probability(z) for side, z in zip(sides, standardised, strict=True)])
    return Outlook(mean, volatility, status, var, es, probability)


def join(outlooks: Sequence[Outlook]) -> Outlook:
    return Outlook(*(np.concatenate(field, axis=-1) for field in zip(*outlooks, strict=True)))


def median(outlooks: Sequence[Outlook]) -> Outlook:
    """The ensemble's forecast: the middle value of each quantity.

    With an odd number of members, the median of their tail probabilities is exactly that of the distribution whose
    quantiles are the medians of theirs. A day has the status of the member with the middle volatility.
    """
    if len(outlooks) == 1:
        return outlooks[0]
    middle = len(outlooks) // 2
    stacked = Outlook(*map(np.array, zip(*outlooks, strict=True)))
    status = np.take_along_axis(stacked.status, stacked.volatility.argsort(axis=0, kind="stable"), axis=0)[middle]
    return Outlook(*(np.sort(field, axis=0)[middle] for field in stacked))._replace(status=status)
