"""`cevt.backtest`: the backtests of one forecast key (a series, model, side and level), as they stand on each day.

Every statistic is a function of a few running sums, which are called the tallies. A sum over the last 250 days is the
difference between two days' tallies. So a new day needs the last 250 rows, and nothing older.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cevt.backtests import coverage, shortfall, zones
from cevt.backtests.zones import WINDOW as WINDOW
from cevt.conventions import check_level, expected_rate
from cevt.errors import InputError
from cevt.inputs import as_daily_table, check_forecasts

TALLIES = (
    "n",
    "breaches",
    "n01",
    "n10",
    "n11",
    "breach",
    "shortfall_sum",
    "violation_sum",
    "tick_sum",
    "fz0_sum",
    "fz0_n",
)
"""The columns that `extend_backtest` continues from.

`breach` says whether that day was a breach. The others are sums, over all days so far, of the `_daily_terms`.
"""

_PUBLIC_TALLIES = ("n", "breaches")

Columns = dict[str, np.ndarray]


def backtest(
    loss: ArrayLike,
    var: ArrayLike,
    level: float = 0.99,
    es: ArrayLike | None = None,
    tail_probability: ArrayLike | None = None,
) -> pd.DataFrame:
    """Backtest one-day VaR and ES forecasts, and return the tests as they stood on each day.

    Pass one model, side and level at a time, with each forecast in the row of the loss that it was made for. Input
    with dates is sorted by them. Other input must be oldest first.

    Parameters
    ----------
    loss : array-like
        Each day's loss. A loss is positive, and a gain is negative.
    var : array-like or float
        The VaR that was forecast for each loss, as a positive loss in the same units.
    level : float, default 0.99
        The confidence level of `var` and `es`.
    es : array-like or float, optional
        The ES that was forecast for each loss. Without it, the Z2 and FZ0 columns and `es_zone` are missing values.
    tail_probability : array-like, optional
        The probability that each forecast gave to a loss at least as large as the one that followed. Without it, the
        Du–Escanciano columns are NaN.

    Returns
    -------
    DataFrame
        One row for each day that has both a loss and a VaR, so the last row is the result for the whole sample. The
        rows keep the index of the Series that was given, or else their positions. A small p-value rejects the model.

        These columns cover all days so far:

        - `n`, `breaches`: the number of scored days, and of those on which the loss was larger than the VaR.
        - `kupiec_lr`, `kupiec_p`: Kupiec's test of the number of breaches.
        - `binomial_p`: the exact test of the same number. It is NaN once more than 15 breaches are expected.
        - `independence_lr`, `independence_p`: Christoffersen's test of whether a breach depends on the day before.
        - `christoffersen_lr`, `christoffersen_p`: his test of conditional coverage, which joins it with Kupiec's.
        - `z2`: Acerbi and Székely's statistic. It is near 0 if the ES is right, and negative if it is too low.
        - `du_escanciano_z`, `du_escanciano_p`: Du and Escanciano's test. z is positive if the ES is too low.
        - `tick_loss`: the mean quantile loss. Of two models, the one with the lower value has the better VaR.
        - `fz0_loss`: the mean FZ0 loss, which scores VaR and ES together in the same way.

        These cover the last 250 days. All but the first are missing until there are 250:

        - `breaches_250`: the number of breaches.
        - `kupiec_p_250`, `binomial_p_250`, `christoffersen_p_250`, `z2_250`, `du_escanciano_p_250`: as above.
        - `zone`: the Basel traffic light, which is "green", "yellow" or "red".
        - `multiplier`: the Basel capital multiplier, from 3 to 4. It is given only at the level 0.99.
        - `es_zone`: Acerbi and Székely's traffic light for the ES. It is given only at the level 0.975.

    Raises
    ------
    InputError
        If no day has both a loss and a VaR, the arguments do not line up, or VaR or ES has the wrong sign.

    Examples
    --------
    >>> import cevt
    >>> from arch.data import sp500
    >>> rows = cevt.roll(sp500.load()["Close"], "riskmetrics", window=250, levels=0.99)
    >>> long = rows.query("side == 'long'").set_index("date")
    >>> tests = cevt.backtest(long["loss"], long["var"], level=0.99, es=long["es"])
    >>> tests[["n", "breaches", "kupiec_p", "breaches_250", "zone"]].tail(1).round(3)
                   n  breaches  kupiec_p  breaches_250    zone
    date
    2018-12-31  4780       102       0.0             8  yellow
    """
    level = check_level(level)
    if var is None:
        raise InputError("var must hold a value for each day, not None.")
    days = as_daily_table(loss=loss, var=var, es=es, tail_probability=tail_probability)
    days = days.dropna(subset=["loss", "var"])
    if days.empty:
        raise InputError("There is nothing to backtest: no day has both a loss and a VaR.")
    days = days.dropna(axis="columns", how="all")
    check_forecasts(days)

    arrays = {name: days[name].to_numpy() for name in days}
    columns = extend_backtest(None, level=level, **arrays)
    public = {name: column for name, column in columns.items() if name in _PUBLIC_TALLIES or name not in TALLIES}
    return pd.DataFrame(public, index=days.index).astype({"zone": "str", "es_zone": "str"})


def extend_backtest(
    stored: Mapping[str, np.ndarray] | None,
    loss: np.ndarray,
    var: np.ndarray,
    level: float,
    es: np.ndarray | None = None,
    tail_probability: np.ndarray | None = None,
) -> Columns:
    """Return the tallies and statistics of some new days, each of which has a loss and a VaR.

    `stored` holds the `TALLIES` of the last `WINDOW` rows, oldest first, or of all rows if there are fewer. The result
    is the same to the last bit, however the days are split between calls.

    Several forecast keys with the same number of new days can be tested at once, as the rows of matrices. `stored`
    must then have exactly `WINDOW` columns.
    """
    rate = expected_rate(level)
    earlier = _pad_to_window(stored, np.shape(loss)[:-1])
    terms = _daily_terms(earlier, np.asarray(loss, float), np.asarray(var, float), es, tail_probability, rate)

    history = {}
    for name in TALLIES:
        if name == "breach":
            history[name] = np.concatenate([earlier[name].astype(bool), terms[name]], axis=-1)
        else:
            history[name] = _continue_sum(earlier[name], terms[name])
    new_tallies = {name: column[..., WINDOW:] for name, column in history.items()}
    return new_tallies | _test_all_days(new_tallies, rate) | _test_last_window(history, level)


def _pad_to_window(stored: Mapping[str, np.ndarray] | None, batch_shape: tuple[int, ...]) -> Columns:
    """Return exactly `WINDOW` days of tallies, with zeros for the days before the first.

    `batch_shape` is the number of forecast keys that are tested at once, and is empty for a single one.
    """
    if not stored or not len(stored["n"]):
        return dict.fromkeys(TALLIES, np.zeros((*batch_shape, WINDOW)))
    if batch_shape:
        return dict(stored)
    rows_given = len(stored["n"])
    rows_needed = min(int(stored["n"][-1]), WINDOW)
    if rows_given < rows_needed:
        raise InputError(f"Resuming a backtest takes its last {rows_needed} rows, not {rows_given}.")
    padding = np.zeros(WINDOW - rows_needed)
    return {name: np.concatenate([padding, stored[name][-rows_needed:]]) for name in TALLIES}


def _daily_terms(
    earlier: Columns,
    loss: np.ndarray,
    var: np.ndarray,
    es: np.ndarray | None,
    tail_probability: np.ndarray | None,
    rate: float,
) -> Columns:
    """Return what each new day adds to each tally."""
    breach = loss > var
    last_stored_breach = earlier["breach"][..., -1:] > 0
    breach_yesterday = np.concatenate([last_stored_breach, breach], axis=-1)[..., :-1]
    days_before = np.arange(loss.shape[-1]) + earlier["n"][..., -1:]

    fz0 = shortfall_ratio = violation = np.full(loss.shape, np.nan)
    if es is not None:
        es = np.asarray(es, float)
        fz0 = shortfall.fz0_loss(loss, var, es, rate)
        shortfall_ratio = shortfall.shortfall_ratio(loss, var, es)
    if tail_probability is not None:
        violation = shortfall.violation(np.asarray(tail_probability), breach, rate)
    has_fz0 = np.isfinite(fz0)

    return {
        "n": np.ones(loss.shape, dtype=bool),
        "breaches": breach,
        "n01": (days_before > 0) & ~breach_yesterday & breach,
        "n10": breach_yesterday & ~breach,
        "n11": breach_yesterday & breach,
        "breach": breach,
        "shortfall_sum": shortfall_ratio,
        "violation_sum": violation,
        "tick_sum": shortfall.tick_loss(loss, var, rate),
        "fz0_sum": np.where(has_fz0, fz0, 0.0),
        "fz0_n": has_fz0,
    }


def _continue_sum(earlier_sums: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Return the earlier values of a running sum, followed by its value after each of the new terms."""
    sums = np.concatenate([earlier_sums, terms], axis=-1)
    # The terms are added to the last stored sum one by one, so the rounding is the same for any split of the days.
    from_last_stored = sums[..., WINDOW - 1 :]
    np.cumsum(from_last_stored, axis=-1, out=from_last_stored)
    return sums.astype(np.int64) if terms.dtype == bool else sums


