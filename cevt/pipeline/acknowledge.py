"""Record that a person has acknowledged an alert, or has explained a breach."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from cevt.errors import SettingsError, select_names
from cevt.pipeline.publish import publish
from cevt.pipeline.run_context import open_run
from cevt.store import audit
from cevt.store.alerts import records
from cevt.store.alerts.judged import read_progress


def acknowledge(config: str | Path, alert_ids: Sequence[int], note: str | None = None) -> dict[int, date]:
    """Acknowledge the alerts, which stops the reminders about them. If any id is unknown, none is acknowledged.

    Return the day of resolution of each one that was already resolved.
    """
    with open_run(config, "alerts ack") as run:
        unknown_ids = records.acknowledge(run.db, run.id, alert_ids, (note or "").strip() or None)
        if unknown_ids:
            raise SettingsError(f"There is no alert {unknown_ids[0]}. `cevt alerts --all` lists them.")
        already_resolved = records.resolution_dates(run.db, alert_ids)
        publish(run)
    return already_resolved


def note_breach(config: str | Path, series: str, day: date, note: str) -> None:
    """Record the cause of a breach. The series may be one that the settings no longer have."""
    if not note.strip():
        raise SettingsError("The note is empty. Say what caused the breach.")
    with open_run(config, "alerts note") as run:
        stored_names = [name for name, _ in read_progress(run.db)]
        select_names("series", [series], dict.fromkeys([*run.settings.names, *stored_names]))
        nearest, alert_id = records.nearest_breach(run.db, series, day) or (None, None)
        if nearest != day:
            hint = f" The nearest was on {nearest}." if nearest else ""
            raise SettingsError(f"{series} had no breach on {day}. Give the date of the loss.{hint}")
        audit.record(run.db, run.id, "note", f"The breach of {day}.", note.strip(), series, day, alert_id)
        publish(run)
