"""`cevt alerts`: list the alerts, acknowledge them, explain a breach, or test the addresses."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any

from rich.text import Text

from cevt.cli import terminal
from cevt.cli.terminal import coloured, out
from cevt.config import load_settings
from cevt.config.alerts import SEVERITIES
from cevt.errors import CevtError, SettingsError
from cevt.phrases import percent
from cevt.store import overview
from cevt.store.alerts import health
from cevt.store.overview import Rows
from cevt.store.published import connect

_ACTION_VERBS = {"acknowledge": "Acknowledged", "note": "Noted"}


def show(arguments: Namespace) -> None:
    """Print the open alerts in full, or with --all a table of every alert."""
    with connect(load_settings(arguments.config).database) as reader:
        alerts = overview.alerts(reader, resolved_too=arguments.all)
        actions = health.actions_on_alerts(reader)
    if arguments.all or not alerts:
        print_alert_table(alerts)
        return
    for alert in alerts:
        _print_in_full(alert, [action for action in actions if action["alert_id"] == alert["alert_id"]])


def print_alert_table(alerts: Rows) -> None:
    """Print a line for each alert."""
    if not alerts:
        out.print("No open alerts.")
        return
    out.print("Alerts (`cevt alerts` gives the open ones in full)", style="bold")
    rows = [
        [
            str(alert["alert_id"]),
            coloured(alert["severity"]),
            alert["series"] or "",
            alert["side"] or "",
            percent(alert["level"]) if alert["level"] else "",
            alert["rule"],
            str(alert["raised_on"]),
            _describe_resolution(alert),
        ]
        for alert in alerts
    ]
    terminal.table(["id", "severity", "series", "side", "level", "rule", "raised", "resolved"], rows, right=[0])


def _print_in_full(alert: Mapping[str, Any], actions: Sequence[Mapping[str, Any]]) -> None:
    """Print an open alert, and then its rows of `audit_log`."""
    about = f" {alert['rule']}, open since {alert['raised_on']}"
    out.print(Text.assemble((f"#{alert['alert_id']} ", "bold"), coloured(alert["severity"]), about))
    if alert.get("latest"):
        out.print(alert["latest"], style="bold")
    out.print(alert["message"])
    for action in actions:
        who = f" by {action['who']}" if action["who"] else ""
        ending = f": {action['note']}" if action["note"] else "."
        out.print(f"{_ACTION_VERBS[action['action']]}{who} on {action['acted_at']:%Y-%m-%d}{ending}")
    out.print()


def _describe_resolution(alert: Mapping[str, Any]) -> str:
    if not alert["resolved_on"]:
        return "open, acknowledged" if alert["acknowledged_at"] else "open"
    return f"not watched since {alert['resolved_on']}" if alert.get("unwatched") else str(alert["resolved_on"])


def acknowledge(arguments: Namespace) -> None:
    """Record that a person has seen these alerts."""
    from cevt.pipeline.acknowledge import acknowledge

    already_resolved = acknowledge(arguments.config, arguments.ids, arguments.note)
    out.print(f"Acknowledged {', '.join(f'#{alert_id}' for alert_id in arguments.ids)}.")
    for alert_id, day in already_resolved.items():
        out.print(f"#{alert_id} was already resolved on {day}. `cevt alerts` lists the open ones.", style="yellow")


def note(arguments: Namespace) -> None:
    """Record a person's explanation of a breach."""
    from cevt.pipeline.acknowledge import note_breach

    note_breach(arguments.config, arguments.series, arguments.date, arguments.note)
    out.print(f"Noted on the breach of {arguments.series} on {arguments.date}: see `breaches` and `audit_log`.")


def test(arguments: Namespace) -> None:
    """Send a test message to every recipient, and name each one that it did not reach."""
    from cevt.alerts.delivery.addresses import find_address_problems, list_addresses
    from cevt.alerts.delivery.recipients import recipients
    from cevt.alerts.delivery.send import send_to_recipient
    from cevt.alerts.messages.compose import Topic

    settings = load_settings(arguments.config)
    addresses = list_addresses(settings.alerts)
    if not addresses:
        raise SettingsError("There is no address to send to. Set `notify` under [alerts].")
    problems = find_address_problems(settings.alerts)
    error_class = SettingsError if problems else CevtError
    for address in addresses:
        wanted = [f"{severity} alerts" for severity in SEVERITIES if severity in address.severities]
        if address.brief:
            wanted.append("the brief")
        what = ", ".join(wanted)
        topic = Topic(["test message"], [f"The runs of {settings.database.name} send these here: {what}."])
        for recipient in recipients(address):
            outcome = send_to_recipient(recipient, [topic])
            if outcome.problem:
                problems.append(outcome.problem)
            else:
                out.print(f"Sent to {recipient.label}.")
    if problems:
        raise error_class("\n".join(dict.fromkeys(problems)))
