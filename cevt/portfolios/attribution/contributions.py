"""Each holding's part in the last day's VaR and ES, and the VaR that it would have alone."""

import numpy as np
import pandas as pd

from cevt.portfolios.attribution.calculator import HoldingsOnDay, RiskCalculator
from cevt.portfolios.attribution.euler import euler_shares
from cevt.portfolios.attribution.sensitivities import sensitivities
from cevt.portfolios.valuation.values import Valuation
from cevt.specs import JOINT, MOVING, Model

GREATEST_MULTIPLE = 1.2
"""No contribution is further from zero than this multiple of the holding's standalone figure."""
GREATEST_GAP = 0.1
"""A holding's share is kept this close to the model's own sensitivity to it, so that it agrees with a what-if."""
MOST_SENSITIVITIES = 10
"""The sensitivity is measured for at most this many holdings: those with the largest standalone VaR."""
MODELLED_ALONE = 50
"""This many of the largest holdings are each fitted alone. The others' standalone VaR comes from their scenarios."""


def contributions(
    valuation: Valuation, model: Model, forecasts: pd.DataFrame, calculator: RiskCalculator | None = None
) -> pd.DataFrame:
    """Return a row for each level and holding, in money. They add up to `forecasts`: the model's rows for the last day.

    The shares follow Euler's rule. Each is then kept near the model's own sensitivity to the holding, and within a
    multiple of its standalone figure. Pass a `calculator` to share its work with other figures of the same day.
    """
    forecasts = forecasts.sort_values("level")
    calculator = calculator or RiskCalculator(valuation, model, forecasts["level"].to_numpy())
    levels, values, gross = calculator.levels, valuation.values[:, -1], valuation.gross[-1]
    figures = {name: np.zeros((len(levels), len(values))) for name in ("var", "es", "standalone_var")}
    if today := calculator.today:
        totals = {name: forecasts[name].to_numpy(dtype=float) * gross / 100 for name in ("var", "es")}
        for name, figure in _split(calculator, today, totals).items():
            figures[name][:, today.simulated.held] = figure

    held = np.flatnonzero(values)
    rows = {
        "level": levels.repeat(len(held)),
        "as_of": valuation.dates[-1],
        "series": pd.array([valuation.holdings[holding] for holding in held] * len(levels), dtype="str"),
        "value": np.tile(values[held], len(levels)),
    }
    for name, figure in figures.items():
        rows[name] = figure[:, held].ravel() + 0.0  # Adding zero turns −0.0 into 0.0.
    return pd.DataFrame(rows)


def _split(calculator: RiskCalculator, today: HoldingsOnDay, totals: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return `var`, `es` and `standalone_var` in money, by level and holding at risk. `totals` are by level."""
    model, alone = today.model, _standalone(calculator, today)
    standalone = {name: _raised_to_cover(alone[name], totals[name]) for name in totals}

    # The models that are named here forecast from the same scenarios as Euler's rule uses, so their shares already
    # agree with a what-if. The shares of any other model are checked against its sensitivities.
    is_checked = len(today.simulated.held) > 1 and model.spec not in (*MOVING, "evt", JOINT)
    riskiest = np.argsort(-standalone["var"][-1], kind="stable")[:MOST_SENSITIVITIES]
    measured = sensitivities(today.forecaster, model, today.fit_day, riskiest) if is_checked else None

    figures = {"standalone_var": standalone["var"]}
    for name in totals:
        shares = euler_shares(today.scenario_losses, calculator.levels, name)
        figures[name] = np.empty_like(standalone[name])
        for row, total in enumerate(totals[name]):
            bounds = GREATEST_MULTIPLE * standalone[name][row]
            preferred = np.array([-bounds, bounds])
            if measured:
                sensitivity = measured[name][row]
                least_share, greatest_share = _least_share(sensitivity), -_least_share(-sensitivity)
                ends = total * np.array([least_share, greatest_share])
                preferred[:, riskiest] = ends.clip(*preferred[:, riskiest])
            figures[name][row] = _clip_keeping_sum(total * shares[row], preferred, bounds)
    return figures


def _standalone(calculator: RiskCalculator, today: HoldingsOnDay) -> dict[str, np.ndarray]:
    """Return the `var` and `es` of each holding alone, by level and holding, in money."""
    held = today.simulated.held
    risk = np.empty((2, len(calculator.levels), len(held)))
    for rank, place in enumerate(np.argsort(-np.abs(today.simulated.weights), kind="stable")):
        if rank < MODELLED_ALONE or today.model.spec in MOVING:
            risk[..., place] = calculator.standalone_risk([held[place]])
        else:
            risk[..., place] = calculator.approximate_standalone_risk([held[place]])
    return {"var": risk[0], "es": risk[1]}


def _raised_to_cover(standalone: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Raise the standalone figures of each level together, if they are too small to account for its total.

    Each comes from a fit of its own. After a jump, those fits can see much less risk than the portfolio's fit does.
    """
    covered = GREATEST_MULTIPLE * standalone.sum(axis=1)
    factor = np.divide(totals, covered, out=np.ones(len(totals)), where=(totals > covered) & (covered > 0))
    return standalone * factor[:, None]


def _least_share(sensitivity: np.ndarray) -> np.ndarray:
    """Return the lowest share that agrees with each sensitivity.

    It is at most `GREATEST_GAP` below the sensitivity, and at least half of one that is clearly positive (over 4%).
    A steep line joins the two rules, so that a share does not jump.
    """
    same_sign = np.minimum(sensitivity / 2, 3 * sensitivity - GREATEST_GAP)
    return np.maximum(sensitivity - GREATEST_GAP, same_sign)


def _clip_keeping_sum(parts: np.ndarray, preferred: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Bring each part into its `preferred` range, whose two rows are the low and high ends, and keep their sum.

    What is cut from one part is spread over the others in proportion to their room. If that is not enough, parts may
    change sign, and then go as far as plus or minus their `bounds`. Failing that, they are returned as they are.
    """
    bounded = parts.clip(*preferred)
    missing = (parts - bounded).sum()
    direction = np.sign(missing)
    end = preferred[1] if direction > 0 else preferred[0]
    same_sign = np.where(bounded * end < 0, 0.0, end)
    for furthest in (same_sign, end, direction * bounds):
        room = np.maximum(direction * (furthest - bounded), 0)
        if room.sum() > 0:
            moved = min(abs(missing), room.sum())
            bounded += direction * moved * room / room.sum()
            missing -= direction * moved
    return bounded if abs(missing) <= 1e-12 * np.abs(parts).sum() else parts
