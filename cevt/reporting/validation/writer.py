"""Writes the validation report as one HTML file, or as records for JSON."""

import re
from collections.abc import Hashable
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup, escape

from cevt.reporting import printable
from cevt.reporting.rendering import templates, write_page
from cevt.reporting.validation import challengers, conclusion
from cevt.reporting.validation.assessment import Assessment, Validation
from cevt.reporting.validation.sections import BacktestSection
from cevt.version import __version__

_TONES = {"pass": "green", "watch": "yellow", "fail": "red"}


def write_validation(validation: Validation, page: Path, source: Path) -> None:
    """Write the report on the figures in `source`. If that fails, an existing page stays."""
    environment = templates("cevt.reporting.validation", printable.PACKAGE)
    environment.filters |= {
        "day_name": conclusion.day_name,
        "findings": conclusion.findings,
        "headline": conclusion.headline,
        "p_value": conclusion.p_value,
        "tone": lambda verdict: _TONES.get(verdict, "none"),
        "chance": _chance,
        "with_code": _with_code,
    }
    content = {
        "validation": validation,
        "sections": [BacktestSection(assessment) for assessment in validation.assessments],
        "days_for_challenge": challengers.FEWEST_DAYS,
        "today": date.today(),
        "version": __version__,
    }
    write_page(page, source, lambda: environment.get_template("validation.html").generate(content))


def _chance(probability: float) -> str:
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if probability < 0.01 else f"{probability:.0%}"


def _with_code(text: str) -> Markup:
    """Set the flags in a message as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def as_record(assessment: Assessment) -> dict[str, Any]:
    """Return one backtest's results in the types of JSON."""
    subject, basel = assessment.subject, assessment.basel
    days = subject.scored
    return {
        "name": subject.name,
        "level": subject.level,
        "n": assessment.n,
        "breaches": assessment.breaches,
        "missing": assessment.missing,
        "zone": assessment.zone,
        "verdict": assessment.verdict,
        "warnings": subject.mistakes,
        "first": _day(days.index[0]) if assessment.n else None,
        "last": _day(days.index[-1]) if assessment.n else None,
        "pnl": subject.basis or None,
        "es_level": subject.es_level,
        "expected_breaches": round(assessment.expected, 9),
        "breaches_250": int(assessment.breaches_250[-1]) if assessment.n else 0,
        "basel_breaches_250": basel.breaches if basel else None,
        "basel_zone": basel.zone if basel else None,
        "es_zone": assessment.es_zone,
        **{f"{key}_p": test.p for key, test in assessment.tests.items()},
        "statistics": {key: test.statistic for key, test in assessment.tests.items()},
        "not_run": {key: test.reason for key, test in assessment.tests.items() if test.reason},
        "detectable_error": assessment.detectable_error,
        "challengers_p": assessment.challenge.p if assessment.challenge else None,
        "alarms": [_day(day) for day in assessment.alarms],
        "breach_days": [_day(day) for day in days.index[days["loss"] > days["var"]]],
        "missing_days": [_day(day) for day in subject.days.index[~subject.is_scored]],
        "conclusion": " ".join([conclusion.headline(assessment), *conclusion.findings(assessment)]),
    }


def _day(day: Hashable) -> Hashable:
    return day.date().isoformat() if isinstance(day, pd.Timestamp) else int(str(day))
