"""Compares a VaR with simple challenger models that are run on the same P&L."""

from dataclasses import dataclass

import numpy as np

from cevt.backtests import bootstrap, comparison, coverage, shortfall
from cevt.backtests.challengers import FIRST_DAYS, challenger_forecasts
from cevt.conventions import expected_rate
from cevt.reporting.validation.inputs import BacktestInput

FEWEST_DAYS = FIRST_DAYS + comparison.MIN_DAYS


@dataclass(frozen=True)
class ModelScore:
    """How one model did on the days that all of them have."""

    name: str
    breaches: int
    kupiec_p: float
    relative_var: float
    """Its mean VaR, as a multiple of that of the model under validation."""
    relative_loss: float
    """Its mean quantile loss, as such a multiple. Lower is better."""


@dataclass(frozen=True)
class Challenge:
    """The comparison. The first of `scores` is the model under validation."""

    days: int
    scores: list[ModelScore]
    p: float
    """The p-value of the hypothesis that no challenger is better."""

    @property
    def best_challenger(self) -> ModelScore:
        return min(self.scores[1:], key=lambda score: score.relative_loss)

    @property
    def is_beaten(self) -> bool:
        return self.p < comparison.TEST_SIZE


def challenge(subject: BacktestInput) -> Challenge | None:
    """Return the comparison, or None if there are too few days, or if the P&L or the VaR is always zero."""
    if len(subject.scored) < FEWEST_DAYS:
        return None
    rate = expected_rate(subject.level)
    days = subject.days[subject.days["loss"].notna()]
    forecasts = {"This model": days["var"].to_numpy()} | challenger_forecasts(days["loss"].to_numpy(), subject.level)
    var = np.column_stack(list(forecasts.values()))
    common = ~np.isnan(var).any(axis=1)
    var, loss = var[common], days["loss"].to_numpy()[common, None]
    quantile_loss = shortfall.tick_loss(loss, var, rate)
    mean_loss, mean_var = quantile_loss.mean(axis=0), var.mean(axis=0)
    if mean_loss[0] <= 0 or mean_var[0] <= 0 or not loss.any():
        return None

    breaches = (loss > var).sum(axis=0)
    kupiec_p = coverage.chi2_1_p(coverage.kupiec_lr(breaches, len(loss), rate))
    scores = [
        ModelScore(name, int(breaches[i]), kupiec_p[i], mean_var[i] / mean_var[0], mean_loss[i] / mean_loss[0])
        for i, name in enumerate(forecasts)
    ]
    return Challenge(len(loss), scores, float(bootstrap.superior_ability_p(quantile_loss)[0]))
