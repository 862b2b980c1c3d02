"""Backtests each VaR, and gives it a verdict."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cevt.backtests import power
from cevt.backtests.daily import extend_backtest
from cevt.backtests.monitors import ALARM_SCORE
from cevt.backtests.var_monitor import extend_var_monitor, var_alarm_score
from cevt.backtests.verdict import decide_verdict
from cevt.conventions import expected_rate
from cevt.marketdata.pnl.readings import ColumnReading
from cevt.reporting.validation.basel import BaselCount, basel_count
from cevt.reporting.validation.challengers import Challenge, challenge
from cevt.reporting.validation.inputs import BacktestInput
from cevt.reporting.validation.statistical_tests import StatisticalTest, run_tests


@dataclass(frozen=True, eq=False)
class Assessment:
    """The backtests of one VaR against one P&L."""

    subject: BacktestInput
    breaches: int
    breaches_250: np.ndarray
    """For each scored day, the breaches in the 250 scored days up to it."""
    zones: np.ndarray
    """For each scored day, the traffic light. It is None until there are 250."""
    es_zone: str | None
    tests: dict[str, StatisticalTest]
    basel: BaselCount | None
    monitor: pd.DataFrame
    alarm_score: float
    detectable_error: float | None
    challenge: Challenge | None

    @property
    def n(self) -> int:
        return len(self.subject.scored)

    @property
    def missing(self) -> int:
        return len(self.subject.days) - self.n

    @property
    def rate(self) -> float:
        return expected_rate(self.subject.level)

    @property
    def expected(self) -> float:
        return self.n * self.rate

    @property
    def zone(self) -> str | None:
        return self.zones[-1] if self.n else None

    @property
    def alarms(self) -> list[Hashable]:
        return list(self.monitor.index[self.monitor["alarm"].to_numpy(bool)])

    @property
    def verdict(self) -> str:
        """Return the verdict by the rule of the view `backtest_status`, in which Basel's count also has a say."""
        lights = (self.zone, self.es_zone, self.basel.zone if self.basel else None)
        p_values = (self.tests[key].p for key in ("kupiec", "christoffersen", "du_escanciano"))
        return decide_verdict(self.n, self.breaches, lights, p_values)


@dataclass(frozen=True)
class Validation:
    """All that a validation report says."""

    title: str
    facts: dict[str, str]
    """Where the data came from, by heading."""
    assessments: list[Assessment]
    columns: list[ColumnReading] = field(default_factory=list)

    @property
    def mistakes(self) -> dict[str, list[str]]:
        """Return each likely mistake in the file, with the names of the backtests that show it."""
        names: dict[str, list[str]] = defaultdict(list)
        for assessment in self.assessments:
            for mistake in assessment.subject.mistakes:
                names[mistake].append(assessment.subject.name)
        return dict(names)


def assess_all(subjects: Sequence[BacktestInput]) -> list[Assessment]:
    """Return an assessment of each input. The actual and the hypothetical P&L of one VaR share Basel's count."""

    def key(subject: BacktestInput) -> tuple[str, float]:
        return subject.var_name if subject.basis in ("actual", "hypothetical") else subject.name, subject.level

    by_var = defaultdict(list)
    for subject in subjects:
        by_var[key(subject)].append(subject)
    counts = {name: basel_count(alike) for name, alike in by_var.items()}
    return [_assess(subject, counts[key(subject)]) for subject in subjects]


def _assess(subject: BacktestInput, basel: BaselCount | None) -> Assessment:
    days, level = subject.scored, subject.level
    loss, var = days["loss"].to_numpy(), days["var"].to_numpy()
    es = days["es"].to_numpy() if subject.has_es_at_level else None
    probability = days["tail_probability"].to_numpy() if subject.has_probabilities else None
    daily = extend_backtest(None, loss, var, level, es, probability)
    last_day = {name: column[-1] for name, column in daily.items()} if len(days) else {}

    monitor = subject.monitor
    if monitor is None:
        scores, alarms = extend_var_monitor(loss, var, level, es)
        monitor = pd.DataFrame({"score": scores, "alarm": alarms}, days.index)
    return Assessment(
        subject=subject,
        breaches=int(last_day.get("breaches", 0)),
        breaches_250=daily["breaches_250"],
        zones=daily["zone"],
        es_zone=last_day.get("es_zone"),
        tests=run_tests(subject, last_day),
        basel=basel,
        monitor=monitor,
        alarm_score=var_alarm_score(level) if subject.monitor is None else ALARM_SCORE,
        detectable_error=power.detectable_error(len(days), expected_rate(level)),
        challenge=challenge(subject),
    )
