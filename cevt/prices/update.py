"""Brings one series' accepted history up to date."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from cevt.config import Series
from cevt.errors import SourceError
from cevt.prices.files import read_prices


@dataclass(frozen=True)
class Update:
    closes: pd.DataFrame
    rescaled: bool
    findings: pd.DataFrame


class Updater:
    def __init__(self, today: date, as_of: date | None = None) -> None:
        self.today, self.as_of = today, as_of

    def update(self, series: Series, stored: pd.DataFrame, rulings: pd.DataFrame) -> Update:
        if series.file is None:
            raise SourceError("Only files can be read.")
        last = min(day for day in (self.today, self.as_of, series.end) if day)
        quotes = read_prices(series.file, series.column, series.where)
        quotes = quotes[series.start and pd.Timestamp(series.start) : pd.Timestamp(last)]
        closes = pd.DataFrame({"close": quotes, "source": series.file})
        closes = pd.concat([closes, stored[~stored.index.isin(closes.index)]]) if len(stored) else closes
        types = {"date": "datetime64[s]", "kind": str, "detail": str, "quoted": float, "held": bool}
        return Update(closes.sort_index(), False, pd.DataFrame(columns=list(types)).astype(types))
