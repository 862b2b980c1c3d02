"""The figures of a series or an external source. A portfolio's build on them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from cevt.conventions import LOSS_SIGN
from cevt.reporting.caveats import Caveat, distinct


@dataclass(frozen=True)
class Forecast:
    """The newest VaR and ES for one side, level and horizon."""

    model: str
    side: str
    level: float
    horizon: int
    as_of: date
    var: float
    es: float
    previous_var: float | None = None
    """The VaR of the close before. Only a one-day forecast at the snapshot's level has one."""
    previous_es: float | None = None
    caveats: tuple[Caveat, ...] = ()
    overnight_move: float | None = None
    """The change in price, in percent, that a later market's move leads the model to expect. VaR and ES include it."""
    unadjusted_var: float | None = None
    """The VaR without that move. Only a one-day forecast that a later market has adjusted has these two."""

    @property
    def var_change(self) -> float | None:
        """The VaR less the previous one. For a series this is in percentage points."""
        return None if self.previous_var is None else self.var - self.previous_var

    @property
    def es_change(self) -> float | None:
        return None if self.previous_es is None else self.es - self.previous_es


@dataclass(frozen=True)
class Backtest:
    """The newest backtest of one side at the snapshot's level. The fields are those of the view `backtest_status`."""

    days: int = 0
    """The number of forecasts that have been scored."""
    breaches: int | None = None
    expected_breaches: float | None = None
    kupiec_p: float | None = None
    christoffersen_p: float | None = None
    breaches_250: int | None = None
    zone: str | None = None
    verdict: str = "too few days"
    reason: str | None = None
    breached: bool = False
    """Whether the loss to the newest close was above its VaR."""


@dataclass(frozen=True)
class SeriesSummary:
    """A series' figures, in percent of value."""

    name: str
    models: tuple[str, ...] = ()
    """The models in the settings, with the lead first. A series with closes only has none."""
    level: float | None = None
    """The snapshot's level."""
    forecasts: tuple[Forecast, ...] = ()
    """In order of horizon, side and level. This is empty until there is a forecast."""
    backtests: Mapping[str, Backtest] = field(default_factory=dict)
    """By side."""
    watched_sides: Collection[str] = tuple(LOSS_SIGN)
    """The sides whose breaches and zones matter, according to the settings."""
    data_flags: tuple[Caveat, ...] = ()
    """The flags that apply when there is no forecast to carry them."""
    decimals: int = 2
    """How many decimals its percentages need. A calm series needs more than two."""

    @cached_property
    def tomorrow(self) -> dict[str, Forecast]:
        """The one-day forecast at the snapshot's level, by side."""
        return self.at_horizon(1)

    @property
    def overnight_move(self) -> float | None:
        """The move that tomorrow's forecasts expect from the overnight news, if they use any."""
        return next((forecast.overnight_move for forecast in self.tomorrow.values()), None)

    def at_horizon(self, horizon: int) -> dict[str, Forecast]:
        """Return the forecasts over that many days at the snapshot's level, by side."""
        return {each.side: each for each in self.forecasts if each.horizon == horizon and each.level == self.level}

    @property
    def longer_horizons(self) -> list[int]:
        return sorted({each.horizon for each in self.forecasts if each.horizon > 1 and each.level == self.level})

    @property
    def as_of(self) -> date | None:
        return max((forecast.as_of for forecast in self.tomorrow.values()), default=None)

    @cached_property
    def forecast_caveats(self) -> tuple[Caveat, ...]:
        """The caveats on tomorrow's VaR and ES."""
        own = [caveat for forecast in self.tomorrow.values() for caveat in forecast.caveats]
        return distinct([*own, *self.data_flags])

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """All that an output must say when it shows these figures."""
        return self.forecast_caveats

    @property
    def breached_sides(self) -> list[str]:
        """The sides whose VaR the newest close breached."""
        return [side for side, backtest in self.backtests.items() if backtest.breached and side in self.tomorrow]

    @property
    def flags(self) -> list[str]:
        return [caveat.label for caveat in self.forecast_caveats if caveat.is_flag]


@dataclass(frozen=True)
class ExternalSummary:
    """The newest scored day of an external source, in the unit of its file. `day` is None until there is one."""

    name: str
    unit: str
    level: float
    es_level: float | None
    day: date | None
    loss: float
    var: float
    es: float | None
    next_var: float | None
    """The VaR for a later day, if the file has it already."""
    incomplete_days: int
    """The number of earlier days that lack P&L or VaR, and so are not scored."""
    backtest: Backtest
    caveats: tuple[Caveat, ...] = ()
