"""What a portfolio's simulated history does about gaps and halts.

The move across a gap of k sessions is divided by √k, as it is for a single series.

During a halt the rest of the portfolio goes on trading, so those days stay in the history. Leaving the halted series
unchanged on them would make it look riskless. It is given stand-in returns: it follows the risk factor that it was
most correlated with, and repeats the part of its own earlier returns that this factor did not explain. The stand-ins
are made from earlier days only, and are never used to value the portfolio or to score a forecast.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cevt.conventions import sessions_spanned
from cevt.portfolios.valuation.prices import Prices

SAMPLE_DAYS = 250
"""The stand-in returns are estimated on this many days before the halt."""
_FEWEST_SAMPLE_DAYS = 20
_REPEATED_QUANTILES = (0.01, 0.99)
"""A repeated return is kept between these quantiles, so that a crash just before a halt is not counted twice."""


@dataclass(frozen=True, eq=False)
class Halt:
    """A time during which one series did not trade. A "step" is the move from one day of the history to the next."""

    series: str
    steps: np.ndarray
    """The steps on which the series should have had a close and had none."""
    reopening_step: int | None
    sessions: int
    """How many sessions the move of the reopening step spans."""


class Halts:
    """The halts of all the risk factors on one set of days, and their daily growth with the halts allowed for."""

    def __init__(self, prices: Prices, market_rows: np.ndarray, rows: np.ndarray, sessions: np.ndarray) -> None:
        """`rows` are the days, and `sessions` is what the portfolio's move to each of them spans."""
        self._prices, self._market_rows, self._rows, self._sessions = prices, market_rows, rows, sessions
        self._halts: dict[str, list[Halt]] = {}
        self._correlations: dict[Halt, np.ndarray] = {}

    def of(self, series: str) -> list[Halt]:
        """Return the halts of one series, oldest first."""
        if series not in self._halts:
            self._halts[series] = self._find(series)
        return self._halts[series]

    def leaders(self, factors: frozenset[str]) -> dict[Halt, str | None]:
        """Return, for each halt among these risk factors, its leader: the factor that the halted series follows."""
        halts = [halt for series in sorted(factors) for halt in self.of(series)]
        if not halts:
            return {}
        is_candidate = np.array([series in factors for series in self._names])
        leaders = {}
        for halt in halts:
            strength = np.where(is_candidate, self._correlation(halt), 0.0)
            leaders[halt] = self._names[int(strength.argmax())] if strength.any() else None
        return leaders

    def growth(self, series: str, leaders: dict[Halt, str | None]) -> np.ndarray:
        """Return the factor by which each step multiplies the close of a series."""
        growth = self._scaled_growth(series)
        for halt in self.of(series):
            growth[halt.steps] = np.exp(self._stand_in_returns(halt, leaders[halt]))
        return growth

    def is_halted(self, series: str) -> np.ndarray:
        """Return whether the series is halted at the end of each step."""
        halted = np.zeros(max(len(self._rows) - 1, 0), dtype=bool)
        for halt in self.of(series):
            halted[halt.steps[0] : halt.reopening_step] = True
        return halted

    def _find(self, series: str) -> list[Halt]:
        step_ends = self._prices.days[self._rows[1:]]
        halts = []
        for spell in self._prices.late_spells_with_proxy(series, self._market_rows, beyond_doubt=True):
            steps = np.flatnonzero(np.isin(step_ends, spell.missed_days))
            if not len(steps):
                continue
            if spell.next_close is None or spell.next_close > step_ends[-1]:
                halts.append(Halt(series, steps, None, 1))
                continue
            both_closes = np.array([spell.last_close, spell.next_close])
            sessions = sessions_spanned(both_closes, len(spell.missed_days) + 1)[-1]
            halts.append(Halt(series, steps, int(step_ends.searchsorted(spell.next_close)), int(sessions)))
        return halts

    def _scaled_growth(self, series: str) -> np.ndarray:
        """Return the real growth of each step, with any move across a gap scaled down to one day."""
        growth = self._prices.quotes[series].growth(self._rows[:-1], self._rows[1:])
        sessions = self._sessions[1:].copy()
        for halt in self.of(series):
            if halt.reopening_step is not None:
                sessions[halt.reopening_step] = max(sessions[halt.reopening_step], halt.sessions)
        gaps = sessions > 1
        growth[gaps] **= 1 / np.sqrt(sessions[gaps])
        return growth

    @cached_property
    def _names(self) -> list[str]:
        return sorted(self._prices.quotes)

    @cached_property
    def _log_returns(self) -> np.ndarray:
        """The log return of each series in `_names`, on each step."""
        return np.log([self._scaled_growth(series) for series in self._names])

    @cached_property
    def _halted(self) -> np.ndarray:
        """Whether each series in `_names` is halted, on each step."""
        return np.array([self.is_halted(series) for series in self._names])

    def _returns_of(self, series: str) -> np.ndarray:
        return self._log_returns[self._names.index(series)]

    def _sample(self, halt: Halt) -> np.ndarray:
        """Return the last steps before a halt on which the series traded."""
        traded = ~self.is_halted(halt.series)[: halt.steps[0]]
        return np.flatnonzero(traded)[-SAMPLE_DAYS:]

    def _correlation(self, halt: Halt) -> np.ndarray:
        """Return each series' absolute correlation with the halted one, or 0 if it cannot be followed."""
        if halt not in self._correlations:
            sample = self._sample(halt)
            own, others = self._returns_of(halt.series)[sample], np.ascontiguousarray(self._log_returns[:, sample])
            scale = np.sqrt(np.square(others).sum(axis=1) * np.square(own).sum())
            usable = (scale > 0) & ~self._halted[:, halt.steps[0]]
            products = np.abs((others * own).sum(axis=1))
            self._correlations[halt] = np.divide(products, scale, out=np.zeros(len(scale)), where=usable)
        return self._correlations[halt]

    def _stand_in_returns(self, halt: Halt, leader: str | None) -> np.ndarray:
        """Return a log return for each step of a halt: beta times the leader's, plus an earlier residual."""
        sample = self._sample(halt)
        if len(sample) < _FEWEST_SAMPLE_DAYS:
            return np.zeros(len(halt.steps))
        own = self._returns_of(halt.series)[sample]
        followed = np.zeros(self._log_returns.shape[1])
        if leader:
            leading = self._returns_of(leader)
            beta = (own * leading[sample]).sum() / np.square(leading[sample]).sum()
            followed = beta * leading
        unexplained = own - followed[sample]
        unexplained = unexplained.clip(*np.quantile(unexplained, _REPEATED_QUANTILES))
        newest_first = np.resize(unexplained[::-1], len(halt.steps))
        return followed[halt.steps] + newest_first
