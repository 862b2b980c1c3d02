"""The charts through time of one series: its losses, and each model's forecasts, breaches and monitors."""

from datetime import date
from typing import Any

import numpy as np

from cevt.conventions import LOSS_SIGN
from cevt.reporting.page.chart_batch import ChartBatch
from cevt.reporting.page.entries import Entry
from cevt.reporting.page.packing import PackedGrid, day_numbers
from cevt.store.reading import Columns

_SCORE_DECIMALS = 2
_MONEY_DIGITS = 5


class Timeline:
    """Lines up a series' figures on the days on which any of its models was scored, so the days are stored once.

    A series' figures are in percent of value, and a portfolio's are in money.
    """

    def __init__(self, batch: ChartBatch, entry: Entry, since: date, levels: list[float]) -> None:
        self._batch = batch
        self._entry = entry
        self._levels = levels
        self.sides = ["long"] if entry.is_portfolio else list(LOSS_SIGN)
        keys = [(entry.name, model, side, level) for model in entry.models for side in self.sides for level in levels]
        self._scored = {key: batch.forecasts[key] for key in keys if key in batch.forecasts}
        days = np.unique(np.concatenate([np.empty(0, int), *(history["day"] for history in self._scored.values())]))
        self.days = days[days >= day_numbers(since)]
        self.decimals = self._decimals_of_money() if entry.is_portfolio else entry.summary.decimals

    def losses(self, side: str) -> PackedGrid:
        """Return each day's loss, from whichever model was scored on that day."""
        losses = np.full(len(self.days), np.nan)
        for (_, _, own_side, _), history in self._scored.items():
            if own_side == side and np.isnan(losses).any():
                losses = np.fmax(losses, self._by_day(history, "loss")[0])
        return self._in_unit([losses], side)

    def forecasts(self, model: str, side: str) -> dict[str, Any]:
        """Return a model's forecasts, breaches and monitor.

        `risk` has a row of VaR for each level, and then one of ES for each. `breach` and `breachCount` have a
        row for each level.
        """
        keys = [(self._entry.name, model, side, level) for level in self._levels]
        by_level = [self._by_day(self._scored.get(key), "var", "es", "breach") for key in keys]
        var, es, breach = zip(*by_level, strict=True)
        return {
            "risk": self._in_unit([*var, *es], side),
            "breach": PackedGrid(breach),
            "breachCount": PackedGrid(
                [self._by_day(self._batch.breach_counts.get(key), "breaches_250")[0] for key in keys]
            ),
            "monitor": self._monitor(self._batch.monitors.get((self._entry.name, model, side))),
        }

    def two_sided_monitor(self, model: str) -> dict[str, PackedGrid]:
        """Return the `score` and the `alarm` of a model's two-sided monitor on each day."""
        return self._monitor(self._batch.two_sided_monitors.get((self._entry.name, model)))

    def _monitor(self, history: Columns | None) -> dict[str, PackedGrid]:
        score, alarm = self._by_day(history, "score", "alarm")
        return {"score": PackedGrid([score], _SCORE_DECIMALS), "alarm": PackedGrid([alarm])}

    def _in_unit(self, rows: list[np.ndarray], side: str) -> PackedGrid:
        """Convert a series' log returns to percent of value. A portfolio's figures are in money already."""
        if self._entry.is_portfolio:
            return PackedGrid(rows, self.decimals)
        sign = LOSS_SIGN[side]
        with np.errstate(over="ignore"):
            return PackedGrid(list(100 * sign * np.expm1(sign * np.array(rows) / 100)), self.decimals)

    def _by_day(self, history: Columns | None, *columns: str) -> np.ndarray:
        """Return a row for each column, with an entry for each of `self.days`. A day that it lacks is NaN."""
        rows = np.full((len(columns), len(self.days)), np.nan)
        if history and len(self.days):
            places = self.days.searchsorted(history["day"]).clip(max=len(self.days) - 1)
            is_shown = self.days[places] == history["day"]
            rows[:, places[is_shown]] = [history[column][is_shown] for column in columns]
        return rows

    def _decimals_of_money(self) -> int:
        """Return the decimals that give the largest VaR five digits. They are negative for a large portfolio."""
        largest = max((np.abs(history["var"]).max() for history in self._scored.values()), default=0)
        return _MONEY_DIGITS - 1 - int(np.floor(np.log10(max(largest, 100))))
