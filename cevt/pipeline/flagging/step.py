"""Find the issues in the closes that are new or changed, and flag the forecasts that rest on them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, timedelta

from cevt.conventions import HOLE_DAYS
from cevt.date_arithmetic import earlier_by
from cevt.pipeline.calendars import trading_calendars
from cevt.pipeline.flagging.ranges import find_range_issues
from cevt.pipeline.flagging.state import FlaggingState
from cevt.pipeline.run import Run
from cevt.quality.issues.absences import describe_late_close, find_quarantine_issues
from cevt.quality.issues.checked_series import CheckedSeries
from cevt.quality.issues.issue import Issue
from cevt.quality.issues.moves import find_move_issues
from cevt.quality.issues.revisions import Revision, find_revision_issue
from cevt.specs import uses_ranges
from cevt.store import check_inputs, histories, holidays
from cevt.store.issues import CheckScope, save_issues
from cevt.store.reading import group_for_reading

_LOOKBACK = timedelta(days=750)
"""A move is compared with the 250 closes before it, and a break with the two years before it."""


def flag_forecasts(run: Run, late: Mapping[str, str] | None = None, postponed: Collection[str] = ()) -> None:
    """Renew the issues and flags of each series and portfolio that has changed.

    `late` names the series that a portfolio is waiting for, and the portfolios that are behind, each with the reason.
    The `postponed` series are left for a later call, because this run has yet to forecast them.
    """
    state = FlaggingState(run, late or {})
    scopes = [scope for scope in state.find_scopes() if scope.series not in postponed]
    if not scopes:
        return
    series_scopes = [scope for scope in scopes if scope.series in state.spans]
    portfolios = sorted(scope.series for scope in scopes if scope.series not in state.spans)
    issues = [*_find_late_portfolios(state, portfolios), *_find_series_issues(state, series_scopes)]
    models = {model for scope in scopes for model in run.settings.models_of(scope.series).values()}
    range_specs = sorted({model.spec for model in models if uses_ranges(model)})
    save_issues(run.db, scopes, issues, range_specs, state.level)


def _find_late_portfolios(state: FlaggingState, portfolios: Sequence[str]) -> Iterator[Issue]:
    for name in portfolios:
        if name in state.late:
            as_of = state.newest_forecasts[name].as_of
            yield Issue(name, "stale", as_of, as_of, None, state.late[name], "cevt run")


def _find_series_issues(state: FlaggingState, scopes: Sequence[CheckScope]) -> Iterator[Issue]:
    if not scopes:
        return
    db = state.run.db
    since = {scope.series: scope.since for scope in scopes}
    revising_runs = histories.find_correcting_runs(db, {scope.series: scope.after for scope in scopes})
    replaced_var = check_inputs.load_replaced_var(db, list(revising_runs), state.level) if revising_runs else {}
    holiday_runs = holidays.find_changing_runs(db) if revising_runs else set()
    for series in _load_series(state, since):
        name = series.name
        with state.run.isolating(name):
            yield from _find_bar_issues(state, series, since[name])
            yield from find_quarantine_issues(series, state.quarantined.get(name, ()), since[name])
            if name in state.late:
                due = state.latest_run_day(series.day(-1)).last_due
                yield describe_late_close(series, state.late[name], due, name in state.held_shares)
            for run_id in revising_runs.get(name, ()):
                revision = Revision(
                    run_id,
                    old_bars=histories.load_bars_as_known(db, name, run_id - 1),
                    new_bars=histories.load_bars_as_known(db, name, run_id),
                    replaced_forecast=replaced_var.get((name, run_id)),
                    changed_holidays=run_id in holiday_runs,
                )
                if issue := find_revision_issue(series, revision):
                    yield issue


def _find_bar_issues(state: FlaggingState, series: CheckedSeries, since: date) -> Iterator[Issue]:
    """Yield the issues about closes, and then those about the ranges of the other days."""
    newest = state.newest_forecasts.get(series.name)
    level = state.level if newest else None
    close_issues = list(find_move_issues(series, since, level, state.vouched_closes.get(series.name, {})))
    yield from close_issues
    if newest:
        settled = {*state.confirmed_ranges.get(series.name, ()), *(issue.date for issue in close_issues)}
        yield from find_range_issues(state.run, series, since, newest.as_of, state.level, settled)


def _load_series(state: FlaggingState, since: Mapping[str, date]) -> Iterator[CheckedSeries]:
    """Yield each series with the closes and the forecasts that its checks need, reading a few at a time."""
    db, spans = state.run.db, state.spans
    first_bars = {name: earlier_by(day, _LOOKBACK) for name, day in since.items()}
    most_rows = {name: min((spans[name].newest - day).days, spans[name].days) for name, day in first_bars.items()}
    calendars = trading_calendars(db, state.run.settings)
    for names in group_for_reading(most_rows, since):
        bars = histories.load_bars(db, {name: first_bars[name] for name in names})
        first_forecasts = {name: earlier_by(since[name], timedelta(2 * HOLE_DAYS)) for name in names}
        forecasts = check_inputs.load_lead_forecasts(db, first_forecasts, state.level)
        for name in bars:
            yield CheckedSeries.from_bars(name, bars[name], forecasts[name], calendars.get(name))
