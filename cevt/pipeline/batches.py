"""Committing in pieces: few enough to be quick, and small enough that memory is flat and a kill loses little."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

Parts = Mapping[str, pd.DataFrame]
"""Rows for several tables, by table, that must be committed together."""

ROWS_PER_COMMIT = 50_000


def batches(pieces: Iterable[Parts]) -> Iterator[dict[str, pd.DataFrame]]:
    """The pieces, joined table by table until there are enough rows for a commit. No piece is split."""
    gathered: dict[str, list[pd.DataFrame]] = defaultdict(list)
    rows = 0
    for piece in pieces:
        for table, frame in piece.items():
            if len(frame):
                gathered[table].append(frame)
                rows += len(frame)
        if rows >= ROWS_PER_COMMIT:
            yield _joined(gathered)
            gathered, rows = defaultdict(list), 0
    if rows:
        yield _joined(gathered)


def _joined(gathered: Mapping[str, list[pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    return {table: pd.concat(frames, ignore_index=True) for table, frames in gathered.items()}


def repeated(text: str, times: int) -> pd.Categorical:
    """A column of one name, which DuckDB reads far faster than a column of Python strings."""
    return pd.Categorical.from_codes(np.zeros(times, dtype=np.int8), pd.Index([text]))


def stack(names: Sequence[str], parts: Mapping[tuple[Any, ...], Mapping[str, np.ndarray]]) -> pd.DataFrame:
    """One frame from each key's columns, with the key in the columns `names`."""
    if not parts:
        return pd.DataFrame()
    lengths = [len(next(iter(columns.values()))) for columns in parts.values()]
    keys = {
        name: pd.Categorical(values).repeat(lengths) if isinstance(values[0], str) else np.repeat(values, lengths)
        for name, values in zip(names, zip(*parts, strict=True), strict=True)
    }
    first = next(iter(parts.values()))
    values = {name: np.concatenate([columns[name] for columns in parts.values()]) for name in first}
    return pd.DataFrame(keys | values, copy=False)
