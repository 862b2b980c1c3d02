"""Choose the high and the low that go with each accepted close."""

import numpy as np

from cevt.inputs import ranges
from cevt.marketdata.bars import PriceHistory, Quotes
from cevt.quality.quotes.findings import Finding

_HABIT_COUNT = 5
"""A fault that this many of the last `_HABIT_DAYS` closes have had is the source's habit, and is not reported."""
_HABIT_DAYS = 60


class RangeReconciler:
    """Keeps stored and quoted ranges side by side. Each is a row of highs over a row of lows, with a column a day."""

    def __init__(self, days: np.ndarray, stored: PriceHistory, quotes: Quotes) -> None:
        self._days = days
        self._is_quoted = np.zeros(len(days), dtype=bool)
        self._is_quoted[days.searchsorted(quotes.days)] = True
        self.stored, self.quoted = np.full((2, 2, len(days)), np.nan)
        self.stored[:, days.searchsorted(stored.days)] = stored.high, stored.low
        self.quoted[:, self._is_quoted] = quotes.high, quotes.low
        self.has_new_close = np.zeros(len(days), dtype=bool)
        """Where the close has changed, the quoted range is taken even if it differs only by rounding."""

    def prefer_stored(self, is_chosen: np.ndarray) -> None:
        """Ignore the quoted range on each chosen day that has a stored one."""
        self.quoted[:, is_chosen & ~np.isnan(self.stored[0])] = np.nan

    def reconcile(self, closes: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray, list[Finding]]:
        """Return the high and the low of each day that has a close, and findings about the ranges left out.

        A day gets the quoted range if that is usable, and otherwise the stored range if that still contains the close.
        """
        has_close = ~np.isnan(closes)
        close, stored, quoted = closes[has_close], self.stored[:, has_close], self.quoted[:, has_close]
        if np.isnan(stored).all() and np.isnan(quoted).all():
            return stored[0], stored[1], []
        faults = ranges.find_faults(close, *quoted)
        usable_quoted = np.where(faults == 0, ranges.widen_to_close(close, *quoted), np.nan)
        usable_stored = np.where(ranges.contains_close(close, *stored), ranges.widen_to_close(close, *stored), np.nan)
        is_same = (np.abs(usable_quoted / usable_stored - 1) <= 2 * noise).all(axis=0) & ~self.has_new_close[has_close]
        high, low = np.where(is_same | (faults > 0), usable_stored, usable_quoted)

        days, is_quoted, lacks_range = self._days[has_close], self._is_quoted[has_close], np.isnan(high)
        findings = []
        for fault in np.unique(faults[lacks_range & is_quoted]).tolist():
            if lacks_range.all() and fault in (ranges.MISSING, ranges.FLAT):
                continue  # A rate that is fixed once a day has no range to lose.
            rows = _rows_to_report(lacks_range & is_quoted & (faults == fault), lacks_range & ~is_quoted)
            findings += [Finding(days[row], "range", _describe(fault, *quoted[:, row])) for row in rows]
        return high, low, findings


def _rows_to_report(has_fault: np.ndarray, is_unknown: np.ndarray) -> np.ndarray:
    """Return the first row of each streak of faulty days, unless the fault is the source's habit.

    An unknown day lacks its range and was not quoted again, so it may have had the same fault.
    """
    follows_fault = np.append(False, has_fault | is_unknown)
    rows = np.flatnonzero(has_fault & ~follows_fault[:-1])
    faults_before = np.cumsum(follows_fault)
    recent_faults = faults_before[rows] - faults_before[np.maximum(rows - _HABIT_DAYS, 0)]
    return rows[recent_faults < _HABIT_COUNT]


def _describe(fault: int, high: float, low: float) -> str:
    figures = "" if fault == ranges.MISSING else f", {low:.10g} to {high:.10g},"
    return f"The day's range{figures} {ranges.FAULTS[fault]}. It is left out, with any like it that follow."
