"""Made-up histories, and a stand-in for the store that keeps what each update returns."""

from datetime import date

import numpy as np
import pandas as pd

from cevt.config import SeriesSettings
from cevt.marketdata.bars import ManualCorrections, StoredHistory
from cevt.marketdata.rescalings import Rescaling
from cevt.marketdata.update import Updater, UpdateTask
from cevt.marketdata.watermarks import Watermark

TODAY = date(2024, 12, 31)


def walk(length=300, level=1000.0, volatility=0.01, seed=0, end=TODAY):
    """Return closes with fat tails on the weekdays up to `end`."""
    returns = volatility * np.random.default_rng(seed).standard_t(5, length) * np.sqrt(3 / 5)
    return pd.Series(level * np.exp(returns.cumsum()), pd.bdate_range(end=end, periods=length)).round(4)


def changed(closes, where, factor):
    closes = closes.copy()
    closes.iloc[where] *= factor
    return closes


def with_ranges(closes, width=0.01):
    return pd.DataFrame({"close": closes, "high": closes * (1 + width), "low": closes * (1 - width)})


def save(quotes, path):
    (quotes.rename("close") if isinstance(quotes, pd.Series) else quotes).to_csv(path, index_label="date")
    return str(path)


def kinds(update, held=None):
    """Return the kind of each finding by date."""
    return {pd.Timestamp(each.date): each.kind for each in update.findings if held in (None, each.held)}


class FakeStore:
    def __init__(self, name="X", **settings):
        self.series = SeriesSettings(name=name, **settings)
        self.stored = StoredHistory.empty()
        self.corrections, self.rescalings, self.watermark = {}, {}, Watermark()

    @property
    def frame(self):
        columns = vars(self.stored.history) | {"sessions": self.stored.sessions}
        return pd.DataFrame(columns, pd.DatetimeIndex(columns.pop("days")).as_unit("us"))

    @property
    def closes(self):
        return self.frame["close"].to_dict()

    @property
    def task(self):
        corrections = ManualCorrections.from_rows(
            [(day.date(), *decision) for day, decision in sorted(self.corrections.items())]
        )
        return UpdateTask(self.series, corrections, tuple(sorted(self.rescalings.values())), self.watermark)

    def configure(self, **settings):
        self.series = self.series.model_copy(update=settings)
        return self

    def correct(self, day, quoted, close):
        self.corrections[day] = (quoted, close)

    def rescale(self, day, factor):
        day = day.date()
        self.rescalings[day] = self.rescalings.get(day, Rescaling(day, 1))._replace(factor=factor)

    def load(self, firsts):
        history, sessions = self.stored.history, self.stored.sessions
        start = history.count_before(firsts[self.series.name] or date.min)
        return {self.series.name: StoredHistory(history[start:], sessions[start:], sessions[start:])}

    def update_once(self, updater):
        [(_, update)] = updater.updates([self.task], self.load)
        if isinstance(update, Exception):
            raise update
        unread = len(self.stored.history) - len(update.stored.history)
        sessions = np.append(self.stored.sessions[:unread], update.sessions)
        self.stored = StoredHistory(self.stored.history[:unread].followed_by(update.history), sessions, sessions)
        self.watermark, self.rescalings = update.watermark, {each.day: each for each in update.rescalings}
        return update

    def fill(self, quotes):
        """Store the file from which a test starts, without the checks that `update` makes."""
        save(quotes, self.series.file)
        self.update_once(Updater(TODAY))

    def update(self, quotes=None, as_of=None, today=TODAY):
        """Update twice, because a repeat must change nothing and find nothing new. Return the first update.

        A file is then read whole, which must give the same history as reading only its newest closes.
        """
        if quotes is not None:
            save(quotes, self.series.file)
        first, after = self.update_once(Updater(today, as_of)), self.frame
        for forgotten in ("newer_digest", "settings_digest") if self.series.file else ("newer_digest",):
            self.watermark = self.watermark._replace(**{forgotten: ""})
            again = self.update_once(Updater(today, as_of))
            assert self.frame.equals(after), "A repeated update changed the history."
            news = {day: kind for day, kind in kinds(again).items() if not first.since or day.date() >= first.since}
            assert news.items() <= kinds(first).items() and not again.rescaled
        return first
