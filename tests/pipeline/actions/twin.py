"""A share without corporate actions. A portfolio that has been through one must have the figures of this twin."""

import pandas as pd

from cevt.portfolios.forecasting.money import in_money
from cevt.portfolios.forecasting.roll import roll_valuation
from cevt.portfolios.holdings import Market, Portfolio, fixed_snapshot
from cevt.portfolios.valuation.values import Valuation
from cevt.specs import Model
from tests.support.desk import sp500

WHOLE = (sp500("2007-09-20", "2008-02-29") / 4).round(2)
"""The price of the share."""
FIRST, EVE, DAY, NEXT, LAST = "2008-02-20", "2008-02-26", "2008-02-27", "2008-02-28", "2008-02-29"
USD = {"currency": "USD", "calendar": "XNYS"}


def figures(fund, portfolio):
    sql = "select as_of, net_value, var, loss from portfolio_risk where portfolio = ? and as_of >= ? order by as_of"
    return fund.frame(sql, portfolio, FIRST).set_index("as_of")


def twin_figures(shares, through):
    """Return the value, the VaR and the next day's loss of a number of the twin's shares."""
    valuation = Valuation(
        Portfolio("USD", fixed_snapshot({"WHOLE": shares})), Market(WHOLE[:through].to_frame("WHOLE"))
    )
    forecasts = in_money(valuation, roll_valuation(valuation, {"hs": Model("hs", 100)}, [0.99], inference=False))
    value = shares * WHOLE[FIRST:through]
    var = forecasts.set_index("as_of")["var"][FIRST:]
    return pd.DataFrame({"net_value": value, "var": var, "loss": value - value.shift(-1)})


def assert_close(got, expected, name, rtol):
    assert list(got.index) == list(expected.index), name
    pd.testing.assert_frame_equal(got.reset_index(drop=True), expected.reset_index(drop=True), rtol=rtol, obj=name)


def assert_like_the_twin(fund, portfolio, holdings=1, through=LAST):
    """Check that a portfolio is sound and has the figures of 1,000 of the twin's shares for each of its holdings."""
    assert_close(figures(fund, portfolio), twin_figures(1000 * holdings, through), portfolio, rtol=1e-3 / holdings)
    assert fund.rows("select distinct trust from portfolio_risk where portfolio = ?", portfolio) == [("sound",)]


def assert_holding_like_the_twin(fund, portfolio, series, through=LAST):
    """Check that one holding has the values and the losses of 1,000 of the twin's shares."""
    own_rows = "where portfolio = ? and series = ? and date >= ? order by date"
    values = fund.frame(f"select date, value from positions {own_rows}", portfolio, series, FIRST)
    losses = fund.frame(f"select date, loss from holding_losses {own_rows}", portfolio, series, "2008-02-21")
    expected = 1000 * WHOLE[FIRST:through]
    assert_close(values.set_index("date"), expected.to_frame("value"), series, rtol=1e-3)
    assert_close(losses.set_index("date"), -expected.diff()[1:].to_frame("loss"), series, rtol=1e-3)
