"""What the page says under the day's news: whether the figures can be trusted, and how high the risk is."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from cevt.config.alerts import SEVERITIES
from cevt.phrases import count, some_of
from cevt.reporting.figures import OpenAlert, RiskSnapshot
from cevt.reporting.news import days_news, lacking_current_figure
from cevt.reporting.page.entries import Entry

_RISK_RULES = ("limit", "near_limit", "breach", "extreme_loss")
"""These rules report on the market and the portfolio. A sound model with sound closes raises them too."""

_WIDESPREAD = 0.2
"""A grade counts once this share of the series reach it. Among hundreds, a few are always at an extreme."""


@dataclass(frozen=True)
class AlertGroup:
    """The open alerts of one rule. A crash opens dozens, and they must not push the forecasts off the screen."""

    severity: str
    title: str
    subjects: list[str]
    alerts: list[OpenAlert]


@dataclass(frozen=True)
class Headline:
    """A short answer at the top of the page, with its colour and its reasons."""

    tone: str
    """'green', 'yellow', 'red' or 'none'."""
    answer: str
    reasons: list[str]


def alert_groups(snapshot: RiskSnapshot, rule_titles: Mapping[str, str]) -> list[AlertGroup]:
    """Group the open alerts by rule. The groups are in order of severity, and then in the order of `rule_titles`."""
    portfolios = {each.name for each in snapshot.portfolios} | {each.name for each in snapshot.externals}
    places = {rule: place for place, rule in enumerate(rule_titles)}

    def order(alert: OpenAlert) -> tuple[int, int, str]:
        return SEVERITIES.index(alert.severity), places.get(alert.rule, len(places)), alert.rule

    groups = []
    for _, group in groupby(sorted(snapshot.alerts, key=order), order):
        alerts = list(group)
        rule = alerts[0].rule
        title = rule_titles.get(rule, rule.replace("_", " ").capitalize())
        groups.append(AlertGroup(alerts[0].severity, title, _subjects(alerts, portfolios), alerts))
    return groups


def soundness_headline(snapshot: RiskSnapshot, entries: Sequence[Entry]) -> Headline:
    """Say whether the models and the data are sound."""
    alerts = Counter(alert.severity for alert in snapshot.alerts if alert.rule not in _RISK_RULES)
    zones = Counter(zone for entry in entries for zone in entry.zones)
    zones.update(source.backtest.zone for source in snapshot.externals if source.day)

    serious = []
    for flag in dict.fromkeys(flag for entry in entries for flag in entry.summary.flags):
        serious.append(f"{flag}: {some_of(entry.name for entry in entries if flag in entry.summary.flags)}")
    serious += [f"{caveat.label}: {source.name}" for source in snapshot.externals for caveat in source.caveats]
    serious += _counted(alerts["critical"], "critical alert") + _counted(alerts["operational"], "operational alert")
    if snapshot.last_run and snapshot.last_run.status != "completed":
        serious.append("the last run did not complete")
    if snapshot.undelivered:
        serious.append(f"messages do not reach {count(len(snapshot.undelivered), 'address', 'addresses')}")
    serious += _counted(zones["red"], "red zone")

    mild = _counted(alerts["warning"], "warning") + _counted(zones["yellow"], "yellow zone")
    verdicts = _names_by_verdict(entries, watched=True)
    for source in snapshot.externals:
        verdicts[source.backtest.verdict].append(source.name)
    failing = [f"the backtests fail for {some_of(verdicts['fail'])}"] if verdicts["fail"] else []
    mild = failing + mild
    if verdicts["watch"]:
        mild.append(f"the backtests say watch for {some_of(verdicts['watch'])}")
    missing = sum(entry.lacks_forecast for entry in entries)
    if missing:
        mild.append(f"{missing} without a forecast")

    if serious:
        return Headline("red", "Action is needed today", serious + mild)
    if not zones:
        return Headline("none", "No forecasts yet", mild)
    if failing:
        return Headline("yellow", "A model fails its backtests", [*mild, "no figure is flagged"])
    sound = "Sound on the watched sides" if _names_by_verdict(entries, watched=False)["fail"] else "Sound"
    if mild:
        return Headline("yellow", f"{sound}, with something to watch", [*mild, "no figure is flagged"])
    return Headline("green", sound, ["no alert on a model", "no figure is flagged"])


def _names_by_verdict(entries: Sequence[Entry], watched: bool) -> dict[str, list[str]]:
    """Return the names that have each verdict, on the sides that the settings watch or on the other sides."""
    names = defaultdict(list)
    for entry in entries:
        for side, backtest in entry.summary.backtests.items():
            if (side in entry.summary.watched_sides) == watched:
                names[backtest.verdict].append(entry.name)
    return names


def risk_headline(snapshot: RiskSnapshot, entries: Sequence[Entry]) -> Headline:
    """Say how high the current VaRs are against their own history. A day that has news is never called normal."""
    not_current = {summary.name for summary in lacking_current_figure(snapshot)}
    graded = [entry for entry in entries if entry.grade and entry.name not in not_current]
    grade = _overall_grade(graded)
    if grade is None and any(entry.grade for entry in entries):
        return Headline("none", "Today’s risk is not known", ["there is no current figure to grade"])
    if grade is None and snapshot.externals and not entries:
        return Headline("none", "Risk is not graded", ["only cevt’s own forecasts are graded"])
    if grade is None:
        return Headline("none", "Risk is not graded yet", ["it takes 250 forecasts to tell"])

    extreme = [entry for entry in graded if entry.grade == "extreme"]
    high = [entry for entry in graded if entry.grade == "high"]
    reasons = [f"{word} in {_with_multiples(found)}" for word, found in (("extreme", extreme), ("high", high)) if found]
    if grade in ("extreme", "high"):
        return Headline("red" if grade == "extreme" else "yellow", f"Risk is {grade}", reasons)
    if any(news.is_about_risk for news in days_news(snapshot)):
        answer = "Few VaRs are high" if reasons else "No VaR is high"
        return Headline("yellow" if extreme else "none", answer, reasons or [_with_multiples(graded)])
    tone = "yellow" if extreme else "green"
    return Headline(tone, f"Risk is {grade}", reasons or ["no VaR is high for its own history"])


def _counted(number: int, noun: str) -> list[str]:
    """Return the count as a list of one reason, or an empty list if it is zero."""
    return [count(number, noun)] if number else []


def _overall_grade(graded: list[Entry]) -> str | None:
    """Return the highest grade that any portfolio has, or that a large share of the series reach."""
    series_grades = [entry.grade for entry in graded if not entry.is_portfolio]
    portfolio_grades = {entry.grade for entry in graded if entry.is_portfolio}
    reaching = 0
    for grade in ("extreme", "high", "normal", "low"):
        reaching += series_grades.count(grade)
        is_widespread = reaching > 0 and reaching >= _WIDESPREAD * len(series_grades)
        if is_widespread or grade in portfolio_grades:
            return grade
    return None


def _with_multiples(entries: list[Entry]) -> str:
    """Return words such as "SPX and DAX, at 1.8 to 2.4 times the usual VaR"."""
    multiples = [entry.multiple or 0.0 for entry in entries]
    lowest, highest = f"{min(multiples):.1f}", f"{max(multiples):.1f}"
    span = lowest if lowest == highest else f"{lowest} to {highest}"
    return f"{some_of(entry.name for entry in entries)}, at {span} times the usual VaR"


def _subjects(alerts: list[OpenAlert], portfolios: set[str]) -> list[str]:
    """Name each series once, with its side if the alerts concern only one. A portfolio is named without a side."""
    sides: dict[str, set[str | None]] = {}
    for alert in alerts:
        if alert.series:
            sides.setdefault(alert.series, set()).add(None if alert.series in portfolios else alert.side)
    subjects = []
    for name, own_sides in sorted(sides.items()):
        only_side = own_sides.pop() if len(own_sides) == 1 else None
        subjects.append(f"{name} {only_side}" if only_side else name)
    return subjects
