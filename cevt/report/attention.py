"""The answer to "is anything wrong today?"."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from cevt.phrases import count
from cevt.store.overview import Rows

_SEVERITIES = ("critical", "operational", "warning")

# A rule that is not here goes by its own name.
_TITLES = {
    "monitor": "Losses larger than forecast",
    "red_zone": "Basel red zone",
    "yellow_zone": "Basel yellow zone",
    "extreme_loss": "Extreme loss",
    "kupiec": "Wrong number of breaches",
    "christoffersen": "Breaches fail conditional coverage",
    "shortfall": "ES fails its test",
    "fallback_fit": "A simpler model stands in",
    "stale_data": "Stale series",
    "held_close": "Suspect close held back",
}
_FLAGS = {"stale_data": "stale", "failed_run": "failed", "held_close": "held close"}


class Topic(NamedTuple):
    """The open alerts of one rule. A crash opens dozens, and they must not push the forecasts off the screen."""

    severity: str
    title: str
    subjects: list[str]
    alerts: Rows


class Headline(NamedTuple):
    tone: str
    """'green', 'yellow', 'red' or 'none'."""
    answer: str
    reasons: list[str]


@dataclass(frozen=True)
class Attention:
    alerts: Rows
    """The open ones."""
    run: dict[str, Any] | None
    forecasts: Rows
    """The lead model's newest, for each series and side."""
    missing: int
    """How many series have none."""

    def topics(self) -> list[Topic]:
        def kind(alert: dict[str, Any]) -> tuple[int, str]:
            return _SEVERITIES.index(alert["severity"]), alert["rule"]

        topics = []
        for (gravity, rule), group in groupby(sorted(self.alerts, key=kind), kind):
            alerts, title = list(group), _TITLES.get(rule, rule.replace("_", " ").capitalize())
            topics.append(Topic(_SEVERITIES[gravity], title, _subjects(alerts), alerts))
        return topics

    def flags(self, series: str) -> list[str]:
        """Why the series' figures may not be today's."""
        rules = {alert["rule"] for alert in self.alerts if alert["series"] == series}
        return [flag for rule, flag in _FLAGS.items() if rule in rules]

    def headline(self) -> Headline:
        critical, operational, warnings = (sum(a["severity"] == each for a in self.alerts) for each in _SEVERITIES)
        stale = len({alert["series"] for alert in self.alerts if alert["rule"] == "stale_data"})
        red, yellow = (sum(row["zone"] == zone for row in self.forecasts) for zone in ("red", "yellow"))
        breaches = sum(bool(row["breached"]) for row in self.forecasts)
        grave = _those_found(
            (critical, count(critical, "critical alert")),
            (operational, count(operational, "operational alert")),
            (bool(self.run and self.run["status"] != "completed"), "the last run did not complete"),
            (stale, f"{stale} stale series"),
            (red, count(red, "red zone")),
        )
        mild = _those_found(
            (warnings, count(warnings, "warning")),
            (yellow, count(yellow, "yellow zone")),
            (breaches, f"{count(breaches, 'breach', 'breaches')} at the last close"),
            (self.missing, f"{self.missing} series without a forecast"),
        )
        clear = _those_found(
            (not self.alerts, "no open alert"),
            (bool(self.alerts) and not stale, "no stale-data alert"),
            (bool(self.forecasts) and not breaches, "no breach at the last close"),
        )
        if grave:
            return Headline("red", "Action is needed today", grave + mild)
        if not self.forecasts:
            return Headline("none", "No forecasts yet", mild + clear)
        if mild:
            return Headline("yellow", "Nothing urgent, something to watch", mild + clear)
        return Headline("green", "Nothing needs attention today", clear)


def _subjects(alerts: Rows) -> list[str]:
    """Each series once, with its side if only one is concerned."""
    subjects = []
    for series in sorted({alert["series"] for alert in alerts} - {None}):
        side, *others = {alert["side"] for alert in alerts if alert["series"] == series}
        subjects.append(f"{series} {side}" if side and not others else series)
    return subjects


def _those_found(*findings: tuple[int, str]) -> list[str]:
    return [phrase for found, phrase in findings if found]
