"""The day's news, with the most important fact first. The brief, the page and `cevt status` all begin with it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from cevt.phrases import count, money, percent, some_of
from cevt.reporting.caveats import FAILED
from cevt.reporting.figures import Forecast, PortfolioSummary, RiskSnapshot, SeriesSummary
from cevt.reporting.formatting import figure, relative_change, share_used, with_labels

LARGE_CHANGE = 1.25
"""A VaR has changed much if it has been multiplied or divided by at least this since the close before."""

_RECENT = timedelta(days=4)
"""The last day of a series is still news if it is at most this much older than the newest forecast."""
_OUTDATED_RUN = timedelta(days=5)
"""A long weekend and a holiday may pass without a run."""


@dataclass(frozen=True)
class News:
    """One fact of the day."""

    tone: str
    """'red' if it calls for action, 'yellow' if it calls for a look, and 'none' on a quiet day."""
    text: str
    """One sentence, without its full stop."""
    short: str
    """The same in a few words, for the title of a message."""
    is_about_risk: bool = True
    """Whether it is a breach, a limit, a large change or a missing figure, and not a remark on models or data."""


def days_news(snapshot: RiskSnapshot, now: datetime | None = None) -> list[News]:
    """Return at least one fact, with the most important first. With `now`, in UTC, an old last run is news too."""
    portfolios = _recent(snapshot, snapshot.portfolios)
    series = _recent(snapshot, snapshot.series)
    lacking = lacking_current_figure(snapshot)
    lacking_portfolios = [summary for summary in lacking if isinstance(summary, PortfolioSummary)]
    lacking_series = [summary for summary in lacking if not isinstance(summary, PortfolioSummary)]
    # A series that has stopped may have its last breach weeks ago, so the news first says that it has stopped.
    stopped = {summary.name for summary in lacking}
    news = [
        *_outdated_run(snapshot, now),
        *_exceeded_limits(snapshot.portfolios),
        *_breaches([each for each in portfolios if each.name not in stopped]),
        *_actual_breaches(portfolios),
        *_no_current_figure(lacking_portfolios),
        *_breaches([each for each in portfolios if each.name in stopped]),
        *_large_changes(portfolios),
        *_breaches([each for each in series if each.name not in stopped]),
        *_no_current_figure(lacking_series),
        *_breaches([each for each in series if each.name in stopped]),
        *_external_news(snapshot),
        *_large_changes(series),
        *_near_limits(snapshot),
        *_trouble_with_data_or_models(snapshot, stopped),
    ]
    return news or [_quiet_day(snapshot, series)]


def lacking_current_figure(snapshot: RiskSnapshot) -> list[SeriesSummary]:
    """Return the portfolios and series that have a model, and whose forecast is missing or rests on late data."""
    # A figure shows only its most serious flag, so the issues are read too.
    stale_issues = [issue for issue in snapshot.issues if issue.kind == "stale"]
    late_names = {name for issue in stale_issues for name in (issue.series, *(issue.portfolios or ()))}

    def is_current(summary: SeriesSummary) -> bool:
        if not summary.tomorrow or "stale" in summary.flags or FAILED in summary.flags:
            return False
        # An issue also names a portfolio that has since sold the holding. Its newest figure then has no flag.
        return not (summary.name in late_names and summary.flags)

    return [summary for summary in snapshot.summaries if summary.models and not is_current(summary)]


def _recent(snapshot: RiskSnapshot, summaries: Sequence[SeriesSummary]) -> list[SeriesSummary]:
    newest = snapshot.as_of
    return [each for each in summaries if each.as_of and newest and newest - each.as_of <= _RECENT]


def _name(summary: SeriesSummary, side: str = "long") -> str:
    """Return a name with its flags, so that the news never gives a flagged figure without saying so."""
    name = f"{summary.name} short" if side == "short" else summary.name
    return with_labels(name, (caveat for caveat in summary.forecast_caveats if caveat.is_flag))


def _in_unit(summary: SeriesSummary, value: float) -> str:
    if isinstance(summary, PortfolioSummary):
        return money(value, summary.currency)
    return f"{figure(value, summary.decimals)}%"


def _outdated_run(snapshot: RiskSnapshot, now: datetime | None) -> Iterator[News]:
    run = snapshot.last_run
    if now and run and now - run.started_at >= _OUTDATED_RUN:
        text = f"No current figures: the last run was {count((now - run.started_at).days, 'day')} ago"
        yield News("red", text, "No current figures")


def _exceeded_limits(portfolios: Sequence[PortfolioSummary]) -> Iterator[News]:
    exceeding = [portfolio for portfolio in portfolios if portfolio.limits and portfolio.limits[0].is_exceeded]
    if not exceeding:
        return
    worst = max(exceeding, key=lambda portfolio: portfolio.limits[0].used)
    limit = worst.limits[0]
    usage = f"{_in_unit(worst, limit.risk)} against {_in_unit(worst, limit.amount)} ({share_used(limit.used)})"
    text = f"{_name(worst)} has exceeded its limit on {limit.name}: {usage}"
    others = [_name(portfolio) for portfolio in exceeding if portfolio is not worst]
    if others:
        text += f". A limit is also exceeded in {some_of(others)}"
    yield News("red", text, f"Limit exceeded in {some_of([_name(worst), *others], 2)}")


def _breaches(summaries: Sequence[SeriesSummary]) -> Iterator[News]:
    breached = [(each, side) for each in summaries for side in each.breached_sides if side in each.watched_sides]
    if not breached:
        return
    summary, side = breached[0]
    forecast = summary.tomorrow[side]
    names = [_name(each, side) for each, side in breached]
    text = f"VaR breach in {some_of(names, 4)}"
    if len({each.as_of for each, _ in breached}) == 1:
        text += f" on {forecast.as_of}"
    if len(breached) == 1 and forecast.previous_var is not None:
        var = f"{percent(forecast.level)} VaR of {_in_unit(summary, forecast.previous_var)}"
        loss = summary.loss if isinstance(summary, PortfolioSummary) else None
        if loss is None:
            text += f": the loss was beyond its {var}"
        else:
            text += f": it lost {_in_unit(summary, loss)}, against a {var}"
    tone = "red" if isinstance(summary, PortfolioSummary) else "yellow"
    yield News(tone, text, f"VaR breach in {some_of(names, 2)}")


def _actual_breaches(portfolios: Sequence[SeriesSummary]) -> Iterator[News]:
    """Yield the recent breaches on actual P&L, apart from a day whose hypothetical breach is in the news already."""
    for portfolio in portfolios:
        actual = portfolio.actual if isinstance(portfolio, PortfolioSummary) else None
        if actual is None or actual.actual_loss is None or not actual.breach or portfolio.as_of is None:
            continue
        is_told = actual.date == portfolio.as_of and portfolio.breached_sides
        if not is_told and portfolio.as_of - actual.date <= _RECENT:
            short = f"VaR breach in {_name(portfolio)}"
            loss = _in_unit(portfolio, actual.actual_loss)
            yield News("red", f"{short} on {actual.date}: its actual loss was {loss}", short)


def _external_news(snapshot: RiskSnapshot) -> Iterator[News]:
    """Yield which external sources have a breach on their newest day, and which cannot be relied on."""
    current = [source for source in snapshot.externals if not source.caveats]
    if breached := [source.name for source in current if source.backtest.breached]:
        yield News("yellow", f"VaR breach in {some_of(breached, 4)}", f"VaR breach in {some_of(breached, 2)}")
    if flagged := [with_labels(source.name, source.caveats) for source in snapshot.externals if source.caveats]:
        text = f"The figures of {some_of(flagged, 4)} may be wrong or out of date"
        yield News("red", text, f"Check the file of {some_of(flagged, 2)}", is_about_risk=False)


def _no_current_figure(lacking: Sequence[SeriesSummary]) -> Iterator[News]:
    if not lacking:
        return
    names = [_name(summary) for summary in lacking]
    text = f"No current figure for {some_of(names, 4)}"
    dates = [summary.as_of for summary in lacking if summary.as_of]
    if not dates:
        text += ": there is no forecast yet"
    elif all(FAILED in summary.flags for summary in lacking):
        text += ": the last run failed"
    elif len(dates) == len(lacking):
        text += ": closes or positions are late" if isinstance(lacking[0], PortfolioSummary) else ": a close is late"
    yield News("red", text, f"No current figure for {some_of(names, 2)}")


def _change_factor(forecast: Forecast) -> float:
    """Return the factor by which VaR has risen or fallen since the close before, or 1 if there was no VaR then."""
    if forecast.previous_var is None or forecast.var == forecast.previous_var:
        return 1.0
    smaller, larger = sorted((forecast.var, forecast.previous_var))
    return larger / smaller if smaller > 0 else float("inf")


def _large_changes(summaries: Sequence[SeriesSummary]) -> Iterator[News]:
    changed = [
        (summary, forecast)
        for summary in summaries
        for side, forecast in summary.tomorrow.items()
        if side in summary.watched_sides and _change_factor(forecast) >= LARGE_CHANGE
    ]
    if not changed:
        return
    summary, forecast = max(changed, key=lambda pair: _change_factor(pair[1]))
    previous = forecast.previous_var or 0.0
    size = relative_change(forecast.var, previous).lstrip("+-") or "from zero"
    name = _name(summary, forecast.side)
    direction = "up" if forecast.var > previous else "down"
    text = f"The {percent(forecast.level)} VaR of {name} is {direction} {size}, at {_in_unit(summary, forecast.var)}"
    others = [_name(other) for other, _ in changed if other is not summary]
    if others:
        text += f". It has also changed much in {some_of(others)}"
    yield News("yellow", text, f"VaR of {name} {direction} {size}")


def _near_limits(snapshot: RiskSnapshot) -> Iterator[News]:
    alerted = {alert.series for alert in snapshot.alerts if alert.rule == "near_limit"}
    for portfolio in snapshot.portfolios:
        if portfolio.name in alerted and portfolio.limits and not portfolio.limits[0].is_exceeded:
            limit = portfolio.limits[0]
            usage = f"{_name(portfolio)} is at {share_used(limit.used)}"
            yield News("yellow", f"{usage} of its limit on {limit.name}", f"{usage} of a limit")


def _trouble_with_data_or_models(snapshot: RiskSnapshot, already_named: set[str]) -> Iterator[News]:
    flagged = [
        _name(each) for each in snapshot.summaries if each.tomorrow and each.flags and each.name not in already_named
    ]
    if flagged:
        text = f"The figures of {some_of(flagged, 4)} rest on data that is flagged"
        yield News("red", text, f"Check the data of {some_of(flagged, 2)}", is_about_risk=False)
    if snapshot.last_run and snapshot.last_run.status not in ("completed", "running") and not already_named:
        yield News("red", "The last run did not complete", "The last run did not complete", is_about_risk=False)
    critical = [alert for alert in snapshot.alerts if alert.severity == "critical" and alert.rule != "limit"]
    if critical:
        has_limit_alert = any(alert.severity == "critical" and alert.rule == "limit" for alert in snapshot.alerts)
        short = f"{count(len(critical), 'other critical alert' if has_limit_alert else 'critical alert')} open"
        names = some_of(alert.series for alert in critical if alert.series)
        yield News("red", f"{short} for {names}" if names else short, short, is_about_risk=False)


def _quiet_day(snapshot: RiskSnapshot, series: Sequence[SeriesSummary]) -> News:
    if snapshot.as_of is None and snapshot.newest_day:
        return News("none", "No breach", "No breach", is_about_risk=False)
    if snapshot.as_of is None:
        return News("none", "No forecasts yet", "No forecasts yet", is_about_risk=False)
    # The tables also show the sides that the settings do not watch, and the news must not contradict them.
    has_unwatched_breach = any(summary.breached_sides for summary in series)
    no_breach = "No breach on a watched side" if has_unwatched_breach else "No breach"
    no_limit = ", no exceeded limit" if any(portfolio.limits for portfolio in snapshot.portfolios) else ""
    return News("none", f"{no_breach}{no_limit} and no large change in VaR", no_breach, is_about_risk=False)
