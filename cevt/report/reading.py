"""The page's connection to the published database."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cevt.errors import StoreError
from cevt.store.published import connect, records

# DuckDB keeps every block that it has read until it nears this limit. No query here needs more than one series.
_MEMORY = "256MB"

Reader = Any
"""A connection from `cevt.store.published`: only the store may import DuckDB and name its type."""


@contextmanager
def open_reader(database: Path) -> Iterator[Reader]:
    """One connection serves the whole page, so that a run which publishes meanwhile cannot mix two days in it."""
    with connect(database) as reader:
        reader.execute(f"set memory_limit = '{_MEMORY}'; set threads = 2; set temp_directory = ''")
        if not records(reader, "from information_schema.tables where table_name = 'latest_forecasts'"):
            raise StoreError(f"{database} is not a cevt database. Set `database` to the file that `cevt run` makes.")
        yield reader
