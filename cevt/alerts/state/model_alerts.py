"""Open and resolve one model's alerts, day by day, from the signals of the model rules."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from cevt.alerts.rules.base import ModelRule, Rule
from cevt.alerts.rules.inputs import LOOKBACK, ModelHistory, as_date
from cevt.alerts.rules.results import Signal
from cevt.alerts.state.alert import Alert, AlertKey
from cevt.alerts.state.changes import AlertState
from cevt.date_arithmetic import earlier_by

CORRECTION_WINDOW = timedelta(days=14)
"""A correction that turns a day into an event, such as a breach, opens an alert if it comes within this time."""

Episode = dict[AlertKey, Signal]
"""Signals on the same dates that share one alert. It opens when any is bad, and resolves when all are clear."""


@dataclass(frozen=True)
class DaysToJudge:
    """The days to which the rules are applied. The default is a backfill of the whole history."""

    since: date = date.min
    """The last day that was judged before. It is judged again, because a correction may have changed it."""
    through: date = date.max
    ignore_through: date = date.min
    """No alert opens or resolves on this day or before it."""
    live_from: date = date.max
    """An alert that opens before this day counts as backfilled."""


def apply_model_rules(
    rules: Mapping[str, Rule],
    history: ModelHistory,
    days: DaysToJudge,
    stored: Sequence[Alert] = (),
    is_whole_history: bool = True,
) -> AlertState | None:
    """Return the model's alerts after these days. Return None if a longer part of the history is needed to tell.

    On most days no alert opens or resolves, and a few days of history are enough to show that. A short history can
    only look calmer than the whole one. It may show a change that is not real, but it cannot hide one.
    """
    state = AlertState(rules, stored)
    episodes, events = _collect_signals(rules, history)
    episode_keys = {key for episode in episodes for key in episode}
    for key in episode_keys & state.unwatched.keys():
        state.resume(key)

    first_day = np.datetime64(max(days.since, days.ignore_through + timedelta(days=1)))
    changes = [_find_changes(episode, _is_open(state, episode), first_day) for episode in episodes]
    no_longer_watched = [key for key in state.open if key not in episode_keys and key.with_subject(None) not in events]
    days_needed = LOOKBACK if any(changes) or no_longer_watched else 1
    if not is_whole_history and history.days_before(days.since) < days_needed:
        return None

    for key in no_longer_watched:
        state.unwatch(key, days.through)
    for episode, indexes in zip(episodes, changes, strict=True):
        _apply_changes(state, episode, indexes, days)
        _update_latest(state, episode)
    for key, signal in events.items():
        _resolve_past_events(state, key, signal)
        _open_events(state, key, signal, days)
    state.hide_superseded_resolutions()
    return state


def _collect_signals(rules: Mapping[str, Rule], history: ModelHistory) -> tuple[list[Episode], dict[AlertKey, Signal]]:
    """Return the episodes, and the signals of events. An event's key has no subject until it is given a day."""
    episodes: dict[object, Episode] = defaultdict(dict)
    events = {}
    for name, rule in rules.items():
        if not isinstance(rule, ModelRule):
            continue
        for signal in rule.signals(history):
            key = AlertKey(name, history.series, history.model, signal.side, signal.level, signal.subject)
            if signal.clear is None:
                events[key.with_subject(None)] = signal
            else:
                shared_by = (rule.episode, rule.severity) if rule.episode else key
                episodes[shared_by][key] = signal
    return list(episodes.values()), events


def _is_open(state: AlertState, episode: Episode) -> bool:
    return any(key in state.open for key in episode)


def _find_changes(episode: Episode, is_open: bool, first_day: np.datetime64) -> list[int]:
    """Return the indexes of the days on which the episode's alert opens or resolves."""
    first, *others = episode.values()
    bad, clear = first.bad, first.clear
    for other in others:
        bad, clear = bad | other.bad, clear & other.clear  # type: ignore[operator]
    if not is_open and not bad.any():
        return []
    deciding_days = np.flatnonzero((bad | clear) & (first.dates >= first_day))
    open_after = bad[deciding_days]
    open_before = np.concatenate([[is_open], open_after[:-1]])
    return deciding_days[open_after != open_before].tolist()


def _apply_changes(state: AlertState, episode: Episode, indexes: Sequence[int], days: DaysToJudge) -> None:
    """On each of these days, resolve the episode's alert if it is open, and open it if it is not."""
    dates = next(iter(episode.values())).dates
    for index in indexes:
        day = as_date(dates[index])
        open_keys = [key for key in episode if key in state.open]
        for key in open_keys:
            state.resolve(key, day)
        if not open_keys:
            key = next(key for key, signal in episode.items() if signal.bad[index])
            state.open_alert(key, episode[key].describe(index), day, backfilled=day < days.live_from)


def _update_latest(state: AlertState, episode: Episode) -> None:
    """Give an open alert the last day's figures, if that day is newer than the alert or has been corrected."""
    for key, signal in episode.items():
        if key not in state.open or not signal.latest or not len(signal.dates):
            continue
        alert, last = state.open[key], len(signal.dates) - 1
        has_newer_day = as_date(signal.dates[last]) > alert.raised_on
        if has_newer_day or (signal.bad[last] and signal.describe(last).gist != alert.gist):
            state.update_latest(key, signal.latest())


def _resolve_past_events(state: AlertState, event_key: AlertKey, signal: Signal) -> None:
    """Resolve the alert of each event that a later day has followed, or that a correction has undone."""
    last = len(signal.dates) - 1
    for key in [key for key in state.open if key.with_subject(None) == event_key]:
        next_index = int(np.searchsorted(signal.dates, np.datetime64(key.subject), "right"))
        if next_index <= last or not signal.bad[last]:
            state.resolve(key, as_date(signal.dates[min(next_index, last)]))
            continue
        gist = signal.describe(last).gist
        if gist != state.open[key].gist:
            state.update_latest(key, f"As corrected: {gist}.")


def _open_events(state: AlertState, event_key: AlertKey, signal: Signal, days: DaysToJudge) -> None:
    """Open an alert for each bad day that has none. The day is the alert's subject, and the next day resolves it."""
    window_start = earlier_by(days.since, CORRECTION_WINDOW)
    after = np.datetime64(max(days.ignore_through, window_start))
    for index in np.flatnonzero(signal.bad & (signal.dates > after)).tolist():
        day = as_date(signal.dates[index])
        key = event_key.with_subject(str(day))
        if key in state.stored_keys:
            continue
        state.open_alert(key, signal.describe(index), day, backfilled=day < days.live_from)
        if index + 1 < len(signal.dates):
            state.resolve(key, as_date(signal.dates[index + 1]))
