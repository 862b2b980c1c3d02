"""Standard errors and information criteria of an estimate."""

import math

import numpy as np

from cevt.models.estimation import Estimate, spread
from cevt.models.process import lagged


def criteria(estimate: Estimate, n: int) -> tuple[float, float]:
    """AIC and BIC."""
    deviance, count = -2 * estimate.loglikelihood, len(estimate.params)
    return deviance + 2 * count, deviance + math.log(n) * count


def standard_errors(estimate: Estimate, returns: np.ndarray) -> tuple[dict[str, float], dict[str, float]]:
    """Errors from the Hessian, and the sandwich errors of Bollerslev and Wooldridge (1992).

    A parameter at a bound has NaN, and the others' errors take it as known.
    """
    process, r = estimate.process, lagged(returns, len(returns))
    theta = process.theta(estimate.params)
    outer = np.zeros((len(theta), len(theta)))
    process.score(theta, r, outer)
    standardised = process.theta(process.params(theta, 1 / spread(returns)))
    inside = (standardised > process.lower + 1e-9) & (standardised < process.upper - 1e-9)
    free = np.flatnonzero(inside & (outer.diagonal() > 0))

    # Central differences of the exact gradient, in units of each parameter's own precision. The steps of mu and phi
    # are long so as to average over the kinks that |e| puts in some likelihoods.
    units = 1 / np.sqrt(outer.diagonal()[free])
    information = np.empty((len(free), len(free)))
    for row, (i, unit) in enumerate(zip(free, units, strict=True)):
        length, step = 0.2 if i < 2 else 1e-3, np.zeros(len(theta))
        step[i] = length * unit
        (below, rising), (above, falling) = process.score(theta - step, r), process.score(theta + step, r)
        information[row] = (rising - falling)[free] * units / (2 * length) if math.isfinite(below + above) else math.nan
    information = np.tril(information)
    information += np.tril(information, -1).T  # of each two mixed derivatives, keep the one from the shorter step

    errors = np.full((2, len(theta)), math.nan)
    if np.isfinite(information).all() and len(free) and np.linalg.eigvalsh(information)[0] > 1e-10:
        covariance = np.linalg.inv(information)
        sandwich = covariance @ (outer[np.ix_(free, free)] * np.outer(units, units)) @ covariance
        errors[:, free] = np.sqrt(np.abs([covariance.diagonal(), sandwich.diagonal()])) * units
    if "nu" in estimate.params:
        errors[:, process.coordinates.index("nu")] *= estimate.params["nu"] ** 2  # from the error of 1/nu
    plain, robust = (dict(zip(process.coordinates, row, strict=True)) for row in errors.tolist())
    return {name: plain[name] for name in process.names}, {name: robust[name] for name in process.names}
