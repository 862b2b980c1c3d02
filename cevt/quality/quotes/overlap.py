"""Compare a source's quotes with the stored closes of the same days.

The comparison tells whether the source still gives the same series, and on the same basis.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cevt.quality.deviation import estimate_deviation

_OLDEST_DAYS = 9
"""A new basis must show in this many of the oldest days."""
_LARGEST_CORRECTION = 0.05
_SPLICE_DAYS = 20
_FEWEST_TO_SPLICE = 3
_LEAST_FALSE_STEP = 0.15
_SHORTEST_FALSE_STREAK = 3


@dataclass(frozen=True)
class Overlap:
    """The days that have both a stored close and a sound quote.

    In each method, `noise` is the relative difference that the source's rounding can explain.
    """

    days: np.ndarray
    stored: np.ndarray
    quoted: np.ndarray

    @property
    def log_ratios(self) -> np.ndarray:
        """The logarithm of each quote over the stored close."""
        return np.log(self.quoted / self.stored)

    def is_rescaled(self, noise: float) -> bool:
        """Return whether the source has multiplied its closes up to some day by one factor.

        A split, a dividend or a rebasing does that, and it always changes the oldest closes too.
        """
        if len(self.days) < 2:
            return False
        oldest = self.log_ratios[:_OLDEST_DAYS]
        if np.abs(oldest).max() <= noise:
            return False
        shift = np.median(oldest)
        is_one_factor = abs(shift) > noise and np.median(np.abs(oldest - shift)) < abs(shift) / 5
        return bool(is_one_factor and self._has_same_returns(noise))

    def is_another_series(self, noise: float) -> bool:
        """Return whether most closes differ by more than a correction would, and not by one factor."""
        most_differ = len(self.days) >= _OLDEST_DAYS and (np.abs(self.log_ratios) > _LARGEST_CORRECTION).mean() > 0.5
        return bool(most_differ and not self._has_same_returns(noise))

    def factors(self, days: np.ndarray) -> np.ndarray:
        """Return the factor that puts the stored close of each day on the basis of the quotes."""
        # A running median ignores the correction of a single close.
        windows = sliding_window_view(np.pad(self.log_ratios, 2, mode="reflect"), 5)
        smoothed = np.median(windows, axis=1)
        rows = np.minimum(np.searchsorted(self.days, days), len(smoothed) - 1)
        return np.exp(smoothed[rows])

    def find_false_steps(self) -> list[slice]:
        """Return the streaks that the source has multiplied by a factor which turns an ordinary day into a jump.

        The source has then lost a split or a change of unit. A true adjustment removes a jump.
        """
        log_ratios, log_closes = self.log_ratios, np.log(self.stored)
        steps, stored_moves = np.abs(np.diff(log_ratios)), np.abs(np.diff(log_closes))
        edges = [
            int(row) + 1
            for row in np.flatnonzero((steps > _LEAST_FALSE_STEP) & (steps > 4 * stored_moves))
            if steps[row] > 8 * estimate_deviation(log_closes[: row + 1])
        ]
        if not edges:
            return []
        return [
            slice(start, stop)
            for start, stop in pairwise([0, *edges, len(log_ratios)])
            if stop - start >= _SHORTEST_FALSE_STREAK
            and abs(np.median(log_ratios[start:stop])) > _LEAST_FALSE_STEP / 2
            and np.median(steps[start : stop - 1]) <= _median_move(self.stored) / 4
        ]

    def objection_to_splice(self) -> str | None:
        """Return why this source's later quotes must not continue the stored closes, or None if they may."""
        if len(self.days) < _FEWEST_TO_SPLICE:
            return f"it has only {len(self.days)} of the stored days, too few to compare"
        # Two sources fix a rate at different hours, so they may differ by about a day's move.
        allowed = min(max(1.5 * _median_move(self.stored[-_SPLICE_DAYS:]), 0.001), 0.01)
        differences = np.abs(self.log_ratios)
        usual, latest = np.median(differences[-_SPLICE_DAYS:]), np.median(differences[-_FEWEST_TO_SPLICE:])
        if usual > allowed or latest > 3 * allowed:
            return f"it disagrees with the latest stored closes by {np.expm1(max(usual, latest)):.1%}"
        return None

    def _has_same_returns(self, noise: float) -> bool:
        """Return whether most returns are the same in the quotes as in the stored closes."""
        return bool(np.median(np.abs(np.diff(self.log_ratios))) <= _median_move(self.stored) / 4 + 2 * noise)


def _median_move(closes: np.ndarray) -> float:
    return float(np.median(np.abs(np.diff(np.log(closes)))))
