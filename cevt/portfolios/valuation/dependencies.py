"""Which series a portfolio's value depends on, on which days, and when their closes were late."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from cevt.portfolios.valuation.values import Valuation
from cevt.quality.lateness import LateSpell
from cevt.quality.streaks import find_streaks


@dataclass(frozen=True)
class LateClose:
    """Some days on which a portfolio was valued without a close that should have been there."""

    series: str
    last_close: date
    first_date: date
    until: date | None
    """The portfolio's first later day that did not lack it, or None if its newest day does."""
    reason: str


def dependencies(valuation: Valuation) -> pd.DataFrame:
    """Return a row for each `series` and each streak of days on which it prices a holding.

    A streak goes from `first_date` to `last_date`, which is missing if the streak includes the newest day.
    """
    prices, dates = valuation.prices, valuation.dates
    used = _days_in_use(valuation)
    rows = []
    for series in _held_factors(valuation):
        first = prices.quotes[series].first
        if series in prices.proxies and first < len(prices.dates):
            # The proxy's closes up to this day stay in the holding's history, and its later ones do not.
            rows.append((prices.proxies[series], prices.dates[first], prices.dates[first]))
    last_dates = np.append(dates[:-1], np.datetime64("NaT"))
    for series, days in used.items():
        rows += [(series, dates[start], last_dates[stop - 1]) for start, stop in find_streaks(days)]
    kinds = {"series": "str", "first_date": dates.dtype, "last_date": dates.dtype}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def late_closes(valuation: Valuation) -> Iterator[LateClose]:
    """Yield each streak of days on which a series that priced a holding was late."""
    days = valuation.prices.days[valuation.rows]
    for series, in_use in sorted(_days_in_use(valuation).items()):
        for spell in _late_spells(valuation, series):
            lacking = in_use & (days > spell.last_close)
            if spell.next_close is not None:
                lacking &= days < spell.next_close
            for start, stop in find_streaks(lacking):
                if days[stop - 1] >= spell.first_day:
                    until = days[stop].item() if stop < len(days) else None
                    yield LateClose(series, spell.last_close.astype(date), days[start].item(), until, spell.reason)


def _late_spells(valuation: Valuation, series: str) -> list[LateSpell]:
    """Return the spell that the series is in now, after those of its earlier ones that cannot have been holidays."""
    prices, rows = valuation.prices, valuation.market_rows
    ended = [spell for spell in prices.late_spells(series, rows, beyond_doubt=True) if spell.next_close is not None]
    if prices.quotes[series].own[valuation.rows[-1] :].any():
        return ended
    return ended + [spell for spell in prices.late_spells(series, rows) if spell.next_close is None]


def lacking_today(valuation: Valuation) -> list[str]:
    """Return the series that price a holding on the newest day and have no close on it."""
    quotes, today = valuation.prices.quotes, valuation.rows[-1]
    in_use = (series for series, days in _days_in_use(valuation).items() if days[-1])
    return [series for series in in_use if quotes[series].first <= today and not quotes[series].own[today]]


def _held_factors(valuation: Valuation) -> dict[str, np.ndarray]:
    """Return, for each risk factor of a holding, whether that holding was held on each day."""
    used: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(valuation.dates), dtype=bool))
    for holding, values in zip(valuation.prices.holdings, valuation.values, strict=True):
        for series in holding.risk_factors if values.any() else ():
            used[series] |= values != 0
    return dict(used)


def _days_in_use(valuation: Valuation) -> dict[str, np.ndarray]:
    """Return, for each risk factor and each proxy, whether it priced a holding on each day."""
    prices, used = valuation.prices, _held_factors(valuation)
    for series in [series for series in used if series in prices.proxies]:
        proxy = prices.proxies[series]
        stands_in = used[series] & (valuation.rows < prices.quotes[series].first)
        used[proxy] = used.get(proxy, False) | stands_in
    return used
