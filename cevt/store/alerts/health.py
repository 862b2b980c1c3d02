"""Read the health of the pipeline from the published database."""

from dataclasses import dataclass
from typing import Any

from duckdb import CatalogException, DuckDBPyConnection

from cevt.store import overview
from cevt.store.overview import Rows
from cevt.store.published import records


@dataclass(frozen=True)
class PublishedHealth:
    """What `cevt health` reads from the published database."""

    last_run: dict[str, Any] | None
    """The last `cevt run`. Other commands do not count, because they do not catch up to now."""
    stale: Rows
    undelivered: Rows
    open_alerts: Rows


def read_health(reader: DuckDBPyConnection) -> PublishedHealth:
    """Read the last run, the late data, the failing addresses and the open alerts."""
    stale = """
        select
            *,
            series in (select name from _cevt.configured where kind = 'portfolio') as of_portfolio,
            series in (select name from _cevt.configured where kind = 'external') as of_external
        from doubts
        where kind = 'stale' and is_open and series in (select name from _cevt.configured where kind <> 'level')
        order by series
    """
    return PublishedHealth(
        last_run=overview.last_run(reader, "run"),
        stale=_rows_if_present(reader, stale),
        undelivered=undelivered(reader),
        open_alerts=overview.alerts(reader),
    )


def undelivered(reader: DuckDBPyConnection) -> Rows:
    """Read the addresses whose last message did not arrive."""
    return _rows_if_present(reader, "from undelivered order by receiver")


def actions_on_alerts(reader: DuckDBPyConnection) -> Rows:
    """Read the acknowledgements and notes that concern an alert, oldest first."""
    return _rows_if_present(reader, "from audit_log where alert_id is not null order by acted_at")


def _rows_if_present(reader: DuckDBPyConnection, sql: str) -> Rows:
    """Run a query on a view that may be missing. A database from cevt 0.1 lacks some views until its next run."""
    try:
        return records(reader, sql)
    except CatalogException:
        return []
