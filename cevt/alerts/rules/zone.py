"""The Basel zone has worsened."""

from collections.abc import Iterator
from functools import partial
from typing import ClassVar

import numpy as np

from cevt.alerts import wording
from cevt.alerts.evidence import Record, Signal, none_in_last
from cevt.alerts.rules.base import Days, Level, ModelRule, Severity
from cevt.backtests.running import WINDOW


class YellowZone(ModelRule):
    """Opens on entering the zone, at the configured level nearest `level`. Resolves after `calm_days` out of it."""

    zones: ClassVar[tuple[str, ...]] = ("yellow", "red")
    level: Level = 0.99
    calm_days: Days = 20

    def signals(self, record: Record) -> Iterator[Signal]:
        for (side, level), days in record.backtests.items():
            if level == record.nearest_level(self.level):
                bad = np.isin(days["zone"], self.zones)
                describe = partial(_describe, record, side, level)
                yield Signal(days["date"], bad, none_in_last(self.calm_days, bad), describe, side, level)


class RedZone(YellowZone):
    zones: ClassVar[tuple[str, ...]] = ("red",)
    severity: Severity = "critical"


def _describe(record: Record, side: str, level: float, at: int) -> str:
    days = record.backtests[side, level]
    since = wording.day(days["date"][max(at - WINDOW + 1, 0)])
    sentences = [
        f"in the Basel {days['zone'][at]} zone on {wording.day(days['date'][at])}.",
        f"Since {since}: {wording.breaches(days['breaches_250'][at], WINDOW, level)}.",
    ]
    if np.isfinite(multiplier := days["multiplier"][at]):
        sentences.append(f"The capital multiplier is {multiplier:.2f}, against 3.00 in the green zone.")
    return wording.about_breaches(record, side, level, since, sentences)
