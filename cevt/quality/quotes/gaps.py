"""The checks for days without a close, and for closes that stand still or jump.

These findings only inform. None of them quarantines a quote.
"""

import math
from collections.abc import Iterator

import numpy as np

from cevt.conventions import HOLE_DAYS
from cevt.inputs.spacing import find_end_of_weekly_closes
from cevt.quality.advice import SPLIT_LIKE_RATIO, rescale_command
from cevt.quality.lateness import Calendar
from cevt.quality.quotes.findings import Finding
from cevt.quality.streaks import find_streaks

_LONG_STANDSTILL = 5


def report_empty_days(empty_days: np.ndarray, close_days: np.ndarray) -> Iterator[Finding]:
    """Yield a finding for each day that is listed without a close, soon after a day that has one.

    The other empty days lie in a long gap or outside the history.
    """
    previous = np.searchsorted(close_days, empty_days, side="right") - 1
    empty_days, previous = empty_days[previous >= 0], previous[previous >= 0]
    days_since_close = (empty_days - close_days[previous]).astype(int)
    for day in empty_days[(days_since_close > 0) & (days_since_close <= HOLE_DAYS)]:
        yield Finding(day, "empty", "The source lists this day without a close, as many do on a holiday.")


def report_long_gaps(days: np.ndarray) -> Iterator[Finding]:
    """Yield a finding for each gap of more than `HOLE_DAYS` days, and one for a long streak of weekly closes."""
    days_apart = np.diff(days).astype(int)
    for before in np.flatnonzero(days_apart > HOLE_DAYS):
        detail = (
            f"No close for {days_apart[before]} days since {days[before]}. "
            "The move is not scored, and the models see it scaled down to one day."
        )
        yield Finding(days[before + 1], "hole", detail)
    if (end := find_end_of_weekly_closes(days)) is not None:
        detail = "For half a year or more up to this day the closes are weekly. Set `start` to leave them out."
        yield Finding(end, "weekly", detail)


def report_standstills_and_jumps(series: str, days: np.ndarray, closes: np.ndarray) -> Iterator[Finding]:
    """Yield a finding for each close that repeats many times, and for each move that looks like a split."""
    moves = np.diff(np.log(closes))
    for start, _ in find_streaks(moves == 0, _LONG_STANDSTILL):
        detail = f"The close of {days[start]} repeats {_LONG_STANDSTILL} times or more: a peg, a halt or a frozen feed."
        yield Finding(days[start + 1], "unchanged", detail, closes[start])
    is_jump = (np.abs(moves) > math.log(SPLIT_LIKE_RATIO)) & (np.diff(days).astype(int) <= HOLE_DAYS)
    for before in np.flatnonzero(is_jump):
        day = days[before + 1]
        detail = (
            f"The close moved by {math.expm1(moves[before]):+.0%} and is used. If this is a split or a change of unit, "
            f"run `{rescale_command(series, day.item(), math.exp(moves[before]))}`, with the exact factor."
        )
        yield Finding(day, "jump", detail, closes[before + 1])


def count_sessions(
    calendar: Calendar, days: np.ndarray, is_wanted: np.ndarray, listed_days: np.ndarray
) -> tuple[np.ndarray, list[Finding]]:
    """Return how many sessions the move to each wanted close spans, and findings about the missed sessions.

    A missed session among the `listed_days` gets no finding, because another check has reported it.
    """
    wanted_rows = np.flatnonzero(is_wanted[1:]) + 1
    if not len(wanted_rows):
        return np.ones(len(days), dtype=np.int32)[is_wanted], []
    every_day = np.arange(days[wanted_rows[0] - 1] + 1, days[wanted_rows[-1]])
    next_close = days.searchsorted(every_day)
    days_without_close = every_day[is_wanted[next_close] & (days[next_close] != every_day)]
    missed = days_without_close[calendar.is_session(days_without_close)]
    close_after_missed = days.searchsorted(missed)
    is_in_short_gap = np.diff(days).astype(int)[close_after_missed - 1] <= HOLE_DAYS
    findings = [
        Finding(day, "missing", f"The source has no close for this day, a session of {calendar.name}.")
        for day in missed[is_in_short_gap & ~np.isin(missed, listed_days)]
    ]
    weekdays_without_close = days_without_close[np.is_busday(days_without_close)]
    if len(weekdays_without_close) and calendar.end and weekdays_without_close[-1] > np.datetime64(calendar.end):
        detail = (
            f"The calendar {calendar.name} ends on this day, so later missing days are taken for holidays. "
            "Update exchange-calendars."
        )
        findings.append(Finding(np.datetime64(calendar.end), "calendar_ended", detail))
    return 1 + np.bincount(close_after_missed, minlength=len(days))[is_wanted], findings
