"""What the flagging step knows when it starts, and which histories it must check."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property

from cevt.digests import digest_values
from cevt.pipeline.calendars import lateness_rules
from cevt.pipeline.run import Run
from cevt.quality.advice import QuarantinedQuotes
from cevt.store import check_inputs, corrections
from cevt.store.check_inputs import RunDay
from cevt.store.issues import CheckScope
from cevt.store.overview import headline_level


class FlaggingState:
    """The facts that decide the issues of each series and portfolio, read once."""

    def __init__(self, run: Run, late: Mapping[str, str]) -> None:
        self.run = run
        self.level = headline_level(run.settings.levels)
        self.spans = run.prices.spans()
        self.newest_forecasts = check_inputs.load_newest_forecasts(run.db)
        self.vouched_closes = corrections.load_vouched_closes(run.db)
        self.confirmed_ranges = corrections.load_confirmed_ranges(run.db)
        self.quarantined: dict[str, list[QuarantinedQuotes]] = defaultdict(list)
        for quotes in run.prices.quarantined():
            if quotes.kind != "future":
                self.quarantined[quotes.series].append(quotes)
        self._progress = check_inputs.load_progress(run.db)
        self._run_days = check_inputs.load_run_days(run.db)
        self.late = {**late, **self._find_late_series()}
        """Why each late series or portfolio is late."""

    @cached_property
    def held_shares(self) -> set[str]:
        """The shares that some portfolio holds or has held."""
        held = {series for _, series, _ in check_inputs.load_dependencies(self.run.db)}
        return {series.name for series in self.run.settings.series if series.can_split and series.name in held}

    def find_scopes(self) -> Sequence[CheckScope]:
        """Return what must be checked of each series and portfolio. Those with nothing new are left out."""
        return [
            CheckScope(name, self._digest(name), *self._reached(name), self._last_checked_run(name), since)
            for name, since in self._first_days_to_check().items()
        ]

    def latest_run_day(self, newest_close: date) -> RunDay:
        """Return the day of the latest run that could see that close.

        So a manual correction, or a run for an earlier day, leaves a series as stale as the last full run found it.
        """
        later_days = (day for day in self._run_days if day.today >= newest_close)
        return next(later_days, RunDay(newest_close, newest_close))

    def _find_late_series(self) -> dict[str, str]:
        """Return a clause for each late series that says why it is late. A quarantined quote counts as arrived."""
        run, late = self.run, {}
        rules = lateness_rules(run.db, run.settings)
        for series in run.settings.series:
            name = series.name
            if name not in self.spans or not run.settings.demand_for(name).is_in_use:
                continue
            newest_quote = max([self.spans[name].newest, *(quotes.last for quotes in self.quarantined.get(name, ()))])
            today, last_due = self.latest_run_day(newest_quote)
            has_ended = series.end is not None and series.end < today
            if not has_ended and (why := rules[name].why_late(newest_quote, last_due, today, name in run.failures)):
                late[name] = why
        return late

    def _first_days_to_check(self) -> dict[str, date]:
        """Return the day from which each series and portfolio must be checked, if it has anything new."""
        db, settings = self.run.db, self.run.settings
        first_changes, periods = check_inputs.load_first_changes(db), check_inputs.load_issue_periods(db)
        was_late = {period.series for period in periods if period.kind == "stale" and period.until == date.max}
        since = {}
        for name in settings.names:
            if name not in self.spans and name not in self.newest_forecasts:
                continue
            progress = self._progress.get(name)
            if progress is None or progress.digest != self._digest(name):
                since[name] = date.min
                continue
            through, run_id = self._reached(name)
            has_advanced = run_id > progress.run_id or through > progress.through
            if has_advanced or name in first_changes or name in self.late or name in was_late:
                since[name] = min(first_changes.get(name, date.max), progress.through)

        # An issue that reaches into the new days may now end, so it is found again from its start.
        first_new_days = dict(since)
        for period in periods:
            if period.series in since and period.until >= first_new_days[period.series]:
                since[period.series] = min(since[period.series], period.first_as_of)
        # A portfolio inherits the issues of the series that it depends on.
        for portfolio, series, first_day in check_inputs.load_dependencies(db):
            if series in since and portfolio in self.newest_forecasts and portfolio in settings.modelled:
                since[portfolio] = min(since.get(portfolio, date.max), max(since[series], first_day))
        return since

    def _digest(self, name: str) -> str:
        """Return a digest of the facts whose change means that the whole history must be checked again."""
        return digest_values(
            list(self.run.settings.models_of(name)),
            name in self.newest_forecasts,
            self.level,
            self.quarantined.get(name),
            self.vouched_closes.get(name),
            self.confirmed_ranges.get(name),
        )

    def _reached(self, name: str) -> tuple[date, int]:
        """Return the last day and the last run that this check covers.

        If there are forecasts, these are those of the newest one. So a new close is checked again with its forecast.
        """
        return self.newest_forecasts.get(name) or (self.spans[name].newest, self.run.id)

    def _last_checked_run(self, name: str) -> int:
        return self._progress[name].run_id if name in self._progress else 0
