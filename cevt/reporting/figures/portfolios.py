"""The figures of a portfolio, in money."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from cevt.reporting.attribution import GroupRisk, RelativeRisk, VarChange
from cevt.reporting.caveats import Caveat, distinct
from cevt.reporting.figures.series import Forecast, SeriesSummary


@dataclass(frozen=True)
class LimitUsage:
    """How much of one limit a portfolio uses on its newest day."""

    name: str
    amount: float
    """The most that the limit allows."""
    risk: float
    """The VaR or ES that the limit applies to."""
    used: float
    """The risk as a share of the amount."""
    relative: float | None = None
    """The limit as a multiple of the benchmark's figure, if it is set so."""
    caveats: tuple[Caveat, ...] = ()
    """The caveats on the benchmark, if the limit is relative. Those on the portfolio's forecast apply too."""

    @property
    def is_exceeded(self) -> bool:
        return self.used > 1


@dataclass(frozen=True)
class StressedRisk:
    """VaR and ES of today's holdings in the twelve months of history that are worst for them."""

    horizon: int
    var: float
    es: float
    first_date: date
    last_date: date


@dataclass(frozen=True)
class ScenarioLoss:
    """What today's holdings would lose in one of the user's scenarios."""

    name: str
    loss: float | None
    """The loss of the holdings that the scenario covers. It is None if the scenario covers none."""
    first_date: date | None = None
    """The start of the period that is replayed. A scenario of shocks has no dates."""
    last_date: date | None = None
    leaves_out_most: bool = False
    """Whether the scenario lacks more than half of the value that is at risk."""
    caveats: tuple[Caveat, ...] = ()


@dataclass(frozen=True)
class Contribution:
    """One holding's value, and its part of the portfolio's VaR."""

    holding: str
    value: float
    var: float
    """The holding's part of the portfolio's one-day VaR."""


@dataclass(frozen=True)
class WorstDay:
    """A past day on which today's holdings would have lost much."""

    day: date
    loss: float
    holding: str
    """The holding that would have lost most."""


@dataclass(frozen=True)
class ActualBacktest:
    """A portfolio's backtest on actual P&L. The fields are those of the view `actual_backtests`.

    The counts are of the newest day. The first three fields are of the newest day whose P&L is not still awaited.
    """

    date: date
    actual_loss: float | None
    breach: bool | None
    actual_250: int
    hypothetical_250: int
    actual_days: int
    missing_250: int
    zone: str | None


@dataclass(frozen=True)
class PortfolioSummary(SeriesSummary):
    """A portfolio's figures, in money. Its forecasts are the lead model's, at the snapshot's level."""

    currency: str = ""
    net_value: float = 0.0
    gross_value: float = 0.0
    loss: float | None = None
    """The loss from the close before to the newest close. A gain is negative."""
    limits: tuple[LimitUsage, ...] = ()
    """The most used limit comes first."""
    has_stress_results: bool = False
    """Whether stress tests were run for this day. A backfill does not run them for past days."""
    stressed: tuple[StressedRisk, ...] = ()
    """By horizon. This is empty if nothing is at risk, or if the history is too short to hold a stress period."""
    stress_caveats: tuple[Caveat, ...] = ()
    scenarios: tuple[ScenarioLoss, ...] = ()
    """The largest loss comes first."""
    contributions: tuple[Contribution, ...] = ()
    """The largest comes first, whatever its sign."""
    worst_days: tuple[WorstDay, ...] = ()
    snapshot_date: date | None = None
    """The date of the positions. It is None for holdings from the settings that have never changed."""
    var_change: VarChange | None = None
    """Why the one-day VaR changed. It is None on the first day, and on the past days of a backfill."""
    groups: Mapping[str, tuple[GroupRisk, ...]] = field(default_factory=dict)
    """The groups of each tag. The largest part of VaR comes first, whatever its sign."""
    relative: tuple[RelativeRisk, ...] = ()
    """The comparison with the benchmark, by horizon. This is empty if there is no benchmark."""
    benchmark_caveats: tuple[Caveat, ...] = ()
    actual: ActualBacktest | None = None
    """The backtest on actual P&L, if the settings name a file of it. Its zone is then the one that counts."""

    @property
    def one_day(self) -> Forecast:
        """Tomorrow's forecast. Use this only if `forecasts` is not empty."""
        return self.forecasts[0]

    @property
    def divided_groups(self) -> dict[str, tuple[GroupRisk, ...]]:
        """The groups of each tag that has more than one. A single group would only repeat the total."""
        return {tag: groups for tag, groups in self.groups.items() if len(groups) > 1}

    @property
    def worst_scenario(self) -> ScenarioLoss | None:
        return next((scenario for scenario in self.scenarios if scenario.loss is not None), None)

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """All that an output must say when it shows these figures.

        This includes each scenario that leaves out most of the portfolio, because it could be the true worst one.
        """
        worst = self.worst_scenario
        notable = [scenario for scenario in self.scenarios if scenario is worst or scenario.leaves_out_most]
        of_scenarios = [caveat for scenario in notable for caveat in scenario.caveats]
        return distinct([*self.forecast_caveats, *self.benchmark_caveats, *self.stress_caveats, *of_scenarios])

    def largest_contributions(self, most: int) -> list[Contribution]:
        """Return at most `most` contributions. If there are more, the last one is the sum of all the rest."""
        if len(self.contributions) <= most:
            return list(self.contributions)
        rest = self.contributions[most - 1 :]
        others = Contribution(f"{len(rest):,} others", sum(each.value for each in rest), sum(each.var for each in rest))
        return [*self.contributions[: most - 1], others]
