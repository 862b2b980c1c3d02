"""The one revaluation: what a holding gains when its risk factors change.

Daily losses, forecasts, contributions, stress tests, scenarios and what-if all get their gains from `revalue`. They
differ only in the scenarios that they give it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cevt.currencies import Route
from cevt.portfolios.instruments.base import Instrument, MarketState, Scenarios


@dataclass(frozen=True)
class Holding:
    """An instrument, and the exchange rates that turn its currency into the portfolio's."""

    name: str
    instrument: Instrument
    conversion: Route
    multiplier: float = 1.0

    @property
    def risk_factors(self) -> tuple[str, ...]:
        """All the series that its value depends on. Cash in the portfolio's own currency has none."""
        return (*self.instrument.risk_factors, *(rate for rate, _ in self.conversion.legs))

    @property
    def own_factors(self) -> tuple[str, ...]:
        """The series whose closes show that its market was open. For cash, these are its exchange rates."""
        return self.instrument.risk_factors or self.risk_factors


def unit_value(holding: Holding, market: MarketState) -> np.ndarray:
    """Return the value of one unit at each date's quoted price, in the portfolio's currency.

    For a future, this is the exposure of one contract.
    """
    price = holding.conversion.factor * holding.instrument.price(market)
    return _convert(price, holding.conversion, market.close) * holding.multiplier


def revalue(holding: Holding, value: float | np.ndarray, scenarios: Scenarios) -> np.ndarray:
    """Return what a holding of that value gains in each scenario, in the portfolio's currency."""
    if not holding.instrument.has_value:  # Only a future's gain is in the foreign currency, and not its exposure.
        return value * _convert(holding.instrument.growth(scenarios) - 1, holding.conversion, scenarios.growth)
    growth = _convert(holding.instrument.growth(scenarios), holding.conversion, scenarios.growth)
    return value * (growth - 1)


def _convert(amount: np.ndarray, conversion: Route, rate_of: Callable[[str], np.ndarray]) -> np.ndarray:
    for rate, power in conversion.legs:
        amount = amount * rate_of(rate) if power > 0 else amount / rate_of(rate)
    return amount
