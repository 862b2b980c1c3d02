"""The distribution of a sample of losses."""

from dataclasses import dataclass

import numpy as np

from cevt.models.compiled.kernels import MATRIX, VECTOR, helper, kernel, types


@dataclass(frozen=True)
class Empirical:
    """Quantiles are interpolated as by `numpy.quantile`, and the tail probability is their exact inverse."""

    losses: np.ndarray
    """Rising along the last axis: one sample, or a row for each day."""

    def risk(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """VaR and ES, with levels along the last axis. ES is the mean of the worst 1 − level of the sample."""
        n = self.losses.shape[-1]
        position = levels * (n - 1)
        below = position.astype(int)
        lower, upper = self.losses[..., below], self.losses[..., np.minimum(below + 1, n - 1)]
        var = lower + (position - below) * (upper - lower)

        count = (1 - levels) * n
        last = np.minimum(count.astype(int), n - 1)
        worst = self.losses[..., ::-1][..., : last.max() + 1]
        es = (np.cumsum(worst, axis=-1)[..., last] - (last + 1 - count) * worst[..., last]) / count
        return var, np.maximum(es, var)

    def tail_probability(self, loss: np.ndarray) -> np.ndarray:
        """P(X ≥ loss), for many losses against one sample or for one against each."""
        samples = np.ascontiguousarray(self.losses, dtype=float).reshape(-1, self.losses.shape[-1])
        shares_above(samples, probability := np.array(loss, dtype=float))
        return probability


@kernel(types.void(MATRIX, VECTOR))
def shares_above(samples: np.ndarray, losses: np.ndarray) -> None:
    """Turn each loss into its tail probability."""
    for i in range(len(losses)):
        losses[i] = share_above(samples[min(i, len(samples) - 1)], losses[i])


@helper
def share_above(sample: np.ndarray, loss: float) -> float:
    n = len(sample)
    smaller, beyond = 0, n
    while smaller < beyond:
        middle = (smaller + beyond) // 2
        smaller, beyond = (middle + 1, beyond) if sample[middle] < loss else (smaller, middle)
    lower, upper = sample[max(smaller - 1, 0)], sample[min(smaller, n - 1)]
    back = (upper - loss) / (upper - lower) if upper > lower else 1.0 * (smaller == n)
    return 1 - (smaller - back) / max(n - 1, 1)
