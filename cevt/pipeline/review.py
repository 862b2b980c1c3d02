"""Once a month: the costlier backtests, and the ranking of the models."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from cevt.backtests.comparison import compare_volatility, rank_models
from cevt.backtests.monthly import review
from cevt.conventions import LOSS_SIGN
from cevt.pipeline.batches import Parts, batches, stack
from cevt.pipeline.progress import track
from cevt.pipeline.run import Run
from cevt.store import backtests
from cevt.store.backtests import Columns, Track


def review_month(run: Run) -> None:
    for parts in batches(_reviews(run)):
        backtests.save_review(run.db, parts)


def _reviews(run: Run) -> Iterator[Parts]:
    due = backtests.due_for_review(run.db)
    for series, tracks in track(due.items(), "Ranking the models", len(due)):
        with run.isolating(series):
            scored = backtests.scored_days(run.db, series)
            active = {key: scored[key] for key in tracks}
            yield {"reviews": _tests(active).assign(series=series), "rankings": _ranking(active).assign(series=series)}


def _tests(tracks: Mapping[Track, Columns]) -> pd.DataFrame:
    return pd.DataFrame(
        {"model": model, "side": side, "level": level, "date": days["date"][-1], "n": len(days["date"])}
        | {"breaches": np.sum(days["loss"] > days["var"])}
        | review(days["loss"], days["var"], days["es"], days["volatility"], level)
        for (model, side, level), days in tracks.items()
    )


def _ranking(tracks: Mapping[Track, Columns]) -> pd.DataFrame:
    contests: dict[tuple[str, float], dict[str, Columns]] = defaultdict(dict)
    for (model, side, level), days in tracks.items():
        contests[side, level][model] = days
    newest = max(days["date"][-1] for days in tracks.values())

    ranked, by_volatility = {}, {}
    for (side, level), rivals in contests.items():
        common = _on_common_dates(list(rivals.values()))
        dates, loss = common["date"][:, 0], common["loss"][:, 0]
        field = (tuple(rivals), len(dates))  # volatility is the same for every side and level, and is compared once
        if field not in by_volatility:
            by_volatility[field] = compare_volatility(LOSS_SIGN[side] * loss, common["volatility"])
        ranked[side, level] = {
            "model": np.array(list(rivals), dtype=object),
            "first_date": np.full(len(rivals), dates[0] if len(dates) else newest),
            "date": np.full(len(rivals), newest),
            **rank_models(loss, common["var"], common["es"], level),
            **by_volatility[field],
        }
    return stack(("side", "level"), ranked)


def _on_common_dates(rivals: Sequence[Columns]) -> Columns:
    """Each column as a matrix of days by models."""
    dates = reduce(lambda a, b: np.intersect1d(a, b, assume_unique=True), (days["date"] for days in rivals))
    rows = [np.searchsorted(days["date"], dates) for days in rivals]
    return {
        name: np.column_stack([days[name][at] for days, at in zip(rivals, rows, strict=True)]) for name in rivals[0]
    }
