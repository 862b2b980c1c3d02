"""`cevt prices accept`, `override`, `discard` and `rescale`: correct one close, or the unit of a series."""

import math
from datetime import date, timedelta
from pathlib import Path
from typing import Literal

import numpy as np

from cevt.date_arithmetic import earlier_by
from cevt.errors import SettingsError
from cevt.marketdata.rescalings import Rescaling
from cevt.phrases import command
from cevt.pipeline.calendars import trading_calendars
from cevt.pipeline.corrections.apply import apply_correction
from cevt.pipeline.ingest import ingest
from cevt.pipeline.run import Run
from cevt.quality.lateness import LatenessRule
from cevt.store import audit, corrections, histories, prices
from cevt.store.findings import load_quarantined

_LARGEST_FACTOR = 1e30
_YEAR = timedelta(days=366)


def correct_close(
    config: str | Path,
    action: Literal["accept", "override", "discard"],
    series: str,
    day: date,
    close: float | None = None,
    note: str | None = None,
) -> list[str]:
    """Record a decision about a close, and bring the series up to date with it. Return what was done, in sentences."""

    def change(run: Run) -> str:
        quoted = prices.load_quote(run.db, series, day)
        is_new_day = quoted is None and not is_quarantined(run, series, day)
        if is_new_day and action != "override":
            raise SettingsError(
                f"{series} has no close for {day} to {action}. `cevt prices` lists the quarantined ones."
            )
        if action == "discard":
            chosen, outcome = None, "discarded"
        else:
            chosen = quoted if action == "accept" else close
            if chosen is None or not 0 < chosen < math.inf:
                raise SettingsError(f"A close is a positive number, not {chosen}. Give the right one with `override`.")
            if day > run.today:
                raise SettingsError(f"{day} is in the future, so its close can only be discarded.")
            if is_new_day:
                _check_could_have_close(run, series, day)
            outcome = "accepted" if action == "accept" else f"replaced by {chosen:.10g}"
        quoted_as = "" if quoted is None else f", quoted as {quoted:.10g},"
        detail = f"The close of {day}{quoted_as} is {outcome}."
        with run.db.transaction():
            corrections.save_decision(run.db, series, day, quoted, chosen, run.id)
            audit.record(run.db, run.id, action, detail, note, series, day)
        ingest(run, [series])
        return detail

    return apply_correction(config, action, series, change)


def _check_could_have_close(run: Run, series: str, day: date) -> None:
    """Refuse a day with no session, unless the series has closes on such days within a year of it."""
    calendar = trading_calendars(run.db, run.settings).get(series)
    if calendar and day in calendar.holidays:
        undo = command("prices holiday", series, day)
        raise SettingsError(f"{day} is recorded as a holiday of {series}. If it was a session, run `{undo} --undo`.")
    rule = LatenessRule(calendar)
    if rule.expects_close(np.array([day], dtype="datetime64[D]"))[0]:
        return

    bars = histories.load_bars(run.db, {series: earlier_by(day, _YEAR)}).get(series)
    stored_days = np.array([] if bars is None else bars.index, dtype="datetime64[D]")
    nearby_days = stored_days[stored_days <= np.datetime64(day + _YEAR)]
    unexpected_days = nearby_days[~rule.expects_close(nearby_days)].tolist()
    kind = _kind_of_shut_day(day)
    if kind in map(_kind_of_shut_day, unexpected_days):
        return
    of_calendar = f" of {calendar.name}" if calendar and kind == "holiday" else ""
    raise SettingsError(
        f"{day} is a {kind}{of_calendar}, and {series} has no closes on such days. Check the date. "
        "If the market did trade on that day, add the close to its source."
    )


def _kind_of_shut_day(day: date) -> str:
    """Return what to call a day that has no session."""
    return {6: "Saturday", 7: "Sunday"}.get(day.isoweekday(), "holiday")


def is_quarantined(run: Run, series: str, day: date) -> bool:
    """Return whether that day lies in a streak of the series' quarantined quotes."""
    return any(quotes.includes(series, day) for quotes in run.prices.quarantined())


def rescale(config: str | Path, series: str, day: date, factor: float, note: str | None = None) -> list[str]:
    """Record that from `day` on the source's closes are `factor` times the old ones. A factor of 1 takes that back.

    Return what was done, in sentences.
    """
    if not 1 / _LARGEST_FACTOR < factor < _LARGEST_FACTOR:
        raise SettingsError(f"A factor is a positive number, such as 100 or 1/4, not {factor:g}.")

    def change(run: Run) -> str:
        recorded_days = [rescaling.day for rescaling in _load_rescalings(run, series) if rescaling.factor != 1]
        if factor == 1 and day not in recorded_days:
            others = f" It has one on {' and '.join(map(str, recorded_days))}." if recorded_days else ""
            raise SettingsError(f"{series} has no rescaling on {day} to take back.{others}")
        # Only the source's closes can show that the factor fits. If it does not, the transaction keeps nothing.
        with run.db.transaction():
            corrections.save_rescaling(run.db, series, day, factor, run.id)
            ingest(run, [series])
            if series in run.failures:
                raise SettingsError(f"Nothing is rescaled, since {series} cannot be read. {run.failures.pop(series)}")
            detail = _describe_rescaling(run, series, day, factor)
            audit.record(run.db, run.id, "rescale", detail, note, series, day)
        return detail

    return apply_correction(config, "rescale", series, change)


def _load_rescalings(run: Run, series: str) -> list[Rescaling]:
    return [Rescaling(*row) for row in corrections.load_rescalings(run.db).get(series, ())]


def _describe_rescaling(run: Run, series: str, day: date, factor: float) -> str:
    """Return what the rescaling has done. Raise SettingsError if the closes do not show such a step."""
    if factor == 1:
        return f"The rescaling of {day} is taken back."
    if Rescaling(day, factor, applied=factor) in _load_rescalings(run, series):
        detail = f"The source's closes before {day} are multiplied by {factor:.10g}, into the new unit."
        if run.settings.portfolios:
            detail += " Portfolios keep their value: quantities stated before that day are converted."
        return detail
    if not prices.has_quote_since(run.db, series, day):
        return f"The closes before {day} will be multiplied by {factor:.10g} when one comes in the new unit."
    # This reads past the run's cache, because the error rolls back what the transaction has found.
    advised = [quotes.command for quotes in load_quarantined(run.db) if quotes.series == series]
    rescale_commands = [command for command in advised if " rescale " in command]
    suggestion = f" Did you mean `{rescale_commands[0]}`?" if rescale_commands else ""
    raise SettingsError(
        f"The closes of {series} do not change by a factor of about {factor:.10g} on {day}. Give the first day in the "
        f"new unit, and the new closes over the old.{suggestion}"
    )
