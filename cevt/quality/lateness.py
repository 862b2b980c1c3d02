"""The one definition of when a close is late.

A series that has had no close since some day is late on a later day if any of these holds:

1. Its calendar has had a session since that close.
2. More than `weekdays` weekdays have passed that no calendar covers. Fewer could be holidays.
3. It has missed more market days that no calendar covers than in any break of the last 750 market days.
   The market days are those on which the other holdings of a portfolio had a close.
4. Its source could not be read, and a weekday has passed that no calendar covers.

The first three look only at earlier closes, so a backfill finds the same late days as daily runs did.

Positions are late by the first rule, with a calendar of the days by which a snapshot is due.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, Protocol

import numpy as np

from cevt.phrases import count

DEFAULT_WEEKDAYS = 6
"""This outlasts the new-year holidays of Shanghai."""

HABIT_DAYS = 750
"""The number of market days over which a series without a calendar shows how long it closes for."""

_FEWEST_HABIT_DAYS = 100


class Calendar(Protocol):
    """What the checks need of an exchange's calendar. The methods take arrays of days."""

    @property
    def name(self) -> str: ...

    @property
    def end(self) -> date | None: ...

    def is_session(self, days: np.ndarray) -> np.ndarray:
        """Return whether the exchange trades on each day."""

    def is_recorded_holiday(self, days: np.ndarray) -> np.ndarray:
        """Return whether a person has recorded each day as a holiday."""

    def covers(self, days: np.ndarray) -> np.ndarray:
        """Return whether each day is within the span that the calendar knows."""


class LateSpell(NamedTuple):
    """A streak of days on which a series was late."""

    last_close: np.datetime64
    first_day: np.datetime64
    next_close: np.datetime64 | None
    """The close that ended the spell, or None if the series is still late."""
    missed_days: np.ndarray
    """The days of the spell on which a close was expected."""
    reason: str
    """A clause that says how the lateness is known, as of the spell's last day."""


@dataclass(frozen=True)
class LatenessRule:
    """When the closes of one series are late."""

    calendar: Calendar | None = None
    weekdays: int = DEFAULT_WEEKDAYS

    def expects_close(self, days: np.ndarray) -> np.ndarray:
        """Return whether each day should have a close: it is a session, or a weekday that no calendar covers."""
        return self._is_session(days) | self._is_uncovered_weekday(days)

    def why_late(self, last_close: date, due: date, today: date, source_failed: bool = False) -> str | None:
        """Return a clause that says why a series is late today, or None if it is not.

        The closes of the days up to `due` should have arrived by now.
        """
        days = np.arange(np.datetime64(last_close) + 1, np.datetime64(due) + 1)
        uncovered = self._is_uncovered_weekday(days)
        if sessions := int(self._is_session(days).sum()):
            return self._sessions_since(sessions)
        passed = int(uncovered[days < np.datetime64(today)].sum())
        if passed > self.weekdays:
            return _weekdays_since(passed)
        if source_failed and uncovered.any():
            return "its source could not be read"
        return None

    def late_spells(
        self, close_days: np.ndarray, market_days: np.ndarray, beyond_doubt: bool = False
    ) -> Iterator[LateSpell]:
        """Yield each spell during which the series was late on some of the `market_days`.

        A break that is just one day longer than a series' longest is worth a warning while it lasts, but is most often
        a holiday. `beyond_doubt` leaves out such a day, and the breaks of a series that is too new to have a habit.
        """
        if not len(close_days) or not len(market_days):
            return
        market_days = market_days[market_days >= close_days[0]]
        lacking = market_days[~np.isin(market_days, close_days)]
        if not len(lacking):
            return

        # Each close begins a break, which lasts until the next close. Most breaks are a night or a weekend.
        days = np.arange(close_days[0], lacking[-1] + 1)
        break_of = close_days.searchsorted(days, side="right") - 1
        break_start = (close_days[break_of] - days[0]).astype(int)
        is_session, is_uncovered = self._is_session(days), self._is_uncovered_weekday(days)
        is_market_day = _mask_of(market_days, days)
        is_market_weekday = is_market_day & np.is_busday(days)

        sessions = _count_since(is_session, break_start)
        passed = _count_since(is_uncovered, break_start) - is_uncovered
        missed = _count_since(is_uncovered & is_market_weekday, break_start)
        unusual = _exceeds_habit(missed, is_market_weekday, break_start, beyond_doubt)
        is_late = (sessions > 0) | (passed > self.weekdays) | unusual

        for late_break in np.unique(break_of[is_late & is_market_day]).tolist():
            spell = np.flatnonzero((break_of == late_break) & is_late)
            shown = spell[is_market_day[spell]]
            last = shown[-1]
            if sessions[last]:
                reason = self._sessions_since(int(sessions[last]))
            elif unusual[last]:
                reason = f"other holdings have had {count(int(missed[last]), 'day')} since, more than it ever misses"
            else:
                reason = _weekdays_since(int(passed[last]))
            next_close = close_days[late_break + 1] if late_break + 1 < len(close_days) else None
            expected = spell[(is_session | is_uncovered)[spell] & (spell <= last)]
            yield LateSpell(close_days[late_break], days[shown[0]], next_close, days[expected], reason)

    def _is_session(self, days: np.ndarray) -> np.ndarray:
        return self.calendar.is_session(days) if self.calendar else np.zeros(len(days), dtype=bool)

    def _is_uncovered_weekday(self, days: np.ndarray) -> np.ndarray:
        weekdays = np.is_busday(days)
        if self.calendar is None or not weekdays.any():
            return weekdays
        return weekdays & ~self.calendar.covers(days) & ~self.calendar.is_recorded_holiday(days)

    def _sessions_since(self, sessions: int) -> str:
        name = self.calendar.name if self.calendar else ""
        return f"{name} has had {count(sessions, 'session')} since"


def _weekdays_since(passed: int) -> str:
    return f"{count(passed, 'weekday')} have passed since"


def _mask_of(chosen: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Return whether each of the consecutive `days` is among the `chosen`, none of which is earlier than the first."""
    mask = np.zeros(len(days), dtype=bool)
    mask[(chosen[chosen <= days[-1]] - days[0]).astype(int)] = True
    return mask


def _count_since(counted: np.ndarray, break_start: np.ndarray) -> np.ndarray:
    """Return, for each day, how many counted days there have been since the last close, that day included."""
    so_far = counted.cumsum()
    return so_far - so_far[break_start]


def _exceeds_habit(
    missed: np.ndarray, is_market_day: np.ndarray, break_start: np.ndarray, beyond_doubt: bool
) -> np.ndarray:
    """Return whether the series has `missed` more market days by each day than in any recent earlier break."""
    exceeds = np.zeros(len(missed), dtype=bool)
    if not missed.any():
        return exceeds
    break_length = _count_since(is_market_day, break_start)[is_market_day]
    market_days_seen = is_market_day.cumsum()
    for day in np.flatnonzero(missed).tolist():
        seen = int(market_days_seen[break_start[day]])
        longest = break_length[max(seen - HABIT_DAYS, 0) : seen].max(initial=0)
        if not beyond_doubt:
            exceeds[day] = missed[day] > longest
        elif seen >= _FEWEST_HABIT_DAYS:
            exceeds[day] = missed[day] > (longest + 1 if longest else 0)
    return exceeds
