"""How the model's own VaR and ES respond to a small change in one holding, as a what-if would show."""

import numpy as np

from cevt.models.rolling.fits import FitRecord
from cevt.portfolios.forecasting.forecaster import Forecaster
from cevt.portfolios.forecasting.refits import rescaled
from cevt.portfolios.history.simulated import SimulatedHistory
from cevt.specs import Model

STEP = 0.1
"""Each holding is raised and cut by this share of itself."""


def sensitivities(forecaster: Forecaster, model: Model, fit_day: int, places: np.ndarray) -> dict[str, np.ndarray]:
    """Return the elasticities of `var` and `es`, by level and by holding, for the holdings at `places` in `held`.

    An elasticity of 0.3 means that 1% more of the holding adds 0.3% to the figure. The portfolio's fit is kept, as it
    is after a small trade, because the noise between two fresh fits would hide the effect.
    """
    records = forecaster.fit(model, fit_day)
    found = np.zeros((2, len(forecaster.levels), len(places)))
    for column, place in enumerate(places):
        more, less = (_risk_with(forecaster, model, records, fit_day, place, 1 + step) for step in (STEP, -STEP))
        np.divide(more - less, STEP * (more + less), out=found[..., column], where=more + less > 0)
    return {"var": found[0], "es": found[1]}


def _risk_with(
    forecaster: Forecaster, model: Model, records: list[FitRecord], fit_day: int, place: int, multiple: float
) -> np.ndarray:
    """Return VaR and ES by level, with one holding multiplied, in percent of the gross value before the change."""
    simulated = forecaster.simulated
    weights = np.zeros(simulated.held.max() + 1)
    weights[simulated.held] = simulated.weights
    weights[simulated.held[place]] *= multiple
    rows, no_outcome = simulated.scenarios.rows[simulated.days], np.array([np.nan])
    changed = SimulatedHistory(simulated.scenarios, weights, rows, no_outcome)
    # The change may turn a long portfolio into a short one, but the kept fit needs returns with the old sign.
    changed.direction = simulated.direction
    kept = rescaled(records, model, fit_day, simulated.history, changed.history)
    other = Forecaster(changed, forecaster.joint, forecaster.levels, (), False)
    one_day, _ = changed.as_percent(*other.forecast(model, kept, fit_day, changed.days))
    return np.array([one_day.var[0, :, 0], one_day.es[0, :, 0]])
