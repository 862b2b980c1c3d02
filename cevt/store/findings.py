"""What the checks have found in the quotes, and which quotes are quarantined."""

import pandas as pd

from cevt.quality.advice import QuarantinedQuotes, describe_quarantine
from cevt.store.database import Database
from cevt.store.queries import query

_SAME_FINDING = "known.series = found.series and known.date = found.date and known.kind = found.kind"
_FOLLOW_THE_SOURCE = ("repeated", "detail", "quoted", "run_start", "unit_date", "factor")


def load_quarantined(db: Database) -> list[QuarantinedQuotes]:
    """Return each streak of quotes that waits for a person's decision."""
    return [describe_quarantine(row) for row in db.records(query("quarantined_quotes"))]


def save_findings(db: Database, checked: pd.DataFrame, findings: pd.DataFrame | None) -> None:
    """Store each finding once, and keep those that quarantine a quote in step with what the source says.

    `checked` has each `series` that was read, and `since` when its quotes were checked. A stored finding is `repeated`
    while the source still gives its quarantined quote.
    """
    db.execute("create or replace temp table found as from _cevt.findings limit 0")
    if findings is not None:
        with db.staged(findings):
            db.execute("insert into found by name select *, held as repeated from staged")
        assignments = ", ".join(f"{name} = found.{name}" for name in _FOLLOW_THE_SOURCE)
        differs = " or ".join(f"known.{name} is distinct from found.{name}" for name in _FOLLOW_THE_SOURCE)
        db.execute(f"""
            update _cevt.findings as known set {assignments} from found
            where {_SAME_FINDING} and known.held and found.held and ({differs});
            insert into _cevt.findings
            select * from found anti join _cevt.findings as known on {_SAME_FINDING} and known.held >= found.held
            order by series, date, kind
        """)
    with db.staged(checked):
        db.execute(f"""
            update _cevt.findings as known set repeated = false from staged
            where known.repeated and known.series = staged.series and known.date >= coalesce(staged.since, known.date)
                and not exists (from found where {_SAME_FINDING} and found.held)
        """)
