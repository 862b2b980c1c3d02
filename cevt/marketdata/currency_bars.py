"""Give the closes of Yahoo's currencies their right dates.

Once a day is over, Yahoo rewrites its close with a price from its first minutes, so that each move seems to come a day
late. The day's high and low stay right. A market that never shuts ends one day where it opens the next, so the next
open can stand in for the lost close.
"""

import numpy as np
import pandas as pd

_NEIGHBOURS = 10
_FEWEST_VOTES = 5
_AT_THE_OPEN = 3e-4
"""A close that is this near to its own open may have been rewritten."""
_ROUNDING = 1e-4
_OVERNIGHT = 1e-3
"""The first price of one day may be this far from the last price of the day before."""
_LONGEST_BREAK = 5
"""This many days pass from the Thursday before Easter to the Tuesday after it."""
_HOLIDAYS = ("12-25", "01-01")


def rightly_dated(bars: pd.DataFrame, opens: np.ndarray, latest_price: float | None) -> pd.DataFrame:
    """Return the bars with the next open in place of each close that Yahoo has rewritten.

    If any close is replaced, a column `slack` says how far each stand-in may be from the true close.
    """
    days = bars.index.to_numpy().astype("datetime64[D]")
    close, high, low = (bars[name].to_numpy(copy=True) for name in ("close", "high", "low"))
    with_open = np.flatnonzero(opens > 0)
    with np.errstate(all="ignore"):
        rewritten = with_open[_are_rewritten(opens[with_open], high[with_open], low[with_open], close[with_open])]
        if not len(rewritten):
            return bars
        slack = np.zeros(len(days))
        slack[rewritten] = _OVERNIGHT
        if rewritten[-1] == with_open[-1]:
            newest, rewritten = rewritten[-1], rewritten[:-1]
            is_latest_price = latest_price and abs(close[newest] / latest_price - 1) < _ROUNDING
            if abs(close[newest] / opens[newest] - 1) < _AT_THE_OPEN and not is_latest_price:
                close[newest] = np.nan  # It may be rewritten already, so this day waits for the next open.
            else:
                slack[newest] = 0

        next_open = with_open[with_open.searchsorted(rewritten) + 1]
        # An open ends the weekday before it, even a weekday that Yahoo lists without prices.
        is_working_day = np.is_busday(days) & ~bars.index.strftime("%m-%d").isin(_HOLIDAYS)
        sessions = np.flatnonzero((opens > 0) | is_working_day)
        ended = sessions[sessions.searchsorted(next_open) - 1]
        days_to_open = (days[next_open] - days[ended]).astype(int)
        close[rewritten] = np.nan
        close[ended] = np.where(days_to_open <= _LONGEST_BREAK, opens[next_open], np.nan)

        # Yahoo's range misses the last hour or two, and what happens over a weekend.
        has_range = high[ended] > low[ended]
        high[ended] = np.where(has_range, np.maximum(high[ended], close[ended]), high[ended])
        low[ended] = np.where(has_range, np.minimum(low[ended], close[ended]), low[ended])
        weekend_slack = np.where((days_to_open > 1) & has_range, np.log(high[ended] / low[ended]), 0)
        slack[ended] = _OVERNIGHT + weekend_slack
    return pd.DataFrame({"close": close, "high": high, "low": low, "slack": np.nan_to_num(slack)}, bars.index)


def _are_rewritten(opens: np.ndarray, high: np.ndarray, low: np.ndarray, close: np.ndarray) -> np.ndarray:
    """Return whether each bar is rewritten, by a vote of the bars around it.

    A bar votes yes if it closes at its own open and not at the next one. A flat bar has no vote.
    """
    from_open = np.abs(close - opens)
    from_next_open = np.abs(close - np.append(opens[1:], np.nan))
    has_vote = (high > low) & (from_open + from_next_open > 0)
    votes_yes = has_vote & (from_open < from_next_open / 2) & (from_open < (high - low) / 4)
    if has_vote.sum() < _FEWEST_VOTES:
        return np.zeros(len(opens), dtype=bool)
    # Neighbours are counted among the bars that vote, so that a flat streak follows the bars around it.
    voters_before = np.cumsum(has_vote) - has_vote
    first = np.maximum(voters_before - _NEIGHBOURS, 0)
    stop = np.minimum(voters_before + _NEIGHBOURS + 1, has_vote.sum())
    yes_so_far = np.append(0, np.cumsum(votes_yes[has_vote]))
    share_of_yes = (yes_so_far[stop] - yes_so_far[first]) / (stop - first)
    # Where Yahoo changes its method the neighbours are divided, and the bar's own vote decides.
    return share_of_yes > np.where(votes_yes, 1 / 3, 1 / 2)
