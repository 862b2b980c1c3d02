"""`cevt.monitor_range`: a monitor that takes each day's high and low as evidence.

A day's true range says more about that day's volatility than its return does, so this CUSUM notices a VaR that is too
low in about half the time of the two-sided monitor.

    u = true range / (usual ratio of range to volatility × the volatility that the VaR implies)
    each day adds 4·(0.2·min(u, 2.5) − ln 1.25)

A correct forecast gives u a mean of about 1. A day without a usable range adds the normal log-likelihood ratio of
its return instead, so that a bad bar neither raises an alarm nor hides one.
`python -m benchmarks.range_monitor` measures the result.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cevt.backtests.monitors import RANGE_ALARM_SCORE, accumulate_scores
from cevt.conventions import check_level, moves_of
from cevt.errors import InputError
from cevt.inputs import as_bars, as_daily_table, check_forecasts
from cevt.inputs.dates import read_timestamps

BEST_LEVEL = 0.975
"""At this level, VaR is about twice the volatility for thin and for fat tails alike. Other levels assume more."""

_RATIO_DAYS = 1461
"""The usual ratio of range to volatility is measured over this many calendar days before each day."""
FEWEST_RANGES = 100
"""The usual ratio needs this many usable ranges."""
_RECENT_DAYS = 30
_MOST_TIMES_RECENT_MOVE = 5
"""A range is doubtful if it goes beyond the day's own move by more than this many of the recent mean moves."""
_TYPICAL_RATIO = 1.5
"""A range is roughly this many times the volatility. The figure only sets the weight of each earlier day."""
_LARGEST_MOVE = 4
"""No move counts as more than this many times the volatility."""
HISTORY_DAYS = _RATIO_DAYS + 4 * _RECENT_DAYS
"""A day's evidence depends on the bars of at most this many calendar days before it."""

_DEGREES = 6
_DEVIATION_OF_T = math.sqrt(_DEGREES / (_DEGREES - 2))
_SCALE = 1.25
"""Under the alternative, moves are this many times as large as forecast."""
_RANGE_WEIGHT = 4
"""The weight of a range's evidence. It is the shape of the gamma distribution that is assumed for u."""
_LARGEST_U = 2.5


def monitor_range(bars: Any, var: ArrayLike, level: float = 0.975) -> pd.DataFrame:
    """Check VaR forecasts against each day's high and low, and raise an alarm when they have become too low.

    The monitor is built to be read every day, and it weighs falls and rises together. A day whose range is missing,
    flat or doubtful is judged by its close alone, and so is each day until there have been 100 usable ranges.

    Parameters
    ----------
    bars : DataFrame
        The columns `close`, `high` and `low` by date, as `cevt.read_prices(..., ranges=True)` returns them. Include
        the four years before the first VaR if you have them.
    var : Series
        The one-day VaR as a positive loss, in 100 × log returns, indexed by the day that it is for. Where the long
        and the short VaR differ, pass their mean.
    level : float, default 0.975
        The confidence level of `var`. The monitor assumes the tails of a Student-t(6) distribution, which matters
        more the further the level is from 0.975.

    Returns
    -------
    DataFrame
        One row for each date that has both a VaR and a return of one session. The columns are:

        - `score`: the evidence so far that the risk is understated. It is never negative.
        - `alarm`: whether the score has reached 9. It then starts again from 0.

    Raises
    ------
    InputError
        If `bars` has no high and low, `var` has no dates or the wrong sign, or the two have no day in common.

    Examples
    --------
    A VaR that stays at 1.3% is too low for the summer of 2007.

    >>> import cevt
    >>> import pandas as pd
    >>> from arch.data import sp500
    >>> bars = sp500.load()
    >>> var = pd.Series(1.3, index=bars["2007-01":"2007-08"].index)
    >>> cevt.monitor_range(bars, var).query("alarm").round(1)
                score  alarm
    Date
    2007-08-06   10.0   True
    2007-08-21    9.0   True
    """
    level = check_level(level)
    bars = as_bars(bars)
    if "high" not in bars:
        raise InputError("`bars` needs the columns high and low. Without them, use cevt.monitor or cevt.monitor_var.")
    var_by_date = _as_var_by_date(var)
    moves = measure_moves(bars).dropna(subset="move")
    days = moves.join(var_by_date, how="inner")
    if days.empty:
        raise InputError("There is nothing to monitor: no day has both a return in `bars` and a VaR.")
    check_forecasts(days.assign(loss=days["move"]))
    scores, alarms = extend_range_monitor(days, days["var"].to_numpy(), level)
    return pd.DataFrame({"score": scores, "alarm": alarms}, index=days.index)


