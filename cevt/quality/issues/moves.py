"""The issues about closes that are in use, but that move very far or follow a gap.

Such a close may be a true crash, and dropping a real loss is the worst error. So the close is used, and its forecasts
are flagged until a person confirms it or it stops mattering. `python -m benchmarks.trust` measures the missed faults
and the false alarms.
"""

from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np

from cevt.phrases import command, of_value
from cevt.quality.advice import SPLIT_LIKE_RATIO, holiday_advice, override_advice, rescale_command
from cevt.quality.deviation import estimate_daily_deviations
from cevt.quality.issues.checked_series import CheckedSeries
from cevt.quality.issues.issue import Issue

TIMES_ES = 2.0
"""A loss of more than this multiple of the 99% ES is doubtful."""
TIMES_VAR = 3.0
"""A close that multiplies VaR by more than this is doubtful."""
TIMES_DEVIATION = 8.0
"""For a series with no models, a move of this many recent standard deviations is about as rare as twice ES."""

GAP_CLOSES = 5
"""A gap can hide a fall and its rebound, so it flags at least this many forecasts, however small the move across it."""
GAP_VARIANCE_SHARE = 0.3
"""A gap flags more forecasts while its move makes up this share of the variance, which an ordinary move never does."""

_JUMP_PERCENT = 100 * np.log(SPLIT_LIKE_RATIO)
_LEAST_PERCENT = 0.5
"""A smaller move is never doubtful. A managed rate often moves by many times its VaR, but by less than this."""
_MOST_GAP_CLOSES = 60
_TWO_YEARS = 730


def find_move_issues(
    series: CheckedSeries, since: date, level: float | None, vouched: Mapping[date, bool]
) -> Iterator[Issue]:
    """Yield an issue for each close from `since` on that looks wrong or follows a gap.

    `level` is that of the lead forecasts, if there are any. `vouched` has the closes that a person has typed in (False)
    or confirmed (True). A close that was typed in is still doubtful if it is a jump.
    """
    first = max(int(series.days.searchsorted(np.datetime64(since))), 1)
    is_jump = np.abs(series.returns) > _JUMP_PERCENT
    symptoms = {"a jump that looks like a split or a change of unit": is_jump}
    symptoms |= _compare_with_forecasts(series, level) if level else _compare_with_recent_moves(series)
    is_doubtful = np.any(list(symptoms.values()), axis=0) & (np.abs(series.returns) > _LEAST_PERCENT)
    follows_gap = series.sessions > 1
    for row in _find_unusual_breaks(series, first):
        if series.calendar is None or not series.calendar.covers(series.days[row - 1 : row + 1]).all():
            follows_gap[row] = True
    for row in (first + np.flatnonzero((is_doubtful | follows_gap)[first:])).tolist():
        day = series.day(row)
        if day in vouched and (vouched[day] or not is_jump[row]):
            continue
        if is_doubtful[row]:
            symptom = next(symptom for symptom, shows in symptoms.items() if shows[row])
            yield _describe_doubtful_close(series, row, symptom)
        else:
            yield _describe_gap(series, row)


def _find_unusual_breaks(series: CheckedSeries, first: int) -> Iterator[int]:
    """Yield the row of each close after a break that is two weekdays longer than any in the two years before."""
    weekdays = np.append(1, np.busday_count(series.days[:-1], series.days[1:]))
    for row in (first + np.flatnonzero(weekdays[first:] > 3)).tolist():
        start = int(series.days.searchsorted(series.days[row] - _TWO_YEARS)) + 1
        if row - start >= 250 and weekdays[row] > weekdays[start:row].max() + 1:
            yield row


