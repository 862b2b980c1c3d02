"""Each portfolio's valued days: what it held, what that was worth, and what it then lost.

The table `_cevt.book_losses` has a row for each portfolio, day and horizon, so it also lists a portfolio's days.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from cevt.store.database import Database
from cevt.store.forecasts import ROUNDING
from cevt.store.portfolios import benchmarks, explanations
from cevt.store.portfolios.tables import delete_rows, replace_rows
from cevt.store.queries import query

BEGINNING = date(1700, 1, 1)
"""A date before any history."""
LEAST_SPLIT_RESCALING = 1.1
"""A source that rescales a history by less than this factor has adjusted it for a dividend, and not for a split."""


@dataclass(frozen=True)
class ValuationState:
    """How far a portfolio has been valued, and with what."""

    currency: str
    run_id: int
    newest: date | None
    horizons: list[int]
    calendars: str | None
    """A digest of the calendars and lateness rules that it was valued with."""
    actions: str | None
    """A digest of what corporate actions did to its holdings."""


@dataclass(frozen=True)
class InputChange:
    """A change in a portfolio's inputs that its stored days do not reflect yet."""

    kind: str
    """What has changed.

    In the data, it is 'close', 'late', 'split', 'dividend', 'action' or 'snapshot'. In the settings, it is
    'instrument', 'rates', 'calendar' or 'left_out'.
    """
    since: date
    series: str
    """One of the series that have changed."""


def load_states(db: Database) -> dict[str, ValuationState]:
    """Return the state of each portfolio that has been valued."""
    rows = db.rows("""
        select portfolio, currency, valued_run_id, newest, coalesce(horizons, []), calendars, actions
        from _cevt.portfolios
        left join (
            select portfolio, max(as_of) as newest, list(distinct horizon) as horizons
            from _cevt.book_losses group by portfolio
        ) using (portfolio)
    """)
    return {portfolio: ValuationState(*state) for portfolio, *state in rows}


def save_state(db: Database, portfolio: str, currency: str, run_id: int, calendars: str, actions: str) -> None:
    """Record that a portfolio's days reflect everything that was stored up to this run."""
    row = pd.DataFrame({"currency": [currency], "valued_run_id": run_id, "calendars": calendars, "actions": actions})
    replace_rows(db, "portfolios", portfolio, row)


def find_changes(db: Database, portfolio: str, state: ValuationState) -> list[InputChange]:
    """Return the earliest change of each kind in the closes and the snapshots since the portfolio was valued."""
    rows = db.rows(
        query("portfolio_changes"),
        portfolio=portfolio,
        run=state.run_id,
        newest=state.newest,
        least_split=LEAST_SPLIT_RESCALING,
        beginning=BEGINNING,
    )
    return [InputChange(*row) for row in rows]


def save_positions(db: Database, portfolio: str, since: date, rows: pd.DataFrame) -> list[date]:
    """Replace the positions from `since` on, and return the days on which they differ from the stored ones."""
    parameters = {"portfolio": portfolio, "since": since}
    stored = "from _cevt.positions where portfolio = $portfolio and date >= $since"
    with db.staged(rows):
        differing = db.rows(
            f"""
            select distinct date::date from ({stored}) as old full join staged as new using (date, series)
            where old.value is null or new.value is null
                or greatest(abs(old.value - new.value), abs(old.loss - new.loss)) > $rounding * abs(old.value)
            order by all
            """,
            rounding=ROUNDING,
            **parameters,
        )
        db.execute(f"delete {stored}", **parameters)
        db.execute(
            "insert into _cevt.positions by name select $portfolio as portfolio, * from staged", portfolio=portfolio
        )
    return [day for (day,) in differing]


