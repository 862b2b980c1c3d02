"""Says on which days an exchange is open. A calendar that is wrong or missing never stops a run.

A calendar knows only a range of dates. Outside that range, and if it cannot be built, it counts as no calendar.
"""

import json
import logging
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, time
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import numpy as np
from platformdirs import user_cache_path

from cevt.safe_files import open_replacement

log = logging.getLogger(__name__)

_OPEN_AT_WEEKENDS = {"24/7", "XSAU", "XTAE"}
"""On other exchanges a weekend session is an exception that many sources leave out, so no close is expected for it."""

_EARLIEST = "1950-01-01"
_YEARS_AHEAD = 2
"""A calendar that follows rules, and so never ends, is built to this many years after the current one."""


class Closing(NamedTuple):
    """The local time at which an exchange closes on an ordinary day."""

    time: time
    timezone: str


@dataclass(frozen=True)
class TradingCalendar:
    """A calendar of the exchange-calendars library, less the days that a person has recorded as holidays."""

    name: str
    holidays: tuple[date, ...] = ()

    def is_session(self, days: np.ndarray) -> np.ndarray:
        """Return whether each day is a session. A day that the calendar does not cover is not."""
        possible = np.ones(len(days), dtype=bool) if self.name in _OPEN_AT_WEEKENDS else np.is_busday(days)
        if not possible.any():
            return possible
        return possible & np.isin(days, self._session_list.sessions) & ~self.is_recorded_holiday(days)

    def is_recorded_holiday(self, days: np.ndarray) -> np.ndarray:
        """Return whether a person has recorded each day as a holiday."""
        return np.isin(days, np.array(self.holidays, dtype="datetime64[D]"))

    def covers(self, days: np.ndarray) -> np.ndarray:
        """Return whether each day lies in the range of dates that the calendar knows."""
        session_list = self._session_list
        return (session_list.first_day <= days) & (days <= session_list.last_day)

    @property
    def end(self) -> date | None:
        """The last day for which the exchange has published its holidays, or None if the calendar follows rules."""
        session_list = self._session_list
        return session_list.last_day.astype(date) if session_list.has_end else None

    @property
    def closing(self) -> Closing | None:
        """When the exchange closes, or None if the calendar cannot be used."""
        return self._session_list.closing

    @property
    def _session_list(self) -> "_SessionList":
        return _load(self.name, date.today().year)


@dataclass(frozen=True)
class _SessionList:
    """All the sessions of one calendar, and the range of dates that they were sought in."""

    sessions: np.ndarray
    first_day: np.datetime64
    last_day: np.datetime64
    has_end: bool
    closing: Closing | None = None

    def to_json(self) -> str:
        span = {"first_day": str(self.first_day), "last_day": str(self.last_day), "has_end": self.has_end}
        return json.dumps(span | {"closing": self.closing, "sessions": self.sessions.astype(int).tolist()}, default=str)

    @classmethod
    def from_json(cls, text: str) -> "_SessionList":
        fields = json.loads(text)
        sessions = np.array(fields["sessions"], dtype=int).astype("datetime64[D]")
        first_day, last_day = np.datetime64(fields["first_day"]), np.datetime64(fields["last_day"])
        closing_time, timezone = fields["closing"]
        return cls(
            sessions, first_day, last_day, fields["has_end"], Closing(time.fromisoformat(closing_time), timezone)
        )


_NO_DAY: np.datetime64 = np.datetime64("NaT", "D")
_UNUSABLE = _SessionList(np.array([], dtype="datetime64[D]"), _NO_DAY, _NO_DAY, has_end=False)


@cache
def _load(name: str, year: int) -> _SessionList:
    """Read a calendar from the user's cache folder, or build it and save it there.

    Every run needs its calendars. Importing the library takes about 2 s and building one up to 3 s, whereas reading
    the saved copy takes a few milliseconds.
    """
    try:
        folder = user_cache_path("cevt", appauthor=False) / "calendars" / version("exchange-calendars")
        file = folder / f"{quote(name, safe='')}-{year}.json"
        with suppress(OSError, ValueError, KeyError, TypeError):
            return _SessionList.from_json(file.read_text("ascii"))
        session_list = _build(name, year)
    except Exception as error:
        log.warning("The calendar %s cannot be used, so it counts as no calendar: %s", name, error)
        return _UNUSABLE
    _save(session_list, file)
    return session_list


def _build(name: str, year: int) -> _SessionList:
    from exchange_calendars import get_calendar

    recent = get_calendar(name)  # only a calendar that has been built can tell its bounds
    start, end = recent.bound_min(), recent.bound_max()
    first_day = np.datetime64(start or _EARLIEST, "D")
    last_day = np.datetime64(end or f"{year + _YEARS_AHEAD}-12-31", "D")
    sessions = get_calendar(name, start=str(first_day), end=str(last_day)).sessions
    _, closing_time = recent.close_times[-1]
    closing = Closing(closing_time, str(recent.tz))
    return _SessionList(sessions.to_numpy().astype("datetime64[D]"), first_day, last_day, end is not None, closing)


def _save(session_list: _SessionList, file: Path) -> None:
    """Save the sessions in the cache. Without a writable cache, each run builds the calendar."""
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        with open_replacement(file) as draft:
            draft.write(session_list.to_json().encode("ascii"))
