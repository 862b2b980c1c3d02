"""A holding that cannot be modelled does not stop its portfolio, and a universe supplies a new one."""

import numpy as np
import pandas as pd
import pytest

from cevt.pipeline.run import RunFailed
from tests.pipeline.portfolios.samples import FILE, rows_of, with_portfolios
from tests.support.desk import Desk, assert_same_record, nasdaq, sp500
from tests.support.fund import Fund

pytestmark = pytest.mark.slow

SPX, NDX = sp500("2006-06", "2007-06"), nasdaq("2006-06", "2007-06")
for closes in (SPX, NDX):  # The fall of that day is large enough to be doubted.
    closes[:"2007-02-26"] *= closes["2007-02-27"] / closes["2007-02-26"]
HEADER = "date,series,quantity,market value"
FIGURES = """
    select as_of::varchar, net_value, var, trust, not_modelled_share
    from portfolio_risk where portfolio = 'Fund' order by as_of
"""
ALERTS = "select rule, resolved_on is null from alerts where model is null order by alert_id"


def lines(day, **quantities):
    return [f"{day},{name},{quantity}," for name, quantity in quantities.items()]


def hs_var(day, **quantities):
    """Return the 99% VaR of historical simulation, from the last 100 days' changes in today's holdings."""
    closes = {"SPX": SPX, "NDX": NDX}
    losses = sum(
        -held * closes[name][day] * closes[name][:day].pct_change()[-100:] for name, held in quantities.items()
    )
    return pytest.approx(np.quantile(losses, 0.99), rel=0.02)


@pytest.fixture(scope="module")
def _with_a_bond(tmp_path_factory):
    fund = Fund(tmp_path_factory.mktemp("fund"), {"SPX": SPX}, {"SPX": {"currency": "USD"}}, FILE)
    bought = [*lines("2007-06-05", SPX=10), "2007-06-05,NDX,2,5000", "2007-06-05,DE0001102580,1000,990"]
    return fund.hold(*lines("2007-06-01", SPX=10), *bought, header=HEADER).run("2007-06-06")


@pytest.fixture
def fund(_with_a_bond, tmp_path):
    return _with_a_bond.copied_to(tmp_path)


def test_unknown_holdings_are_counted_in_the_value_and_left_out_of_the_risk(_with_a_bond):
    figures, value = _with_a_bond.rows(FIGURES), 10 * SPX["2007-06-06"] + 5990
    assert [row[3] for row in figures] == ["sound", "sound", "incomplete", "incomplete"]
    assert figures[0][4] == 0
    expected = (pytest.approx(value), hs_var("2007-06-06", SPX=10), "incomplete", pytest.approx(5990 / value))
    assert figures[-1][1:] == expected
    assert _with_a_bond.value("select sum(value) from positions where date = '2007-06-06'") == pytest.approx(value)
    loss = _with_a_bond.value("select loss from portfolio_risk where as_of = '2007-06-05'")
    assert loss == pytest.approx(10 * (SPX["2007-06-05"] - SPX["2007-06-06"]))


def test_one_alert_and_every_output_say_what_is_left_out_and_what_to_edit(fund):
    assert fund.rows(ALERTS) == [("incomplete", True)]
    fund.call("report", "--out", "page.html")
    outputs = [
        fund.value("select message from alerts where rule = 'incomplete'"),
        fund.call("status").stdout,
        (fund.folder / "page.html").read_text().replace("&#34;", '"'),
    ]
    for output in (" ".join(text.split()) for text in outputs):
        assert "leave out 28.3% of the value: NDX (USD 5,000) and DE0001102580 (USD 990)." in output
        assert '`name = "NDX"`' in output
        assert '`not_modelled = ["DE0001102580", "NDX"]`' in output
    assert "leave out 28.3% of the value" in fund.call("whatif", "Fund", "SPX=1k").stdout
    before = fund.record(["portfolio_risk", "not_modelled", "doubts", "alerts"])
    assert_same_record(fund.run("2007-06-06").record(before), before)


