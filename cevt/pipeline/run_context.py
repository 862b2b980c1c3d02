"""Start a run, and record how it ends: completed, failed, stopped or refused."""

import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date, datetime
from pathlib import Path

from cevt.alerts.delivery.addresses import find_address_problems
from cevt.alerts.rules import enabled_rules
from cevt.alerts.rules.base import Rule
from cevt.config import Settings, load_settings
from cevt.config.lenient import load_settings_leniently
from cevt.errors import CevtError, SettingsError, StoreError
from cevt.pipeline.alert import alert_on_failed_runs
from cevt.pipeline.continuity import refuse_changed_models
from cevt.pipeline.direct_alerts import rules_after_failure, tell_directly
from cevt.pipeline.publish import check_page_place, publish_after_failure, publish_database
from cevt.pipeline.run import Run, RunFailed, describe_error
from cevt.pipeline.universe import with_held_series
from cevt.stopping import Stop, handling, signal_behind, stop_by_signal
from cevt.store import runs
from cevt.store.database import now
from cevt.store.endings import Ending
from cevt.store.forecast_keys import record_settings
from cevt.store.workspace import BusyError, Workspace

log = logging.getLogger(__name__)

UNATTENDED = ("run", "ingest", "forecast", "backtest")
"""The commands that a scheduler starts, so that nobody may be there to read an error."""


class BadSetting(RunFailed, SettingsError):
    """The run did its work, but an address or the `report` in its settings cannot be used."""


@contextmanager
def open_run(config: str | Path, command: str = "run", as_of: date | None = None) -> Iterator[Run]:
    """Hold the lock and the working file for the steps, of which the last must be `publish`.

    Raises RunFailed afterwards if any series failed. If a step raises or the run is stopped, what is committed is still
    published and people are told, as far as the database allows.
    """
    with record_refusal(config, command, as_of):
        settings = load_settings(config)
        rules = enabled_rules(settings.alerts.rules)
        with _reporting_store_errors(settings), _start_run(settings, rules, command, as_of) as run:
            output_problems = _check_outputs(run)
            failure_before_steps = run.failures.get(None)
            try:
                record_settings(run.db, run.settings)
                if len(runs.find_unreported_crashes(run.db)) > 1:
                    # Earlier runs died before their alert step. This one may die too, so people are told now.
                    alert_on_failed_runs(run)
                yield run
            except BaseException as error:
                if stop := _stop_behind(run, error):
                    _record_stop(run, stop)
                    raise
                if not isinstance(error, Exception):
                    raise
                if isinstance(error, SettingsError) and not run.published:
                    runs.withdraw(run.db, run.id)
                    raise
                _record_error(run, error)
    if run.failures:
        settings_are_wrong = any(isinstance(problem, SettingsError) for problem in output_problems)
        error_class = BadSetting if settings_are_wrong else RunFailed
        raise error_class("\n".join(run.errors), broke_off=run.failures.get(None) != failure_before_steps)


def _check_outputs(run: Run) -> list[CevtError]:
    """Fail a run whose messages or page have nowhere to go, and return the reasons. Its steps are still done."""
    problems: list[CevtError] = []
    # Other commands are typed in a person's shell, which may lack the service's secrets. Their notices wait for a run.
    if run.command == "run":
        problems += map(SettingsError, find_address_problems(run.settings.alerts))
    if page_problem := check_page_place(run.settings):
        run.writes_page = False
        if run.command in (*UNATTENDED, "rebuild"):
            problems.append(page_problem)
        else:  # An acknowledgement or a correction succeeds even without the page.
            log.warning("%s", page_problem)
    if problems:
        description = " ".join(map(str, problems))
        log.warning("%s", description)
        run.failures[None] = f"{description} That stops no forecast."
    return problems


@contextmanager
def _start_run(settings: Settings, rules: dict[str, Rule], command: str, as_of: date | None) -> Iterator[Run]:
    """Take the lock, open the working file, and add the run's row."""
    workspace = Workspace(settings.database)
    with workspace.locked(command), ExitStack() as closing_database:
        started_at = now()
        try:
            db = closing_database.enter_context(closing(workspace.open()))
            settings = with_held_series(db, settings, as_of or date.today())
            if command in ("run", "forecast"):
                refuse_changed_models(db, settings)
            run_id = runs.start(db, command, as_of, started_at, workspace.published_run, workspace.endings.read())
        except Exception as error:
            if isinstance(error, SettingsError) or signal_behind(error):
                raise
            if command in UNATTENDED:
                workspace.endings.add(
                    _ending(command, as_of, started_at, "failed", describe_error(error), needs_alert=True)
                )
            if isinstance(error, StoreError):
                raise
            raise StoreError(f"Could not open {workspace.working}. {describe_error(error)}") from error
        yield Run(settings, rules, workspace, db, run_id, as_of, command, started_at)