def _test_all_days(tallies: Columns, rate: float) -> Columns:
    """Return the statistics that cover all days up to each new day."""
    n, breaches = tallies["n"], tallies["breaches"]
    kupiec_lr = coverage.kupiec_lr(breaches, n, rate)
    independence_lr = coverage.independence_lr(tallies["n01"], tallies["n10"], tallies["n11"], n - 1)
    du_escanciano_z = shortfall.du_escanciano_z(tallies["violation_sum"], n, rate)
    return {
        "kupiec_lr": kupiec_lr,
        "kupiec_p": coverage.chi2_1_p(kupiec_lr),
        "binomial_p": coverage.binomial_p(breaches, n, rate),
        "independence_lr": independence_lr,
        "independence_p": coverage.chi2_1_p(independence_lr),
        "christoffersen_lr": kupiec_lr + independence_lr,
        "christoffersen_p": coverage.chi2_2_p(kupiec_lr + independence_lr),
        "z2": shortfall.z2(tallies["shortfall_sum"], n, rate),
        "du_escanciano_z": du_escanciano_z,
        "du_escanciano_p": shortfall.two_sided_p(du_escanciano_z),
        "tick_loss": tallies["tick_sum"] / n,
        "fz0_loss": tallies["fz0_sum"] / np.where(tallies["fz0_n"] > 0, tallies["fz0_n"], np.nan),
    }


