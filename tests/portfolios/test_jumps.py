"""After one huge move, a portfolio's VaR and contributions can still be acted on."""

import numpy as np
import pandas as pd
import pytest

from cevt.models.rolling.guards import apply_guards
from cevt.models.rolling.history import Moments
from cevt.portfolios.attribution.contributions import contributions
from cevt.portfolios.forecasting.money import in_money
from cevt.portfolios.forecasting.roll import roll_valuation
from cevt.portfolios.holdings import Market, Portfolio, fixed_snapshot
from cevt.portfolios.valuation.values import Valuation
from cevt.portfolios.whatif import what_if
from cevt.specs import Model
from tests.portfolios.samples import LEAD, MODELS, rolled, simulated

JUMP = 215
HOLDINGS = {"long": {"PEG": 9, "A": 1}, "short": {"PEG": -6, "A": 2, "B": 2}, "hedged": {"PEG": 3, "C": -3}}


def with_a_peg(days=300, tightness=0.02):
    """Closes in which PEG moves by a small share of C's moves, then jumps by a quarter, and then floats with C."""
    closes = simulated(days)
    returns = np.log(closes["C"]).diff().fillna(0).to_numpy(copy=True)
    returns[:JUMP] *= tightness
    returns[JUMP] = np.log(1.25)
    return closes.assign(PEG=100 * np.exp(returns.cumsum()))


def quiet_rises(var, closes):
    """VaR over the day before's, on the days when no close moved by over 1.5 times its weighted volatility."""
    changes = closes.pct_change()
    is_quiet = (changes.abs() <= 1.5 * np.sqrt(changes.pow(2).ewm(alpha=0.06).mean().shift())).all(axis=1)
    return (var / var.shift())[is_quiet.reindex(var.index)].dropna()


@pytest.mark.parametrize("tightness", [0, 0.02])
@pytest.mark.parametrize("holdings", HOLDINGS.values(), ids=HOLDINGS)
def test_var_never_rises_by_half_on_a_quiet_day(holdings, tightness):
    closes = with_a_peg(tightness=tightness)
    valuation = Valuation(Portfolio("USD", fixed_snapshot(holdings)), Market(closes))
    result = roll_valuation(valuation, {"lead": LEAD}, [0.99], inference=False)
    rises = quiet_rises(in_money(valuation, result).set_index("as_of")["var"], closes[list(holdings)])
    assert len(rises) > 40
    assert rises.max() <= 1.5


def test_the_end_of_a_peg_that_never_moved_is_seen_at_once_and_is_disputed():
    closes = with_a_peg(JUMP + 1, tightness=0)
    [last] = rolled(fixed_snapshot({"PEG": 1}), closes, {"lead": LEAD}).forecasts.tail(1).to_dict("records")
    assert 2 < last["var"] < 25
    assert last["status"] == "disputed"


def test_the_lead_is_disputed_when_its_members_are_three_times_apart_and_not_on_calm_days():
    rows = rolled(fixed_snapshot(values=HOLDINGS["long"]), with_a_peg(tightness=0)).forecasts.query("level == 0.99")
    var, status = (rows.pivot(index="as_of", columns="model", values=name) for name in ("var", "status"))
    members = var[["ensemble", "joint"]]
    is_apart = members.max(axis=1) > 3 * members.min(axis=1)
    assert is_apart.any()
    assert set(status.loc[is_apart, "portfolio-ensemble"]) == {"disputed"}
    calm = rolled(fixed_snapshot(values={"A": 1, "B": 1}), simulated(), {"lead": LEAD}).forecasts
    assert "disputed" not in set(calm["status"])


@pytest.mark.parametrize("varied", ["volatility", "mean"])
def test_the_gradual_guard_does_not_jump_where_it_starts_to_act(varied):
    steps = np.geomspace(0.05, 20, 600)  # each is 1% above the last
    ones = np.ones_like(steps)
    mean, volatility = (steps, ones) if varied == "mean" else (0 * ones, steps)
    quantiles, moments = np.array([[1.6, 2.0, 2.6]] * 2), Moments(0 * ones, ones, ones, 50 * ones, 0 * ones)
    mean, volatility, status = apply_guards(mean, volatility, quantiles, moments, gradual=True)
    long_var = 2.6 * volatility - mean[0]
    assert len(set(status[0])) == 2
    assert np.abs(np.diff(np.log(long_var))).max() < 0.011


