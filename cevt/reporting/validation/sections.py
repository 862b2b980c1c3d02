"""Prepares the charts and tables of one backtest's part of the report."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from markupsafe import Markup

from cevt.backtests import power, zones
from cevt.conventions import HOLE_DAYS
from cevt.phrases import MISSING, count, percent, some_of
from cevt.reporting import formatting
from cevt.reporting.printable.chart import DailyChart
from cevt.reporting.printable.loss_chart import loss_chart
from cevt.reporting.validation.assessment import Assessment
from cevt.reporting.validation.conclusion import day_name

_ERRORS = (0.1, 0.2, 0.3, 0.5)


@dataclass(frozen=True)
class BreachRow:
    """One row of the table of breaches, as it is written."""

    day: str
    loss: str
    var: str
    excess: str
    multiple: str
    es: str
    remark: str


@dataclass(frozen=True)
class Detection:
    """The chances of noticing a VaR that is too low by the share `error`."""

    error: float
    breach_rate: float
    by_test: float
    by_red_zone: float


@dataclass(frozen=True)
class BacktestSection:
    """Lays out one assessment."""

    assessment: Assessment

    def title(self) -> str:
        """Return the backtest's name, with its level unless the name has it."""
        name, level = self.assessment.subject.name, percent(self.assessment.subject.level)
        return name if level in name else f"{name}, at {level}"

    def facts(self) -> dict[str, str]:
        """Return what the data is, by heading."""
        assessment, subject = self.assessment, self.assessment.subject
        days = subject.scored.index if assessment.n else subject.days.index
        facts = {
            "Period": f"{day_name(days[0])} to {day_name(days[-1])}" if len(days) else MISSING,
            "Days tested": f"{assessment.n:,}",
            "Days that lack a figure": self._missing_days(),
            "Gaps in the dates": self._gaps(),
            "P&L": formatting.sentence(subject.basis) or "Not stated to be actual or hypothetical",
            "Units": subject.unit or "As in the file",
            "ES": f"At {percent(subject.es_level)}" if subject.es_level else "",
        }
        return {heading: text for heading, text in facts.items() if text}

    def _missing_days(self) -> str:
        """List the days that lack a figure. A run of such days is given by its first and last."""
        days = self.assessment.subject.days
        lacks = days["loss"].isna().to_numpy() + 2 * days["var"].isna().to_numpy()
        starts = np.flatnonzero(np.diff(lacks, prepend=-1))
        ends = np.append(starts[1:], len(lacks))[: len(starts)] - 1
        sentences = [f"{self.assessment.missing:,}."]
        for code, what in enumerate(("No P&L", "No VaR", "Neither figure"), 1):
            spans = [
                " to ".join(day_name(days.index[edge]) for edge in dict.fromkeys((start, end)))
                for start, end in zip(starts[lacks[starts] == code], ends[lacks[starts] == code], strict=True)
            ]
            if spans:
                sentences.append(f"{what}: {', '.join(spans)}.")
        return " ".join(sentences) if self.assessment.missing else "None"

    def _gaps(self) -> str:
        """Say how many weekdays have no row. Most are holidays, but a missing row may hide a breach."""
        days = self.assessment.subject.days.index
        if not isinstance(days, pd.DatetimeIndex) or len(days) < 2:
            return ""
        dates = days.to_numpy().astype("datetime64[D]")
        absent = int(np.busday_count(dates[:-1] + 1, dates[1:]).sum())
        holes = np.flatnonzero(np.diff(dates).astype(int) > HOLE_DAYS)
        spans = some_of((f"from {day_name(days[hole])} to {day_name(days[hole + 1])}" for hole in holes), 6)
        text = f"There is no row for {count(absent, 'weekday')}, which may be holidays." if absent else ""
        return f"{text} The dates jump {spans}." if spans else text

    def loss_chart(self) -> Markup:
        """Draw each day's P&L against its VaR and ES."""
        return loss_chart(self.assessment.subject.shown)

    def zone_chart(self) -> Markup:
        """Draw the number of breaches in the last 250 days over the three zones."""
        assessment = self.assessment
        lights = zones.zone(np.arange(zones.WINDOW + 1), assessment.rate).tolist()
        red = lights.index("red")
        yellow = lights.index("yellow") if "yellow" in lights else red
        counts = np.where(np.arange(assessment.n) >= zones.WINDOW - 1, assessment.breaches_250, np.nan)
        top = max(assessment.breaches_250.max() + 1, 1.3 * red)
        chart = DailyChart(assessment.subject.scored.index, -0.5, top, height=140)
        chart.band(-0.5, yellow - 0.5, "green", f"green: up to {yellow - 1}")
        chart.band(yellow - 0.5, red - 0.5, "yellow", f"yellow: from {yellow}")
        chart.band(red - 0.5, top, "red", f"red: from {red}")
        chart.line(np.where(np.arange(assessment.n) < zones.WINDOW, assessment.breaches_250, np.nan), "faint")
        chart.line(counts, "main")
        return chart.svg("The number of breaches in the last 250 days, and its zone")

    def zone_shares(self) -> str:
        """Say on how many days each zone applied."""
        days = {zone: int((self.assessment.zones == zone).sum()) for zone in ("green", "yellow", "red")}
        return some_of(f"{zone} on {count(number, 'day')}" for zone, number in days.items() if number)

    def monitor_chart(self) -> Markup:
        """Draw the monitor's score, with its threshold and its alarms."""
        monitor, limit = self.assessment.monitor, self.assessment.alarm_score
        scores = monitor["score"].to_numpy(float)
        top = max(scores.max() + 0.3, 1.2 * limit)
        chart = DailyChart(monitor.index, 0, top, height=130)
        chart.band(limit, top, "red", f"alarm: from {limit:.3g}")
        chart.line(scores, "main")
        chart.dots(np.where(monitor["alarm"], scores, np.nan), "breach")
        return chart.svg("The monitor's score, with its alarms marked")

    def breaches(self) -> list[BreachRow]:
        """Return every breach, oldest first."""
        subject = self.assessment.subject
        is_breach = subject.days["loss"] > subject.days["var"]
        typical_var = subject.shown["var"].median()
        decimals = 0 if typical_var >= 1000 else formatting.decimals_for(typical_var if typical_var > 0 else None)

        def written(value: float) -> str:
            return MISSING if np.isnan(value) else formatting.aligned_amount(value, decimals)

        about = subject.days[is_breach].reindex(columns=["trust", "note"]).astype(object).fillna("")
        figures = subject.shown.loc[is_breach, ["loss", "var", "es"]]
        rows = []
        for (day, loss, var, es), (_, trust, note) in zip(figures.itertuples(), about.itertuples(), strict=True):
            flag = "" if trust in ("", "sound") else f"Flagged as {trust}."
            remarks = ["Beyond the ES." if loss > es else "", flag, note]
            multiple = f"{loss / var:,.2f}" if var > 0 else MISSING
            remark = " ".join(filter(None, remarks))
            excess = written(loss - var)
            rows.append(BreachRow(day_name(day), written(loss), written(var), excess, multiple, written(es), remark))
        return rows

    def fewest_rejected(self) -> int | None:
        """Return the fewest breaches that Kupiec's test rejects as too many, or None if it rejects no number."""
        return power.fewest_rejected(self.assessment.n, self.assessment.rate)

    def detections(self) -> list[Detection]:
        """Return the chances of noticing errors of several sizes."""
        days, rate = self.assessment.n, self.assessment.rate
        rejected, red = self.fewest_rejected(), power.fewest_in_red_zone(rate)
        rows = []
        for error in _ERRORS:
            true_rate = power.breach_rate_if_too_low(error, rate)
            by_test = power.chance_of_at_least(rejected, days, true_rate) if rejected else 0.0
            rows.append(Detection(error, true_rate, by_test, power.chance_of_at_least(red, zones.WINDOW, true_rate)))
        return rows
