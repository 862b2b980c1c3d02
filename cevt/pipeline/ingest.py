"""The ingest step: bring the closes of each series, and the positions of each portfolio, up to date."""

import logging
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from datetime import date
from functools import partial

import numpy as np

from cevt.config.supply import Demand
from cevt.marketdata.bars import ManualCorrections, StoredHistory
from cevt.marketdata.changed_rows import rows_of_update
from cevt.marketdata.rescalings import Rescaling
from cevt.marketdata.update import SeriesUpdate, Updater, UpdateTask
from cevt.marketdata.watermarks import Watermark
from cevt.phrases import count
from cevt.pipeline.actions.record import (
    SourceActions,
    not_yet_spun_off,
    record_declared_actions,
    record_splits_shown_by_quantities,
)
from cevt.pipeline.batches import join_into_batches
from cevt.pipeline.portfolios.positions import read_positions_files
from cevt.pipeline.progress import progress_bar
from cevt.pipeline.run import Run
from cevt.pipeline.stated_units import save_statements, with_unit_finding
from cevt.pipeline.universe import find_held_names, names_to_read, with_closes_only
from cevt.quality.quotes.stated_units import UnitStatement
from cevt.store import corrections, holidays, prices
from cevt.store.database import Database
from cevt.store.forecast_keys import record_settings
from cevt.store.reading import Columns

log = logging.getLogger(__name__)

ChangedSeries = tuple[str, dict[str, Columns]]
"""The name of a series, and its changed rows by table."""


def ingest(run: Run, only: Collection[str] | None = None) -> None:
    """Read the sources and the files of positions and P&L, or only those of the named series and portfolios."""
    record_declared_actions(run, only)
    _read_closes(run, [name for name in run.settings.declared.series_names if only is None or name in only])
    supplied = SuppliedSeries(run, only)
    read_positions_files(run, only, before_dating=supplied.read_now)
    supplied.read_the_rest()
    # The size of a spin-off is known only from the new closes, and some splits only from the new positions.
    if rescaled := record_declared_actions(run, only) | record_splits_shown_by_quantities(run):
        _read_closes(run, rescaled)
    if run.settings.pnl_files:
        from cevt.pipeline.pnl_files.read import read_pnl_files  # loads SciPy, which ingest needs for nothing else

        read_pnl_files(run, only)


class SuppliedSeries:
    """Reads the series that the universes supply for the positions, and adds them to the run's settings.

    A name that has no closes yet is read whatever `only` says, since any command that reads positions may bring one.
    """

    def __init__(self, run: Run, only: Collection[str] | None) -> None:
        self._run, self._only = run, only
        self._had_closes = run.settings.supplied_names
        self._already_read: set[str] = set()

    def read_now(self, names: Collection[str]) -> None:
        """Read these holdings before their snapshot is stored. An undated file takes its date from their closes."""
        run, settings = self._run, self._run.settings
        if settings.has_open_universe:
            run.settings = settings.supplying(dict.fromkeys(names, Demand()))
            self._read(run.settings.supplied_names)
            run.settings = settings

    def read_the_rest(self) -> None:
        """Read the closes that the stored snapshots need and that `read_now` has not read.

        A name that has no closes, or that has been sold, does not fail the run.
        """
        run = self._run
        if not run.settings.has_open_universe:
            return
        held = find_held_names(run.db, run.settings, run.today)
        run.settings = run.settings.supplying(held.demands)
        asked_for = run.settings.supplied_names.intersection(self._only or ())
        self._read({*names_to_read(run.settings, held, self._had_closes), *asked_for})
        for name in [name for name in self._already_read - asked_for if name in run.failures]:
            is_in_use = name in held.demands and held.demands[name].is_in_use
            if name not in self._had_closes or not is_in_use:
                run.unsupplied[name] = run.failures.pop(name)
        run.settings = with_closes_only(run.db, run.settings, held)
        record_settings(run.db, run.settings)

    def _read(self, names: Set[str]) -> None:
        if self._only is not None:
            names = {name for name in names if name in self._only or name not in self._had_closes}
        _read_closes(self._run, names - self._already_read)
        self._already_read |= names


def _read_closes(run: Run, names: Collection[str]) -> None:
    if not names:
        return
    statements: dict[str, UnitStatement] = {}
    save_changed_rows(run, _update_each_series(run, set(names), statements))
    save_statements(run, statements)


def save_changed_rows(run: Run, changes: Iterable[ChangedSeries]) -> None:
    """Store the changed closes and findings, for many series at a time."""
    run.prices.clear()
    labelled = (
        {table: {"series": name, "run_id": run.id} | rows for table, rows in tables.items()} for name, tables in changes
    )
    for batch in join_into_batches(labelled):
        prices.save(run.db, batch)


def load_stored_histories(db: Database, first_days: Mapping[str, date | None]) -> dict[str, StoredHistory]:
    """Return the stored closes of each series that has any, from its first day on. None means the whole history."""
    return {name: StoredHistory.from_columns(columns) for name, columns in prices.load_closes(db, first_days)}


def _update_each_series(
    run: Run, only: Collection[str] | None, statements: dict[str, UnitStatement]
) -> Iterator[ChangedSeries]:
    """Yield the rows that update each series, and add what its source says about its unit to `statements`."""
    tasks, source_actions = _load_tasks(run, only), SourceActions(run)
    log.info("Reading the closes of %s.", count(len(tasks), "series", "series"))
    updates = Updater(date.today(), run.as_of).updates(tasks, partial(load_stored_histories, run.db))
    for task, update in progress_bar(updates, "Reading closes", len(tasks)):
        name = task.series.name
        with run.isolating(name):
            if isinstance(update, Exception):
                raise update
            if update.statement:
                statements[name] = update.statement
            tables = rows_of_update(task, with_unit_finding(task.series, update), run.id)
            tables |= source_actions.rows_of(task, update)
            _count_closes(run, update, tables)
            yield name, tables


def _count_closes(run: Run, update: SeriesUpdate, tables: Mapping[str, Columns]) -> None:
    """Add the new and the revised closes of one series to the counts of the run."""
    reasons = tables["revisions"]["reason"] if "revisions" in tables else np.empty(0, dtype=object)
    net_gain = len(update.history) - len(update.stored.history)
    run.counts["new_closes"] += net_gain + int((reasons == "withdrawn").sum())
    changes_a_close = (reasons != "range") & (reasons != "sessions")
    run.counts["revised_closes"] += int(changes_a_close.sum())


def _load_tasks(run: Run, only: Collection[str] | None) -> list[UpdateTask]:
    watermarks = prices.load_watermarks(run.db)
    decisions = corrections.load_decisions(run.db)
    rescalings = corrections.load_rescalings(run.db)
    recorded_holidays = holidays.load_by_series(run.db)
    unlisted = not_yet_spun_off(run)
    return [
        UpdateTask(
            series,
            ManualCorrections.from_rows(decisions.get(series.name, ())),
            tuple(Rescaling(*row) for row in rescalings.get(series.name, ())),
            Watermark(*watermarks.get(series.name, ())),
            recorded_holidays.get(series.name, ()),
        )
        for series in run.settings.series
        if (only is None or series.name in only) and series.name not in unlisted
    ]
