"""Hand a series or a portfolio to the models. To "roll" a model is to fit and forecast it day by day."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import pandas as pd

from cevt.conventions import moves_of
from cevt.models.rolling.later_market import LaterMarket
from cevt.pipeline.forecast.target import ForecastTask
from cevt.pipeline.workers import Job
from cevt.portfolios.valuation.values import Valuation
from cevt.specs import Model

if TYPE_CHECKING:
    from cevt.models.rolling.rows import Rolled


class SeriesInputs(NamedTuple):
    """The bars of a series, and the moves of its later market if one of the models uses them."""

    bars: pd.DataFrame
    later_market: LaterMarket | None = None


ModelInputs: TypeAlias = SeriesInputs | Valuation
"""What a series or a portfolio is forecast from."""


def roll(
    inputs: ModelInputs, models: Mapping[str, Model], levels: Sequence[float], skip_short_days: bool, **options: Any
) -> "Rolled":
    """Roll the models. A series always skips the days that lack a full window, and a portfolio only if asked to."""
    # The models take a second to load. A run that has nothing to forecast, or that uses workers, never needs them.
    if isinstance(inputs, Valuation):
        from cevt.portfolios.forecasting.roll import roll_valuation

        return roll_valuation(inputs, models, levels, skip_short_days=skip_short_days, **options)
    from cevt.models.rolling.series import roll_models

    return roll_models(moves_of(inputs.bars), models, levels, later_market=inputs.later_market, **options)


def rolling_job(task: ForecastTask, inputs: ModelInputs, levels: Sequence[float], since: date | None) -> Job:
    """Return a job that makes a task's forecasts from `since` on."""
    options = {"since": pd.Timestamp(since) if since else None, "fits": task.fits, "horizons": task.horizons}
    return partial(roll, inputs, task.models, levels, task.before_history, **options)
