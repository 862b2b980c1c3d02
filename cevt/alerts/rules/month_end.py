"""A test on the last 250 days fails at a month end. Checked daily, such tests would alarm on nearly every model."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from cevt.alerts import wording
from cevt.alerts.evidence import Record, Signal
from cevt.alerts.rules.base import Level, ModelRule
from cevt.backtests.running import WINDOW

Probability = Annotated[float, Field(gt=0, lt=1)]


class MonthEndTest(ModelRule):
    """Opens when the p-value is under `below` at a month end. Resolves when it is over `clears_above` at a later one.

    A month is known to have ended when the next one's first close is in, and the alert is dated then.
    """

    column: ClassVar[str]
    title: ClassVar[str]
    below: Probability = 0.01
    clears_above: Probability = 0.10
    levels: tuple[Level, ...] = ()
    """The configured levels nearest these are tested; all of them, if this is empty."""

    def signals(self, record: Record) -> Iterator[Signal]:
        tested = {record.nearest_level(level) for level in self.levels}
        for (side, level), days in record.backtests.items():
            if level in tested or not self.levels:
                months = days["date"].astype("datetime64[M]")
                p = np.concatenate([[np.nan], np.where(months[1:] > months[:-1], days[self.column][:-1], np.nan)])
                describe = partial(self._describe, record, side, level)
                yield Signal(days["date"], p < self.below, p > self.clears_above, describe, side, level)

    def _describe(self, record: Record, side: str, level: float, at: int) -> str:
        days, end = record.backtests[side, level], at - 1
        since = wording.day(days["date"][max(at - WINDOW, 0)])
        sentences = [
            f"{self.title} failed at the month end {wording.day(days['date'][end])}",
            f"(p = {days[self.column][end]:.2g}, under {self.below:g}).",
            f"Since {since}: {wording.breaches(days['breaches_250'][end], WINDOW, level)}.",
            self.detail(record, side, level, end),
        ]
        return wording.about_breaches(record, side, level, since, [each for each in sentences if each])

    def detail(self, record: Record, side: str, level: float, end: int) -> str:
        return ""


class Kupiec(MonthEndTest):
    column = "kupiec_p_250"
    title = "Kupiec's test of the number of breaches"


class Christoffersen(MonthEndTest):
    column = "christoffersen_p_250"
    title = "Christoffersen's test of the number and clustering of breaches"

    def detail(self, record: Record, side: str, level: float, end: int) -> str:
        breach = record.backtests[side, level]["breach"][max(end - WINDOW + 1, 0) : end + 1]
        repeats = np.sum(breach[1:] & breach[:-1])
        return f"Of these, {repeats} came the day after another." if repeats else ""


class Shortfall(MonthEndTest):
    column = "du_escanciano_p_250"
    title = "Du and Escanciano's test of ES"
    levels: tuple[Level, ...] = (0.975,)

    def detail(self, record: Record, side: str, level: float, end: int) -> str:
        z2 = record.backtests[side, level]["z2_250"][end]
        return f"The losses on those days add up to {1 - z2:.1f} times what ES allows for." if np.isfinite(z2) else ""
