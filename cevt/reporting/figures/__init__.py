"""The classes that hold the day's figures.

Every figure here is in the unit that people see. A portfolio's is money, in the portfolio's currency. A series' is
percent of the value of a holding. None is a log return. An external source's is that of its file.
"""

from cevt.reporting.figures.operations import LastRun, OpenAlert, OpenIssue, UndeliveredMessage
from cevt.reporting.figures.portfolios import (
    ActualBacktest,
    Contribution,
    LimitUsage,
    PortfolioSummary,
    ScenarioLoss,
    StressedRisk,
    WorstDay,
)
from cevt.reporting.figures.risk_snapshot import RiskSnapshot
from cevt.reporting.figures.series import Backtest, ExternalSummary, Forecast, SeriesSummary

__all__ = [
    "ActualBacktest",
    "Backtest",
    "Contribution",
    "ExternalSummary",
    "Forecast",
    "LastRun",
    "LimitUsage",
    "OpenAlert",
    "OpenIssue",
    "PortfolioSummary",
    "RiskSnapshot",
    "ScenarioLoss",
    "SeriesSummary",
    "StressedRisk",
    "UndeliveredMessage",
    "WorstDay",
]
