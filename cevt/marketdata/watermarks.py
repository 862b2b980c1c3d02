"""Remember where the reading of a series left off, so that an ordinary day looks only at its newest closes."""

import zlib
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cevt.config import SeriesSettings
from cevt.conventions import HOLE_DAYS
from cevt.digests import digest_arrays
from cevt.marketdata.bars import DatedColumns, ManualCorrections, PriceHistory, Quotes
from cevt.marketdata.rescalings import Rescaling
from cevt.marketdata.sources import SourceReader

OVERLAP = 20
"""This many stored closes are compared with the source again, to find revisions, late closes and a new basis."""

FULL_READ_EVERY_DAYS = 14
"""A source that is usually asked only for the overlap is asked for everything this often."""

_CONTEXT = 270
"""The checks look back on this many closes before the overlap."""


class FullReadNeeded(Exception):
    """What has changed cannot be judged from the newest closes alone."""


class Watermark(NamedTuple):
    """Where the reading of a series left off. The default makes the next run read the whole history."""

    settings_digest: str = ""
    """A digest of the settings and the manual corrections. If they change, the whole history is read."""
    calendar: str | None = None
    """The calendar by which the stored sessions were counted."""
    overlap_start: date | None = None
    """This is a stored day, so that a streak of quarantined quotes is seen whole or not at all."""
    context_start: date | None = None
    """The first of the stored closes that the checks need."""
    older_digest: str = ""
    """A digest of a file's quotes before the overlap."""
    newer_digest: str = ""
    """A digest of the quotes from the start of the overlap on."""


@dataclass(frozen=True)
class WatermarkMaker:
    """Makes the digests and the next watermark of one series, in a run that loads closes up to `last_day`."""

    series: SeriesSettings
    reader: SourceReader
    corrections: ManualCorrections
    rescalings: tuple[Rescaling, ...]
    last_day: date

    @cached_property
    def label(self) -> str:
        return self.reader.label(self.series)

    @cached_property
    def settings_digest(self) -> str:
        period = 0
        if self.reader.is_incremental:
            # Each series begins a new period on its own day, so that a source is not asked for everything at once.
            offset = zlib.crc32(self.series.name.encode())
            period = (self.last_day.toordinal() + offset) // FULL_READ_EVERY_DAYS
        rescalings = [(rescaling.day, rescaling.factor) for rescaling in self.rescalings]
        return _digest(self.corrections, (self.label, self.series.start, self.series.calendar, period, rescalings))

    def older_digest(self, overlap_start: date, quotes: Quotes) -> str:
        return "" if self.reader.is_incremental else _digest(quotes[: quotes.count_before(overlap_start)])

    def newer_digest(self, overlap_start: date, quotes: Quotes) -> str:
        newer = quotes.between(overlap_start, None)
        # Quotes after the last day are not loaded yet, so the digest must change when that day does.
        has_unloaded_quotes = len(newer.between(self.last_day + timedelta(1), None)) > 0
        return _digest(newer, self.last_day if has_unloaded_quotes else None)

    def next_watermark(self, old: PriceHistory, new: PriceHistory, quotes: Quotes) -> Watermark:
        """Return the watermark after those quotes have turned the `old` history into the `new` one."""
        own_rows = np.flatnonzero(new.source == self.label)
        if len(own_rows) <= OVERLAP or (self.reader.is_incremental and self._may_begin_earlier(old, new)):
            return Watermark(self.settings_digest, self.series.calendar)
        first_row = own_rows[-OVERLAP]
        overlap_start = new.days[first_row].item()
        return Watermark(
            self.settings_digest,
            self.series.calendar,
            overlap_start,
            context_start=new.days[max(0, first_row - _CONTEXT)].item(),
            older_digest=self.older_digest(overlap_start, quotes),
            newer_digest=self.newer_digest(overlap_start, quotes),
        )

    def _may_begin_earlier(self, old: PriceHistory, new: PriceHistory) -> bool:
        """Return whether the source may have older closes than it has sent.

        A reply can be cut short without an error, so the first day is believed only once two replies agree on it.
        """
        start = self.series.start
        reaches_start = start is not None and (new.days[0].item() - start).days <= HOLE_DAYS
        return not reaches_start and (not len(old) or new.days[0] < old.days[0])


def _digest(table: DatedColumns, context: object = None) -> str:
    return digest_arrays(vars(table).values(), context)
