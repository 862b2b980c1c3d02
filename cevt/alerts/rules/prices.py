"""Closes that have not come, or that cannot be trusted."""

import shlex
from collections.abc import Iterator
from datetime import timedelta
from typing import Annotated

import numpy as np
from pydantic import Field

from cevt.alerts import wording
from cevt.alerts.evidence import Condition, Operations
from cevt.alerts.rules.base import OperationalRule
from cevt.phrases import count


class StaleData(OperationalRule):
    """More than `weekdays` have passed without a close. The default outlasts the new-year holidays of Shanghai."""

    weekdays: Annotated[int, Field(ge=0)] = 6

    def conditions(self, operations: Operations) -> Iterator[Condition]:
        for series, newest in operations.newest.items():
            missed = int(np.busday_count(newest + timedelta(days=1), operations.today))
            if missed > self.weekdays:
                yield Condition(
                    f"{series}: no close since {newest}, {count(missed, 'weekday')} ago, so its forecasts are "
                    "out of date. Check its source, or give the series an `end` if it has stopped for good.\n"
                    + wording.look_further("prices", "date, close, source", series=series),
                    series,
                )


class HeldClose(OperationalRule):
    """A series has suspect closes that await a ruling. A bad fortnight from a vendor is one alert, not ten."""

    def conditions(self, operations: Operations) -> Iterator[Condition]:
        newest_last = sorted(operations.held)
        for series, (_, day, detail) in {row[0]: row for row in newest_last}.items():
            others = sum(row[0] == series for row in newest_last) - 1
            yield Condition(
                f"{series}: the close of {day} is held back, and forecasts go on without it. {detail.rstrip('.')}. "
                + (f"Held as well: {count(others, 'earlier close')}. " if others else "")
                + f"If it is right, run `cevt prices accept {shlex.quote(series)} {day}`; if not, `override` or "
                "`discard` it.\n" + wording.look_further("data_issues", "date, kind, quoted, status", series=series),
                series,
            )
