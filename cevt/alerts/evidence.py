"""What the rules look at, and what they say of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

Columns = Mapping[str, np.ndarray]

LOOKBACK = 250
"""How many scored days before the day it judges a rule may read. Only these are loaded for a daily run."""


@dataclass(frozen=True)
class Record:
    """One model's recent days on one series."""

    series: str
    model: str
    backtests: Mapping[tuple[str, float], Columns]
    """By side and level: the columns of `backtests` over 250 days, with each day's loss, var, es and breach."""
    monitor: Mapping[str, Columns]
    """By side: date, score and alarm, on the same dates."""
    fits: Columns

    def nearest_level(self, level: float) -> float:
        return min((held for _, held in self.backtests), key=lambda held: abs(held - level))


@dataclass(frozen=True)
class Signal:
    """A rule's view of one side and level, day by day.

    An alert opens on a day that is `bad` and lasts until one that is `clear`. On the days between, which are neither,
    it stays as it is: that gap is what keeps it from flapping.
    """

    dates: np.ndarray
    bad: np.ndarray
    clear: np.ndarray
    describe: Callable[[int], str]
    """The message for an alert that opens on the day at this position."""
    side: str | None = None
    level: float | None = None


@dataclass(frozen=True)
class Operations:
    """How the pipeline itself stands."""

    today: date
    finished: bool
    """Whether this run has tried every step for every series."""
    failures: Mapping[str | None, str]
    """Why each series failed in this run; under None, why the run as a whole did."""
    newest: Mapping[str, date]
    """The newest close of each series that should still be getting closes."""
    held: Sequence[tuple[str, date, str]]
    crashes: Sequence[tuple[int, str, str]]
    """The id, command and starting time of each run that died and has no alert yet."""


@dataclass(frozen=True)
class Condition:
    """Something that is wrong now. Its alert lasts as long as the rule goes on reporting it."""

    message: str
    series: str | None = None
    subject: str | None = None
    over: bool = False
    """An event and not a state: its alert resolves as it opens."""


def none_in_last(days: int, events: np.ndarray) -> np.ndarray:
    """Whether each day ends a run of `days` without an event."""
    so_far = np.cumsum(events)
    return so_far == np.concatenate([np.zeros(days, dtype=int), so_far])[: len(events)]
