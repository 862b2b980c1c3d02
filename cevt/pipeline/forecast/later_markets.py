"""Serve `overnight-ensemble` with its later markets: the order of work, the usable closes, and when to reissue.

A "later market" is a series that closes later on the same date, as New York does for Tokyo. The series that use its
move are its "followers".
"""

from collections.abc import Collection
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from cevt.config import Settings
from cevt.conventions import moves_of
from cevt.models.rolling.later_market import LaterMarket, find_missing, line_up
from cevt.pipeline.calendars import lateness_rules
from cevt.pipeline.run import Run
from cevt.quality.lateness import LatenessRule
from cevt.store import histories, later_markets
from cevt.store.forecast_keys import ModelKey


def series_in_stages(settings: Settings, only: Collection[str] | None) -> list[list[str]]:
    """Group the series to forecast so that each comes in a later stage than its later market.

    The first stage, which may be empty, has those that use no later market. With `only`, the series that follow one of
    those names are included, because a change to its closes may change their forecasts.
    """
    stages: dict[int, list[str]] = {0: []}
    for name in settings.series_names:
        chain = [name]
        while later := settings.later_market_of(chain[-1]):
            chain.append(later)
        if only is None or any(each in only for each in chain[:2]):
            stages.setdefault(len(chain) - 1, []).append(name)
    return [stages[depth] for depth in sorted(stages)]


class LaterMarkets:
    """Reads the later markets for one stage. Their closes must have been checked by the flagging step."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._moves: dict[str, pd.DataFrame] = {}

    def line_up(self, name: str, dates: pd.Index) -> LaterMarket:
        """Return a later market's moves on the `dates` of a series, withholding those that are missing or doubted."""
        moves = self._load_moves(name)[: dates[-1]]
        return line_up(moves, dates, self._find_withheld(name, moves, dates))

    def line_up_as_known(self, key: ModelKey, name: str, dates: pd.Index, run_id: int) -> LaterMarket:
        """Return a later market's moves as a model's stored forecasts used them, up to that run."""
        db = self._run.db
        moves = moves_of(histories.load_bars_as_known(db, name, run_id))
        unadjusted_days = pd.DatetimeIndex(later_markets.load_unadjusted_days(db, *key))
        return line_up(moves, dates, dates.isin(unadjusted_days))

    def find_outdated(self, names: Collection[str]) -> dict[ModelKey, date]:
        """Return the as_of of each newest forecast of those series that the later market may now change.

        Its close may have arrived or been corrected, or a doubt about it may have been raised or settled.
        """
        outdated = {}
        for newest in later_markets.load_newest_forecasts(self._run.db):
            if newest.series not in names:
                continue
            day = pd.DatetimeIndex([newest.as_of])
            moves = self._load_moves(newest.later_market)[: day[0]]
            (is_withheld,) = self._find_withheld(newest.later_market, moves, day)
            if newest.has_changed or is_withheld != newest.is_unadjusted:
                outdated[newest.series, newest.model] = newest.as_of
        return outdated

    @cached_property
    def _lateness_rules(self) -> dict[str, LatenessRule]:
        return lateness_rules(self._run.db, self._run.settings)

    def _load_moves(self, name: str) -> pd.DataFrame:
        if name not in self._moves:  # A series that has never loaded gives an empty frame.
            self._moves[name] = moves_of(histories.load_bars_as_known(self._run.db, name, self._run.id))
        return self._moves[name]

    def _find_withheld(self, name: str, moves: pd.DataFrame, dates: pd.Index) -> np.ndarray:
        """Return whether the later market's move of each date is missing or doubted."""
        is_expected = self._lateness_rules[name].expects_close(dates.to_numpy().astype("datetime64[D]"))
        is_missing = find_missing(moves, dates) & is_expected

        doubted_days = []
        for doubted in later_markets.load_doubted_days(self._run.db, name):
            day = pd.Timestamp(doubted.day)
            doubted_days.append(day)
            if doubted.spoils_next_return:
                doubted_days.extend(moves.index[moves.index > day][:1])
        return is_missing | dates.isin(doubted_days)
