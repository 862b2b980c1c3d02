"""Futures through the whole run."""

import pandas as pd
import pytest

from tests.pipeline.actions.twin import DAY, EVE, LAST, USD, WHOLE, figures
from tests.pipeline.portfolios.samples import with_portfolios
from tests.support.fund import Fund, eurusd


def test_a_future_has_exposure_and_no_value_and_its_roll_is_no_profit(tmp_path):
    front = WHOLE.mask(WHOLE.index >= DAY, 1.02 * WHOLE)
    future = USD | {"kind": "future", "multiplier": 50}
    closes = {"WHOLE": WHOLE, "FRONT": front, "SAID": front, "EURUSD": eurusd()["2007-09-20":LAST]}
    rolled = future | {"actions": [{"date": DAY, "roll": 0.02 * WHOLE[DAY]}]}
    fund = Fund(tmp_path, closes, {"WHOLE": future, "FRONT": future, "SAID": rolled, "EURUSD": {"pair": "EUR/USD"}}, {})
    # The fund sells the March contract a day after the series has left it.
    lines = [f"{day:%F},ESH8,-2,{price},0" for day, price in WHOLE["2008-02-20":DAY].items()]
    lines += [f"{day:%F},ESM8,-2,{price},0" for day, price in front[DAY:][1:].items()]
    fund.hold(*lines, header="date,ticker,quantity,price,market value")
    with_portfolios(
        fund,
        Rolling={"positions": "positions.csv", "aliases": {"ES??": "FRONT"}},
        Said={"quantities": {"SAID": -2}},
        Euro={"quantities": {"WHOLE": -2, "EUR": 5000}, "currency": "EUR"},
    ).run()

    for name in ("Rolling", "Said"):
        rows = figures(fund, name)
        assert rows["loss"][EVE] == pytest.approx(100 * (WHOLE[DAY] - WHOLE[EVE])) and (rows["net_value"] == 0).all()
    pd.testing.assert_frame_equal(figures(fund, "Rolling"), figures(fund, "Said"))
    held = fund.rows("select value, exposure from positions where portfolio = 'Rolling' and date = ?", EVE)
    assert held == [(0, pytest.approx(-100 * WHOLE[EVE]))]
    # Only the day's gain is converted, since no dollars are owed for the contracts themselves.
    euro = figures(fund, "Euro").loc[EVE]
    assert euro["net_value"] == 5000
    assert euro["loss"] == pytest.approx(100 * (WHOLE[DAY] - WHOLE[EVE]) / eurusd()[DAY])
