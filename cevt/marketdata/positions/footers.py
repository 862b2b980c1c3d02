"""Finds the rows that have a number and yet are no holdings, such as "Number of records, 12"."""

import numpy as np
import pandas as pd

from cevt.marketdata.positions import cell_words, words
from cevt.marketdata.positions.cells import where_text
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.result import Kind, with_text

_COUNT_LABEL = cell_words.COUNT | words.POSITION | words.SECURITY | words.Words("of de no total record row line")


def find_counts(frame: pd.DataFrame, options: PositionsOptions) -> np.ndarray:
    """Return whether each row only counts the other rows."""
    says_count = where_text(frame["given"], lambda name: cell_words.COUNT.found_in(name) and _COUNT_LABEL.make_up(name))
    if not says_count.any():
        return says_count
    # TRL may be a ticker. As a trailer it has the number of rows, with or without the headers.
    may_be_ticker = where_text(frame["given"], lambda name: len(name) <= 4 and name.isupper())
    has_count = ((frame["quantity"] - len(frame)).abs() <= 2).to_numpy()
    return says_count & _lacks_proof(frame, options) & (has_count | ~may_be_ticker)


def with_remarks_unknown(frame: pd.DataFrame, options: PositionsOptions) -> pd.DataFrame:
    """Return the frame with words such as "Buying power" unknown, if they stand among tickers in capitals.

    An open universe would take any name for a ticker.
    """
    if not options.supplied:
        return frame
    is_wording = where_text(frame["series"], _is_wording)
    is_series = (frame["kind"] == Kind.SERIES).to_numpy()
    if not is_wording.any() or not (is_series & where_text(frame["series"], str.isupper)).any():
        return frame
    is_remark = is_series & is_wording & _lacks_proof(frame, options)
    return frame.assign(kind=with_text(frame["kind"].copy(), is_remark, Kind.UNKNOWN.value))


def _is_wording(name: str) -> bool:
    """Return whether a name has a word such as "Buying". The tickers "BRKb" and "msft" have none."""
    is_phrase = " " in name or len(name) > 5
    return any(
        word.istitle() or (word.islower() and is_phrase) for word in name.split() if len(word) > 3 and "." not in word
    )


def _lacks_proof(frame: pd.DataFrame, options: PositionsOptions) -> np.ndarray:
    """Return whether nothing shows that each row is a holding: neither the settings, nor a price, nor an ISIN."""
    is_declared = where_text(frame["series"], set(options.series).__contains__) | frame["is_aliased"].to_numpy()
    return ~(is_declared | (frame["price"] > 0).to_numpy() | (frame["isin"] != "").to_numpy())
