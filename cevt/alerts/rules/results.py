"""What the rules return. A model rule returns signals, and an operational rule returns conditions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cevt.alerts.rules.inputs import Row


@dataclass(frozen=True)
class AlertText:
    """The text of an alert at the time when it opens."""

    message: str
    gist: str
    """The message in one short line, for a title or a list."""
    figures: Row | None = None
    """Details for messages: the figures of a table's row, a `clause` or a `title` for the first line, or `advice`."""


@dataclass(frozen=True)
class Signal:
    """A model rule's judgement of each day, for one side and level.

    An alert opens on a day that is `bad`, and lasts until a day that is `clear`. A day that is neither changes
    nothing, and this keeps an alert from opening and resolving again and again. If `clear` is None, each bad day is an
    event: it has an alert of its own, which lasts until the next day.
    """

    dates: np.ndarray
    bad: np.ndarray
    clear: np.ndarray | None
    describe: Callable[[int], AlertText]
    """Returns the text of an alert that opens on the day with this index."""
    latest: Callable[[], str] | None = None
    """Returns the figures of the last day, for an alert that is still open."""
    side: str | None = None
    level: float | None = None
    subject: str | None = None


@dataclass(frozen=True)
class Condition:
    """Something that is wrong now. Its alert lasts as long as the rule goes on reporting it."""

    text: AlertText
    series: str | None = None
    subject: str | None = None
    """A new subject opens a new alert. That replaces any alert whose subject has the same first word."""
    is_over: bool = False
    """Whether it is a past event, whose alert resolves as soon as it opens."""
    can_wait: bool = False
    """Whether it is slight enough for the digest, even if the rule's alerts are sent at once."""
    is_history: bool = False
    """Whether it dates from before the rule existed. It is then recorded without a message."""
    is_harmless: bool = False
    """Whether it affects no figure. Its alert is then a warning for the digest, whatever the rule's severity."""
    follows_from: str = ""
    """The name of a rule. While that rule has an open alert on the same series, this condition opens none."""
    latest: str | None = None
    """Its present state, for an alert that opened with a different text."""


def none_in_last(days: int, events: np.ndarray) -> np.ndarray:
    """Return, for each day, whether it ends a streak of `days` days without an event."""
    events_in_window = events.cumsum()
    events_in_window[days:] -= events_in_window[:-days].copy()
    return events_in_window == 0