def _ending(
    command: str, as_of: date | None, started_at: datetime, status: str, errors: str, needs_alert: bool
) -> Ending:
    day = as_of.isoformat() if as_of else None
    return Ending(command, status, errors, now().isoformat(), started_at.isoformat(), day, needs_alert)


def _save_ending(run: Run, status: str, errors: list[str], needs_alert: bool) -> None:
    """Save how a run ended outside the database, in case the database cannot be written or published."""
    run.workspace.endings.add(_ending(run.command, run.as_of, run.started_at, status, "\n".join(errors), needs_alert))


def _stop_behind(run: Run, error: BaseException) -> Stop | None:
    """Return the request to stop that raised an error, or None if none did."""
    if run.stop:
        return run.stop
    number = signal_behind(error)
    return stop_by_signal(number) if number else None


def _record_stop(run: Run, stop: Stop) -> None:
    """Record a run that was stopped in good order. A second Ctrl-C cuts this short, and the next run completes it."""
    with handling(signal.SIGTERM, signal.SIG_IGN):
        run.stop = stop
        needs_alert = stop.needs_alert and run.command in UNATTENDED
        _save_ending(run, stop.status, [stop.reason, *run.errors], needs_alert)
        if run.command not in UNATTENDED:  # Half of a rebuild is of no use to readers, so it is not published.
            return
        try:
            with _reopened(run):
                if needs_alert:
                    runs.finish(run.db, run.id, run.counts, run.errors, stop)
                    alert_on_failed_runs(run)
                publish_database(run)
        except Exception as error:
            log.debug("The stop could not be published.", exc_info=error)


def _record_error(run: Run, error: Exception) -> None:
    """Record, alert on and publish a run that an error broke off. Raises StoreError if no alert could be stored."""
    earlier_failure = run.failures.pop(None, None)
    run.fail(None, error)
    if earlier_failure:
        run.failures[None] += f"\n{earlier_failure}"
    _save_ending(run, "failed", run.errors, needs_alert=True)
    told = False
    try:
        with _reopened(run):
            alert_on_failed_runs(run)
            told = True
            _save_ending(run, "failed", run.errors, needs_alert=False)
            publish_after_failure(run)
    except Exception as second_error:
        if not told:
            raise StoreError(run.failures[None]) from second_error
        log.debug("The failure could not be published.", exc_info=second_error)


@contextmanager
def _reopened(run: Run) -> Iterator[None]:
    """Give a run a fresh connection. Publishing closes the old one, and DuckDB gives it up after a failed write."""
    run.db.close()
    run.db = run.workspace.open()
    try:
        yield
    finally:
        run.db.close()


@contextmanager
def record_refusal(config: str | Path, command: str = "run", as_of: date | None = None) -> Iterator[None]:
    """Record a SettingsError in the block as a failed run and tell people, if the command is one of `UNATTENDED`."""
    try:
        yield
    except SettingsError as error:
        if command in UNATTENDED:
            record_failure(config, command, error, as_of)
        raise


def record_failure(config: str | Path, command: str, error: Exception, as_of: date | None = None) -> None:
    """Add a failed row to `runs` and alert, for a failure that came before any step. The settings may be wrong."""
    settings = load_settings_leniently(config)
    if settings is None:
        return
    told = False
    try:
        if settings.database.exists():  # No database is created just to record a failure.
            with _start_run(settings, rules_after_failure(settings), command, as_of) as run:
                run.fail(None, error)
                _save_ending(run, "failed", run.errors, needs_alert=True)
                alert_on_failed_runs(run)
                told = True
                _save_ending(run, "failed", run.errors, needs_alert=False)
                publish_after_failure(run)
    except Exception as second_error:  # This error must not hide the first one.
        log.debug("The failure could not be recorded.", exc_info=second_error)
    if not told:
        tell_directly(settings, describe_error(error))


@contextmanager
def _reporting_store_errors(settings: Settings) -> Iterator[None]:
    """Tell people directly if the block cannot use the database."""
    try:
        yield
    except BusyError:
        raise
    except StoreError as error:
        tell_directly(settings, str(error))
        raise
