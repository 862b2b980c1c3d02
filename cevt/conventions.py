"""The definitions of returns, losses, levels and flags that every part of cevt shares.

NumPy and pandas are imported inside the functions. The settings import this module, and reading them should be quick.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Real
from typing import TYPE_CHECKING

from cevt.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

LOSS_SIGN = {"long": -1.0, "short": 1.0}
"""A return is multiplied by this to give the loss of each side."""

DEFAULT_LEVELS = (0.95, 0.975, 0.99)

HOLE_DAYS = 14
"""Two closes that are more calendar days apart than this have a hole between them.

A hole is a gap that is too long to be a holiday, so it is recognised without a calendar. The return across it is not a
one-day outcome.
"""

FLAGS_BY_SERIOUSNESS = ("corrected", "held", "doubtful", "stale", "gap", "incomplete")
"""The flags, with the most serious first. A forecast with several issues carries the first flag that applies.

The flag "held" is about a quarantined close, and not about a holding.
"""


def log_returns(closes: pd.Series) -> pd.Series:
    """Return 100 × the logarithm of each close over the close before it.

    Parameters
    ----------
    closes : Series or array-like
        Positive prices, with NaN for a missing one. Closes with dates are sorted by them. Others must be oldest first.

    Returns
    -------
    Series
        One return for each close, under the close's own label, with the name `log_return`. It is NaN for the first
        close, for a missing close, and for a close that comes more than 14 days after the one before. The return
        after a missing close is measured from the last close that is known.

    Raises
    ------
    InputError
        If a close is not a positive number, or a date appears twice.

    Examples
    --------
    >>> import pandas as pd
    >>> from cevt.conventions import log_returns
    >>> closes = pd.Series([100, 102, None, 99], index=pd.bdate_range("2024-01-01", periods=4))
    >>> log_returns(closes).round(2).tolist()
    [nan, 1.98, nan, -2.99]
    """
    import numpy as np
    import pandas as pd

    from cevt.inputs import as_labelled_closes, warn_caller

    column = as_labelled_closes(closes)
    known = np.flatnonzero(~np.isnan(column.values))
    later, earlier = known[1:], known[:-1]
    returns = np.full(len(column.values), np.nan)
    returns[later] = 100 * np.log(column.values[later] / column.values[earlier])

    if column.timestamps is not None:
        days_apart = np.diff(column.timestamps[known].astype("datetime64[D]")).astype(int)
        after_hole = days_apart > HOLE_DAYS
        returns[later[after_hole]] = np.nan
        if len(after_hole) > 3 and after_hole.mean() > 0.5:
            warn_caller(
                f"Most closes are over {HOLE_DAYS} days apart, as monthly ones are, and so have no daily return."
            )
    return pd.Series(returns, index=column.labels, name="log_return")


def true_ranges(bars: pd.DataFrame) -> np.ndarray:
    """Return each day's true range in percent, or NaN if it has no high and low.

    The true range runs from the lowest to the highest of the day's prices and the previous close. It does not use the
    open, which vendors often fake.
    """
    import numpy as np

    close, high, low = (bars[name].to_numpy(dtype=float) for name in ("close", "high", "low"))
    before = np.append(np.nan, close[:-1])[: len(close)]
    return 100 * np.log(np.maximum(high, before) / np.minimum(low, before))


def sessions_spanned(dates: np.ndarray, by_calendar: np.ndarray | int = 1) -> np.ndarray:
    """Return how many sessions the return to each close spans.

    Across a hole this is the number of weekdays. Otherwise it is `by_calendar`, the count from the exchange's calendar.
    """
    import numpy as np

    days = dates.astype("datetime64[D]")
    sessions = np.ones(len(days), dtype=np.int64) * by_calendar
    before_hole = np.flatnonzero(np.diff(days).astype(int) > HOLE_DAYS)
    after_hole = before_hole + 1
    sessions[after_hole] = np.busday_count(days[before_hole], days[after_hole])
    return sessions


def moves_of(bars: pd.Series | pd.DataFrame) -> pd.DataFrame:
    """Return each close's `log_return`, the number of `sessions` that it spans, and its `true_range`.

    `bars` is a Series of closes by date, or a frame of `close` and any of `high`, `low` and `sessions`. The first
    return is NaN. The range is NaN on a day without a high and a low, and on the day after a gap.
    """
    import numpy as np
    import pandas as pd

    columns = {"close": bars} if isinstance(bars, pd.Series) else bars
    close = columns["close"].to_numpy(dtype=float)
    before = np.append(np.nan, close[:-1])[: len(close)]
    sessions = sessions_spanned(bars.index.to_numpy(), columns["sessions"].to_numpy() if "sessions" in columns else 1)
    true_range = np.full(len(close), np.nan)
    if isinstance(bars, pd.DataFrame) and "high" in bars and "low" in bars:
        true_range = np.where(sessions > 1, np.nan, true_ranges(bars))
    moves = {"log_return": 100 * np.log(close / before), "sessions": sessions, "true_range": true_range}
    return pd.DataFrame(moves, index=bars.index, copy=False)


def expected_rate(level: float) -> float:
    """Return 1 − level, without the rounding error that makes 1 − 0.99 larger than 0.01."""
    return round(1 - level, 15)


def check_level(level: object) -> float:
    """Return a confidence level as a float, or raise an error that suggests the level that was probably meant."""
    try:
        value = float(level.rstrip("% ") if isinstance(level, str) else level)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        value = math.nan
    if isinstance(level, Real) and 0.5 < value < 1:
        return value
    raise InputError(
        f"A level is a confidence above 0.5 and below 1, not {level!r}. Did you mean {_guess_level(value):.10g}?"
    )


def _guess_level(value: float) -> float:
    """Return the level that was probably meant by a tail probability or a percentage, such as 0.01, 99 or 5."""
    if value != 1:
        for guess in (value, 1 - value, value / 100, 1 - value / 100):
            if 0.5 < guess < 1:
                return guess
    return 0.99


def as_levels(levels: Iterable[float] | float) -> np.ndarray:
    """Check one confidence level or several, and return the distinct ones in rising order."""
    import numpy as np

    if isinstance(levels, Iterable) and not isinstance(levels, str | Real):
        distinct = {check_level(level) for level in levels}
    else:
        distinct = {check_level(levels)}
    if not distinct:
        raise InputError("`levels` is empty: give at least one, such as 0.99.")
    return np.array(sorted(distinct))


EXTERNAL_MODEL = "external"
"""The name under which the views show another system's forecasts as a model."""