def _as_var_by_date(var: ArrayLike) -> pd.Series:
    table = as_daily_table(var=var).dropna()
    dates = read_timestamps("var", table.index)
    if dates is None:
        raise InputError("`var` must be a Series indexed by the date that each VaR is for.")
    return table["var"].set_axis(pd.DatetimeIndex(dates).normalize())


def measure_moves(bars: pd.DataFrame) -> pd.DataFrame:
    """Return two measures of how far each day moved, and the ratio that makes them comparable.

    `move` is the absolute return, and is NaN across a gap. `range` is the true range, and is NaN if it is not usable.
    `usual_ratio` is the ratio of range to volatility on earlier days, and is NaN if they had too few usable ranges.
    """
    dates = bars.index.to_numpy()
    daily = moves_of(bars)
    moves = np.where(daily["sessions"] > 1, np.nan, np.abs(daily["log_return"]))
    ranges = _usable_ranges(dates, moves, daily["true_range"].to_numpy())
    columns = {"move": moves, "range": ranges, "usual_ratio": _usual_ratio(dates, moves, ranges)}
    return pd.DataFrame(columns, index=bars.index)


def _usual_ratio(dates: np.ndarray, moves: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """Return the mean range of the earlier days, over the root mean square of their moves.

    Each day is first divided by the volatility of the month before it, so that a crisis does not dominate the ratio.
    """
    daily_volatility = np.where(np.isnan(ranges), moves, ranges / _TYPICAL_RATIO)
    volatility = np.maximum(_mean_of_earlier(dates, daily_volatility, _RECENT_DAYS), moves / _LARGEST_MOVE)
    volatility[np.isnan(ranges) | (volatility == 0)] = np.nan
    mean_range = _mean_of_earlier(dates, ranges / volatility, _RATIO_DAYS)
    mean_square = _mean_of_earlier(dates, (moves / volatility) ** 2, _RATIO_DAYS)
    has_enough = _sum_of_earlier(dates, ~np.isnan(volatility), _RATIO_DAYS) >= FEWEST_RANGES
    return mean_range / np.sqrt(np.where(has_enough & (mean_square > 0), mean_square, np.nan))


def _usable_ranges(dates: np.ndarray, moves: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """Return the ranges, with NaN for those that are made up from the closes or are doubtfully wide."""
    beyond_move = ranges - moves
    # A real range seldom equals the move on two days running. One that is made from the closes always does.
    equals_move = beyond_move < 1e-6
    is_made_up = equals_move & np.append(False, equals_move[:-1])
    recent_move = _mean_of_earlier(dates, moves, _RECENT_DAYS)
    is_plausible = beyond_move <= _MOST_TIMES_RECENT_MOVE * recent_move
    return np.where(is_plausible & ~is_made_up, ranges, np.nan)


def _mean_of_earlier(dates: np.ndarray, values: np.ndarray, calendar_days: int) -> np.ndarray:
    """Return, for each date, the mean of the values in that many calendar days before it, or NaN if there are none."""
    count = _sum_of_earlier(dates, ~np.isnan(values), calendar_days)
    return _sum_of_earlier(dates, values, calendar_days) / np.where(count > 0, count, np.nan)


def _sum_of_earlier(dates: np.ndarray, values: np.ndarray, calendar_days: int) -> np.ndarray:
    """Return, for each date, the sum of the values in that many calendar days before it. NaN counts as 0."""
    # Whole millionths add up without rounding, so a sum does not depend on where the history starts.
    millionths = np.rint(np.nan_to_num(values) * 1e6).astype(np.int64)
    totals = np.append(0, millionths.cumsum())
    first_rows = dates.searchsorted(dates - np.timedelta64(calendar_days, "D"))
    return (totals[:-1] - totals[first_rows]) / 1e6


def extend_range_monitor(
    moves: pd.DataFrame, var: np.ndarray, level: float, score: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return each new day's score and alarm, given its row of `measure_moves` and its VaR."""
    from scipy.special import stdtrit

    # A VaR that is not positive says nothing about the size of a move, so its day adds nothing.
    volatility = np.where(var > 0, var, np.nan) * _DEVIATION_OF_T / stdtrit(_DEGREES, level)

    u = np.minimum(moves["range"].to_numpy() / (moves["usual_ratio"].to_numpy() * volatility), _LARGEST_U)
    from_range = _RANGE_WEIGHT * ((1 - 1 / _SCALE) * u - math.log(_SCALE))

    z = np.minimum(moves["move"].to_numpy() / volatility, _LARGEST_MOVE)
    from_close = (1 - 1 / _SCALE**2) * z**2 / 2 - math.log(_SCALE)

    increments = np.where(np.isnan(from_range), from_close, from_range)
    return accumulate_scores(np.nan_to_num(increments), score, RANGE_ALARM_SCORE)
