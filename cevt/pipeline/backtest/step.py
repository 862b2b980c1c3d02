"""The backtest step: extend the backtests and monitors by each newly scored day, and review each series monthly."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from datetime import date, timedelta
from functools import partial

import numpy as np

from cevt.backtests.range_monitor import BEST_LEVEL, FEWEST_RANGES, HISTORY_DAYS
from cevt.date_arithmetic import earlier_by
from cevt.pipeline.backtest.ranges import monitor_ranges
from cevt.pipeline.batches import RowsByTable, join_into_batches
from cevt.pipeline.jobs import start_workers, submit_in_order
from cevt.pipeline.progress import progress_bar
from cevt.pipeline.run import Run
from cevt.pipeline.workers import Job, Result
from cevt.store import backtests, histories
from cevt.store.backtests import BacktestProgress, MonitorScores, RangeMonitorProgress
from cevt.store.forecast_keys import ForecastKey
from cevt.store.reading import group_for_reading

JobMaker = Callable[[list[str]], Job]
"""A function that reads the data of some series, and returns the job for them."""

_SECONDS_PER_ROW = 1e-6
_ASSUMED_HISTORY_DAYS = 10_000
"""The length that is assumed for the history of a forecast key which has no backtests yet."""


def backtest(run: Run) -> None:
    """Bring the daily backtests, the monitors, the monthly reviews and the rankings up to date."""
    _backtest_new_days(run)
    _monitor_ranges(run)
    _review_monthly(run)


def _backtest_new_days(run: Run) -> None:
    progress = backtests.find_keys_to_backtest(run.db)
    if not progress:
        return
    expected_rows = Counter[str]()
    since: dict[str, date] = {}
    for (series, *_), key_progress in progress.items():
        days_behind = (run.today - key_progress.resume_from).days + 1
        expected_rows[series] += min(days_behind, key_progress.days_tested or _ASSUMED_HISTORY_DAYS)
        since[series] = min(key_progress.resume_from, since.get(series, date.max))
    make_job = partial(_make_daily_job, run, progress, backtests.load_monitor_scores(run.db))
    _run_jobs(run, "Backtesting", make_job, expected_rows, since)


def _monitor_ranges(run: Run) -> None:
    monitors = backtests.find_range_monitors_behind(run.db, BEST_LEVEL, FEWEST_RANGES)
    expected_rows = Counter[str]()
    for monitor in monitors:
        last_day = monitor.monitored_through
        expected_rows[monitor.series] += (run.today - last_day).days if last_day else _ASSUMED_HISTORY_DAYS
    if monitors:
        _run_jobs(run, "Monitoring the ranges", partial(_make_range_job, run, monitors), expected_rows)


def _review_monthly(run: Run) -> None:
    days_by_key = backtests.find_keys_to_review(run.db)
    expected_rows = Counter[str]()
    for (series, *_), days in days_by_key.items():
        expected_rows[series] += days
    _run_jobs(run, "Ranking the models", partial(_make_review_job, run, list(days_by_key)), expected_rows)


def _run_jobs(
    run: Run, title: str, make_job: JobMaker, expected_rows: Mapping[str, int], since: Mapping[str, date] | None = None
) -> None:
    """Run one job for each group of series that can be read together, and store the results."""
    groups = list(group_for_reading(expected_rows, since))
    with start_workers(run, len(groups), _SECONDS_PER_ROW * sum(expected_rows.values())) as pool:
        jobs = ((names, make_job(names)) for names in groups)
        results = progress_bar(submit_in_order(pool, jobs), title, len(groups))
        pieces = (piece for names, result in results for piece in _wait_for_rows(run, names, result, make_job))
        for batch in join_into_batches(pieces):
            run.counts["new_backtests"] += backtests.save(run.db, batch)


def _wait_for_rows(run: Run, names: list[str], result: Result, make_job: JobMaker) -> Iterator[RowsByTable]:
    """Yield the rows of a group's job. If it failed, run each series by itself, so that only the faulty one fails."""
    try:
        yield result()
    except Exception:
        for name in names:
            with run.isolating(name):
                job = make_job([name])
                yield job()


def _make_daily_job(
    run: Run, all_progress: Mapping[ForecastKey, BacktestProgress], all_scores: MonitorScores, names: list[str]
) -> Job:
    # These modules load SciPy, which a run with nothing to backtest never needs.
    from cevt.backtests.daily import TALLIES, WINDOW
    from cevt.pipeline.backtest.daily import backtest_days, is_untested

    wanted = set(names)
    progress = {key: key_progress for key, key_progress in all_progress.items() if key[0] in wanted}
    scores = {key: score for key, score in all_scores.items() if key[0] in wanted}
    since = {key: key_progress.resume_from for key, key_progress in progress.items()}
    days = backtests.load_scored_days(run.db, since, "loss, var, es, tail_probability")
    new_days = np.bincount(days["key_id"][is_untested(progress, days)], minlength=len(progress))
    stored_rows = backtests.load_rows_to_resume_from(run.db, progress, new_days, WINDOW, TALLIES)
    return partial(backtest_days, progress, days, stored_rows, scores)


def _make_range_job(run: Run, all_monitors: list[RangeMonitorProgress], names: list[str]) -> Job:
    monitors = [monitor for monitor in all_monitors if monitor.series in names]
    since = {key: monitor.monitored_through or date.min for monitor in monitors for key in monitor.keys}
    first_day = min(since.values())
    first_bar = earlier_by(first_day, timedelta(days=HISTORY_DAYS))
    days = backtests.load_scored_days(run.db, since, "var")
    return partial(monitor_ranges, monitors, days, histories.load_bars(run.db, dict.fromkeys(names, first_bar)))


def _make_review_job(run: Run, all_keys: list[ForecastKey], names: list[str]) -> Job:
    from cevt.pipeline.backtest.monthly import review_series

    keys = [key for key in all_keys if key[0] in names]
    days = backtests.load_scored_days(run.db, dict.fromkeys(keys, date.min), "loss, var, es, volatility")
    return partial(review_series, keys, days)