def test_daily_runs_equal_one_backfill_while_var_is_damped():
    closes, snapshots = with_a_peg(260, tightness=0), fixed_snapshot(values=HOLDINGS["long"])
    models = {name: MODELS[name] for name in ("portfolio-ensemble", "joint")}
    whole = rolled(snapshots, closes, models)
    damped = whole.forecasts.query("status == 'damped'")["as_of"].unique()
    assert len(damped)
    for day in damped:
        daily = rolled(snapshots, closes[:day], models, since=day, fits=whole.fits.query("fit_date < @day"))
        expected = whole.forecasts.query("as_of == @day").reset_index(drop=True)
        pd.testing.assert_frame_equal(daily.forecasts, expected, check_exact=True)


def check_contributions(portfolio, market, model):
    """Check the last day's contributions against the total, the standalone figures and a small sale of each holding."""
    valuation = Valuation(portfolio, market)
    last = roll_valuation(valuation, {"lead": model}, [0.99], since=valuation.dates[-2], inference=False)
    parts, total = contributions(valuation, model, last.forecasts.tail(1)), in_money(valuation, last).iloc[-1]
    assert parts[["var", "es"]].sum().tolist() == pytest.approx([total["var"], total["es"]])
    assert (parts["var"].abs() <= 1.25 * parts["standalone_var"]).all()
    for part in parts.itertuples():
        before, after = what_if(portfolio, market, {part.series: -part.value / 20}, model, [0.99], last.fits)["var"]
        if abs(after / before - 1) > 0.005:
            assert (before - after) * part.var > 0
    return parts.set_index("series")["var"] / total["var"]


@pytest.mark.parametrize("days_after", [0, 6, 80])
@pytest.mark.parametrize("holdings", HOLDINGS.values(), ids=HOLDINGS)
def test_contributions_add_up_stay_near_standalone_var_and_agree_with_what_if(holdings, days_after):
    check_contributions(Portfolio("USD", fixed_snapshot(holdings)), Market(with_a_peg(JUMP + 1 + days_after)), LEAD)


@pytest.fixture(scope="module")
def market_until(shared):
    """A function that returns the franc fund's market, from 2010 up to a day."""
    from benchmarks.markets import euro_rates

    quoted = {"SP500": "USD", "DAX": "EUR", "SMI": "CHF"}
    pairs = {"EURUSD": ("EUR", "USD"), "EURCHF": ("EUR", "CHF")}
    files = {name: shared / "closes" / f"{name}.csv" for name in quoted}
    closes = {name: pd.read_csv(file, index_col="date", parse_dates=True)["close"] for name, file in files.items()}
    table = pd.concat(closes | {name: rate for name, rate in euro_rates().items() if name in pairs}, axis=1, sort=True)
    return lambda day: Market(table["2010":day], quoted, pairs)


@pytest.mark.slow
class TestTheFrancFund:
    """A fund in euros that hedged its Swiss shares when the franc's floor ended, on 2015-01-15."""

    quantities = {"SP500": 12_000, "DAX": 500, "SMI": 660, "CHF": -3.6e6, "USD": -9e6, "EUR": 25e6}  # noqa: RUF012
    portfolio, model = Portfolio("EUR", fixed_snapshot(quantities)), Model("portfolio-ensemble")

    def test_var_does_not_jump_when_the_guard_stops_acting(self, market_until):
        valuation = Valuation(self.portfolio, market_until("2015-03-05"))
        result = roll_valuation(
            valuation, {"lead": self.model}, [0.99], since=pd.Timestamp("2015-01-15"), inference=False
        )
        var = in_money(valuation, result).set_index("as_of")["var"]
        assert (var / var.shift()).max() <= 1.5

    @pytest.mark.parametrize("day", ["2015-01-23", "2015-02-17", "2017-06-30"])
    def test_the_largest_holding_has_much_of_the_risk_and_the_hedge_little(self, market_until, day):
        shares = check_contributions(self.portfolio, market_until(day), self.model)
        assert shares["SP500"] > 0.25
        assert shares["CHF"] < shares["SP500"]
