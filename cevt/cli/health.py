"""`cevt health`: one line for each problem, and an exit status for a monitoring system."""

from argparse import Namespace
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from cronsim import CronSim

from cevt.alerts.rules import enabled_rules
from cevt.alerts.rules.prices import describe_stale
from cevt.cli.terminal import out
from cevt.config import Settings, load_settings
from cevt.config.lenient import load_settings_leniently
from cevt.errors import CevtError, SettingsError
from cevt.phrases import first_sentence, shortened
from cevt.store.alerts.health import PublishedHealth, read_health
from cevt.store.published import connect
from cevt.store.workspace import Workspace

_LONGEST_LINE = 400


def health(arguments: Namespace) -> int:
    """Print the problems. Return 1 if there are any, and 0 if there are none."""
    problems = [shortened(line, _LONGEST_LINE) for line in find_problems(arguments.config, datetime.now(UTC))]
    out.print("\n".join(problems) or "All is well.")
    return 1 if problems else 0


def find_problems(config: Path, now: datetime) -> Iterator[str]:
    """Yield a line for each problem. A line begins with the problem's kind, which a monitoring system can match."""
    try:
        settings = load_settings(config)
        watches_lateness = "stale_data" in enabled_rules(settings.alerts.rules)
    except SettingsError as error:
        readable_settings = load_settings_leniently(config)
        if readable_settings is None:
            raise
        settings, watches_lateness = readable_settings, True
        yield f"settings: {error}"
    yield from _unpublished_failures(settings)
    try:
        with connect(settings.database) as reader:
            published = read_health(reader)
    except CevtError as error:
        yield f"database: {error}"
        return

    yield from _run_problems(published, settings, now)
    reported_rules = {"undelivered"}
    if published.last_run and published.last_run["errors"]:
        reported_rules.add("failed_run")
    if watches_lateness:
        for row in published.stale:
            if row.get("of_positions"):
                reported_rules.add("stale_positions")
                yield f"stale: {row['series']}: {row['detail']}"
            else:
                reported_rules.add("stale_data")
                yield f"stale: {describe_stale(row['series'], row['date'], row['of_portfolio'], row['of_external'])}."
    for row in published.undelivered:
        yield f"undelivered: {row['problem']} Its messages have failed since {row['since']:%Y-%m-%d %H:%M} UTC."
    yield from _unacknowledged_alerts(published, reported_rules)


def _unpublished_failures(settings: Settings) -> Iterator[str]:
    """Yield the cause of the last run's end, if that run could not publish it, as on a full disk."""
    endings = [each for each in Workspace(settings.database).endings.read() if each.command in ("run", "serve")]
    if endings:
        ended = datetime.fromisoformat(endings[-1].finished_at)
        for why in endings[-1].errors.splitlines():
            yield f"failed: In the run that ended at {ended:%Y-%m-%d %H:%M} UTC, which is not published: {why}"


def _run_problems(published: PublishedHealth, settings: Settings, now: datetime) -> Iterator[str]:
    """Yield the errors of the last run, and a line if the next run is overdue."""
    run = published.last_run
    if run is None:
        yield "overdue: No run has been published."
        return
    run_name = f"run {run['run_id']}, of {run['started_at']:%Y-%m-%d %H:%M} UTC"
    if run["status"] != "completed":
        for cause in (run["errors"] or "It crashed.").splitlines():
            yield f"failed: In {run_name}: {cause}"
    zone = ZoneInfo(settings.schedule.timezone)
    ended = (run["finished_at"] or run["started_at"]).replace(tzinfo=UTC)
    due = next(CronSim(settings.schedule.cron, ended.astimezone(zone)), None)
    if due and now > due.astimezone(UTC) + timedelta(hours=settings.alerts.overdue_hours):
        yield f"overdue: A run was due at {due:%Y-%m-%d %H:%M} {zone}, by [schedule]. The last was {run_name}."


def _unacknowledged_alerts(published: PublishedHealth, reported_rules: set[str]) -> Iterator[str]:
    """Yield the severe alerts that nobody has acknowledged, apart from those that an earlier line has reported."""
    for alert in published.open_alerts:
        if alert["severity"] == "warning" or alert["acknowledged_at"] or alert["rule"] in reported_rules:
            continue
        name = f"{alert['severity']} alert #{alert['alert_id']}, since {alert['raised_on']}"
        yield f"unacknowledged: {name}. {first_sentence(alert['message'])} {alert.get('latest') or ''}".rstrip()
