"""The state of the pipeline, which the outputs show beside the figures."""

from dataclasses import dataclass
from datetime import date, datetime


@dataclass(frozen=True)
class OpenAlert:
    """A row of the view `alerts`, which describes the fields."""

    alert_id: int
    rule: str
    severity: str
    message: str
    raised_on: date
    series: str | None = None
    side: str | None = None
    level: float | None = None
    latest: str | None = None
    acknowledged_at: datetime | None = None
    acknowledged_by: str | None = None
    note: str | None = None


@dataclass(frozen=True)
class OpenIssue:
    """A reason why figures are flagged. It is a row of the view `doubts`, which describes the fields."""

    series: str
    kind: str
    detail: str
    command: str | None
    portfolios: list[str] | None
    of_positions: bool = False


@dataclass(frozen=True)
class UndeliveredMessage:
    """A row of the view `undelivered`, which describes the fields."""

    since: datetime
    problem: str


@dataclass(frozen=True)
class LastRun:
    """A row of the view `runs`, which describes the fields."""

    run_id: int
    status: str
    started_at: datetime
    as_of: date | None = None
    errors: str | None = None
