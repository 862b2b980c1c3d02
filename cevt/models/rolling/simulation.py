"""One fit's recursion run forward from each day that it governs, after McNeil and Frey (2000)."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import special

from cevt.models.estimation.process import Process
from cevt.models.rolling.draws import SCORES, Draws, draws_of
from cevt.models.rolling.fits import Record
from cevt.models.rolling.from_fit import distributions
from cevt.models.rolling.guards import CAP, TOO_HIGH, TOO_LOW
from cevt.models.rolling.history import History
from cevt.models.volatility.base import CARRIED
from cevt.models.volatility.paths import run_paths

GROWTH = 1.5
"""In a crisis, the most that a path's volatility can exceed today's by. A fit may be explosive, and a market is not."""

_KNOTS = SCORES[::16]
"""Quantiles are costly and smooth, so they are interpolated between these."""
_RANKS = special.ndtr(SCORES)
_CHANCES = np.diff(special.ndtr((SCORES[1:] + SCORES[:-1]) / 2), prepend=0, append=1)


class Simulation:
    """Its methods count days from the first of `days`."""

    def __init__(
        self, record: Record, process: Process, history: History, fit_day: int, days: slice, window: int
    ) -> None:
        span, seen = history.span(fit_day, int(record["n"])), history.seen[days]
        known, n = slice(span.start, seen[-1]), span.stop - span.start
        params = {name: record[name] for name in process.names}
        self._theta, (self._r, ranges), self._path = process.run(
            params, history.returns[known], n, history.ranges[known]
        )
        self._process, self._n, self._columns = process, n, seen - span.start
        self._months = history.dates[days].astype("datetime64[M]")

        (mu, self._phi), sigma = self._theta[:2], np.sqrt(self._path[0, :n])
        z = (self._r[1 : n + 1] - mu - self._phi * self._r[:n]) / sigma
        self._z = _residuals(record, z)
        self._ranges = _ranges(self._z, z, ranges[1 : n + 1] / sigma) if process.uses_ranges else None

        moments, h = history.moments(window, days), self._path[0, self._columns]
        least = np.minimum(h, (TOO_LOW * np.minimum(moments.deviation, moments.smoothed)) ** 2)
        greatest = np.maximum((TOO_HIGH * moments.deviation) ** 2, GROWTH**2 * np.maximum(h, moments.smoothed**2))
        self._limits = np.column_stack((least, greatest, CAP * moments.largest))

    def risk(self, days: np.ndarray, horizon: int, levels: np.ndarray) -> np.ndarray:
        """By VaR or ES, side, level and day. `days` are rising."""
        months, found = self._months[days], []
        for month in np.unique(months):
            draws = draws_of(month, horizon)
            found += [draws.risk(returns, levels) for returns in self.returns(days[months == month], draws)]
        return np.stack(found, axis=-1)

    def returns(self, days: Iterable[int], draws: Draws) -> Iterator[np.ndarray]:
        """For each day, every path's return over the horizon, less its mean."""
        horizon, z = len(draws.positions), self._z.take(draws.positions)
        ranges = z if self._ranges is None else self._ranges.take(draws.positions)
        centre, advance = (self._z * _CHANCES).sum(), self._process.volatility.advance.address
        echoes = (1 - self._phi ** np.arange(horizon, 0, -1.0)) / (1 - self._phi)  # of a residual, in later means
        for day in days:
            state, sums = self._state(int(self._columns[day]), horizon), np.zeros(len(draws.weights))
            run_paths(advance, self._theta, state, self._limits[day], z, ranges, centre, echoes, sums)
            yield sums

    def _state(self, column: int, horizon: int) -> np.ndarray:
        volatility = self._process.volatility
        if not volatility.origin:
            return self._path[[0, *range(CARRIED, CARRIED + volatility.carries)], column]
        volatility.origin(self._theta, self._r, self._n, column, state := np.empty(horizon))
        return state


def _residuals(record: Record, z: np.ndarray) -> np.ndarray:
    """For each of `SCORES`, the residual of that rank in the distribution that gives the fit's one-day figures."""
    levels = special.ndtr(_KNOTS[_KNOTS > 0])
    falls, rises = (side.risk(levels)[0] for side in distributions(record, z))
    return np.interp(SCORES, _KNOTS[_KNOTS != 0], np.concatenate((-falls[::-1], rises)))


def _ranges(drawn: np.ndarray, z: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """For each residual, the range of the window's day of the same rank, longer or shorter by as much as it is."""
    like = z.argsort(kind="stable")[(_RANKS * len(z)).astype(int)]
    return ranges[like] + np.abs(drawn) - np.abs(z[like])
