"""Says which holdings a portfolio's figures leave out, and finds the streaks of days that are incomplete for it."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import TYPE_CHECKING, TypeGuard

from cevt.phrases import money, part_of_whole, some_of

if TYPE_CHECKING:
    import pandas as pd

MOST_NAMED = 100
"""The most holdings that a message names. The view `not_modelled` has them all."""
_LONGEST_NAME = 100


class Reason(StrEnum):
    """Why a holding is left out."""

    CHOSEN = "not_modelled"
    """The settings say so. Every other reason makes the figures `incomplete`."""
    UNKNOWN = "unknown"
    NO_CLOSES = "no closes"
    NO_RATE = "no rate"
    SHORT_HISTORY = "short history"


@dataclass(frozen=True)
class IncompleteDays:
    """A streak of days on which the figures leave out holdings that the settings do not choose to leave out."""

    first_date: date
    until: date | None
    """The first day after the streak, or None if it includes the newest day."""
    detail: str
    """What is left out on its last day. The advice follows on further lines."""


def printable(name: str) -> str:
    """Return a name from a file as one short line. Used as a pattern in the settings, it still matches that name."""
    cut = name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "*"
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", "?", cut)


def describe_size(values: Collection[float | None], gross_value: float) -> str:
    """Return how much some holdings are of a portfolio, as in "3.2% of the value"."""
    known = [abs(value) for value in values if _is_known(value)]
    if not known or not gross_value:
        return "an unknown share of the value"
    share = f"{part_of_whole(sum(known) / gross_value)} of the value"
    return share if len(known) == len(values) else f"{share} and an unknown amount more"


def describe_left_out(values: Mapping[str, float | None], gross_value: float, currency: str) -> str:
    """Return the sentences that say which holdings the figures leave out, with the largest first."""
    known = {name: value for name, value in values.items() if _is_known(value)}
    unknown = [printable(name) for name in sorted(values.keys() - known.keys())]
    largest_first = sorted(known, key=lambda name: (-abs(known[name]), name))
    items = [f"{printable(name)} ({money(known[name], currency)})" for name in largest_first]
    items += [f"{name} (value unknown)" for name in unknown]
    text = f"The figures leave out {describe_size(values.values(), gross_value)}: {some_of(items, MOST_NAMED)}."
    if unknown:
        text += " A holding with no stated market value is missing from the net value too."
    return text


def _is_known(value: float | None) -> TypeGuard[float]:
    return value is not None and not math.isnan(value)


def find_incomplete_days(
    rows: "pd.DataFrame", totals: "pd.DataFrame", currency: str, advise: Callable[[list[str], date, bool], str]
) -> list[IncompleteDays]:
    """Return the streaks of incomplete days. Each newly left-out holding starts a new one, so that it is reported.

    `rows` has the `date`, `series`, `value` and `reason` of all that is left out, and `totals` each day's `date` and
    `gross_value`. `advise` takes the holdings of a streak's last day, its first date, and whether it is still open.
    """
    rows = rows[rows["reason"] != Reason.CHOSEN]
    if rows.empty:
        return []
    values_by_day: dict[date, dict[str, float]] = {}
    for day, name, value in zip(rows["date"].dt.date, rows["series"], rows["value"], strict=True):
        values_by_day.setdefault(day, {})[name] = value
    days = list(totals["date"].dt.date)

    found, first_date = [], None
    for day, next_day, gross_value in zip(days, [*days[1:], None], totals["gross_value"], strict=True):
        if day not in values_by_day:
            continue
        values, first_date = values_by_day[day], first_date or day
        goes_on = next_day in values_by_day and values_by_day[next_day].keys() <= values.keys()
        if not goes_on:
            advice = advise(sorted(values), first_date, next_day is None)
            detail = f"{describe_left_out(values, gross_value, currency)}\n{advice}"
            found.append(IncompleteDays(first_date, next_day, detail))
            first_date = None
    return found
