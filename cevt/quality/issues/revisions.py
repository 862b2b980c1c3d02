"""The issues about closes that have been revised since forecasts used them."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from cevt.conventions import moves_of
from cevt.phrases import command, count, of_value
from cevt.quality.issues.checked_series import CheckedSeries
from cevt.quality.issues.issue import Issue

_ROUNDING = 1e-6
_ROUNDING_OF_A_NEW_BASIS = 0.05
"""A source that rescales its whole history rounds each close again, which moves no return by this much."""


@dataclass(frozen=True)
class Revision:
    """What one run did to the history of a series."""

    run_id: int
    old_bars: pd.DataFrame
    new_bars: pd.DataFrame
    replaced_forecast: tuple[date, float] | None
    """The as_of and the long VaR of a forecast that was issued again because of the revision."""
    changed_holidays: bool
    """Whether the run recorded a holiday or took one back. A new count of sessions is then a revision too."""


@dataclass(frozen=True)
class _Change:
    """How a revision changed what the models read."""

    days: pd.DatetimeIndex
    description: str
    largest_change_of_return: float
    is_of_range: bool


def find_revision_issue(series: CheckedSeries, revision: Revision) -> Issue | None:
    """Return an issue that says what the revision did, or None if it left all returns and ranges as they were."""
    change = _compare(revision)
    if change is None:
        return None
    day = change.days[0].date()
    detail = change.description
    if len(change.days) > 2:  # One wrong close changes two returns.
        detail += f" In all, {count(len(change.days), 'day')} changed."

    var_before = var_after = np.nan
    if revision.replaced_forecast:
        as_of, replaced_var = revision.replaced_forecast
        row = series.days.searchsorted(np.datetime64(as_of), side="right") - 1
        if row >= 0:
            var_before, var_after = replaced_var, series.forecasts["long_var"][row]
            detail += (
                f" The forecast was issued again: the long VaR is {of_value(var_after):.2f}%, "
                f"not {of_value(var_before):.2f}%."
            )

    until: date | None = day
    rebuild = None
    outdated = np.flatnonzero((series.days >= np.datetime64(day)) & (series.forecasts["run_id"] < revision.run_id))
    if len(outdated):
        until = series.day(outdated[-1] + 1) if outdated[-1] + 1 < len(series.days) else None
        rebuild = command("rebuild --series", series.name, "--from", day)
        detail += (
            f" Forecasts of {count(len(outdated), 'day')} rest on what was known then. They stand, and are flagged."
        )
    return Issue(
        series.name,
        "corrected",
        date=day,
        first_as_of=day,
        until=until,
        detail=detail,
        command=rebuild,
        close=revision.new_bars["close"].get(change.days[0], np.nan),
        log_return=change.largest_change_of_return,
        var_before=var_before,
        var_after=var_after,
        of_range=change.is_of_range,
        run_id=revision.run_id,
    )


def _compare(revision: Revision) -> _Change | None:
    """Return which returns the revision changed or, if it changed none, which ranges."""
    old_bars, new_bars = revision.old_bars, revision.new_bars
    if len(old_bars) < 2:
        return None
    new_bars_of_old_span = new_bars[old_bars.index[0] : old_bars.index[-1]]
    old, new = moves_of(old_bars).iloc[1:].align(moves_of(new_bars_of_old_span).iloc[1:])
    has_new_basis = (new_bars["close"].reindex(old_bars.index) != old_bars["close"]).mean() > 0.5
    tolerance = _ROUNDING_OF_A_NEW_BASIS if has_new_basis else _ROUNDING
    change_of_return = (new["log_return"].fillna(0) - old["log_return"].fillna(0)).abs()

    if revision.changed_holidays:
        has_changed = old["sessions"] != new["sessions"]
    else:
        has_changed = (change_of_return > tolerance) | (old["log_return"].isna() != new["log_return"].isna())
    is_of_range = not has_changed.any()
    if is_of_range:
        has_same_range = (new["true_range"] - old["true_range"]).abs() <= tolerance
        has_changed = old["true_range"].notna() & ~has_same_range & (old["sessions"] == new["sessions"])
    if not has_changed.any():
        return None

    first = has_changed.idxmax()
    day = first.date()
    if revision.changed_holidays:
        sessions = count(int(new["sessions"][first]), "session")
        description = f"After a change to the holidays, the move to the close of {day} spans {sessions}."
    elif is_of_range:
        description = f"The high or low of {day} was corrected."
    else:
        description = _describe_close(day, old_bars["close"].get(first, np.nan), new_bars["close"].get(first, np.nan))
    return _Change(has_changed.index[has_changed], description, change_of_return.max(), is_of_range)


def _describe_close(day: date, before: float, after: float) -> str:
    if np.isnan(before):
        return f"The close of {day}, {after:.10g}, has come late."
    if np.isnan(after):
        return f"The close of {day}, {before:.10g}, was withdrawn."
    if before == after:
        return f"The closes before {day} were put on another basis."
    return f"The close of {day} was corrected from {before:.10g} to {after:.10g}."
