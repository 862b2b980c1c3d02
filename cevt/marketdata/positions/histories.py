"""Tells a history of snapshots from a list of purchases. Both have a date, a name and a quantity on each row."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cevt.marketdata.positions import words
from cevt.marketdata.positions.cells import parse_stated
from cevt.marketdata.positions.result import Kind
from cevt.marketdata.positions.sections import Section

_LONG_WEEKEND = np.timedelta64(4, "D")
_HELD = words.Words("position positions holding holdings balance bestand snapshot snapshots")


def has_costs(section: Section) -> bool:
    return any(words.COST.found_in(label) for label in section.labels)


def shows_worth(section: Section) -> bool:
    """Return whether a header speaks of what a holding is worth today, which no list of trades does."""
    return any(words.WORTH_TODAY.found_in(label) for label in section.labels)


def may_be_purchases(section: Section, days: np.ndarray, holdings: pd.DataFrame) -> bool:
    """Return whether the dates may be those on which the rows were bought."""
    dates = len(pd.unique(days))
    if shows_worth(section):
        return has_costs(section) and _have_one_price(days, holdings)
    if has_costs(section) and _may_be_at_cost(section, holdings):
        steps = _steps(days, holdings, holdings["quantity"])
        if len(days) < 2 * dates or (len(steps) > 0 and (steps > 0).all()):
            return True
    if _change_like_trades(section, days, holdings):
        return True
    # One row a date, with a price and no value, is how trades are listed.
    has_only_price = holdings["price"].notna().all() and holdings["market_value"].isna().all()
    return bool(has_only_price and 1 < len(days) == dates)


def are_plainly_snapshots(section: Section, days: np.ndarray, holdings: pd.DataFrame, file_name: str) -> bool:
    """Return whether the rows are snapshots, though their dates are headed "Trade Date".

    Accountants say that of positions which include the trades that have not settled.
    """
    rows, dates = holdings.assign(day=days), np.unique(days)
    is_each_once = not rows.duplicated(["day", "portfolio", "given"]).any()
    if not is_each_once or not lists_whole_portfolios(days, holdings) or may_be_purchases(section, days, holdings):
        return False
    if shows_worth(section) and has_costs(section):  # Lots have one price, and snapshots have that of each date.
        return len(dates) > 1
    if shows_worth(section):
        return len(dates) > 1 or _HELD.found_in(file_name)
    if any(map(_HELD.make_up, section.labels)) and not any(map(words.QUANTITY.found_in, section.labels)):
        return not has_costs(section)
    if has_costs(section) or rows["price"].notna().any():
        return False
    if len(dates) == 1:
        return _HELD.found_in(file_name)
    if np.isin(dates, days[holdings["kind"] == Kind.CASH]).all():  # No list of trades has the cash on each date.
        return True
    # A savings plan also repeats its amounts, but not on every day.
    steps = _steps(days, holdings, holdings["quantity"].fillna(holdings["market_value"]))
    is_daily = len(dates) > 2 and np.median(np.diff(dates)) <= _LONG_WEEKEND
    return bool((steps == 0).mean() >= 0.5 and (is_daily or _HELD.found_in(file_name)))


def _change_like_trades(section: Section, days: np.ndarray, holdings: pd.DataFrame) -> bool:
    """Return whether no quantity ever stays as it was, and they jump about or always come to the same money."""
    if holdings["price"].isna().any() or any(map(words.VALUE.found_in, section.labels)):
        return False
    steps = _steps(days, holdings, holdings["quantity"])
    if len(steps) < 3 or (steps == 0).any():
        return False
    steps_of_money = _steps(days, holdings, holdings["quantity"] * holdings["price"])
    return bool(steps.median() > 0.3 or steps_of_money.max() < 0.002)


def _steps(days: np.ndarray, holdings: pd.DataFrame, amounts: pd.Series) -> pd.Series:
    """Return each change in a holding's amount from one of its dates to the next, as a share of the earlier amount."""
    rows = holdings[["portfolio", "given"]].assign(day=days, amount=amounts).sort_values("day", kind="stable")
    before = rows.groupby(["portfolio", "given"], observed=True)["amount"].shift()
    return ((rows["amount"] - before) / before).abs().dropna()


def _have_one_price(days: np.ndarray, holdings: pd.DataFrame) -> bool:
    """Return whether each holding that has several dates is valued at the same price on all of them, as lots are."""
    price = holdings["price"].fillna(holdings["market_value"] / holdings["quantity"])
    rows = holdings[["given"]].assign(day=days, price=price)[price.notna() & (price != 1)]
    spans = rows.groupby("given", observed=True).agg(
        dates=("day", "nunique"), low=("price", "min"), high=("price", "max")
    )
    repeated = spans[spans["dates"] > 1]
    return len(repeated) > 0 and bool(np.isclose(repeated["low"], repeated["high"], rtol=1e-4).all())


def _may_be_at_cost(section: Section, holdings: pd.DataFrame) -> bool:
    """Return whether the prices may be what was paid. They are not if no column of costs agrees with them."""
    first_rows = holdings.head(40)
    price, quantity = (first_rows[name].to_numpy()[:, None] for name in ("price", "quantity"))
    if np.isnan(price).all():
        return True
    for column, label in enumerate(section.labels):
        if words.COST.found_in(label):
            cells = section.grid.column(column, first_rows["row"].to_numpy())
            cost = np.abs(np.array([parse_stated(cell) for cell in cells], float))
            if (np.isclose(cost, price, rtol=0.02) | np.isclose(cost, np.abs(price * quantity), rtol=0.02)).any():
                return True
    return False


def lists_whole_portfolios(days: np.ndarray, holdings: pd.DataFrame) -> bool:
    """Return whether each date lists a whole portfolio. Most holdings of one snapshot are then in the one before."""
    sample = holdings[["portfolio", "given"]].assign(day=days)
    first_days = np.sort(pd.unique(days))[:20]
    sample = sample[days <= first_days[-1]].drop_duplicates()
    carried = listed = 0
    for _, own in sample.groupby("portfolio", observed=True):
        snapshots = [set(names) - {""} for _, names in own.groupby("day")["given"]]
        for before, after in pairwise(snapshots):
            carried += len(before & after)
            listed += min(len(before), len(after))
    return 3 * carried >= 2 * listed
