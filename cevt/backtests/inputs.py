"""Checks on the daily figures that users hand to the public functions."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cevt.errors import InputError


def daily_table(**columns: ArrayLike | None) -> pd.DataFrame:
    """The arguments that are not None as columns of floats, under the index of those that are Series.

    Any but the first may be one number for all days. Missing values become NaN.
    """
    given = {name: values for name, values in columns.items() if values is not None}
    first = next(iter(columns))
    arrays = {name: _floats(name, values) for name, values in given.items()}
    if first not in arrays or arrays[first].ndim == 0:
        raise InputError(f"{first} must hold a value for each day, not {columns[first]!r}.")
    days = len(arrays[first])
    for name, array in arrays.items():
        if array.ndim and len(array) != days:
            raise InputError(f"{first} and {name} must have the same length, not {days} and {len(array)}.")
    indexes = {name: values.index for name, values in given.items() if isinstance(values, pd.Series | pd.DataFrame)}
    return pd.DataFrame(arrays, index=_common_index(indexes) if indexes else pd.RangeIndex(days))


def check_probabilities(tail_probability: pd.Series) -> None:
    """Refuse values outside [0, 1]."""
    outside = tail_probability[(tail_probability < 0) | (tail_probability > 1)]
    if len(outside):
        raise InputError(
            f"tail_probability must lie between 0 and 1, but is {outside.iloc[0]:g} at {outside.index[0]}."
        )


def check_forecasts(days: pd.DataFrame) -> None:
    """Refuse forecasts that follow another convention. A few odd days pass: a strong drift can make a VaR negative."""
    for name in days.columns.intersection(["var", "es"]):
        if (days[name] < 0).sum() > days[name].count() / 2:
            raise InputError(
                f"{name} is negative on most days, but VaR and ES are losses here, so positive. "
                f"If it is a quantile of returns, pass -{name}, and minus the returns as loss."
            )
    if "es" in days and (days["es"] < days["var"]).sum() > days["es"].count() / 2:
        raise InputError("es is below var on most days, but ES is the mean loss beyond the VaR. Are the two swapped?")
    if "tail_probability" in days:
        check_probabilities(days["tail_probability"])


def _floats(name: str, values: ArrayLike) -> np.ndarray:
    try:
        raw = np.asarray(values)
        array = np.where(pd.isna(raw), np.nan, raw).astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers only.") from None
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim > 1:
        raise InputError(f"{name} must have one value a day, not the shape {array.shape}. Pass one column at a time.")
    if np.isinf(array).any():
        position = np.flatnonzero(np.isinf(array))[0]
        raise InputError(f"{name} is infinite at position {position}. Give a number, or NaN where there is none.")
    return array


def _common_index(indexes: dict[str, pd.Index]) -> pd.Index:
    (first, index), *others = indexes.items()
    for name, other in others:
        if not index.equals(other):
            raise InputError(
                f"{first} and {name} have different indexes. Align them first, each forecast under the day of its loss."
            )
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        dates = index.dropna()
        if dates.has_duplicates:
            raise InputError(
                f"{first} has {dates[dates.duplicated()][0]} more than once. Pass one model, side and level at a time."
            )
        if not dates.is_monotonic_increasing:
            raise InputError(f"The dates of {first} must run from oldest to newest. Sort them with sort_index().")
    return index
