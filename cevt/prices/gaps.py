"""Findings that inform and hold nothing back: days without a close, and closes that stand still or leap."""

import logging
import math
from collections.abc import Iterator

import numpy as np

from cevt.conventions import HOLE_DAYS
from cevt.prices.checks import runs
from cevt.prices.findings import Finding

log = logging.getLogger(__name__)

_LONG_STANDSTILL = 5
_SPLIT_LIKE = math.log(1.9)


def empty_days(empty: np.ndarray, days: np.ndarray) -> Iterator[Finding]:
    """The `empty` days that follow one of the closes on `days` closely; the rest are in a hole or out of span."""
    before = np.searchsorted(days, empty, side="right") - 1
    empty, before = empty[before >= 0], before[before >= 0]
    since = (empty - days[before]).astype(int)
    for day in empty[(since > 0) & (since <= HOLE_DAYS)]:
        yield Finding(day, "empty", "The source lists this day without a close, as many do on a holiday.")


def holes(days: np.ndarray) -> Iterator[Finding]:
    spans = np.diff(days).astype(int)
    for before in np.flatnonzero(spans > HOLE_DAYS):
        detail = f"No close for {spans[before]} days since {days[before]}. This return is neither fitted nor scored."
        yield Finding(days[before + 1], "hole", detail)


def oddities(closes: np.ndarray, days: np.ndarray) -> Iterator[Finding]:
    moves = np.diff(np.log(closes))
    for start, _ in runs(moves == 0, _LONG_STANDSTILL):
        detail = f"The close of {days[start]} repeats {_LONG_STANDSTILL} times or more: a peg, a halt or a frozen feed."
        yield Finding(days[start + 1], "unchanged", detail, closes[start])
    for before in np.flatnonzero((np.abs(moves) > _SPLIT_LIKE) & (np.diff(days).astype(int) <= HOLE_DAYS)):
        detail = (
            f"The close moved by {math.expm1(moves[before]):+.0%} and is used. If this is a split, use adjusted closes."
        )
        yield Finding(days[before + 1], "jump", detail, closes[before + 1])


def missing_sessions(calendar: str, listed: np.ndarray) -> Iterator[Finding]:
    """The exchange's sessions between the `listed` days, holes aside. A calendar advises, and never stops a run."""
    if len(listed) < 2:
        return
    absent = np.setdiff1d(np.arange(listed[0], listed[-1]), listed, assume_unique=True)
    absent = absent[np.diff(listed).astype(int)[np.searchsorted(listed, absent) - 1] <= HOLE_DAYS]
    # Importing the calendars takes seconds, and on most days only a weekend is absent.
    if not len(absent) or (calendar != "24/7" and not np.is_busday(absent).any()):
        return
    try:
        sessions, last_known = _sessions(calendar, absent[0], absent[-1])
    except Exception as error:
        log.warning("The calendar %s cannot be used, so missing days go unnoticed: %s", calendar, error)
        return
    for day in np.intersect1d(absent, sessions):
        yield Finding(day, "missing", f"The source has no close for this day, a session of {calendar}.")
    if last_known < absent[-1]:
        detail = (
            f"The calendar {calendar} ends on this day, so later missing days go unnoticed. Update exchange-calendars."
        )
        yield Finding(last_known, "calendar_ended", detail)


def _sessions(name: str, first: np.datetime64, last: np.datetime64) -> tuple[np.ndarray, np.datetime64]:
    """The sessions from `first` to `last`, and the last day of that span that the calendar covers."""
    from exchange_calendars.calendar_utils import _default_calendar_factories, resolve_alias

    # The public way to a calendar's bounds is to build it over twenty years, which takes up to three seconds.
    factory = _default_calendar_factories[resolve_alias(name)]
    margin = np.timedelta64(HOLE_DAYS, "D")  # a calendar refuses a span without a session
    start = max(first - margin, np.datetime64(factory.bound_min() or "1900-01-01", "D"))
    end = min(last + margin, np.datetime64(factory.bound_max() or "2200-01-01", "D"))
    if start >= end or end < first:
        return np.array([], dtype="datetime64[D]"), min(end, last)
    return factory(start=str(start), end=str(end)).sessions.to_numpy().astype("datetime64[D]"), min(end, last)
