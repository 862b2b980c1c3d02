"""The rules on closes that have not arrived, that cannot be trusted, or that have changed."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Annotated, ClassVar

from pydantic import Field

from cevt.alerts.rules import wording
from cevt.alerts.rules.base import OperationalRule
from cevt.alerts.rules.inputs import PipelineState, Row
from cevt.alerts.rules.results import AlertText, Condition
from cevt.config.alerts import Severity
from cevt.phrases import command, count, first_sentence, some_of
from cevt.quality.lateness import DEFAULT_WEEKDAYS
from cevt.reporting.formatting import percent_of_value

_QUARANTINE_ADVICE = "`cevt prices` gives the command that settles each."
_MOST_CHANGES_NAMED = 3


def describe_stale(name: str, last_day: date, is_portfolio: bool, is_external: bool) -> str:
    """Return a clause that says what a series, a portfolio or an external source has lacked since its last day."""
    if is_external:
        return f"{name} has had no P&L and VaR since {last_day}"
    return f"{name} has had no {'figure' if is_portfolio else 'close'} since {last_day}"


class StaleDataRule(OperationalRule):
    """Opens when a close is late: by one session of the series' calendar, or without one by more than `weekdays`."""

    title = "No new close"
    weekdays: Annotated[int, Field(ge=0)] = DEFAULT_WEEKDAYS

    def conditions(self, pipeline: PipelineState) -> Iterator[Condition]:
        externals = {file.name for file in pipeline.pnl_files if file.is_external}
        for issue in _issues_of_kind("stale", pipeline):
            if issue["is_open"]:
                name, is_external = issue["series"], issue["series"] in externals
                gist = describe_stale(name, issue["date"], issue["of_portfolio"], is_external)
                text = _describe(issue, gist, "When that is done, run")
                if is_external:
                    text = replace(text, figures={"title": "No new P&L and VaR"})
                yield Condition(text, issue["series"], follows_from="failed_run", latest=_latest(text))


class QuarantinedCloseRule(OperationalRule):
    """Opens when quotes are quarantined. Quotes in a row share one alert, which is raised again when another joins."""

    title = "A close is quarantined"

    def conditions(self, pipeline: PipelineState) -> Iterator[Condition]:
        issues = {(issue["series"], issue["date"]): issue for issue in _issues_of_kind("held", pipeline)}
        for quotes in pipeline.quarantined:
            series, first, last = quotes["series"], quotes["first"], quotes["last"]
            if quotes["count"] > 1:
                gist = f"{series}: {count(quotes['count'], 'close')} from {first} to {last} are quarantined"
            else:
                quoted = f", {quotes['quoted']:.10g}," if quotes["quoted"] is not None else ""
                gist = f"{series}: the close of {first}{quoted} is quarantined"
            issue = {**issues.get((series, first), quotes), "command": quotes["command"]}
            query = wording.look_further("data_issues", "date, kind, quoted, status", series=series)
            text = AlertText(_message(issue, "To settle it, run") + query, gist, {"advice": _QUARANTINE_ADVICE})
            yield Condition(text, series, f"{first} {last}", latest=_latest(text))


class DoubtfulCloseRule(OperationalRule):
    """Opens when a close is in use and has the effect of a wrong one.

    It resolves when the close is confirmed or corrected, or when its effect has faded. A close that flags no figure,
    because it is too small a part of each portfolio that uses it, is only a warning.
    """

    title = "A close is doubtful"
    announces_resolution = False
    issue_kind: ClassVar[str] = "doubtful"
    predicate: ClassVar[str] = "is doubtful"
    """The words that follow the close in the alert's gist."""
    of_range: ClassVar[bool] = False
    """Whether the rule is about a day's high or low, and not its close."""

    def conditions(self, pipeline: PipelineState) -> Iterator[Condition]:
        for issue in _issues_of_kind(self.issue_kind, pipeline):
            if issue["of_range"] != self.of_range:
                continue
            day = issue["date"]
            price = f"the high or low of {day}" if self.of_range else f"the close of {day}, {_close(issue)},"
            gist = f"{issue['series']}: {price} {self.predicate}{_effect_on_var(issue)}"
            text = _describe(issue, gist, "If it is right, run")
            yield Condition(
                text,
                issue["series"],
                subject=str(day),
                is_over=not issue["is_open"] or issue["is_harmless_now"],
                is_harmless=issue["is_harmless_now"] and not issue["portfolios"],
                is_history=issue["inherited"],
                latest=_latest(text),
            )


class DoubtfulRangeRule(DoubtfulCloseRule):
    """Opens when one high or low is enough to raise the VaR of a model that reads ranges by a large amount."""

    title = "A high or low is doubtful"
    of_range = True


class GapRule(DoubtfulCloseRule):
    """Opens when a close follows missing sessions or a halt."""

    title = "Closes are missing"
    issue_kind = "gap"
    predicate = "follows a gap"


class UnscoredLossRule(OperationalRule):
    """Opens when a loss across a gap exceeds the VaR for that many sessions. It is not scored, so it is no breach."""

    title = "A large loss is not scored"
    announces_resolution = False
    implies = "gap"

    def conditions(self, pipeline: PipelineState) -> Iterator[Condition]:
        for loss in pipeline.gap_losses:
            yield Condition(AlertText(loss.message, loss.headline), loss.name, str(loss.date), is_over=True)


