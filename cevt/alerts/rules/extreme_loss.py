"""A single loss far beyond ES."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated

from pydantic import Field

from cevt.alerts import wording
from cevt.alerts.evidence import Record, Signal, none_in_last
from cevt.alerts.rules.base import Days, Level, ModelRule
from cevt.phrases import percent


class ExtremeLoss(ModelRule):
    """Opens on a loss over `multiple` times ES. Resolves after `calm_days` without another."""

    level: Level = 0.99
    multiple: Annotated[float, Field(ge=1)] = 2.0
    calm_days: Days = 5

    def signals(self, record: Record) -> Iterator[Signal]:
        for (side, level), days in record.backtests.items():
            if level == record.nearest_level(self.level):
                bad = days["loss"] > self.multiple * days["es"]
                describe = partial(_describe, record, side, level)
                yield Signal(days["date"], bad, none_in_last(self.calm_days, bad), describe, side, level)


def _describe(record: Record, side: str, level: float, at: int) -> str:
    days = record.backtests[side, level]
    when = wording.day(days["date"][at])
    sentence = (
        f"a loss of {days['loss'][at]:.2f}% on {when}, against a {percent(level)} VaR of "
        f"{days['var'][at]:.2f}% and ES of {days['es'][at]:.2f}%. Check that the close is right."
    )
    return wording.about_breaches(record, side, level, when, [sentence])
