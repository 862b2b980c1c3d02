"""VaR and ES of the loss over several days: simulated where a model has dynamics, and else by the square-root rule."""

from collections.abc import Sequence

import numpy as np

from cevt.models.rolling.fits import Record, process_of
from cevt.models.rolling.forecasts import OK, RECENTRED, Forecasts
from cevt.models.rolling.from_fit import forecast, forecast_of
from cevt.models.rolling.history import SIGNS, History
from cevt.models.rolling.simulation import Simulation
from cevt.specs import ENSEMBLES

RULE_SHARE = 0.25
"""The square-root rule's share in an ensemble. It steadies the figure where dynamics are weak, as in exchange rates."""


def forecasts_from(
    records: Sequence[Record],
    history: History,
    fit_day: int,
    days: slice,
    levels: np.ndarray,
    window: int,
    horizons: Sequence[int] = (),
) -> tuple[Forecasts, np.ndarray]:
    """What one fit forecasts: for one day, and by horizon, VaR or ES, side, level and day.

    `records` are as `Fitter.records` gives them, and may have been fitted to another history.
    """
    one_day = forecast_of(records, history, fit_day, days, levels, window)
    figures = square_root_rule(one_day, horizons)
    members = [record for record in records if record["spec"] not in ENSEMBLES]
    if (longer := [horizon for horizon in horizons if horizon > 1]) and any(map(process_of, members)):
        each = np.array([_of_member(member, history, fit_day, days, levels, window, longer) for member in members])
        simulated, rule = np.sort(each, axis=0).mean(axis=0)  # sorted, since stored members come in any order
        figures[np.greater(horizons, 1)] = simulated + RULE_SHARE * (len(members) > 1) * (rule - simulated)
    return one_day, figures


def square_root_rule(one_day: Forecasts, horizons: Sequence[int]) -> np.ndarray:
    """By horizon, VaR or ES, side, level and day."""
    if not horizons:
        return np.empty((0, 2, *one_day.var.shape))
    return np.multiply.outer(np.sqrt(horizons), (one_day.var, one_day.es))


def _of_member(
    record: Record, history: History, fit_day: int, days: slice, levels: np.ndarray, window: int, horizons: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    """One model's figures by simulation and by the rule. Neither has a mean, whose estimate is mostly noise."""
    one_day, process = forecast(record, history, fit_day, days, levels, window), process_of(record)
    expected = SIGNS[:, None, None] * one_day.mean if process else 0.0
    rule = square_root_rule(one_day._replace(var=one_day.var - expected, es=one_day.es - expected), horizons)
    simulated = rule.copy()

    # A recursion whose first day had to be mended is not to be trusted with the rest.
    sound = np.flatnonzero(np.isin(one_day.status[0, 0], (OK, RECENTRED)))
    if process and len(sound):
        simulation = Simulation(record, process, history, fit_day, days, window)
        for figures, horizon in zip(simulated, horizons, strict=True):
            figures[..., sound] = simulation.risk(sound, horizon, levels)
    return simulated, rule
