"""The sequential monitor has found that losses are larger than forecast."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cevt.alerts import wording
from cevt.alerts.evidence import LOOKBACK, Record, Signal, none_in_last
from cevt.alerts.rules.base import Days, ModelRule, Severity
from cevt.backtests.sequential import LIMIT


class Monitor(ModelRule):
    """Opens on an alarm. Resolves after `calm_days` without another, once the score is not building up again."""

    severity: Severity = "critical"
    calm_days: Days = 120

    def signals(self, record: Record) -> Iterator[Signal]:
        for side, days in record.monitor.items():
            clear = none_in_last(self.calm_days, days["alarm"]) & (days["score"] < LIMIT / 6)
            yield Signal(days["date"], days["alarm"], clear, partial(_describe, record, side), side)


def _describe(record: Record, side: str, at: int) -> str:
    days = record.monitor[side]
    earliest = max(at - LOOKBACK + 1, 0)
    first = at - int(np.argmin(np.where(days["alarm"], 0, days["score"])[earliest:at][::-1])) if at else 0
    since, until = days["date"][first], days["date"][at]
    counts = []
    for (of_side, level), tested in record.backtests.items():
        span = (tested["date"] >= since) & (tested["date"] <= until)
        if of_side == side:
            counts.append(wording.breaches(tested["breach"][span].sum(), span.sum(), level))
    sentences = [
        f"losses have been larger than forecast since {wording.day(since)}, so VaR and ES are probably too low.",
        f"In that time: {'; '.join(counts)}.",
        f"The monitor's score passed its limit on {wording.day(until)} ({days['score'][at]:.2f} against {LIMIT:.2f}).",
    ]
    return wording.about_breaches(record, side, record.nearest_level(0.99), wording.day(since), sentences)