def test_supplying_the_series_reissues_only_the_open_forecast_until_a_rebuild(fund):
    before = fund.rows(FIGURES)
    fund.deliver("NDX", NDX)
    fund.amend_series("NDX", currency="USD", models=[]).amend(not_modelled=["DE000*"]).run("2007-06-06")
    *past, newest = fund.rows(FIGURES)
    value = 10 * SPX["2007-06-06"] + 2 * NDX["2007-06-06"] + 990
    assert past == before[:-1]
    assert newest[1:] == (
        pytest.approx(value),
        hs_var("2007-06-06", SPX=10, NDX=2),
        "sound",
        pytest.approx(990 / value),
    )
    assert fund.rows("select count(*) from replaced_forecasts where as_of = '2007-06-06'") == [(1,)]
    assert not any(is_open for _, is_open in fund.rows(ALERTS))
    assert "DE0001102580 (USD 990)" in " ".join(fund.call("status").stdout.split())

    assert fund.call("rebuild", "--series", "Fund", "--from", "2007-06-05").returncode == 0
    assert fund.rows(FIGURES)[2][2] == hs_var("2007-06-05", SPX=10, NDX=2)
    assert fund.rows("select distinct series, reason from not_modelled") == [("DE0001102580", "not_modelled")]


def test_not_modelled_removes_the_flag_and_changes_no_figure(fund):
    before = fund.rows(FIGURES)[-1]
    fund.amend(not_modelled=["NDX", "DE0001102580"]).run("2007-06-06")
    assert fund.rows(FIGURES)[-1] == (*before[:3], "sound", before[4])
    assert fund.rows(ALERTS) == [("incomplete", False)]


def test_a_missing_rate_and_a_missing_value_are_said_and_a_close_name_is_suggested(fund):
    fund.deliver("NASDAQ", NDX)
    fund.amend_series("NASDAQ", currency="USD", models=[])
    fund.hold(*lines("2007-06-07", SPX=10, CHF=500, NASDAC=1), header=HEADER).run("2007-06-07")
    assert fund.rows(FIGURES)[-1][3:] == ("incomplete", None)
    [(message,)] = fund.rows("select message from alerts where rule = 'incomplete' and resolved_on is null")
    assert "an unknown share of the value: CHF (value unknown) and NASDAC (value unknown)" in message
    assert '`pair = "CHF/USD"`' in message
    assert '`aliases = { "NASDAC" = "NASDAQ" }`' in message


def test_a_portfolio_with_nothing_that_can_be_modelled_fails_rather_than_show_no_risk(fund):
    with pytest.raises(RunFailed, match="None of its holdings can be modelled"):
        fund.hold(*lines("2007-06-07", NEWCO=1), header=HEADER).run("2007-06-07")


def test_a_young_share_is_left_out_until_it_has_a_window_or_a_proxy(tmp_path):
    closes = {"SPX": SPX, "NDX": NDX[:"2007-06-06"][-101:].combine_first(NDX["2007-06-06":])}
    fund = Fund(tmp_path / "daily", closes, {name: {"currency": "USD"} for name in closes}, FILE)
    fund.hold(*lines("2007-06-01", SPX=10, NDX=2), header=HEADER).run("2007-06-04")
    assert '`default_proxy = "SPX"`' in fund.value("select message from alerts where rule = 'incomplete'")
    proxied = fund.copied_to(tmp_path / "proxied").amend(default_proxy="SPX").run("2007-06-04")
    assert proxied.rows(FIGURES)[-1][3:] == ("sound", 0)

    with_portfolios(fund, Fund=FILE, Backfill=FILE).run("2007-06-07")
    figures = fund.rows(FIGURES)
    assert [row[3] for row in figures] == ["incomplete"] * 3 + ["sound"] * 2
    assert figures[2][4] == pytest.approx(2 * NDX["2007-06-05"] / (2 * NDX + 10 * SPX)["2007-06-05"])
    assert figures[3][2] == hs_var("2007-06-06", SPX=10, NDX=2)
    for view in ("portfolio_risk", "not_modelled", "positions"):
        daily, backfill = rows_of(fund, view, "Fund"), rows_of(fund, view, "Backfill")
        pd.testing.assert_frame_equal(daily, backfill, check_exact=True, obj=view)


