"""Finding the forecasts that are missing, and grouping them into tasks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from cevt.errors import InputError
from cevt.pipeline.batches import Rows, select_rows
from cevt.pipeline.forecast.target import ForecastTarget, ForecastTask
from cevt.pipeline.run import Run
from cevt.specs import Model, closes_needed, share_fits
from cevt.store import forecast_keys, forecasts
from cevt.store.database import Database
from cevt.store.findings import load_quarantined
from cevt.store.forecast_keys import ModelKey
from cevt.store.histories import HistorySpan

_FEW_TASKS = 8
"""With fewer tasks than this, each long one is split by model, so that every core has work."""

_DAYS_WORTH_SPLITTING = 100


@dataclass(frozen=True)
class StoredState:
    """How far each model's stored forecasts reach, and which of them rest on data that has since been corrected."""

    newest_as_of: Mapping[ModelKey, Mapping[tuple[float, int], date]]
    """The newest as_of at each level and horizon."""
    corrected_since: Mapping[ModelKey, date]
    """The first date whose data has changed since the model's newest forecast was issued."""
    oldest_as_of: Mapping[ModelKey, date]
    """The oldest as_of of each model in `corrected_since`."""

    @classmethod
    def load(cls, db: Database) -> Self:
        """Read the state from the database."""
        corrected_since = forecast_keys.find_corrected_since(db)
        oldest_as_of = forecast_keys.load_oldest_as_of(db, list(corrected_since))
        return cls(forecast_keys.load_newest_as_of(db), corrected_since, oldest_as_of)

    def with_outdated(self, db: Database, outdated: Mapping[ModelKey, date]) -> Self:
        """Return the state in which those models count as corrected on the as_of of their newest forecast."""
        return replace(
            self,
            corrected_since={**outdated, **self.corrected_since},
            oldest_as_of={**forecast_keys.load_oldest_as_of(db, list(outdated)), **self.oldest_as_of},
        )


class _Period(NamedTuple):
    """The days that a model must forecast. Models with the same period share a task."""

    since: date | None
    until: date
    is_new: bool


def plan_tasks(run: Run, target: ForecastTarget, names: Iterable[str], stored: StoredState) -> list[ForecastTask]:
    """Return the tasks for those names, with their stored fits. Fail a name whose history is too short for a model."""
    spans = target.spans()
    no_history = HistorySpan(0, date.min, date.min)
    tasks = [task for name in names for task in _find_tasks(run, target, name, spans.get(name, no_history), stored)]
    if target.can_split_by_model and len(tasks) < _FEW_TASKS:
        tasks = [part for task in tasks for part in _split_by_model(task)]
    return _add_stored_fits(run.db, tasks)


def _find_tasks(
    run: Run, target: ForecastTarget, series: str, span: HistorySpan, stored: StoredState
) -> Iterator[ForecastTask]:
    """Yield the tasks of one series or portfolio."""
    horizons = run.settings.horizons_of(series)
    wanted = list(product(run.settings.levels, (1, *horizons)))
    models_by_period: dict[_Period, dict[str, Model]] = defaultdict(dict)
    to_reissue = {}
    for name, model in run.settings.models_of(series).items():
        newest_as_of = stored.newest_as_of.get((series, name), {})
        is_new = not newest_as_of
        needed = closes_needed(model)
        if span.days < needed:
            if is_new and series not in run.settings.supplied_names:  # A new holding must not fail the run.
                run.fail(series, _short_history_error(run.db, series, name, span.days, needed))
            continue

        # A level or a horizon that has no forecasts yet sends the model back to the start of its history.
        has_all_wanted = all(key in newest_as_of for key in wanted)
        since = min(newest_as_of[key] for key in wanted) if has_all_wanted else None
        until = span.last

        corrected_since = stored.corrected_since.get((series, name))
        if corrected_since:
            # A close may have arrived late for an earlier day, or the newest close may have been withdrawn.
            first_forecast = stored.oldest_as_of[series, name]
            last_forecast = max(newest_as_of.values())
            until = max(until, min(last_forecast, span.newest))
            if since is not None:
                since = max(min(since, corrected_since), first_forecast)
                since = min(since, until)
            if last_forecast >= span.newest:
                to_reissue[name] = last_forecast
            if corrected_since < first_forecast:
                earlier_days = target.count_days_before(series, first_forecast)
                if earlier_days >= needed:
                    yield ForecastTask(
                        series, {name: model}, horizons, None, first_forecast, earlier_days, before_history=True
                    )

        if since is None or since < span.last or corrected_since:
            models_by_period[_Period(since, until, is_new)][name] = model

    for period, models in models_by_period.items():
        days = span.days if period.since is None else (period.until - period.since).days + 1
        yield ForecastTask(
            series,
            models,
            horizons,
            period.since,
            period.until,
            size=days * len(models),
            is_new=period.is_new,
            to_reissue={name: as_of for name, as_of in to_reissue.items() if name in models},
        )


def _split_by_model(task: ForecastTask) -> Iterator[ForecastTask]:
    """Split a long task into the groups of models that share their fits. A short task stays whole."""
    if task.size <= _DAYS_WORTH_SPLITTING * len(task.models):
        yield task
        return
    for names in share_fits(task.models):
        yield replace(
            task,
            models={name: task.models[name] for name in names},
            size=task.size * len(names) // len(task.models),
            to_reissue={name: as_of for name, as_of in task.to_reissue.items() if name in names},
        )


def _add_stored_fits(db: Database, tasks: list[ForecastTask]) -> list[ForecastTask]:
    """Give each task that continues a history the fits that it starts from. One query reads them all."""
    needed_since = {
        (task.series, name): _fits_needed_since(task)
        for task in tasks
        if task.continues_history
        for name in task.models
    }
    if not needed_since:
        return tasks
    fits = forecasts.load_fits_in_force(db, needed_since)
    columns = {name: column.to_numpy() for name, column in fits.items()}
    rows_of_series = fits.groupby("series").indices

    def with_own_fits(task: ForecastTask) -> ForecastTask:
        if not task.continues_history or task.series not in rows_of_series:
            return task
        return _with_fits(task, select_rows(columns, rows_of_series[task.series]))

    return [with_own_fits(task) for task in tasks]


def _fits_needed_since(task: ForecastTask) -> date | None:
    """Return the first day whose fit a task needs.

    After a correction, a fit of the newest day is made again. The refit schedule then needs the fit before it.
    """
    if task.since and task.to_reissue:
        return min(task.since, task.until - timedelta(days=1))
    return task.since


def _with_fits(task: ForecastTask, fits: Rows) -> ForecastTask:
    """Return the task with its fits, leaving out those that must be made again."""
    if task.to_reissue:
        is_reissued = np.isin(fits["model"], list(task.to_reissue))
        is_of_newest_day = fits["fit_date"] >= np.datetime64(task.until)
        fits = select_rows(fits, ~(is_reissued & is_of_newest_day))
    return replace(task, fits=fits)


def _short_history_error(db: Database, series: str, model: str, closes: int, needed: int) -> InputError:
    """Return the error for a history that is too short. It points to quarantined quotes, if they would be enough."""
    problem = f"It has {closes} closes, and the model {model!r} needs {needed}."
    quarantined = [quotes for quotes in load_quarantined(db) if quotes.series == series]
    if closes + sum(quotes.count for quotes in quarantined) < needed:
        return InputError(f"{problem} Give it a longer history or a shorter `window`.")
    longest = max(quarantined, key=lambda quotes: quotes.count)
    return InputError(f"{problem} {longest.detail} {longest.advice}")
