"""The issues about closes that a forecast lacks, because they are quarantined or late."""

import json
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np

from cevt.phrases import of_value
from cevt.quality.advice import QuarantinedQuotes, holiday_advice
from cevt.quality.issues.checked_series import CheckedSeries
from cevt.quality.issues.issue import Issue
from cevt.quality.issues.moves import GAP_CLOSES, GAP_VARIANCE_SHARE


def find_quarantine_issues(
    series: CheckedSeries, quarantined: Sequence[QuarantinedQuotes], since: date
) -> Iterator[Issue]:
    """Yield an issue for each streak of quarantined quotes that flags forecasts from `since` on.

    The newest forecast is flagged while it lacks the newest close, or while the source disputes a close that it used.
    """
    for quotes in quarantined:
        bounds = np.array([quotes.first, quotes.last + timedelta(1)], dtype="datetime64[D]")
        start, stop = series.days.searchsorted(bounds)
        is_newest, disputes_stored_close = stop == len(series.days), start < stop
        is_open = is_newest or disputes_stored_close
        first_as_of = series.day(-1) if is_open else quotes.first
        if first_as_of < since:
            continue
        until = None if is_open else series.end_of_effect(int(stop), GAP_CLOSES, GAP_VARIANCE_SHARE)
        newest_var = _describe_newest_var(series) if is_open else ""
        detail = f"{quotes.detail}{newest_var} {quotes.advice}"
        quoted = np.nan if quotes.quoted is None else quotes.quoted
        yield Issue(series.name, "held", quotes.first, first_as_of, until, detail, quotes.command, quoted)


def describe_late_close(series: CheckedSeries, why: str, due: date, is_held_share: bool = False) -> Issue:
    """Return the issue of a series that lacks its newest closes. `due` is the last day that should have one."""
    newest, close = series.day(-1), series.closes[-1]
    detail = (
        f"There is no close after {newest}, {close:.10g}, and {why.rstrip('.')}.{_describe_newest_var(series)} "
        f"Bring its source up to date. {_ending_advice(series.name, newest, is_held_share)}"
    )
    if holiday := holiday_advice(series.name, series.calendar, newest, due + timedelta(1)):
        detail += f" {holiday}"
    return Issue(series.name, "stale", newest, newest, None, detail, "cevt run", close)


def _ending_advice(name: str, last_close: date, is_held_share: bool) -> str:
    """Return the edit that settles a series whose closes have ended. A held share needs the price that was paid."""
    end = f"`end = {last_close}`"
    if not is_held_share:
        return f"If it has stopped for good, add {end} to its [[series]] in the settings."
    takeover = f"`actions = [{{ date = {np.busday_offset(last_close, 1, roll='backward')}, cash = PRICE }}]`"
    return (
        f"If it was taken over for cash, add {takeover} to its [[series]], with the price for each share. "
        f"If it has stopped for another reason and is no longer held, add {end} there. If it has no [[series]], "
        f"first end the settings with the lines `[[series]]` and `name = {json.dumps(name, ensure_ascii=False)}`."
    )


def _describe_newest_var(series: CheckedSeries) -> str:
    var = series.forecasts["long_var"][-1]
    return "" if np.isnan(var) else f" The long VaR of {of_value(var):.2f}% is that of {series.day(-1)}."
