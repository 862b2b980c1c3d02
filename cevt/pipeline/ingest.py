"""Ingest: bring each series' closes up to date."""

from collections.abc import Collection, Iterator
from datetime import date

import pandas as pd

from cevt.pipeline.batches import Parts, batches
from cevt.pipeline.progress import track
from cevt.pipeline.run import Run
from cevt.prices.update import Updater
from cevt.store import prices


def ingest(run: Run, only: Collection[str] | None = None) -> None:
    for parts in batches(_changes(run, only)):
        prices.save(run.db, parts)


def _changes(run: Run, only: Collection[str] | None) -> Iterator[Parts]:
    updater, rulings = Updater(date.today(), run.as_of), prices.rulings(run.db)
    chosen = [series for series in run.settings.series if only is None or series.name in only]
    for series in track(chosen, "Reading closes", len(chosen)):
        with run.isolating(series.name):
            stored = prices.history(run.db, series.name)
            ruled = rulings.loc[rulings["series"] == series.name, ["quoted", "close"]]
            update = updater.update(series, stored[["close", "source"]], ruled)
            parts = prices.changes(series.name, stored, update.closes, update.rescaled, run.id)
            run.counts["new_closes"] += len(update.closes.index.difference(stored.index))
            run.counts["revised_closes"] += len(parts.get("revisions", ()))
            findings = update.findings.assign(series=series.name, run_id=run.id)
            yield parts | {"findings": findings, "read": pd.DataFrame({"series": [series.name]})}
