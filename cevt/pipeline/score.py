"""Score: append a backtest row and a monitor score for each newly scored day."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from cevt.backtests.running import TALLIES, WINDOW, extend
from cevt.backtests.sequential import watch
from cevt.pipeline.batches import Parts, batches, stack
from cevt.pipeline.progress import track
from cevt.pipeline.review import review_month
from cevt.pipeline.run import Run
from cevt.store import backtests
from cevt.store.backtests import Columns

_TRACK = ("series", "model", "side", "level")


def score(run: Run) -> None:
    for parts in batches(_new_rows(run)):
        run.counts["new_backtests"] += backtests.save(run.db, parts)
    review_month(run)


def _new_rows(run: Run) -> Iterator[Parts]:
    behind = backtests.behind(run.db)
    for series, (since, least_n) in track(sorted(behind.items()), "Backtesting", len(behind)):
        with run.isolating(series):
            yield _score_series(run, series, since, least_n)


def _score_series(run: Run, series: str, since: date, least_n: int) -> Parts:
    uncounted = backtests.scored_days(run.db, series, since, uncounted=True)
    if not uncounted:
        return {}
    past = backtests.last_rows(run.db, series, TALLIES, WINDOW, least_n)
    scores = backtests.last_scores(run.db, series, since)
    tested: dict[tuple[str, str, str, float], Columns] = {}
    watched: dict[tuple[str, str, str], Columns] = {}
    for (model, side, level), days in uncounted.items():
        rows = extend(
            past.get((model, side, level)), days["loss"], days["var"], level, days["es"], days["tail_probability"]
        )
        tested[series, model, side, level] = {"date": days["date"], **rows}

        # The monitor is the same at every level, so it is ahead of a level that is being backfilled.
        last_date, last_score = scores.get((model, side), (date.min, 0.0))
        unseen = days["date"] > np.datetime64(last_date)
        if unseen.any() and unseen.sum() > len(watched.get((series, model, side), {}).get("date", ())):
            new_scores, alarms = watch(days["tail_probability"][unseen], last_score)
            watched[series, model, side] = {"date": days["date"][unseen], "score": new_scores, "alarm": alarms}

    newest = {key: {name: column[-1:] for name, column in rows.items()} for key, rows in tested.items()}
    return {
        "backtests": stack(_TRACK, tested),
        "latest_backtests": stack(_TRACK, newest),
        "monitor": stack(_TRACK[:3], watched),
    }
