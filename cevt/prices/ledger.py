"""One series' stored closes, fresh quotes and rulings side by side, and the steps that settle them into one history."""

import numpy as np
import pandas as pd

from cevt.prices import checks
from cevt.prices.basis import Overlap
from cevt.prices.findings import Finding

_OVERRIDE = "override"
_SAME_LEVEL = 0.05


def days_of(index: pd.Index) -> np.ndarray:
    return index.to_numpy().astype("datetime64[D]")


def union(*days: np.ndarray) -> np.ndarray:
    """Each day once, in order. A stable sort merges sorted runs many times faster than `np.unique` hashes them."""
    numbers = np.sort(np.concatenate(days).view("int64"), kind="stable")
    return numbers[np.diff(numbers, prepend=numbers[:1] - 1) > 0].view("datetime64[D]")


class Ledger:
    """Arrays with one entry for each day that is stored, quoted or ruled on, and NaN where a day lacks that value.

    `close` starts as the stored history and ends as the accepted one.
    """

    def __init__(self, stored: pd.DataFrame, quotes: pd.Series, rulings: pd.DataFrame, label: str, noise: float):
        self.days = union(*(days_of(each.index) for each in (stored, quotes, rulings)))
        self.label, self.noise = label, noise
        self.close = self._spread(stored, "close")
        self.source = np.array([label], dtype=object).repeat(len(self.days))
        if len(stored):
            self.source[np.searchsorted(self.days, days_of(stored.index))] = stored["source"].to_numpy(dtype=object)
        self.quote = self._spread(quotes.to_frame("quote"), "quote")
        self.findings: list[Finding] = []
        self.ruled = np.isin(self.days, days_of(rulings.index))
        self._accepted = np.full(len(self.days), np.nan)
        self._apply(self._spread(rulings, "quoted"), self._spread(rulings, "close"))
        self._drop_impossible_quotes()

    def _spread(self, frame: pd.DataFrame, column: str) -> np.ndarray:
        values = np.full(len(self.days), np.nan)
        if len(frame):
            values[np.searchsorted(self.days, days_of(frame.index))] = frame[column].to_numpy(dtype=float)
        return values

    def _apply(self, quoted: np.ndarray, chosen: np.ndarray) -> None:
        """Rulings go in before any rescaling, so that they are rescaled with the closes around them."""
        for day in np.flatnonzero(self.ruled):
            # An override's source holds the value that was ordered. It tells one that is in force, and may have been
            # rescaled since, from a new one.
            mark = f"{_OVERRIDE} {chosen[day]:.12g}"
            if not 0 < chosen[day] < np.inf:
                self.close[day] = self.quote[day] = np.nan
            elif chosen[day] != quoted[day]:
                if self.source[day] != mark:
                    self.close[day], self.source[day] = chosen[day], mark
                self.quote[day] = np.nan
            else:
                self._accepted[day] = chosen[day]
                if np.isnan(self.close[day]) or self.source[day].startswith(_OVERRIDE):
                    self.close[day], self.source[day] = chosen[day], self.label

    def _drop_impossible_quotes(self) -> None:
        for day in np.flatnonzero((self.quote <= 0) | np.isinf(self.quote)).tolist():
            quote, self.quote[day] = self.quote[day], np.nan
            kind = "zero" if quote == 0 else "negative" if quote < 0 else "scale"
            self._hold(day, kind, quote, "cannot be a price")

    def _hold(self, day: int, kind: str, value: float, reason: str) -> None:
        kept = "" if np.isnan(self.close[day]) else f" The stored close {self.close[day]:.10g} stands."
        quoted = value if np.isfinite(value) else np.nan
        self.findings.append(
            Finding(self.days[day], kind, f"The close {value:.10g} {reason}.{kept}", quoted, held=True)
        )

    def overlap(self) -> Overlap:
        """Runs that are off scale are left out, so that a fault is not taken for a new basis."""
        both = np.flatnonzero(~np.isnan(self.quote + self.close))
        agrees = np.abs(np.log(self.quote[both] / self.close[both])) < _SAME_LEVEL
        both = np.delete(both, [each.position for each in checks.off_scale(self.quote[both], self.days[both], agrees)])
        return Overlap(self.days[both], self.close[both], self.quote[both])

    def rescale_stored(self, overlap: Overlap) -> None:
        self.close *= overlap.factors(self.days)
        # Where the two now differ by rounding alone, the quote's own digits are the better ones.
        same = self._matches(self.quote, self.close)
        self.close[same], self.source[same] = self.quote[same], self.label

    def rescale_quotes(self, overlap: Overlap) -> None:
        self.quote /= overlap.factors(self.days)
        self.quote[~np.isnan(self.close)] = np.nan  # what is left of a difference is the rounding of two bases

    def _matches(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.abs(one / other - 1) <= self.noise

    def settle(self) -> None:
        """Takes each quote that passes the checks. A suspect quote gives way to the stored close, if there is one."""
        self.quote[self._matches(self.quote, self.close)] = np.nan
        while suspects := self._suspects():
            for day, kind, reason in suspects:
                if np.isnan(self.quote[day]):
                    value, self.close[day] = self.close[day], np.nan
                else:
                    value, self.quote[day] = self.quote[day], np.nan
                self._hold(day, kind, value, reason)
        taken = ~np.isnan(self.quote)
        self.close[taken], self.source[taken] = self.quote[taken], self.label

    def _suspects(self) -> list[checks.Suspect]:
        """The suspects of the first check that has any. The later checks assume closes on one scale."""
        values = np.where(np.isnan(self.quote), self.close, self.quote)
        known = np.flatnonzero(~np.isnan(values))
        values, days, ruled = values[known], self.days[known], self.ruled[known]
        trusted = np.abs(np.log(values / self.close[known])) < _SAME_LEVEL
        trusted |= self._matches(values, self._accepted[known])
        found = (
            checks.off_scale(values, days, trusted)
            or checks.frozen(values, days, ruled)
            or checks.spikes(values, days, ruled)
        )
        return [each._replace(position=known[each.position]) for each in found]

    def history(self) -> pd.DataFrame:
        known = ~np.isnan(self.close)
        index = pd.DatetimeIndex(self.days[known].astype("datetime64[us]"), name="date")
        return pd.DataFrame({"close": self.close[known], "source": pd.array(self.source[known], dtype="str")}, index)
