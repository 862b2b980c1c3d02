"""Made-up histories, and a stand-in for the store that keeps what each update returns."""

from datetime import date

import numpy as np
import pandas as pd

from cevt.config import Series
from cevt.prices.update import Updater

TODAY = date(2024, 12, 31)


def walk(length=300, level=1000.0, volatility=0.01, seed=0, end=TODAY):
    """Closes with fat tails on the weekdays up to `end`."""
    returns = volatility * np.random.default_rng(seed).standard_t(5, length) * np.sqrt(3 / 5)
    return pd.Series(level * np.exp(returns.cumsum()), pd.bdate_range(end=end, periods=length)).round(4)


def changed(closes, where, factor):
    closes = closes.copy()
    closes.iloc[where] *= factor
    return closes


def save(closes, path):
    closes.rename("close").to_csv(path, index_label="date")
    return str(path)


def kinds(update, held=None):
    """The findings' kinds by date."""
    findings = update.findings if held is None else update.findings[update.findings["held"] == held]
    return dict(zip(findings["date"], findings["kind"], strict=True))


class Book:
    def __init__(self, **settings):
        self.series = Series(name="X", **settings)
        self.stored = pd.DataFrame({"close": [], "source": []}, pd.DatetimeIndex([], name="date"))
        self.rulings = pd.DataFrame({"quoted": [], "close": []}, pd.DatetimeIndex([], name="date"))

    @property
    def closes(self):
        return self.stored["close"].to_dict()

    def rule(self, day, quoted, close):
        self.rulings.loc[day] = [quoted, close]

    def update(self, quotes=None, as_of=None, today=TODAY):
        """Updates twice, since a repeat must change nothing and find nothing new, and returns the first update."""
        if quotes is not None:
            save(quotes, self.series.file)
        first = Updater(today, as_of).update(self.series, self.stored, self.rulings)
        again = Updater(today, as_of).update(self.series, first.closes, self.rulings)
        pd.testing.assert_frame_equal(again.closes, first.closes, check_exact=True)
        assert kinds(again).items() <= kinds(first).items() and not again.rescaled
        self.stored = first.closes
        return first