def _compare_with_forecasts(series: CheckedSeries, level: float) -> dict[str, np.ndarray]:
    """Return the words for each symptom that the forecasts can reveal, and which closes show it."""
    day_before = {figure: np.append(np.nan, column[:-1]) for figure, column in series.forecasts.items()}
    one_day_returns = np.where(series.sessions == 1, series.returns, 0.0)
    to_99 = ((1 - level) / 0.01) ** 0.25  # This is ES at 99% over ES at this level, for the tails of daily returns.
    es = to_99 * np.where(one_day_returns < 0, day_before["long_es"], day_before["short_es"])
    # VaR also leaps on the day after a forecast that rested on a wrong close. The later close is then not at fault.
    is_large = np.abs(one_day_returns) > day_before["long_var"] / 2
    has_tripled = [series.forecasts[var] > TIMES_VAR * day_before[var] for var in ("long_var", "short_var")]
    return {
        "a loss beyond twice ES": np.abs(one_day_returns) > TIMES_ES * es,
        "which tripled VaR overnight": is_large & np.any(has_tripled, axis=0),
    }


def _compare_with_recent_moves(series: CheckedSeries) -> dict[str, np.ndarray]:
    """Return the same as `_compare_with_forecasts`, for a series that has no models."""
    sizes = np.abs(series.returns) / np.sqrt(series.sessions)
    is_large = sizes > TIMES_DEVIATION * estimate_daily_deviations(sizes)
    return {"far beyond its recent moves": (series.sessions == 1) & is_large}


def _describe_doubtful_close(series: CheckedSeries, row: int, symptom: str) -> Issue:
    day, close, previous = series.day(row), series.closes[row], series.closes[row - 1]
    detail = (
        f"The close of {day}, {close:.10g}, is {close / previous - 1:+.2%} from {previous:.10g}, {symptom}. "
        f"It is in use, since it may be true.{_describe_effect_on_var(series, row)} "
        f"If it is wrong, correct it in the source, or run {override_advice(series.name, day)}."
    )
    if abs(series.returns[row]) > _JUMP_PERCENT:
        rescale = rescale_command(series.name, day, close / previous)
        detail += f" If it is a change of unit or a split, run `{rescale}`, with the exact factor."
    return _make_issue(series, row, "doubtful", series.end_of_effect(row), detail)


def _describe_gap(series: CheckedSeries, row: int) -> Issue:
    day, close, sessions = series.day(row), series.closes[row], int(series.sessions[row])
    previous_day, change = series.day(row - 1), close / series.closes[row - 1] - 1
    treatment = (
        f"{sessions} sessions before, with none between. The move is not scored, and the models take one day's share."
        if sessions > 1
        else "after an unusually long break. Without a `calendar`, that counts as a holiday and the move as one day's."
    )
    detail = (
        f"The close of {day}, {close:.10g}, is {change:+.2%} from that of {previous_day}, "
        f"{treatment}{_describe_effect_on_var(series, row)} If the source lacks closes, add them to it."
    )
    if holiday := holiday_advice(series.name, series.calendar, previous_day, day):
        detail += f" {holiday}"
    fewest_closes = min(max(sessions, GAP_CLOSES), _MOST_GAP_CLOSES)
    return _make_issue(series, row, "gap", series.end_of_effect(row, fewest_closes, GAP_VARIANCE_SHARE), detail)


def _describe_effect_on_var(series: CheckedSeries, row: int) -> str:
    before, after = series.forecasts["long_var"][row - 1 : row + 1]
    if np.isnan(before + after):
        return ""
    return f" The long VaR went from {of_value(before):.2f}% to {of_value(after):.2f}% of value."


def _make_issue(series: CheckedSeries, row: int, kind: str, until: date | None, detail: str) -> Issue:
    day = series.day(row)
    return Issue(
        series.name,
        kind,
        date=day,
        first_as_of=day,
        until=until,
        detail=detail,
        command=command("prices confirm", series.name, day),
        close=series.closes[row],
        log_return=series.returns[row],
        var_before=series.forecasts["long_var"][row - 1],
        var_after=series.forecasts["long_var"][row],
    )
