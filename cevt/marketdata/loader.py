"""Load one series from its primary source or, when that fails or has stopped, from a fallback."""

import logging
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from cevt.config import SeriesSettings, SourceSettings
from cevt.errors import InputError, SourceError
from cevt.inputs import check_spacing
from cevt.marketdata.bars import ManualCorrections, PriceHistory, Quotes, union_of_days
from cevt.marketdata.reconciler import Reconciler
from cevt.marketdata.rescalings import Converted, Rescaling, convert_to_newest_unit
from cevt.marketdata.sources import SourceReaders
from cevt.marketdata.watermarks import OVERLAP, FullReadNeeded
from cevt.phrases import command
from cevt.quality.quotes.findings import Finding
from cevt.quality.quotes.stated_units import find_conflict

log = logging.getLogger(__name__)

FALLBACK_WAIT_WEEKDAYS = 3
"""The fallbacks are tried once the primary source has given no close for more weekdays than this.

This wait does not decide whether a close is late. It keeps a short delay from mixing two sources in one history.
"""


@dataclass(frozen=True)
class LoadResult:
    """The history of a series after its quotes have been loaded."""

    history: PriceHistory
    findings: list[Finding]
    quotes: Quotes
    """What the source said."""
    rescalings: tuple[Rescaling, ...]
    rescaled: bool = False
    """Whether the stored closes were put on a new basis."""
    primary_answered: bool = True
    fallback: SourceSettings | None = None
    """The fallback that the newest closes come from, if any does."""


