"""What a person can do to the record: rebuild forecasts, rule on a close, acknowledge an alert."""

import math
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Literal

from cevt.alerts.lifecycle import Alert
from cevt.errors import SettingsError, unknown
from cevt.pipeline.alert import alert, alert_on_operations
from cevt.pipeline.forecast import forecast
from cevt.pipeline.ingest import ingest
from cevt.pipeline.lifetime import changed_models, open_run, refuse_changed_models, tell_directly
from cevt.pipeline.publish import publish
from cevt.pipeline.run import Run
from cevt.pipeline.score import score
from cevt.store import alerts, forecasts, prices, runs


def rebuild(
    config: str | Path, series: Sequence[str] = (), models: Sequence[str] = (), since: date | None = None
) -> None:
    """Recomputes forecasts from the stored closes, and keeps the ones it replaces. An empty choice means all."""
    with open_run(config, "rebuild") as run:
        set_aside(run, series, models, since)
        forecast(run, series or None)
        score(run)
        alert(run)
        publish(run)


def set_aside(run: Run, series: Sequence[str], models: Sequence[str], since: date | None) -> None:
    chosen_series = _chosen("series", series, run.settings.series_names)
    chosen_models = _chosen("model", models, run.settings.models_by_name())
    pairs = [(one, other) for one in chosen_series for other in chosen_models]
    for (name, model), how in changed_models(run.db, run.settings).items():
        if name in chosen_series and (since or model not in chosen_models):
            raise SettingsError(
                f"The settings of the model {model!r} have changed ({how}), and one history cannot mix two settings. "
                f"Rebuild all of it first, with `cevt rebuild --model {model}`."
            )
    forecasts.replace(run.db, pairs, since, run.id)


def rule_on_close(
    config: str | Path,
    ruling: Literal["accept", "override", "discard"],
    series: str,
    day: date,
    close: float | None = None,
) -> None:
    """Records a ruling on a close, and brings that series up to date with it."""
    with open_run(config, f"prices {ruling}") as run:
        _chosen("series", [series], run.settings.series_names)
        refuse_changed_models(run.db, run.settings)
        quoted = prices.quote(run.db, series, day)
        if ruling != "override" and quoted is None:
            raise SettingsError(f"{series} has no close for {day} to {ruling}. `cevt prices` lists the held ones.")
        used = {"accept": quoted, "override": close, "discard": None}[ruling]
        if ruling != "discard" and not (used and 0 < used < math.inf):
            raise SettingsError(f"A close is a positive number, not {used}. Give the right one with `override`.")
        if ruling != "discard" and day > run.today:
            raise SettingsError(f"{day} is in the future, so its close can only be discarded.")
        prices.rule(run.db, series, day, quoted, used, run.id)
        ingest(run, [series])
        forecast(run, [series])
        score(run)
        alert(run)
        publish(run)


def acknowledge(config: str | Path, alert_ids: Sequence[int], note: str | None = None) -> None:
    with open_run(config, "alerts ack") as run:
        for alert_id in alerts.acknowledge(run.db, alert_ids, note):
            raise SettingsError(f"There is no alert {alert_id}. `cevt alerts --all` lists them.")
        publish(run)


def report_crash(config: str | Path, cause: str) -> list[Alert]:
    """Alerts now on a run that has died, where the next run would do so tomorrow."""
    with open_run(config, "recover") as run:
        if not run.announced and not runs.unreported_crashes(run.db):  # it died before it could record its start
            tell_directly(run.settings, cause)
        alert_on_operations(run)
        publish(run)
    return run.announced


def _chosen(kind: str, asked: Iterable[str], configured: Collection[str]) -> list[str]:
    for name in asked:
        if name not in configured:
            raise SettingsError(unknown(kind, name, configured))
    return list(dict.fromkeys(asked or configured))
