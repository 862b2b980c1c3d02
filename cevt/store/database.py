"""A connection to the working file, with the few operations that the rest of the store uses."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd

from cevt.errors import StoreError
from cevt.store.published import as_records

TRACK = "series, model, side, level"
"""The columns of a forecast key, which names one line of forecasts through time."""

_CONFIG: dict[str, Any] = {
    "storage_compatibility_version": "v1.0.0",  # This lets DuckDB 1.x open the published database.
    "autoinstall_known_extensions": False,
    "memory_limit": "400MB",  # DuckDB would otherwise keep a whole backfill in its cache.
    "threads": 2,  # Each thread takes memory. One for each core of a large machine would not fit in that limit.
    "checkpoint_threshold": "64MB",
}


def now() -> datetime:
    """Return the time as the tables store it: in UTC, without a time zone, which would need an extension to read."""
    return datetime.now(UTC).replace(tzinfo=None)


class Database:
    """An open database. Values reach SQL only as `$name` parameters or as staged frames, and never as text."""

    def __init__(self, path: Path, connection: duckdb.DuckDBPyConnection | None = None) -> None:
        """Open the file for writing, or else wrap an existing `connection` to it."""
        self.path = path
        self._connection = connection or duckdb.connect(path, config=_CONFIG)
        self._connection.execute("set enable_progress_bar = false")
        if not connection:
            # Trying FSST compression on every name is slow, and a dictionary compresses names just as well.
            # The option cannot go into _CONFIG, because `duckdb.connect` ignores it.
            self._connection.execute("set disabled_compression_methods = 'fsst'")
        self._columns: dict[str, set[str]] = {}
        self._in_transaction = False
        self._staged: pd.DataFrame | None = None

    def close(self) -> None:
        """Close the connection."""
        self._connection.close()

    def execute(self, sql: str, **parameters: Any) -> None:
        """Run one or more statements, and ignore their result."""
        self.rows(sql, **parameters)

    def rows(self, sql: str, **parameters: Any) -> list[tuple[Any, ...]]:
        """Run a query, and return a tuple for each row."""
        with self._result(sql, parameters) as result:
            return result.fetchall()

    def records(self, sql: str, **parameters: Any) -> list[dict[str, Any]]:
        """Run a query, and return a dictionary for each row."""
        with self._result(sql, parameters) as result:
            return as_records(result)

    def value(self, sql: str, **parameters: Any) -> Any:
        """Return the first value of the first row, or None. For an insert or a delete, this is the number of rows."""
        rows = self.rows(sql, **parameters)
        return rows[0][0] if rows else None

    def frame(self, sql: str, **parameters: Any) -> pd.DataFrame:
        """Run a query, and return its rows as a data frame."""
        with self._result(sql, parameters) as result:
            return result.df()

    def arrays(self, sql: str, **parameters: Any) -> dict[str, np.ndarray]:
        """Run a query, and return each column as a plain array. NULL becomes NaN, NaT or None."""
        with self._result(sql, parameters) as result:
            return {name: _unmasked(column) for name, column in result.fetchnumpy().items()}

    @contextmanager
    def _result(self, sql: str, parameters: dict[str, Any]) -> Iterator[duckdb.DuckDBPyConnection]:
        """Run a statement and yield its result. Turn a failure of the disk into a StoreError."""
        # DuckDB finds a frame by the name of the caller's variable. That takes half the time of `register`.
        staged = self._staged  # noqa: F841
        try:
            yield self._connection.execute(sql, parameters or None)
        except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
            raise StoreError(f"Could not use {self.path}: {error}") from error
        except RuntimeError as error:
            if "Query interrupted" in str(error):  # This is how DuckDB reports Ctrl-C.
                raise KeyboardInterrupt from error
            raise

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commit all writes of the block, or none of them. A nested transaction is part of the outer one."""
        if self._in_transaction:
            yield
            return
        self.execute("begin")
        self._in_transaction = True
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):  # After a failed write, there may be nothing left to roll back.
                self._connection.rollback()
            raise
        finally:
            self._in_transaction = False
        self.execute("commit")

    @contextmanager
    def on_one_thread(self) -> Iterator[None]:
        """Use one thread during the block. Long writes then take longer, but need a tenth less processor time."""
        self.execute("set threads = 1")
        try:
            yield
        finally:
            with suppress(duckdb.Error, StoreError):  # A failed write may have closed the database.
                self.execute(f"set threads = {_CONFIG['threads']}")

    @contextmanager
    def staged(self, frame: pd.DataFrame) -> Iterator[None]:
        """Let SQL read `frame` as the table `staged` during the block. DuckDB reads NaN as NULL."""
        self._staged = frame
        try:
            yield
        finally:
            self._staged = None

    def insert(self, table: str, frame: pd.DataFrame) -> int:
        """Append a frame to a private table, and return the number of rows.

        Columns of the frame that the table lacks are ignored.
        """
        if frame.empty:
            return 0
        if table not in self._columns:
            self._columns[table] = {row[0] for row in self.rows(f"describe _cevt.{table}")}
        known_columns = [name for name in frame.columns if name in self._columns[table]]
        if len(known_columns) < len(frame.columns):
            frame = frame[known_columns]
        with self.staged(frame):
            return self.value(f"insert into _cevt.{table} by name from staged")

    def renew_latest(self, table: str, order: str, source: str, track: str = TRACK, **parameters: Any) -> None:
        """Update `latest_TABLE`, which holds the newest row of each key, with the rows that the query `source` selects.

        `order` names the date column, and `track` lists the columns of the key.
        """
        self.execute(
            f"""
            create or replace temp table newest as
            with candidates as (from _cevt.latest_{table} union all by name ({source}))
            select candidates.* from candidates
            semi join (select {track}, max({order}) as {order} from candidates group by all) using ({track}, {order})
            """,
            **parameters,
        )
        self.execute(f"delete from _cevt.latest_{table}; insert into _cevt.latest_{table} by name from newest")


def _unmasked(column: Any) -> np.ndarray:
    """Return a plain array, in which the masked values are NaN, NaT or None."""
    if not isinstance(column, np.ma.MaskedArray):
        return np.asarray(column)
    if column.dtype.kind == "O":
        return np.where(column.mask, None, column.data)  # type: ignore[call-overload]
    if column.dtype.kind == "M":
        return np.ma.filled(column, np.datetime64("NaT"))
    return np.ma.filled(column.astype(float), np.nan)
