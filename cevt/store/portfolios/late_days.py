"""The days on which each portfolio was valued without a close that should have been there."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import pandas as pd

from cevt.store.database import Database
from cevt.store.portfolios.tables import flag_again, replace_rows


class LateDays(NamedTuple):
    """A row of `_cevt.late_closes`."""

    series: str
    last_close: date
    first_date: date
    until: date | None
    detail: str


def first_difference(db: Database, portfolio: str, rows: Sequence[LateDays], through: date = date.max) -> date | None:
    """Return the first day, up to `through`, of any streak of late days that `rows` and the record do not share."""
    sql = "select series, first_date, until from _cevt.late_closes where portfolio = $portfolio"
    stored = set(db.rows(sql, portfolio=portfolio))
    differing = stored ^ {(row.series, row.first_date, row.until) for row in rows}
    return min((first for _, first, _ in differing if first and first <= through), default=None)


def save(db: Database, portfolio: str, rows: Sequence[LateDays]) -> None:
    """Replace the portfolio's late days, and have its flags worked out again from the first day that changed."""
    if changed := first_difference(db, portfolio, rows):
        flag_again(db, portfolio, changed)
    dates = dict.fromkeys(("last_close", "first_date", "until"), "datetime64[s]")
    replace_rows(db, "late_closes", portfolio, pd.DataFrame(rows, columns=list(LateDays._fields)).astype(dates))


def still_late(db: Database, portfolios: Sequence[str]) -> dict[str, str]:
    """Return each series that is late on the newest day of one of these portfolios, with a clause that says why."""
    sql = """
        select series, min(detail) from _cevt.late_closes
        where until is null and list_contains($names, portfolio) group by series
    """
    return dict(db.rows(sql, names=list(portfolios)))


def record_issues(db: Database) -> None:
    """Give each portfolio in the table `check_scope` an issue for each streak of late days that has ended.

    While a series is still late it has an issue of its own, which flags every portfolio that holds it.
    """
    db.execute("""
        delete from _cevt.doubts
        where kind = 'stale' and until is not null and series in (select series from check_scope);

        insert into _cevt.doubts by name
        select
            portfolio as series, 'stale' as kind, first_date as date, first_date as first_as_of, until,
            format(
                '{} had no close after {}, and {}. Until {} the portfolio was valued with that close.',
                late.series, last_close, detail, until
            ) as detail,
            false as of_range
        from _cevt.late_closes as late
        semi join check_scope on check_scope.series = portfolio
        where until is not null
    """)
