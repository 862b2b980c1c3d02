"""FIGARCH(1, d, 1), of Baillie, Bollerslev and Mikkelsen (1996), with the weights and constraints of `arch`.

h = omega/(1 − beta) + Σ weight(i)·e²(t − i), over 1000 lags. `alpha` is what `arch` calls phi, a name that the mean has.
"""

import numpy as np

from cevt.models.algebra import dot
from cevt.models.dual import load, store, variables
from cevt.models.elementary import square
from cevt.models.jit import kernel
from cevt.models.volatility.base import RECURSION, Volatility, mean_square, omega_as_variance, residual

LAGS = 1000


@kernel(RECURSION)
def recursion(theta: np.ndarray, r: np.ndarray, window: int, path: np.ndarray) -> None:
    mu, phi, omega, alpha, d, beta = variables(theta, 6)
    weights = np.empty((7, LAGS))  # the oldest lag first, like the squares that they multiply
    fractional, weight = d, d - beta + alpha
    unseen = weight
    store(weights, LAGS - 1, weight, 6)
    for i in range(2, LAGS + 1):
        previous, fractional = fractional, fractional * (i - 1 - d) / i
        weight = beta * weight + fractional - alpha * previous
        unseen += weight
        store(weights, LAGS - i, weight, 6)

    squares = np.empty((3, len(r)))
    for t in range(len(r) - 1):
        store(squares, t, square(residual(r, t, mu, phi)), 2)

    presample = mean_square(r, window, mu, phi)
    for t in range(len(r)):
        store(path, t, omega / (1 - beta) + unseen * presample, 6)
        if t < LAGS:
            unseen -= load(weights, LAGS - 1 - t, 6)
        # The product rule by rows, which vectorises: the squares depend on mu and phi, the weights on the last three.
        seen = min(t, LAGS)
        for row in range(3):
            path[row, t] += dot(weights[0][LAGS - seen :], squares[row][t - seen :])
            path[row + 4, t] += dot(weights[row + 4][LAGS - seen :], squares[0][t - seen :])


VOLATILITY = Volatility(
    recursion,
    bounds={"omega": (1e-8, 10), "alpha": (0, 0.5), "d": (0, 1), "beta": (0, 0.9999)},
    limits=(({"alpha": 2, "d": 1}, 1), ({"beta": 1, "d": -1, "alpha": -1}, 0)),  # no weight is negative
    starts=((0.04, 0.15, 0.45, 0.5), (0.02, 0.05, 0.85, 0.83), (0.2, 0.1, 0.2, 0.15)),
    omega_at_scale=omega_as_variance,
    simpler="garch",
)
