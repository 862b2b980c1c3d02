"""Runs the tests of coverage, independence and ES. A test that the data cannot support gives its reason instead."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cevt.backtests import coverage, monthly, shortfall
from cevt.backtests.comparison import TEST_SIZE
from cevt.backtests.z2_simulation import z2_p
from cevt.conventions import expected_rate
from cevt.phrases import count, percent
from cevt.reporting.validation.inputs import BacktestInput

_DESCRIPTIONS = {
    "kupiec": ("Coverage", "Kupiec (1995)", "Breaches come on {rate} of days."),
    "binomial": ("Coverage", "Exact binomial", "Breaches come on {rate} of days."),
    "christoffersen": (
        "Coverage",
        "Conditional coverage, Christoffersen (1998)",
        "The rate is {rate}, whatever happened the day before.",
    ),
    "independence": (
        "Independence",
        "Christoffersen (1998)",
        "A breach does not change the chance of one on the next day.",
    ),
    "dq": (
        "Independence",
        "Dynamic quantile, Engle and Manganelli (2004)",
        "The rate is {rate}, whatever the VaR and the last four days were.",
    ),
    "duration": (
        "Independence",
        "Duration, Christoffersen and Pelletier (2004)",
        "The time since the last breach does not predict the next.",
    ),
    "z2": ("ES", "Z2, Acerbi and Székely (2014)", "The losses beyond VaR add up to no more than the ES implies."),
    "mcneil_frey": ("ES", "McNeil and Frey (2000)", "The mean loss on a breach is no larger than the ES."),
    "du_escanciano": ("ES", "Du and Escanciano (2017)", "Losses go as far into the tail as was forecast."),
}
"""The family, the name and the hypothesis of each test."""


@dataclass(frozen=True)
class StatisticalTest:
    """The result of one test. If it was not run, `statistic` and `p` are None and `reason` says why."""

    key: str
    family: str
    name: str
    hypothesis: str
    statistic: float | None
    p: float | None
    reason: str

    @property
    def rejects(self) -> bool:
        return self.p is not None and self.p < TEST_SIZE


def run_tests(subject: BacktestInput, last_day: Mapping[str, Any]) -> dict[str, StatisticalTest]:
    """Return every test by its key. `last_day` has the daily backtests as they stood on the last scored day."""
    rate = expected_rate(subject.level)
    figures = _compute(subject, last_day) if last_day else {}
    results = {}
    for key, (family, name, hypothesis) in _DESCRIPTIONS.items():
        statistic, p = figures.get(key, (math.nan, math.nan))
        reason = _obstacle(key, subject, last_day)
        if not reason and not (math.isfinite(statistic) and math.isfinite(p)):
            reason = "The breaches do not vary enough."
        hypothesis = hypothesis.format(rate=percent(rate))
        if reason:
            results[key] = StatisticalTest(key, family, name, hypothesis, None, None, reason)
        else:
            results[key] = StatisticalTest(key, family, name, hypothesis, float(statistic), float(p), "")
    return results


def _compute(subject: BacktestInput, last_day: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    """Return each test's statistic and p-value."""
    days, rate = subject.scored, expected_rate(subject.level)
    loss, var = days["loss"].to_numpy(), days["var"].to_numpy()
    es = days["es"].to_numpy() if subject.has_es_at_level else np.full(len(days), np.nan)
    # Another system gives no volatility. Its VaR serves as well, because only the changes in scale matter.
    volatility = days["volatility"].to_numpy() if subject.has_probabilities else var
    slow = monthly.run_monthly_tests(loss, var, es, volatility, subject.level)
    z2 = float(shortfall.z2(shortfall.shortfall_ratio(loss, var, es).sum(), len(days), rate))
    return {
        "kupiec": (last_day["kupiec_lr"], last_day["kupiec_p"]),
        "binomial": (last_day["breaches"], last_day["binomial_p"]),
        "christoffersen": (last_day["christoffersen_lr"], last_day["christoffersen_p"]),
        "independence": (last_day["independence_lr"], last_day["independence_p"]),
        "dq": (slow["dq_stat"], slow["dq_p"]),
        "duration": (slow["duration_lr"], slow["duration_p"]),
        "z2": (z2, z2_p(z2, len(days), rate) if subject.has_es_at_level else math.nan),
        "mcneil_frey": (slow["mcneil_frey_stat"], slow["mcneil_frey_p"]),
        "du_escanciano": (last_day["du_escanciano_z"], last_day["du_escanciano_p"]),
    }


def _obstacle(key: str, subject: BacktestInput, last_day: Mapping[str, Any]) -> str:
    """Return why the data cannot support a test, or "" if it can."""
    if not last_day:
        return "No day has both a P&L and a VaR."
    days, breaches = int(last_day["n"]), int(last_day["breaches"])
    expected = days * expected_rate(subject.level)
    if key == "binomial":
        return "With this many days, Kupiec's test is as good." if expected > coverage.FEW_BREACHES else ""
    if key == "du_escanciano" and not subject.has_probabilities:
        return "It needs the probability that each forecast gave to its outcome."
    if key in ("z2", "mcneil_frey") and not subject.has_es_at_level:
        return _why_no_es(subject)
    if expected < 1:
        return f"Less than one breach is expected in {count(days, 'day')}."
    if key in ("dq", "duration", "mcneil_frey") and days < monthly.MIN_DAYS:
        return f"It needs {monthly.MIN_DAYS} days."
    if key in ("duration", "mcneil_frey") and breaches < monthly.MIN_BREACHES:
        return f"It needs {monthly.MIN_BREACHES} breaches."
    if key == "independence" and breaches in (0, days):
        return "It needs days with a breach and days without."
    if key == "duration" and breaches > days / 2:
        return "Most days are breaches."
    return ""


def _why_no_es(subject: BacktestInput) -> str:
    if not subject.scored["es"].count():
        return "There is no ES."
    if subject.es_level is None:
        return f"The ES states no level, and seems too small to be at {percent(subject.level)}."
    if subject.es_level != subject.level:
        return f"The ES is at {percent(subject.es_level)}, and the test needs a VaR at that level too."
    return "Most days have no ES."