def find_first_difference(db: Database, portfolio: str, rows: pd.DataFrame, tolerance: float) -> date | None:
    """Return the first stored day on which a holding's value or loss differs from `rows` by that share of its value."""
    with db.staged(rows):
        return db.value(
            """
            with old as (from _cevt.positions where portfolio = $portfolio)
            select min(date)::date from old full join staged as new using (date, series)
            where date <= (select max(date) from old) and (
                old.value is null or new.value is null
                or greatest(abs(old.value - new.value), abs(old.loss - new.loss)) > $tolerance * abs(old.value)
            )
            """,
            portfolio=portfolio,
            tolerance=tolerance,
        )


def save_totals(db: Database, portfolio: str, totals: pd.DataFrame, currency: str, run_id: int) -> None:
    """Add a row for each day whose net or gross value is new or has changed. Earlier rows are kept."""
    with db.staged(totals):
        db.execute(
            """
            insert into _cevt.valuations by name
            select $portfolio as portfolio, new.*, $currency as currency, $run as run_id
            from staged as new
            left join (
                select distinct on (date) * from _cevt.valuations where portfolio = $portfolio order by run_id desc
            ) as old using (date)
            where old.currency is distinct from $currency
                or (old.not_modelled_share is null) <> (new.not_modelled_share is null)
                or abs(old.not_modelled_share - new.not_modelled_share) > $rounding
                or greatest(abs(old.net_value - new.net_value), abs(old.gross_value - new.gross_value))
                    > $rounding * old.gross_value
            """,
            portfolio=portfolio,
            currency=currency,
            run=run_id,
            rounding=ROUNDING,
        )
        db.execute(query("valuations_snapshot_dates"), portfolio=portfolio)


def save_losses(db: Database, portfolio: str, since: Mapping[int, date], rows: pd.DataFrame) -> None:
    """Replace the losses over each horizon, from the date that `since` gives for that horizon."""
    for horizon, day in since.items():
        db.execute(
            "delete from _cevt.book_losses where portfolio = $portfolio and horizon = $horizon and as_of >= $since",
            portfolio=portfolio,
            horizon=horizon,
            since=day,
        )
    db.insert("book_losses", rows.assign(portfolio=portfolio))


def save_revisions(db: Database, portfolio: str, rows: pd.DataFrame, run_id: int) -> None:
    """Add notes on the days that this run has revised."""
    db.insert("book_revisions", rows.assign(portfolio=portfolio, run_id=run_id))


def save_dependencies(db: Database, portfolio: str, rows: pd.DataFrame) -> None:
    """Replace the record of which series price the portfolio's holdings on which days."""
    replace_rows(db, "exposures", portfolio, rows)


def load_days(db: Database, portfolio: str) -> list[date]:
    """Return the days on which the portfolio has been valued."""
    sql = "select as_of from _cevt.book_losses where portfolio = $portfolio and horizon = 1"
    return [day for (day,) in db.rows(sql, portfolio=portfolio)]


def find_ever_used(db: Database, series: Sequence[str]) -> dict[str, list[str]]:
    """Return, for each portfolio, those of the series that have priced any of its holdings on any day."""
    sql = """
        select portfolio, list(series order by series) from _cevt.terms
        where replaced_run_id is null and list_contains($names::varchar[], series) group by portfolio
    """
    return dict(db.rows(sql, names=list(series)))


def find_now_used(db: Database, series: Sequence[str]) -> dict[str, list[str]]:
    """Return, for each portfolio, those of the series that price its holdings on its newest day."""
    sql = """
        select portfolio, list(series order by series) from _cevt.exposures
        where last_date is null and list_contains($names, series) group by portfolio
    """
    return dict(db.rows(sql, names=list(series)))


def delete(db: Database, portfolio: str) -> None:
    """Delete the figures that are in a portfolio's currency. The totals stay, because replaced forecasts need them."""
    for table in (
        "portfolios",
        "positions",
        "left_out",
        "book_losses",
        "limits",
        *explanations.TABLES,
        *benchmarks.TABLES,
    ):
        delete_rows(db, table, portfolio)