def _test_last_window(history: Columns, level: float) -> Columns:
    """Return the statistics that cover the `WINDOW` days up to each new day."""

    def recent_sum(name: str, days: int = WINDOW) -> np.ndarray:
        return history[name][..., WINDOW:] - history[name][..., WINDOW - days : -days]

    rate = expected_rate(level)
    by_breaches = _tabulate_by_breaches(level)
    breaches = recent_sum("breaches")
    pairs = WINDOW - 1
    independence_lr = coverage.independence_lr(
        recent_sum("n01", pairs), recent_sum("n10", pairs), recent_sum("n11", pairs), pairs
    )
    z2 = shortfall.z2(recent_sum("shortfall_sum"), WINDOW, rate)
    du_escanciano_z = shortfall.du_escanciano_z(recent_sum("violation_sum"), WINDOW, rate)
    statistics = {
        "kupiec_p_250": by_breaches["kupiec_p"][breaches],
        "binomial_p_250": by_breaches["binomial_p"][breaches],
        "christoffersen_p_250": coverage.chi2_2_p(by_breaches["kupiec_lr"][breaches] + independence_lr),
        "z2_250": z2,
        "du_escanciano_p_250": shortfall.two_sided_p(du_escanciano_z),
        "zone": by_breaches["zone"][breaches],
        "multiplier": by_breaches["multiplier"][breaches],
        "es_zone": zones.es_zone(z2) if level == zones.ES_ZONE_LEVEL else np.full(z2.shape, None),
    }
    too_few_days = history["n"][..., WINDOW:] < WINDOW
    for column in statistics.values():
        column[too_few_days] = None if column.dtype == object else np.nan
    return {"breaches_250": breaches} | statistics


@lru_cache(maxsize=32)
def _tabulate_by_breaches(level: float) -> Columns:
    """Return the statistics that depend only on a window's number of breaches, for every number from 0 to `WINDOW`."""
    breaches = np.arange(WINDOW + 1)
    rate = expected_rate(level)
    kupiec_lr = coverage.kupiec_lr(breaches, WINDOW, rate)
    return {
        "kupiec_lr": kupiec_lr,
        "kupiec_p": coverage.chi2_1_p(kupiec_lr),
        "binomial_p": coverage.binomial_p(breaches, WINDOW, rate),
        "zone": zones.zone(breaches, rate),
        "multiplier": zones.multiplier(breaches) if level == zones.MULTIPLIER_LEVEL else np.full(WINDOW + 1, np.nan),
    }
