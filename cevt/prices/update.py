"""Brings one series' accepted history up to date: fetch, put on one basis, check, and fall back if need be."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from cevt.config import Series
from cevt.prices import gaps
from cevt.prices.findings import Finding, as_frame
from cevt.prices.intake import Intake, Outcome, between
from cevt.prices.ledger import days_of, union
from cevt.prices.sources import Readers


@dataclass(frozen=True)
class Update:
    closes: pd.DataFrame
    """The whole accepted history, by `date`: `close` and `source`."""
    rescaled: bool
    """Whether the history was put on a new basis."""
    findings: pd.DataFrame
    """`date`, `kind`, `detail`, `quoted` and `held`. A repeated update finds nothing that the first did not."""


class Updater:
    """Serves one run: it bounds the run's waiting, and reads a file that several series share only once."""

    def __init__(self, today: date, as_of: date | None = None) -> None:
        self._today, self._as_of = today, as_of
        self._readers = Readers()

    def update(self, series: Series, stored: pd.DataFrame, rulings: pd.DataFrame) -> Update:
        """The history after this run, given the `stored` one and the user's `rulings` (`quoted` and `close`, by date).

        Raises InputError or SourceError if no source works.
        """
        last = min(day for day in (self._today, self._as_of, series.end) if day)
        is_later = days_of(stored.index) > np.datetime64(last)
        intake = Intake(
            self._readers, series, between(rulings, series.start, last), self._as_of, last, bool(is_later.any())
        )
        outcome = intake.run(stored[~is_later])
        ruled = set(days_of(rulings.index))
        findings = [each for each in outcome.findings if not (each.held and each.date in ruled)]
        findings += _remarks(series, stored[~is_later], outcome, intake.rulings)
        closes = pd.concat([outcome.closes, stored[is_later]]) if is_later.any() else outcome.closes
        return Update(closes, outcome.rescaled, as_frame(findings))


def _remarks(series: Series, stored: pd.DataFrame, outcome: Outcome, rulings: pd.DataFrame) -> Iterator[Finding]:
    days, listed = days_of(outcome.closes.index), days_of(outcome.listed.index)
    yield from gaps.empty_days(listed[outcome.listed.isna().to_numpy()], days)
    yield from gaps.holes(days)
    yield from gaps.oddities(outcome.closes["close"].to_numpy(), days)
    if series.calendar:
        # Earlier runs have looked between the stored closes.
        known = union(days, listed, days_of(rulings.index))
        if len(stored) and len(days) and days[0] >= days_of(stored.index)[0]:
            known = known[known >= days_of(stored.index)[-1]]
        yield from gaps.missing_sessions(series.calendar, known)
