"""`cevt.fit_tail`: a generalised Pareto distribution above a threshold, and the sample itself below it."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cevt.conventions import check_level
from cevt.errors import InputError
from cevt.inputs import as_sample
from cevt.models.tails.empirical import Empirical
from cevt.models.tails.pareto import fit_pareto, pareto_errors, pareto_risk, pareto_shares
from cevt.specs import FEWEST_EXCEEDANCES, check_fraction, check_threshold, tail_size


@dataclass(frozen=True, eq=False)
class Tail:
    threshold: float
    shape: float
    scale: float
    exceedances: int
    losses: np.ndarray = field(repr=False)
    """The whole sample, rising."""

    @property
    def n(self) -> int:
        return len(self.losses)

    @property
    def shape_se(self) -> float:
        return self._errors[0]

    @property
    def scale_se(self) -> float:
        return self._errors[1]

    def var(self, level: float) -> float:
        return float(self.risk(np.array([check_level(level)]))[0][0])

    def es(self, level: float) -> float:
        """The mean loss beyond `var(level)`: infinite for a shape of 1 or more."""
        return float(self.risk(np.array([check_level(level)]))[1][0])

    def risk(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """VaR and ES at each level."""
        share, var, es = self.exceedances / self.n, np.array(levels, dtype=float), np.empty(len(levels))
        if pareto_risk(self.threshold, self.shape, self.scale, share, var, es):
            rate = 1 - levels[low := levels < 1 - share]
            var[low], body_es = Empirical(self._body).risk(levels[low] / (1 - share))
            es[low] = (share * es[low] + (rate - share) * body_es) / rate
        return var, es

    def tail_probability(self, loss: ArrayLike) -> np.ndarray:
        """The probability of a loss at least as large. It is 0 past the end of a tail of negative shape."""
        found = np.array(loss, dtype=float, order="C")
        pareto_shares(self.threshold, self.shape, self.scale, self.exceedances / self.n, self._body, found.ravel())
        return found[()]

    @property
    def _body(self) -> np.ndarray:
        """The losses outside the tail, made to end at the threshold so that the two parts join."""
        body = np.minimum(self.losses[: max(self.n - self.exceedances, 1)], self.threshold, dtype=float)
        body[-1] = self.threshold
        return body

    @cached_property
    def _errors(self) -> tuple[float, float]:
        excesses = self.losses[-self.exceedances :] - self.threshold
        return pareto_errors(excesses, self.shape, self.scale)


def fit_tail(losses: ArrayLike, fraction: float = 0.10, threshold: float | None = None) -> Tail:
    """Fit the largest `fraction` of the losses, or those above a fixed `threshold`, by maximum likelihood.

    With a fraction, the threshold is the next loss down. Losses tied with it are not in the tail. NaN is left out.
    """
    fraction, threshold = check_fraction("fraction", fraction), check_threshold("threshold", threshold)
    values = as_sample("losses", losses, FEWEST_EXCEEDANCES)
    return tail_of_sorted(np.sort(values), fraction, threshold)


def tail_of_sorted(
    losses: np.ndarray, fraction: float, threshold: float | None, greatest_shape: float = math.inf
) -> Tail:
    if threshold is None:
        threshold = float(losses[-1 - tail_size(len(losses), fraction)])
    excesses = losses[losses.searchsorted(threshold, side="right") :] - threshold
    if len(excesses) < FEWEST_EXCEEDANCES:
        raise InputError(
            f"Only {len(excesses)} of {len(losses)} losses exceed the threshold {threshold:g}, "
            f"and a tail needs {FEWEST_EXCEEDANCES}."
        )
    shape, scale = fit_pareto(excesses, greatest_shape)
    return Tail(threshold, shape, scale, len(excesses), losses)