class CorrectionRule(OperationalRule):
    """Opens when closes that forecasts used have changed. A change of under `least` points waits for the digest."""

    title = "Closes were corrected"
    announces_resolution = False
    severity: Severity = "warning"
    at_once: bool = True
    least: Annotated[float, Field(ge=0)] = 0.1

    def conditions(self, pipeline: PipelineState) -> Iterator[Condition]:
        for issue in _issues_of_kind("corrected", pipeline):
            if issue["of_portfolio"]:
                continue
            gist = f"{issue['series']}: a correction from {issue['date']}{_effect_on_var(issue)}"
            text = _describe(issue, gist, "To replace those forecasts, run")
            if issue["of_range"]:
                text = replace(text, figures={"title": "A high or low was corrected"})
            yield Condition(text, issue["series"], str(issue["run_id"]), is_over=True, can_wait=self._is_slight(issue))

    def _is_slight(self, issue: Row) -> bool:
        var_before, var_after = issue["var_before"], issue["var_after"]
        moved_var = var_before and var_after and abs(var_after - var_before) >= self.least
        is_small = issue["log_return"] is not None and abs(issue["log_return"]) < self.least
        return is_small and not moved_var and not issue["is_open"]


class PortfolioChangeRule(OperationalRule):
    """Opens when a portfolio's holdings or settings have changed on days that already had a forecast."""

    title = "Past holdings or their values changed"
    announces_resolution = False
    severity: Severity = "warning"
    at_once: bool = True

    def conditions(self, pipeline: PipelineState) -> Iterator[Condition]:
        by_run: dict[tuple[str, int], list[Row]] = defaultdict(list)
        for issue in _issues_of_kind("corrected", pipeline):
            if issue["of_portfolio"]:
                by_run[issue["series"], issue["run_id"]].append(issue)
        for (portfolio, run_id), issues in by_run.items():
            yield Condition(_describe_portfolio_change(portfolio, issues), portfolio, str(run_id), is_over=True)


def _describe_portfolio_change(portfolio: str, issues: Sequence[Row]) -> AlertText:
    """Describe all that one run changed in a portfolio. The issues are in order of date."""
    first = issues[0]
    details = [issue["detail"] for issue in issues[:_MOST_CHANGES_NAMED]]
    if len(issues) > _MOST_CHANGES_NAMED:
        details.append(f"There are {len(issues):,} such changes in all.")
    # Each detail ends with its effect on VaR, which is the same for all the changes of one run.
    sentences = dict.fromkeys(
        sentence for detail in details for sentence in re.split(r"(?<=\.) (?=The VaR of )", detail)
    )
    message = f"{portfolio}: {' '.join(sentences)}"
    if any(issue["until"] is None or issue["until"] > issue["date"] for issue in issues):
        rebuild = command("rebuild --series", portfolio, "--from", first["date"])
        message += f"\nForecasts whose outcome is known stay as they were issued. To replace them, run `{rebuild}`."
    query = wording.look_further("doubts", "date, until, detail", series=portfolio, kind="corrected")
    return AlertText(message + query, f"{portfolio}: {first_sentence(first['detail']).rstrip('.')}")


class RedatedRule(OperationalRule):
    """Opens when a currency's stored closes are given their true dates. It resolves when its forecasts are rebuilt."""

    title = "Forecasts need a rebuild"

    def conditions(self, pipeline: PipelineState) -> Iterator[Condition]:
        for finding in pipeline.redated:
            series = finding["series"]
            query = wording.look_further("price_revisions", "date, old_close, new_close", series=series)
            gist = f"{series}: its closes have new dates, so run `{finding['command']}`"
            yield Condition(AlertText(f"{series}: {finding['detail']}{query}", gist), series)


def _issues_of_kind(kind: str, pipeline: PipelineState) -> list[Row]:
    return [issue for issue in pipeline.issues if issue["kind"] == kind]


def _close(issue: Row) -> str:
    """Write the issue's close, with its source."""
    source = f" ({issue['source']})" if issue["source"] else ""
    return f"{issue['close']:.10g}{source}"


def _effect_on_var(issue: Row) -> str:
    before, after = issue["var_before"], issue["var_after"]
    if before is None or after is None:
        return ""
    return f", and took VaR from {percent_of_value(before)} to {percent_of_value(after)}"


def _message(issue: Row, before_command: str) -> str:
    """Write the issue, the portfolios that it affects, and the command that settles it."""
    message = f"{issue['series']}: {issue['detail']}"
    if issue.get("portfolios"):
        message += f" It affects {some_of(issue['portfolios'], 6)}."
    if issue["command"] and issue["command"] not in message:
        message += f"\n{before_command} `{issue['command']}`."
    return message


def _describe(issue: Row, gist: str, before_command: str) -> AlertText:
    query = wording.look_further("doubts", "date, kind, close, source, is_open", series=issue["series"])
    figures = None
    if issue["kind"] in ("doubtful", "gap"):
        figures = {"close": _close(issue), "advice": f"Confirm each that is right, as in `{issue['command']}`."}
    return AlertText(_message(issue, before_command) + query, gist, figures)


def _latest(text: AlertText) -> str:
    return "Now: " + text.message.partition(wording.QUERY_PREFIX)[0]
