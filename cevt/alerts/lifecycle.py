"""From what the rules say to alerts that open, last and resolve."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from cevt.alerts.evidence import Operations, Record, Signal
from cevt.alerts.rules.base import ModelRule, OperationalRule, Rule

Key = tuple[str, str | None, str | None, str | None, float | None, str | None]


@dataclass
class Alert:
    rule: str
    series: str | None
    model: str | None
    side: str | None
    level: float | None
    subject: str | None
    severity: str
    message: str
    raised_on: date
    resolved_on: date | None = None
    backfilled: bool = False
    alert_id: int | None = None
    """None until it is stored."""

    @property
    def key(self) -> Key:
        """At most one alert with this key is open at a time."""
        return self.rule, self.series, self.model, self.side, self.level, self.subject


@dataclass
class Ledger:
    """The open alerts, and what one run does to them."""

    rules: Mapping[str, Rule]
    open: dict[Key, Alert]
    raised: list[Alert] = field(default_factory=list)
    resolved: list[Alert] = field(default_factory=list)

    def judge_model(self, record: Record, since: date | None, through: date) -> None:
        """Takes a model through its days from `since` on; through all of them, as a backfill, if that is None."""
        spoken_for = set()
        for name, rule in self.rules.items():
            for signal in rule.signals(record) if isinstance(rule, ModelRule) else ():
                key: Key = (name, record.series, record.model, signal.side, signal.level, None)
                spoken_for.add(key)
                for at in _turning_points(signal, key in self.open, since):
                    day = signal.dates[at].astype("datetime64[D]").item()
                    if key in self.open:
                        self.resolve(key, max(day, self.open[key].raised_on))
                    else:
                        self._raise(Alert(*key, rule.severity, signal.describe(at), day, backfilled=since is None))
        for key in [key for key in self.open if key[1:3] == (record.series, record.model) and key not in spoken_for]:
            self.resolve(key, through)

    def judge_operations(self, operations: Operations) -> None:
        for name, rule in self.rules.items():
            if not isinstance(rule, OperationalRule):
                continue
            found = {(name, each.series, None, None, None, each.subject): each for each in rule.conditions(operations)}
            if rule.can_resolve(operations):
                for key in [key for key in self.open if key[0] == name and key not in found]:
                    self.resolve(key, operations.today)
            for key, condition in found.items():
                if key not in self.open:
                    self._raise(Alert(*key, rule.severity, condition.message, operations.today))
                    if condition.over:
                        self.open.pop(key).resolved_on = operations.today

    def resolve(self, key: Key, day: date) -> None:
        alert = self.open.pop(key)
        alert.resolved_on = day
        if alert.alert_id is not None:
            self.resolved.append(alert)

    def _raise(self, alert: Alert) -> None:
        self.open[alert.key] = alert
        self.raised.append(alert)


def _turning_points(signal: Signal, is_open: bool, since: date | None) -> Iterator[int]:
    """The positions at which the alert opens or resolves, in turn."""
    decisive = signal.bad | signal.clear
    if since is not None:
        decisive &= signal.dates >= np.datetime64(since)
    positions = np.flatnonzero(decisive)
    states = signal.bad[positions]
    yield from positions[states != np.concatenate([[is_open], states[:-1]])].tolist()
