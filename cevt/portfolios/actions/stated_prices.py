"""Find the splits and the rolls that only a positions file shows, by comparing its prices with the closes."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cevt.portfolios.actions.records import Roll, Split, is_nearer_to, usual_split

LEAST_STATED_SPLIT = 1.18
"""Stated prices that differ from the closes by less than this factor may just be a day old."""
_AGREES = 0.08
"""Two ratios agree if they differ by less than about this share."""
_SPLIT_TOLERANCE = 0.02
_SAME_PRICE = 1e-4
_LEAST_GAP = 1e-3


def find_stated_splits(dates: np.ndarray, quantities: np.ndarray, stated_over_own: np.ndarray) -> list[Split]:
    """Return the splits that one holding's snapshots show. The true date is unknown, so each has its snapshot's.

    `stated_over_own` is what the file says that the holding is worth, over its quantity times the share price. After a
    split this is 1, before it this is the split's ratio, and in between the quantity grows by about that ratio.
    """
    splits: list[Split] = []
    level = 1.0
    while True:
        agreeing = np.flatnonzero(np.abs(np.log(stated_over_own / level)) < _AGREES)
        if not len(agreeing) or agreeing[0] == 0:
            return splits
        first = agreeing[0]
        step, quantity_change = stated_over_own[first - 1] / level, quantities[first] / quantities[first - 1]
        # The quantities are exact unless the fund has traded, whereas a stated price may be a day old.
        ratio = usual_split(quantity_change, 1e-3) if abs(quantity_change / step - 1) < _AGREES else None
        ratio = ratio or usual_split(step, _SPLIT_TOLERANCE)
        if ratio is None or max(ratio, 1 / ratio) < LEAST_STATED_SPLIT or not is_nearer_to(quantity_change, ratio):
            return splits
        splits.append(Split(dates[first].item(), ratio))
        level *= ratio
        dates, quantities, stated_over_own = dates[:first], quantities[:first], stated_over_own[:first]


def find_stated_rolls(rows: pd.DataFrame, closes: pd.Series, prices: pd.Series) -> list[Roll]:
    """Return the days on which a future's series changed contract, while the fund kept one contract.

    On such a day the series' move differs from that of the contract, and it has the contract's price on one side only.
    That can be told only from a file whose prices are otherwise exactly the series' `prices`.
    """
    stated = rows.dropna(subset=["stated_price", "contract"]).drop_duplicates("date").set_index("date")
    stated = stated[stated.index.isin(closes.index) & (stated["stated_price"] > 0)]
    positions, stated_prices = closes.index.get_indexer(stated.index), stated["stated_price"].to_numpy()
    own_prices, own_closes = prices.to_numpy()[positions], closes.to_numpy()[positions]
    agrees = np.abs(stated_prices / own_prices - 1) < _SAME_PRICE
    if 2 * agrees.sum() < len(agrees):
        return []

    rolls, contracts = [], stated["contract"].tolist()
    for before, after in pairwise(range(len(stated))):
        is_same_contract = contracts[before] == contracts[after] and positions[after] == positions[before] + 1
        if not is_same_contract or agrees[before] == agrees[after]:
            continue
        kept_share = (stated_prices[after] / stated_prices[before]) / (own_closes[after] / own_closes[before])
        if abs(kept_share - 1) > _LEAST_GAP:
            rolls.append(Roll(stated.index[after].date(), own_prices[after] * (1 - kept_share)))
    return rolls