class UniverseFund(Fund):
    """A fund with no [[series]], whose closes are in the folder `prices`."""

    def __init__(self, folder, **universe):
        portfolio = {"name": "Fund", "currency": "USD", "positions": "positions.csv", "models": ["hs"], "horizons": []}
        universe = {"file": "prices/{name}.csv", "currency": "USD", "calendar": "XNYS", "models": ["hs"]} | universe
        Desk.__init__(self, folder, universe=[universe], portfolio=[portfolio], window=100, levels=[0.99])
        (self.folder / "prices").mkdir()

    def deliver(self, name, closes):
        closes.rename_axis("date").to_csv(self.folder / "prices" / f"{name}.csv")


def test_a_universe_supplies_a_new_holding_in_the_same_run_and_forgets_a_sold_one(tmp_path):
    fund = UniverseFund(tmp_path)
    fund.deliver("BRK-B", SPX)
    fund.deliver("COP", NDX[:"2007-05-03"])  # The ticker is also a currency, and the share is taken over.
    header = "date,ticker,description,quantity"
    first, bought = "2007-05-01,BRK/B,Berkshire,10", ["2007-05-02,BRK/B,Berkshire,10", "2007-05-02,COP,Conoco,2"]
    fund.hold(first, header=header).run("2007-05-01").hold(first, *bought, header=header).run("2007-05-02")
    assert fund.rows(FIGURES)[-1][2:] == (hs_var("2007-05-02", SPX=10, NDX=2), "sound", 0)
    assert "COP" in fund.call("status").stdout
    assert "quantity × close" in fund.call("positions", "Fund").stdout
    assert fund.call("whatif", "Fund", "COP=1k").returncode == 0
    assert "a universe supplies only what a portfolio holds" in fund.call("whatif", "Fund", "IBM=1k").stderr

    fund.hold(first, *bought, "2007-05-03,BRK/B,Berkshire,10", header=header).run("2007-05-08")
    (fund.folder / "prices" / "COP.csv").unlink()
    fund.run("2007-06-08")
    assert fund.rows(ALERTS) == []
    assert fund.rows("select distinct trust from portfolio_risk") == [("sound",)]
    assert fund.rows("select distinct series from latest_forecasts where active order by all") == [
        ("BRK-B",),
        ("Fund",),
    ]


def test_a_supplied_series_can_be_corrected_and_renamed_and_a_name_without_closes_fails_nothing(tmp_path):
    fund = UniverseFund(tmp_path, models=[])
    fund.deliver("FB", SPX)
    NDX.rename_axis("date").to_csv(tmp_path / "outside.csv")
    fund.hold(*lines("2007-06-01", FB=10), "2007-06-01,../outside,1,2500", header=HEADER).run("2007-06-04")
    assert fund.rows(ALERTS) == [("incomplete", True)]
    assert f"save its closes as {tmp_path}/prices/.._outside.csv" in fund.value(
        "select message from alerts where model is null"
    )
    assert fund.call("prices", "confirm", "FB", "2007-06-04").returncode == 0

    assert fund.call("rename", "FB", "META").returncode == 0
    (tmp_path / "prices" / "FB.csv").rename(tmp_path / "prices" / "META.csv")
    fund.run("2007-06-05")
    assert fund.rows("select series, last_date::varchar from series") == [("META", "2007-06-05")]
    assert fund.rows(FIGURES)[-1][2] == hs_var("2007-06-05", SPX=10)


def test_a_wide_file_supplies_the_names_of_an_undated_positions_file_on_the_first_morning(tmp_path):
    fund = UniverseFund(tmp_path, file="wide.csv", column="{name}", models=[])
    pd.DataFrame({"SPX": SPX, "NDX": NDX})[:"2007-06-08"].rename_axis("date").to_csv(tmp_path / "wide.csv")
    fund.hold("SPX,10", "NDX,2", "2,1", header="ticker,quantity").run("2007-06-09")
    [(as_of, _, var, flag, _)] = fund.rows(FIGURES)
    assert (as_of, var, flag) == ("2007-06-08", hs_var("2007-06-08", SPX=10, NDX=2), "incomplete")
    assert fund.rows("select series from not_modelled") == [("2",)]
