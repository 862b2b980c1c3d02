"""Reconcile the stored closes, the fresh quotes and the manual corrections of one series into one history."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from cevt.marketdata.bars import ManualCorrections, PriceHistory, Quotes, union_of_days
from cevt.marketdata.range_reconciler import RangeReconciler
from cevt.quality.quotes.faulty_closes import Suspect, describe_factor, find_frozen, find_off_scale, find_spikes
from cevt.quality.quotes.findings import Finding
from cevt.quality.quotes.overlap import Overlap

_OVERRIDE = "override"
_SAME_LEVEL = 0.05
"""A quote whose logarithm is this near to that of the stored close is on the same scale."""
_SAME_PRICE = 5e-4
_FEWEST_DATED_LATE = 5


class Reconciler:
    """Keeps closes and quotes side by side, with one row for each day that is stored, quoted or corrected.

    `close` starts as the stored history and ends as the accepted one. `quote` has the quotes that may still be
    accepted. Each is NaN on a day that has no such value. `label` names the source, and `noise` is the relative
    difference that its rounding can explain.
    """

    def __init__(
        self, stored: PriceHistory, quotes: Quotes, corrections: ManualCorrections, label: str, noise: float
    ) -> None:
        self.days = days = union_of_days(stored.days, quotes.days, corrections.days)
        self.label, self.noise = label, noise
        self.close = stored.reindex(stored.close, days)
        self.quote = quotes.reindex(quotes.close, days)
        self.source = np.array([label], dtype=object).repeat(len(days))
        self.source[days.searchsorted(stored.days)] = stored.source
        self._ranges = RangeReconciler(days, stored, quotes)
        self._is_corrected = np.zeros(len(days), dtype=bool)
        self._accepted_by_hand = np.full(len(days), np.nan)
        self._quarantined: dict[int, Finding] = {}

        # The corrections come before any rescaling, so that they are rescaled with the closes around them.
        self._apply_corrections(corrections)
        self._quarantine_impossible_quotes()
        self.was_dated_late = False
        """Whether the stored closes turn out to be dated a day late."""
        if quotes.slack.any():
            self._resolve_stand_ins(quotes.reindex(quotes.slack, days))
        shared = self._shared_rows()
        self.oldest_close_differs = not self._is_same(self.quote[shared[:1]], self.close[shared[:1]]).all()
        """Whether the oldest close that is both stored and quoted has changed."""
        self._quarantine_false_steps(shared)

    def overlap(self) -> Overlap:
        """Return the days that are both stored and quoted.

        Quotes that are off scale are left out, so that a fault is not taken for a new basis.
        """
        shared = self._shared_rows()
        agrees = np.abs(np.log(self.quote[shared] / self.close[shared])) < _SAME_LEVEL
        if suspects := find_off_scale(self.quote[shared], self.days[shared], agrees):
            shared = np.delete(shared, [suspect.position for suspect in suspects])
        return Overlap(self.days[shared], self.close[shared], self.quote[shared])

    def rescale_stored(self, overlap: Overlap) -> None:
        """Put the stored closes on the basis of the quotes."""
        factors = overlap.factors(self.days)
        self.close *= factors
        self._ranges.stored *= factors
        # Where the two now differ only by rounding, the digits of the quote are the better ones.
        self._accept(self._is_same(self.quote, self.close))

    def rescale_quotes(self, overlap: Overlap) -> None:
        """Put the quotes on the basis of the stored closes."""
        factors, is_stored = overlap.factors(self.days), ~np.isnan(self.close)
        self.quote /= factors
        self._ranges.quoted /= factors
        self.quote[is_stored] = np.nan  # Any difference that is left comes from rounding on two bases.
        self._ranges.prefer_stored(is_stored)

    def reconcile(self) -> tuple[PriceHistory, list[Finding]]:
        """Accept each quote that passes the checks. Return the history, and findings about what was left out."""
        self.quote[self._is_same(self.quote, self.close)] = np.nan
        while suspects := self._find_suspects():
            for suspect in suspects:
                self._quarantine(suspect.position, suspect.kind, suspect.reason)
        self._accept(~np.isnan(self.quote))
        has_close = ~np.isnan(self.close)
        high, low, range_findings = self._ranges.reconcile(self.close, self.noise)
        history = PriceHistory(self.days[has_close], self.close[has_close], high, low, self.source[has_close])
        return history, [*self._quarantine_findings(), *range_findings]

    def _apply_corrections(self, corrections: ManualCorrections) -> None:
        rows = self.days.searchsorted(corrections.days)
        self._is_corrected[rows] = True
        for row, quoted, chosen in zip(rows, corrections.quoted, corrections.close, strict=True):
            is_discarded = not 0 < chosen < np.inf
            if is_discarded:
                self.close[row] = self.quote[row] = np.nan
            elif chosen != quoted:
                # The source of an override records the price that the person gave. That tells a new override from
                # one which is already stored, and which may have been rescaled since.
                source = f"{_OVERRIDE} {chosen:.12g}"
                if self.source[row] != source:
                    self.close[row], self.source[row] = chosen, source
                self.quote[row] = np.nan
            else:
                self._accepted_by_hand[row] = chosen
                if np.isnan(self.close[row]) or self.source[row].startswith(_OVERRIDE):
                    self.close[row], self.source[row] = chosen, self.label

    def _quarantine_impossible_quotes(self) -> None:
        faults = {"zero": self.quote == 0, "negative": self.quote < 0, "scale": self.quote == np.inf}
        for kind, has_fault in faults.items():
            for row in np.flatnonzero(has_fault).tolist():
                self._quarantine(row, kind, "cannot be a price")

    def _resolve_stand_ins(self, slack: np.ndarray) -> None:
        """Choose between each stored close and a quote that only stands in for it.

        A close that was seen on its own day is the better one, unless the stored closes are those of the day before.
        """
        has_stand_in = (self.source == self.label) & (slack > 0)
        from_quote = np.abs(np.log(self.close / self.quote))
        from_previous_quote = np.abs(np.log(self.close / np.append(np.nan, self.quote[:-1])))
        differs = has_stand_in & (from_quote > self.noise)
        dated_late = (differs & (from_previous_quote < np.minimum(from_quote / 3, _SAME_PRICE))).sum()
        if dated_late >= _FEWEST_DATED_LATE and 2 * dated_late > differs.sum():
            self.was_dated_late = True
            self.close[has_stand_in & np.isnan(self.quote) & ~self._is_corrected] = np.nan
            return
        keeps_stored = differs & (from_quote <= slack)
        self.quote[keeps_stored] = self.close[keeps_stored]
        self._ranges.prefer_stored(keeps_stored)

    def _quarantine_false_steps(self, shared: np.ndarray) -> None:
        """Quarantine each streak in which the source has lost a split or a change of unit."""
        if self._is_same(self.quote[shared], self.close[shared]).all():
            return
        first_new = shared[-1] + 1
        new_rows = first_new + np.flatnonzero(~np.isnan(self.quote[first_new:]))
        # The jump may be to the first new quote, so that quote is compared as if it were stored.
        compared = np.append(shared, new_rows[:1])
        stored = np.append(self.close[shared], self.quote[new_rows[:1]])
        for streak in Overlap(self.days[compared], stored, self.quote[compared]).find_false_steps():
            rows = shared[streak]
            log_factor = float(np.median(np.log(self.quote[rows] / self.close[rows])))
            if rows[-1] == shared[-1]:  # The new quotes have the same false unit, until they step back to the old one.
                moves = np.diff(np.log(self.quote[np.append(rows[-1], new_rows)]))
                steps_back = np.abs(moves + log_factor) < abs(log_factor) / 3
                rows = np.append(rows, new_rows[np.cumsum(steps_back) == 0])
            if not self._is_same(self.quote[rows], self._accepted_by_hand[rows]).any():
                reason = f"is {describe_factor(log_factor)} than the source had these closes before"
                for row in rows.tolist():
                    self._quarantine(row, "scale", reason)

    def _find_suspects(self) -> list[Suspect]:
        """Return the suspects of the first check that has any. The later checks assume closes on one scale."""
        prices = np.where(np.isnan(self.quote), self.close, self.quote)
        rows = np.flatnonzero(~np.isnan(prices))
        prices, days, is_corrected = prices[rows], self.days[rows], self._is_corrected[rows]
        is_trusted = np.abs(np.log(prices / self.close[rows])) < _SAME_LEVEL
        is_trusted |= self._is_same(prices, self._accepted_by_hand[rows])
        suspects = (
            find_off_scale(prices, days, is_trusted)
            or find_frozen(prices, days, is_corrected)
            or find_spikes(prices, days, is_corrected)
        )
        return [suspect._replace(position=int(rows[suspect.position])) for suspect in suspects]

    def _quarantine(self, row: int, kind: str, reason: str) -> None:
        """Keep that row's quote out of the history. If the row has no quote, take out its stored close."""
        prices = self.close if np.isnan(self.quote[row]) else self.quote
        price = prices[row]
        prices[row] = np.nan
        detail = f"The close {price:.10g} {reason}."
        if not np.isnan(self.close[row]):
            detail += f" The stored close {self.close[row]:.10g} stands."
        quoted = price if np.isfinite(price) else np.nan
        self._quarantined[row] = Finding(self.days[row], kind, detail, quoted, held=True)

    def _quarantine_findings(self) -> Iterator[Finding]:
        """Yield a finding for each quarantined quote, with the start of the streak that it belongs to.

        A streak that is off scale at either end of the history may be a change of unit.
        """
        if not self._quarantined:
            return
        sound_rows = np.setdiff1d(np.flatnonzero(~np.isnan(self.close)), list(self._quarantined))

        def streak_of(row: int) -> tuple[int, str]:
            return int(sound_rows.searchsorted(row)), self._quarantined[row].kind

        in_order = sorted(sorted(self._quarantined), key=streak_of)
        for (sound_closes_before, kind), rows in groupby(in_order, key=streak_of):
            findings = [self._quarantined[row] for row in rows]
            first, last = findings[0], findings[-1]
            new_unit = {}
            if kind == "scale" and len(sound_rows):
                if sound_closes_before == len(sound_rows):
                    new_unit = {"unit_date": first.date, "factor": first.quoted / self.close[sound_rows[-1]]}
                elif sound_closes_before == 0:
                    first_sound = sound_rows[0]
                    new_unit = {"unit_date": self.days[first_sound], "factor": self.close[first_sound] / last.quoted}
            yield from (finding._replace(run_start=first.date, **new_unit) for finding in findings)

    def _accept(self, is_accepted: np.ndarray) -> None:
        self.close[is_accepted] = self.quote[is_accepted]
        self.source[is_accepted] = self.label
        self._ranges.has_new_close |= is_accepted

    def _shared_rows(self) -> np.ndarray:
        """Return the rows that have both a close and a quote."""
        return np.flatnonzero(~np.isnan(self.quote + self.close))

    def _is_same(self, prices: np.ndarray, others: np.ndarray) -> np.ndarray:
        return np.abs(prices / others - 1) <= self.noise
