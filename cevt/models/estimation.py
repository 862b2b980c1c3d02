"""The estimate of a model, or of the nearest simpler one that has a sound estimate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cevt.models.process import Params, Process, lagged, process
from cevt.models.search import search


@dataclass(frozen=True)
class Estimate:
    process: Process
    params: Params
    loglikelihood: float
    status: str = "ok"
    detail: str | None = None


class NoEstimate(Exception):
    """Its message says why, as a clause."""


def estimate(asked: Process, returns: np.ndarray) -> Estimate:
    """The search runs on returns scaled to unit variance, so that their unit cannot affect it."""
    if reason := degeneracy(returns):
        raise NoEstimate(reason)
    scale = spread(returns)
    r = lagged(returns / scale, len(returns))
    flaw = None
    for candidate in and_simpler(asked):
        peak, retry = search(candidate, r)
        if not peak.flaw:
            found = Estimate(
                candidate, candidate.params(peak.theta, scale), peak.value - len(returns) * math.log(scale)
            )
            if flaw:
                return replace(found, status="fallback", detail=f"{flaw}, so {candidate.spec} stands in.")
            return replace(found, status="retried", detail=retry) if retry else found
        flaw = flaw or f"{asked.spec} {peak.flaw}"
    raise NoEstimate(flaw)


def spread(returns: np.ndarray) -> float:
    deviations = returns - returns.sum() / len(returns)
    return math.sqrt((deviations * deviations).sum() / len(returns))


def degeneracy(returns: np.ndarray) -> str | None:
    """Why the likelihood of these returns grows without limit as the variance shrinks, if it does."""
    if 2 * np.count_nonzero(returns) < len(returns):
        return "Most returns are zero"
    if returns.max() - returns.min() <= 1e-8 * abs(returns[0]):
        return "The returns do not vary"
    return None


def and_simpler(asked: Process) -> Iterator[Process]:
    innovation = asked.spec.split("-")[1]
    yield asked
    while asked.volatility.simpler:
        yield (asked := process(f"{asked.volatility.simpler}-{innovation}", asked.mean))
    if innovation != "n":
        yield process("garch-n", asked.mean)
