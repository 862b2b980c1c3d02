"""`cevt status`."""

from argparse import Namespace
from itertools import groupby

from cevt.cli import terminal
from cevt.cli.alerts import print_alerts
from cevt.cli.terminal import coloured, out
from cevt.config import Settings, load_settings
from cevt.errors import SettingsError, unknown
from cevt.phrases import percent
from cevt.store import overview
from cevt.store.overview import Rows
from cevt.store.published import connect


def status(arguments: Namespace) -> int:
    settings = load_settings(arguments.config)
    if arguments.model not in (None, *settings.models_by_name()):
        raise SettingsError(unknown("model", arguments.model, settings.models_by_name()))
    if arguments.level not in (None, *settings.levels):
        raise SettingsError(unknown("level", arguments.level, map(str, settings.levels)))
    alerts = print_status(settings, arguments.model, arguments.level)
    return int(arguments.check and any(alert["severity"] == "critical" for alert in alerts))


def print_status(settings: Settings, model: str | None = None, level: float | None = None) -> Rows:
    """Returns the open alerts."""
    model, level = model or settings.lead_model, level or overview.headline_level(settings.levels)
    with connect(settings.database) as reader:
        rows, alerts, last = overview.standing(reader, model), overview.alerts(reader), overview.last_run(reader, "run")
    if rows:
        out.print(f"Tomorrow's VaR and ES, in percent of value: model {model}", style="bold")
        _print_forecasts(rows)
        out.print(f"\nBacktests at {percent(level)}", style="bold")
        _print_backtests([row for row in rows if row["level"] == level])
    shown = {row["series"] for row in rows}
    if missing := [name for name in settings.series_names if name not in shown]:
        out.print(f"\nNo forecasts from {model} yet for {', '.join(missing)}.")
    out.print()
    print_alerts(alerts, brief=True)
    if last:
        out.print(f"\nThe last run {last['status']}; it started at {last['started_at']:%Y-%m-%d %H:%M} UTC.")
        if last["errors"]:
            out.print(last["errors"], style="red")
    return alerts


def _print_forecasts(rows: Rows) -> None:
    levels = sorted({row["level"] for row in rows})
    lines = []
    for (series, side), group in groupby(rows, lambda row: (row["series"], row["side"])):
        by_level = {row["level"]: row for row in group}
        figures = [
            f"{by_level[level][measure]:.2f}" if level in by_level else ""
            for level in levels
            for measure in ("var", "es")
        ]
        newest = max(by_level.values(), key=lambda row: row["as_of"])
        lines.append(
            [series, side, str(newest["as_of"]), *figures, "" if newest["status"] == "ok" else newest["status"]]
        )
    headers = [f"{measure}\n{percent(level)}" for level in levels for measure in ("VaR", "ES")]
    terminal.table(["series", "side", "as of", *headers, ""], lines, right=range(3, 3 + len(headers)))


def _print_backtests(rows: Rows) -> None:
    def figure(value: float | None, style: str) -> str:
        return "" if value is None else format(value, style)

    headers = ["series", "side", "days", "breaches", "expected", "Kupiec\np", "Christ.\np", "last\n250", "zone"]
    lines = [
        [
            row["series"],
            row["side"],
            figure(row["n"], ","),
            figure(row["breaches"], ","),
            figure(row["expected_breaches"], ".1f"),
            figure(row["kupiec_p"], ".3f"),
            figure(row["christoffersen_p"], ".3f"),
            figure(row["breaches_250"], "d"),
            coloured(row["zone"]),
            coloured(row["verdict"]),
        ]
        for row in rows
    ]
    terminal.table([*headers, "verdict"], lines, right=range(2, 8))
    for row in rows:
        if row["reason"]:
            out.print(f"  {row['series']} {row['side']}: {row['reason']}", style="dim")
