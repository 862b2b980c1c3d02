"""What there is to tell, when it is due, and the one message that tells it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from uuid import uuid4

from cevt.alerts.lifecycle import Alert
from cevt.phrases import count

MOST_NOTICES = 25
"""How many notices a message spells out. Chat services refuse a message of unbounded length."""

_HEADINGS = ("critical", "operational", "warning", "resolved", "summary")
_PERIODS = {"weekly": "%G-%V", "monthly": "%Y-%m"}


@dataclass(frozen=True)
class Notice:
    kind: str
    text: str
    dated: date
    urgent: bool
    severity: str | None = None
    series: str | None = None
    alert_id: int | None = None
    notice_id: str = field(default_factory=lambda: uuid4().hex)

    @property
    def heading(self) -> str:
        return str(self.severity) if self.kind == "raised" else self.kind


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    severity: str = "summary"


def of_raised(alert: Alert) -> Notice | None:
    """A backfill tells only of the alerts that are still open, and tells of those at once, in its summary."""
    if alert.backfilled and alert.resolved_on:
        return None
    text = f"[#{alert.alert_id}] {alert.message}"
    if alert.resolved_on and alert.resolved_on > alert.raised_on:
        text += f"\nResolved since, on {alert.resolved_on}."
    urgent = alert.backfilled or alert.severity != "warning"
    return Notice("raised", text, alert.raised_on, urgent, alert.severity, alert.series, alert.alert_id)


def of_resolved(alert: Alert) -> Notice:
    assert alert.resolved_on is not None
    about = " ".join(part for part in (alert.series, alert.side, alert.rule) if part)
    text = f"[#{alert.alert_id}] {about}: open from {alert.raised_on} to {alert.resolved_on}."
    return Notice("resolved", text, alert.resolved_on, False, alert.severity, alert.series, alert.alert_id)


def of_backfill(series: str, model: str, through: date, alerts: Sequence[Alert]) -> Notice:
    still_open = sum(alert.resolved_on is None for alert in alerts)
    text = (
        f"{series}, model {model}: backfilled through {through}, with {count(len(alerts), 'alert')} in its history "
        f"and {still_open or 'none'} open now."
    )
    return Notice("summary", text, through, True, series=series)


def due(notices: Sequence[Notice], digest: str, today: date) -> list[Notice]:
    """The urgent notices; and the others too, once the day, week or month of the oldest of them is over."""
    period = _PERIODS.get(digest)
    digest_due = period is None or any(
        notice.dated.strftime(period) < today.strftime(period) for notice in notices if not notice.urgent
    )
    return [notice for notice in notices if notice.urgent or digest_due]


def compose(notices: Sequence[Notice]) -> Message:
    """One message, gravest first."""
    ordered = sorted(notices, key=lambda each: (_HEADINGS.index(each.heading), each.dated, each.alert_id or 0))
    paragraphs, heading = [], None
    for notice in ordered[:MOST_NOTICES]:
        if notice.heading != heading:
            heading = notice.heading
            paragraphs.append(heading.upper())
        paragraphs.append(notice.text)
    if len(ordered) > MOST_NOTICES:
        paragraphs.append(f"And {len(ordered) - MOST_NOTICES} more, none graver than these: see `cevt alerts --all`.")
    return Message(_title(ordered), "\n\n".join(paragraphs), ordered[0].heading)


def _title(ordered: Sequence[Notice]) -> str:
    counts = Counter(notice.heading for notice in ordered)
    parts = [count(counts[kind], f"{kind} alert") for kind in ("critical", "operational") if counts[kind]]
    parts += [count(counts["warning"], "warning")] if counts["warning"] else []
    parts += [f"{counts['resolved']} resolved"] if counts["resolved"] else []
    parts += ["backfill done"] if counts["summary"] else []
    names = list(dict.fromkeys(notice.series for notice in ordered if notice.series))
    about = ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
    return f"cevt: {', '.join(parts)}" + (f" ({about})" if about else "")
