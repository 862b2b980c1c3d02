"""A fit fell back to a simpler model."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated

from pydantic import Field

from cevt.alerts import wording
from cevt.alerts.evidence import Record, Signal, none_in_last
from cevt.alerts.rules.base import ModelRule


class FallbackFit(ModelRule):
    """Opens on a fit that fell back. Resolves after `sound_fits` in a row that did not."""

    sound_fits: Annotated[int, Field(ge=1, le=12)] = 2

    def signals(self, record: Record) -> Iterator[Signal]:
        if record.fits:
            bad = record.fits["status"] == "fallback"
            yield Signal(record.fits["date"], bad, none_in_last(self.sound_fits, bad), partial(_describe, record))


def _describe(record: Record, at: int) -> str:
    query = wording.look_further("fits", "fit_date, spec, status, detail", series=record.series, model=record.model)
    return (
        f"{record.series}, model {record.model}: the fit of {wording.day(record.fits['date'][at])} fell back to a "
        f"simpler model, which gives the forecasts until the next fit. {record.fits['detail'][at] or ''}".rstrip()
        + f"\n{query}"
    )