@dataclass(frozen=True)
class SeriesLoader:
    """Loads one series in one run."""

    readers: SourceReaders
    series: SeriesSettings
    corrections: ManualCorrections
    rescalings: tuple[Rescaling, ...]
    as_of: date | None
    last_day: date
    """The last day whose close this run may load."""
    since: date | None
    """The first day whose quote is checked, if only the newest part of the history is at hand."""
    keeps_basis: bool
    """Whether closes after `last_day` are stored. They must not change, so the earlier ones cannot be rescaled."""

    def load(self, stored: PriceHistory, reply: Quotes | Exception) -> LoadResult:
        """Return the history after the primary source has replied with quotes or with an error.

        If `since` is set, this may raise FullReadNeeded.
        """
        try:
            if isinstance(reply, Exception):
                raise reply
            primary = self._load_primary(stored, reply)
        except (InputError, SourceError) as error:
            if not self.series.fallback:
                raise
            spliced, refusals = self._load_fallback(stored, self.rescalings, str(error))
            if spliced is None:
                raise SourceError(" ".join([str(error), *refusals])) from None
            return spliced

        # A quarantined quote counts as recent, so that it waits for a person and is not just replaced by a fallback.
        quoted_days = primary.quotes.days_with_close
        is_recent = len(quoted_days) and np.busday_count(quoted_days[-1], self.last_day) <= FALLBACK_WAIT_WEEKDAYS
        if is_recent or not self.series.fallback:
            return primary
        cause = "The first source has no recent closes."
        spliced, refusals = self._load_fallback(primary.history, primary.rescalings, cause)
        if spliced is None:
            refused = Finding(union_of_days(quoted_days, stored.days)[-1], "fallback_refused", " ".join(refusals))
            return replace(primary, findings=[*primary.findings, refused])
        findings = primary.findings + spliced.findings
        return replace(primary, history=spliced.history, findings=findings, fallback=spliced.fallback)

    def _load_primary(self, stored: PriceHistory, quotes: Quotes) -> LoadResult:
        series, reader = self.series, self.readers.reader_for(self.series)
        label = reader.label(series)
        quotes, findings = self._trim_to_span(label, quotes, stored)
        if not len(stored) and not len(quotes.days_with_close):
            span = f"from {series.start} to {self.last_day}" if series.start else f"up to {self.last_day}"
            raise SourceError(f"{label} has no closes {span}. Check the source, `start`, `end` and --as-of.")
        quotes = quotes.between(self.since, None)
        stored, quotes, rescalings = self._convert(stored, quotes, self.rescalings, apply_new=not self.keeps_basis)
        has_new_unit = rescalings != self.rescalings

        reconciler = self._reconciler(series, stored, quotes)
        overlap = reconciler.overlap()
        was_dated_late = reconciler.was_dated_late
        has_new_basis = overlap.is_rescaled(reader.noise) and not was_dated_late
        is_another_series = overlap.is_another_series(reader.noise) and not was_dated_late
        # Only the whole history can tell a new basis from a streak of faulty closes, and show where either begins.
        may_differ_throughout = has_new_basis or has_new_unit or is_another_series or was_dated_late
        if self.since and (may_differ_throughout or reconciler.oldest_close_differs):
            raise FullReadNeeded
        if is_another_series:
            raise SourceError(
                f"{label} no longer matches the stored history: most closes differ by over 5%, and not by one factor. "
                "Check the source, or give the series a new name to start it afresh."
            )
        if was_dated_late:
            findings.append(self._report_redating(quotes.days_with_close[-1]))
        elif has_new_basis and self.keeps_basis:
            reconciler.rescale_quotes(overlap)
        elif has_new_basis:
            reconciler.rescale_stored(overlap)
            factor = overlap.factors(overlap.days[:1])[0]
            detail = f"The history was multiplied by {factor:.6g}, as after a split, a dividend or a rebasing."
            findings.append(Finding(quotes.days[-1], "rescaled", detail))
        history, faults = reconciler.reconcile()
        rescaled = has_new_unit or (has_new_basis and not self.keeps_basis)
        return LoadResult(history, findings + faults, quotes, rescalings, rescaled)

    def _load_fallback(
        self, stored: PriceHistory, rescalings: tuple[Rescaling, ...], cause: str
    ) -> tuple[LoadResult | None, list[str]]:
        """Continue the history from the first fallback that agrees with it. Also return why others were refused."""
        refusals = []
        since = stored.days[-OVERLAP].item() if len(stored) > OVERLAP else self.series.start
        for source in self.series.fallback:
            label = self.readers.reader_for(source).label(source)
            try:
                quotes, findings = self._trim_to_span(label, self.readers.fetch(source, since), stored)
            except (InputError, SourceError) as error:
                refusals.append(f"A fallback failed too. {error}")
                continue
            quotes = self._convert(stored, quotes, rescalings, apply_new=False).quotes
            if objection := self._objection_to_fallback(source, stored, quotes):
                refusals.append(f"The fallback {label} is not used, since {objection}.")
                continue
            log.warning("%s: using the fallback %s. %s", self.series.name, label, cause)
            if len(stored):  # A fallback continues the history, and never revises it.
                quotes = quotes[quotes.days > stored.days[-1]]
            history, faults = self._reconciler(source, stored, quotes).reconcile()
            added_days = np.setdiff1d(history.days[history.source == label], stored.days)
            if len(added_days):
                findings.append(Finding(added_days[0], "fallback", f"Closes from this day come from {label}. {cause}"))
            result = LoadResult(history, findings + faults, quotes, rescalings, primary_answered=False, fallback=source)
            return result, refusals
        return None, refusals

    def _objection_to_fallback(self, source: SourceSettings, stored: PriceHistory, quotes: Quotes) -> str | None:
        """Return why a fallback's quotes cannot be used, or None if they can."""
        if len(stored):
            objection = self._reconciler(source, stored, quotes).overlap().objection_to_splice()
            if objection is None:  # It agrees with the stored closes, so it has their unit, whatever the settings say.
                return None
        else:
            objection = None if len(quotes.days_with_close) else "it has no closes"
        statement = self.readers.statement(source)
        conflict = find_conflict(self.series, statement) if statement else None
        return conflict.cause if conflict else objection

    def _trim_to_span(self, label: str, quotes: Quotes, stored: PriceHistory) -> tuple[Quotes, list[Finding]]:
        """Return the quotes in the span of the series, and a finding for each that is dated in the future.

        Raise InputError if the quotes are not daily.
        """
        findings = []
        if self.last_day not in (self.as_of, self.series.end):
            # Tomorrow may already be today where the market is.
            future = quotes.between(self.last_day + timedelta(2), self.as_of or self.series.end)
            for day, quote in zip(future.days, future.close, strict=True):
                if not np.isnan(quote):
                    detail = f"The close {quote:.10g} is dated in the future."
                    findings.append(Finding(day, "future", detail, quote, held=True, run_start=day))
        quotes = quotes.between(self.series.start, self.last_day)
        days = quotes.days_with_close
        try:
            check_spacing(days)
            if len(stored) and len(days) and days[0] > stored.days[0]:
                check_spacing(union_of_days(stored.days, days))
        except InputError as error:
            if self.since:
                raise FullReadNeeded from None
            raise InputError(f"{label}: {error}") from None
        return quotes, findings

    def _convert(
        self, stored: PriceHistory, quotes: Quotes, rescalings: tuple[Rescaling, ...], apply_new: bool
    ) -> Converted:
        """Put both in one unit. Without `apply_new`, a rescaling that the stored closes lack waits for a later run."""
        if apply_new:
            return convert_to_newest_unit(stored, quotes, self.corrections, rescalings)
        in_force = [rescaling._replace(factor=rescaling.applied) for rescaling in rescalings]
        return convert_to_newest_unit(stored, quotes, self.corrections, in_force)._replace(rescalings=rescalings)

    def _report_redating(self, newest: np.datetime64) -> Finding:
        rebuild = command("rebuild --series", self.series.name)
        detail = (
            "The stored closes were dated a day late, as Yahoo lists a currency's, and now have their right dates. "
            f"The past forecasts rest on the late ones: run `{rebuild}`."
        )
        log.warning("%s: %s", self.series.name, detail)
        return Finding(newest, "redated", detail)

    def _reconciler(self, source: SourceSettings, stored: PriceHistory, quotes: Quotes) -> Reconciler:
        reader = self.readers.reader_for(source)
        return Reconciler(stored, quotes, self.corrections, reader.label(source), reader.noise)
