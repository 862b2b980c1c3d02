"""Series as a target of the forecast step. Each is forecast from its own bars, and those of any later market."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta

import pandas as pd

from cevt.conventions import moves_of
from cevt.pipeline.forecast.later_markets import LaterMarkets
from cevt.pipeline.forecast.rescore import rescore
from cevt.pipeline.forecast.rolling import SeriesInputs, rolling_job
from cevt.pipeline.forecast.target import ForecastTask
from cevt.pipeline.run import Run
from cevt.pipeline.workers import Job
from cevt.specs import later_market_of
from cevt.store import histories
from cevt.store.histories import HistorySpan
from cevt.store.reading import group_for_reading


class SeriesTarget:
    """The series that one run forecasts. `ForecastTarget` describes the methods."""

    reissues_equal_figures = False
    can_split_by_model = True

    def __init__(self, run: Run, names: list[str]) -> None:
        self._run = run
        self.names = names
        self.later_markets = LaterMarkets(run)
        self._spans = run.prices.spans(run.as_of)

    def spans(self) -> Mapping[str, HistorySpan]:
        return self._spans

    def count_days_before(self, name: str, day: date) -> int:
        span = histories.load_spans(self._run.db, day - timedelta(days=1)).get(name)
        return span.days if span else 0

    def make_jobs(self, tasks: Sequence[ForecastTask]) -> Iterator[tuple[ForecastTask, Job]]:
        levels = self._run.settings.levels
        history_lengths = {task.series: self._spans[task.series].days for task in tasks}
        for names in group_for_reading(history_lengths):
            bars_by_series = histories.load_bars(self._run.db, dict.fromkeys(names, date.min))
            for task in tasks:
                if task.series not in bars_by_series:
                    continue
                bars = bars_by_series[task.series][: pd.Timestamp(task.until)]
                later = later_market_of(task.models.values())
                inputs = SeriesInputs(bars, self.later_markets.line_up(later, bars.index) if later else None)
                yield task, rolling_job(task, inputs, levels, task.since)

    def rescore(self, name: str, model_name: str, corrected_since: date) -> None:
        db = self._run.db
        moves = moves_of(histories.load_bars(db, {name: date.min})[name])
        one_day_returns = moves["log_return"].where(moves["sessions"] == 1)
        next_returns = pd.DataFrame({"date": moves.index, "log_return": one_day_returns}).shift(-1)

        def load_as_known(run_id: int, last: pd.Timestamp) -> SeriesInputs:
            bars = histories.load_bars_as_known(db, name, run_id)[:last]
            later = self._run.settings.models_of(name)[model_name].later_market
            if later is None:
                return SeriesInputs(bars)
            return SeriesInputs(
                bars, self.later_markets.line_up_as_known((name, model_name), later, bars.index, run_id)
            )

        rescore(self._run, name, model_name, next_returns, corrected_since, load_as_known)

    def find_late(self) -> Mapping[str, str]:
        """Return nothing, because the flagging step itself judges whether a series is late."""
        return {}

    def finish(self) -> None:
        """Do nothing, because only backtests follow from the forecasts of a series."""
