"""Convert the quantities in the snapshots to the newest shares, by finding which of them came before each split."""

import math

import numpy as np
import pandas as pd

from cevt.portfolios.actions.records import NEAR_DAYS, Split

_LATEST_EXACT_CHANGE = 60
"""A split's date may be inexact. So a quantity that changes by its exact ratio up to this many days later shows it."""
_EXACT = 0.01


def in_newest_shares(rows: pd.DataFrame, splits: tuple[Split, ...], all_dates: pd.DatetimeIndex) -> np.ndarray:
    """Return the quantities of one holding's rows in the shares after all the splits.

    The rows are in order of date, and `all_dates` are those of all the portfolio's snapshots.
    """
    quantities = rows["quantity"].to_numpy(dtype=float, copy=True)
    dates = rows["date"].to_numpy("datetime64[D]")
    fixed_on = np.full(len(rows), "NaT", "datetime64[D]")
    if "fixed_on" in rows:
        fixed_on = rows["fixed_on"].to_numpy("datetime64[D]")
    is_fixed = ~np.isnat(fixed_on)
    # A number in the settings counts the shares of the day on which it was first seen.
    stated_on = np.where(is_fixed, fixed_on, dates)
    was_sold_between = np.diff(all_dates.get_indexer(pd.DatetimeIndex(rows["date"]))) > 1
    for split in reversed(splits):
        with np.errstate(all="ignore"):
            changes = np.where(was_sold_between, np.nan, np.log(quantities[1:] / quantities[:-1]))
        is_old = np.arange(len(rows)) < _count_old_rows(stated_on, changes, is_fixed, split)
        if not split.was_seen_live:
            is_old &= ~is_fixed
        quantities[is_old] *= split.ratio
    return quantities


def _count_old_rows(dates: np.ndarray, changes: np.ndarray, is_fixed: np.ndarray, split: Split) -> int:
    """Return how many of the first rows count the shares from before a split.

    `changes` are the logarithms of each quantity over the one before. They count for more than the split's date,
    because a custodian may book a split some days early or late.
    """
    days_after = (dates - np.datetime64(split.date)).astype(int)
    rows_before = int((days_after < 0).sum())
    size = abs(math.log(split.ratio))
    misses = np.abs(changes - math.log(split.ratio))

    is_near = (days_after[:-1] <= NEAR_DAYS) & (misses < size / 3)
    is_exact = (days_after[:-1] <= _LATEST_EXACT_CHANGE) & (misses < min(_EXACT, size / 3))
    matches = np.flatnonzero((days_after[1:] >= -NEAR_DAYS) & (is_near | is_exact))
    if len(matches):
        return int(matches[misses[matches].argmin()]) + 1

    goes_on_unchanged = 0 < rows_before < len(dates) and abs(changes[rows_before - 1]) < size / 3
    if not goes_on_unchanged or is_fixed.any():
        return rows_before
    # Either the custodian has yet to book the split, or the file has counted new shares all along.
    return len(dates) if days_after[-1] <= NEAR_DAYS else 0
