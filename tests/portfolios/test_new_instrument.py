"""A new kind of instrument takes one class and one line, as docs/contributing/extending.md says."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pytest

from cevt.config import load_settings
from cevt.config.kinds import KINDS
from cevt.errors import SettingsError
from cevt.pipeline.portfolios.whatif import try_trade
from cevt.portfolios.instruments.base import Instrument
from tests.support.fund import Fund

MATURITY = date(2035, 6, 30)
DAYS = pd.bdate_range(end="2024-06-28", periods=104)
YIELDS = pd.Series(4 * np.exp(np.random.default_rng(0).normal(0, 0.01, len(DAYS)).cumsum()), DAYS)


@dataclass(frozen=True)
class ZeroBond(Instrument):
    series: str
    maturity: date

    is_linear = False

    @property
    def risk_factors(self):
        return (self.series,)

    def price(self, market):
        return self._price_at(market.close(self.series), market.dates)

    def growth(self, scenarios):
        start = scenarios.start
        new_yield = start.close(self.series) * scenarios.growth(self.series)
        return self._price_at(new_yield, start.dates) / self.price(start)

    def _price_at(self, percent_yield, dates):
        years = (np.datetime64(self.maturity) - dates) / np.timedelta64(365, "D")
        return 100 / (1 + percent_yield / 100) ** np.maximum(years, 0)


def value_today(percent_yield):
    """Return the value of the fund's 1,000 bonds, which mature in 4,019 days."""
    return 1000 * 100 / (1 + percent_yield / 100) ** (4019 / 365)


@pytest.fixture
def fund(tmp_path, monkeypatch):
    monkeypatch.setitem(KINDS, "zero_bond", f"{__name__}:ZeroBond")
    bond = {"currency": "USD", "kind": "zero_bond", "maturity": MATURITY}
    portfolio = {"positions": "positions.csv", "positions_due": "never", "limits": [{"share": 0.01}]}
    scenario = {"name": "Yields up", "shocks": {"BOND": 25}}
    return Fund(tmp_path, {"BOND": YIELDS}, {"BOND": bond}, portfolio, scenario=[scenario])


def test_valuation_forecasts_contributions_scenarios_and_whatif_all_use_the_new_instrument(fund):
    fund.hold("2024-06-26,BOND,1000").run()
    today = YIELDS.iloc[-1]
    value = value_today(today)
    losses = value - value_today(today * (YIELDS / YIELDS.shift()).iloc[-100:])

    [(net_value, var)] = fund.rows("select net_value, var from portfolio_risk where as_of = '2024-06-28'")
    assert net_value == pytest.approx(value)
    assert losses.nlargest(2).min() - 1e-6 <= var <= losses.max() + 1e-6
    assert fund.value("select var from contributions") == pytest.approx(var)
    assert fund.value("select loss from scenario_losses") == pytest.approx(value - value_today(1.25 * today))

    settings = load_settings(fund.config)
    doubled = try_trade(settings, "Fund", {"BOND": value})
    assert doubled.after["var"].item() == pytest.approx(2 * var)
    used = fund.value("select used from limit_usage where as_of = '2024-06-28'")
    assert doubled.limit_usage(settings.portfolios["Fund"].limits[0]) == pytest.approx((used, used))


def test_a_field_of_the_class_is_checked_as_a_key_of_the_series(fund):
    with pytest.raises(SettingsError, match="maturity: It must be a valid date"):
        load_settings(fund.amend_series("BOND", maturity="soon").config)
