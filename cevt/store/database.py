"""A connection to the working file, with the few verbs that the rest of the store is written in."""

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
"""The columns that name a track: one line of forecasts through time."""

_CONFIG: dict[str, Any] = {
    "storage_compatibility_version": "v1.0.0",  # so that DuckDB 1.x opens the published copy
    "autoinstall_known_extensions": False,
    "memory_limit": "400MB",  # DuckDB would otherwise keep a whole backfill in its cache
    "threads": 2,  # each takes memory, and on a large machine they would not all fit in that limit
    "checkpoint_threshold": "64MB",
}


def now() -> datetime:
    """The time as the tables hold it: UTC, with no zone, since reading a zone needs an extension."""
    return datetime.now(UTC).replace(tzinfo=None)


class Database:
    """Values reach SQL only as `$name` parameters or as staged frames, never as text in a statement."""

    def __init__(self, path: Path, connection: duckdb.DuckDBPyConnection | None = None) -> None:
        """With a `connection` to the published copy, it reads that instead."""
        self.path = path
        self._connection = connection or duckdb.connect(path, config=_CONFIG)
        self._connection.execute("set enable_progress_bar = false")
        if not connection:  # trying FSST on every name is slow, and a dictionary does as well; `connect` ignores this
            self._connection.execute("set disabled_compression_methods = 'fsst'")
        self._columns: dict[str, set[str]] = {}
        self._in_transaction = False

    def close(self) -> None:
        self._connection.close()

    def execute(self, sql: str, **parameters: Any) -> None:
        self.rows(sql, **parameters)

    def rows(self, sql: str, **parameters: Any) -> list[tuple[Any, ...]]:
        with self._result(sql, parameters) as result:
            return result.fetchall()

    def records(self, sql: str, **parameters: Any) -> list[dict[str, Any]]:
        with self._result(sql, parameters) as result:
            return as_records(result)

    def value(self, sql: str, **parameters: Any) -> Any:
        """The first column of the first row; for an insert or a delete, the number of rows."""
        rows = self.rows(sql, **parameters)
        return rows[0][0] if rows else None

    def frame(self, sql: str, **parameters: Any) -> pd.DataFrame:
        with self._result(sql, parameters) as result:
            return result.df()

    def arrays(self, sql: str, **parameters: Any) -> dict[str, np.ndarray]:
        """Each column as a plain array, with NULL as NaN, NaT or None."""
        with self._result(sql, parameters) as result:
            return {name: _unmasked(column) for name, column in result.fetchnumpy().items()}

    @contextmanager
    def _result(self, sql: str, parameters: dict[str, Any]) -> Iterator[duckdb.DuckDBPyConnection]:
        try:
            yield self._connection.execute(sql, parameters or None)
        except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
            raise StoreError(f"Could not use {self.path}: {error}") from error
        except RuntimeError as error:
            if "Query interrupted" in str(error):  # DuckDB's word for Ctrl-C, which must not pass for a failure
                raise KeyboardInterrupt from error
            raise

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """One inside another is part of it."""
        if self._in_transaction:
            yield
            return
        self.execute("begin")
        self._in_transaction = True
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):  # after a failed write there may be nothing left to roll back
                self._connection.rollback()
            raise
        finally:
            self._in_transaction = False
        self.execute("commit")

    @contextmanager
    def on_one_thread(self) -> Iterator[None]:
        """Long writes then take longer, and a tenth less processor time."""
        self.execute("set threads = 1")
        try:
            yield
        finally:
            with suppress(duckdb.Error, StoreError):  # a failed write may have closed the database
                self.execute(f"set threads = {_CONFIG['threads']}")

    @contextmanager
    def staged(self, frame: pd.DataFrame) -> Iterator[None]:
        """Lets SQL read `frame` as the table `staged`. DuckDB reads a NaN in it as NULL."""
        self._connection.register("staged", frame)
        try:
            yield
        finally:
            with suppress(duckdb.Error):  # in an aborted transaction, the rollback drops it
                self._connection.unregister("staged")

    def insert(self, table: str, frame: pd.DataFrame) -> int:
        """Appends those columns of `frame` that the private table has."""
        if frame.empty:
            return 0
        if table not in self._columns:
            self._columns[table] = {row[0] for row in self.rows(f"describe _cevt.{table}")}
        with self.staged(frame[[name for name in frame.columns if name in self._columns[table]]]):
            return self.value(f"insert into _cevt.{table} by name from staged")

    def renew_latest(self, table: str, order: str, source: str, track: str = TRACK, **parameters: Any) -> None:
        """Brings the copy of each track's newest row in `table` up to date with the rows that `source` selects."""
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
    if not isinstance(column, np.ma.MaskedArray):
        return np.asarray(column)
    if column.dtype.kind == "O":
        return np.where(column.mask, None, column.data)  # type: ignore[call-overload]
    if column.dtype.kind == "M":
        return np.ma.filled(column, np.datetime64("NaT"))
    return np.ma.filled(column.astype(float), np.nan)
