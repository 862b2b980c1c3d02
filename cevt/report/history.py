"""What the charts through time show of one series: its losses, and each model's forecasts, breaches and monitor."""

from typing import Any

import numpy as np
import pandas as pd

from cevt.report.packing import Grid, day_numbers
from cevt.report.reading import Reader

_SCORE_DECIMALS = 2


class History:
    """Every row of figures has an entry for each day on which any model was scored, so the days are stored once."""

    def __init__(self, reader: Reader, series: str, decimals: int) -> None:
        self._reader, self._series, self._decimals = reader, series, decimals
        self._losses = self._frame(
            """
            select
                date,
                any_value(loss) filter (side = 'long') as long,
                any_value(loss) filter (side = 'short') as short
            from forecasts
            where series = $series and date is not null
            group by date
            order by date
            """
        )
        self._days = day_numbers(self._losses["date"])

    def days(self) -> Grid:
        return Grid([self._days])

    def losses(self, side: str) -> Grid:
        return Grid([self._losses[side]], self._decimals)

    def track(self, model: str, side: str, levels: list[float]) -> dict[str, Any]:
        """`risk` has a row of VaR for each level, then one of ES for each. `breach` and `count` have one a level."""
        scored = "where series = $series and model = $model and side = $side and date is not null"
        forecasts = self._frame(
            f"select level, date, var, es, breach::double as breach from forecasts {scored}", model=model, side=side
        )
        backtests = self._frame(
            f"select level, date, breaches_250::double as count from backtests {scored} and zone is not null",
            model=model,
            side=side,
        )
        monitor = self._frame(
            f"select date, score, alarm::double as alarm from monitor {scored}", model=model, side=side
        )
        var, es, breach = self._by_level(forecasts, levels, "var", "es", "breach")
        [count] = self._by_level(backtests, levels, "count")
        return {
            "risk": Grid([*var, *es], self._decimals),
            "breach": Grid(breach),
            "count": Grid(count),
            "score": Grid(list(self._by_day(monitor, "score")), _SCORE_DECIMALS),
            "alarm": Grid(list(self._by_day(monitor, "alarm"))),
        }

    def _by_level(self, rows: pd.DataFrame, levels: list[float], *columns: str) -> list[list[np.ndarray]]:
        tables = [self._by_day(rows[rows["level"] == level], *columns) for level in levels]
        return [list(column) for column in zip(*tables, strict=True)]

    def _by_day(self, rows: pd.DataFrame, *columns: str) -> np.ndarray:
        return rows[list(columns)].set_index(day_numbers(rows["date"])).reindex(self._days).to_numpy(float).T

    def _frame(self, sql: str, **parameters: str) -> pd.DataFrame:
        return self._reader.execute(sql, {"series": self._series, **parameters}).df()
