"""Estimates that can be trusted: other starts, a second optimiser, and then a simpler model."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cevt.models.likelihood import loglikelihood
from cevt.models.optimiser import STALLED, maximise
from cevt.models.process import Params, Process, lagged, process


@dataclass(frozen=True)
class Estimate:
    process: Process
    params: Params
    loglikelihood: float
    status: str = "ok"
    detail: str | None = None


class NoEstimate(Exception):
    """Its message says why, as a clause."""


class _Peak(NamedTuple):
    theta: np.ndarray
    value: float
    flaw: str | None


def estimate(asked: Process, returns: np.ndarray) -> Estimate:
    """The maximum-likelihood estimate of the process, or else of the nearest simpler one that has a sound estimate."""
    if reason := degeneracy(returns):
        raise NoEstimate(reason)
    scale = spread(returns)
    r = lagged(returns / scale, len(returns))
    flaw = None
    for candidate in and_simpler(asked):
        peak, retry = _search(candidate, r)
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


def _search(process: Process, r: np.ndarray) -> tuple[_Peak, str | None]:
    """The best peak, and a sentence on how it was found if the usual start did not lead to it."""
    first = _climb(process, r, process.starts[0])
    if not first.flaw:
        return first, None
    peaks = [first, *(_climb(process, r, start) for start in process.starts[1:])]
    best = max(peaks, key=lambda peak: (not peak.flaw, peak.value))
    if not best.flaw:
        return best, f"The first attempt {first.flaw}; another start gave this fit."
    second = _climb(process, r, _slsqp(process, r))
    return second, f"The first attempt {first.flaw}; a second optimiser gave this fit."


def _climb(process: Process, r: np.ndarray, start: np.ndarray) -> _Peak:
    theta = start.copy()
    theta[0] += r[0]
    value, converged, _ = maximise(loglikelihood.address, process.parts, r, theta, process.rows, process.limits)
    return _Peak(theta.clip(process.lower, process.upper), value, None if converged else "did not converge")


def _slsqp(process: Process, r: np.ndarray) -> np.ndarray:
    from scipy.optimize import LinearConstraint, minimize

    def cost(theta: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = process.score(np.array(theta), r)
        return (-value / len(r), -gradient / len(r)) if math.isfinite(value) else (1e6, np.zeros(len(theta)))

    with warnings.catch_warnings(action="ignore"):
        limits = LinearConstraint(process.rows, ub=process.limits)
        return minimize(cost, process.starts[0], jac=True, method="SLSQP", constraints=limits).x
