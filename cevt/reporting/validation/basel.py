"""Counts breaches as the Basel Committee's MAR32 does, where that differs from the statistical count.

Breaches are counted on actual and on hypothetical P&L, and the larger count sets the zone. A day that lacks its P&L or
its VaR counts as a breach.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cevt.backtests import zones
from cevt.conventions import expected_rate
from cevt.reporting.validation.inputs import BacktestInput

DESK_LIMITS = {0.99: 12, 0.975: 30}
"""The most breaches in 250 days that a trading desk may have."""


@dataclass(frozen=True)
class BaselCount:
    """The breaches of the last 250 days."""

    by_basis: dict[str, int]
    """The count on each kind of P&L, with the days that lack a figure."""
    missing: int
    """The most days that any of those counts has only because they lack a figure."""
    zone: str

    @property
    def breaches(self) -> int:
        return max(self.by_basis.values())


def basel_count(subjects: Sequence[BacktestInput]) -> BaselCount | None:
    """Return the count for one VaR, given its input for each kind of P&L. It is None with fewer than 250 days.

    The days before a history's first scored day do not count, nor do those after the last scored day of all. A row with
    no figure at all is taken as a holiday.
    """
    subjects = [subject for subject in subjects if len(subject.scored)]
    if not subjects:
        return None
    with_figures = [subject.days[["loss", "var"]].dropna(how="all").index for subject in subjects]
    days = with_figures[0].append(with_figures[1:]).unique().sort_values()
    first = min(subject.scored.index[0] for subject in subjects)
    last = max(subject.scored.index[-1] for subject in subjects)
    days = days[(days >= first) & (days <= last)][-zones.WINDOW :]
    if len(days) < zones.WINDOW:
        return None

    by_basis, most_missing = {}, 0
    for subject in subjects:
        window: pd.DataFrame = subject.days.reindex(days[days >= subject.scored.index[0]])
        missing = int((window["loss"] + window["var"]).isna().sum())
        by_basis[subject.basis] = int((window["loss"] > window["var"]).sum()) + missing
        most_missing = max(most_missing, missing)
    [zone] = zones.zone(np.array([max(by_basis.values())]), expected_rate(subjects[0].level))
    return BaselCount(by_basis, most_missing, zone)
