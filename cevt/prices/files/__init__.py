"""Closes from a file."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from cevt.errors import InputError


def read_prices(path: str | Path, column: str | None = None, where: Mapping[str, str] | None = None) -> pd.Series:
    """The closes in a CSV file, plain or compressed, by date."""
    try:
        table = pd.read_csv(path, float_precision="round_trip")
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    for key, value in (where or {}).items():
        table = table[table[key] == value]
    names = {name.casefold(): name for name in table.columns}
    name = column or names.get("adj close") or names.get("close")
    if name not in table.columns:
        raise InputError(f"{path}: set `column` to one of {list(table.columns[1:])}.")
    dates = pd.DatetimeIndex(pd.to_datetime(table.iloc[:, 0]), name="date")
    return pd.Series(table[name].to_numpy(float), index=dates, name="close").dropna().sort_index()
