"""A portfolio is not valued in a unit that a source contradicts."""

import re
import tomllib

import pandas as pd
import pytest

from cevt.config import SeriesSettings
from cevt.marketdata.sources import SourceReaders
from cevt.pipeline.run import RunFailed
from cevt.quality.quotes.stated_units import find_conflict
from tests.pipeline.cases import OneSeries
from tests.support.desk import Desk, sp500
from tests.support.yahoo import serving

CLOSES = sp500("2017-09", "2018")
LAST = CLOSES.iloc[-1]


@pytest.fixture
def yahoo(monkeypatch, tmp_path):
    with serving(monkeypatch, tmp_path) as server:
        yield server


def advised_line(**settings):
    """Return the setting that the conflict between a series and its source advises, or None if there is none."""
    series, readers = SeriesSettings(name="X", **settings), SourceReaders()
    readers.fetch(series, None)
    conflict = find_conflict(series, readers.statement(series))
    return conflict and tomllib.loads(re.search("`(.*?)`", conflict.advice)[1])


@pytest.mark.parametrize(
    ("symbol", "reply", "settings", "advice"),
    [
        ("A.L", "GBp", {"currency": "GBP"}, {"currency": "GBp"}),
        ("A.L", "GBP", {"currency": "GBX"}, {"currency": "GBP"}),
        ("A.JO", "ZAc", {"currency": "ZAR"}, {"currency": "ZAc"}),
        ("A.TA", "ILA", {"currency": "ILS"}, {"currency": "ILA"}),
        ("A.L", "USD", {"currency": "GBp"}, {"currency": "USD"}),
        ("JPY=X", "JPY", {"pair": "JPY/USD"}, {"pair": "USD/JPY"}),
        ("EURJPY=X", "JPY", {"pair": "USD/JPY"}, {"pair": "EUR/JPY"}),
        ("BTC-USD", "USD", {"pair": "USD/BTC"}, {"pair": "BTC/USD"}),
        ("A.L", "GBp", {"currency": "GBX"}, None),
        ("A.L", "GBp", {"currency": "GBP", "per": 100}, None),
        ("A.L", "GBp", {}, None),
        ("A", None, {"currency": "GBP"}, None),
        ("JPY=X", "JPY", {"pair": "USD/JPY"}, None),
        ("CNY=X", "CNY", {"pair": "USD/CNH"}, None),
        ("BTC-USD", "USD", {"pair": "BTC/USDT"}, None),
        ("^N225", "JPY", {"currency": "USD", "check_units": False}, None),
    ],
)
def test_the_settings_are_compared_with_the_reply_of_yahoo(yahoo, symbol, reply, settings, advice):
    yahoo.serve(symbol, CLOSES[-5:], currency=reply)
    assert advised_line(yahoo=symbol, **settings) == advice
    if advice:
        assert advised_line(yahoo=symbol, **settings | advice) is None


@pytest.mark.parametrize(
    ("header", "row", "settings", "advice"),
    [
        ("Date,Close (GBp)", "7.5", {"currency": "GBP"}, {"currency": "GBp"}),
        ("Date,Symbol,Close,Currency", "A,7.5,USD", {"currency": "EUR"}, {"currency": "USD"}),
        ("Name,FIRST CO\nCode,U:AAA(P)\nCURRENCY,U$", "7.5", {"currency": "EUR"}, {"currency": "USD"}),
        ("Date,JPY=X", "7.5", {"pair": "JPY/USD"}, {"pair": "USD/JPY"}),
        ("Date,US dollar/Euro (EXR.D.USD.EUR.SP00.A)", "7.5", {"pair": "USD/EUR"}, {"pair": "EUR/USD"}),
        ("Date,D0,Value", "JPY100,7.5", {"pair": "JPY/CHF", "where": {"D0": "JPY100"}}, {"per": 100}),
        ("Date,D0,Value", "EUR1,7.5", {"pair": "CHF/EUR", "where": {"D0": "EUR1"}}, {"pair": "EUR/CHF"}),
        ("Date,100 JPY", "7.5", {"pair": "JPY/CZK"}, {"per": 100}),
        ("Date,Currency,Unit,Rate", "JPY,100,7.5", {"pair": "JPY/CZK"}, {"per": 100}),
        ("Date,Close (GBP)", "7.5", {"currency": "GBp"}, None),
        ("Date,USD/JPY", "7.5", {"pair": "JPY/USD"}, None),
        ("Date,Currency,Rate", "USD,7.5", {"pair": "USD/KES"}, None),
    ],
)
def test_the_settings_are_compared_with_what_a_file_plainly_says(tmp_path, header, row, settings, advice):
    path = tmp_path / "prices.csv"
    path.write_text("\n".join([header, *(f"{day.date()},{row}" for day in CLOSES.index[-12:])]))
    assert advised_line(file=str(path), **settings) == advice
    if advice:
        assert advised_line(file=str(path), **settings | advice) is None


SHARE = {"name": "A", "yahoo": "A.L", "currency": "GBP"}
RATE = {"name": "Yen", "file": "snb.csv", "pair": "JPY/CHF", "where": {"D0": "JPY100"}}
PORTFOLIOS = {
    "Pence": {"currency": "GBP", "quantities": {"A": 100}},
    "By value": {"currency": "GBP", "values": {"A": LAST}},
    "By multiplier": {"currency": "GBP", "quantities": {"A": 100}, "multipliers": {"A": 0.01}},
    "Cash": {"currency": "CHF", "quantities": {"JPY": 500_000}},
}


@pytest.fixture(scope="module")
def misread(tmp_path_factory):
    """A desk that takes pence for pounds and the price of 100 yen for that of one, and the error of its first run."""
    folder = tmp_path_factory.mktemp("misread")
    portfolios = [{"name": name, "models": ["hs"], "horizons": [], **keys} for name, keys in PORTFOLIOS.items()]
    desk = Desk(folder / "desk", models=["hs"], series=[SHARE, RATE], portfolio=portfolios)
    pd.DataFrame({"D0": "JPY100", "Value": CLOSES / 5000}).to_csv(desk.folder / "snb.csv")
    with pytest.MonkeyPatch.context() as patch, serving(patch, folder) as yahoo:
        yahoo.serve("A.L", CLOSES, currency="GBp")
        with pytest.raises(RunFailed) as failure:
            desk.run("2018-12-31")
    return desk, str(failure.value)


def net_values(desk):
    return dict(desk.rows("select distinct portfolio, net_value from portfolio_risk where as_of = '2018-12-31'"))


def assert_stopped_by_pence(desk, error):
    assert re.search("^Pence: .*named 'A', change that line to `currency = \"GBp\"`", error, re.M)
    assert OneSeries(desk, "Pence").rows("from portfolio_risk") == []
    assert OneSeries(desk, "A").value("select count(*) from latest_forecasts") > 0
    assert OneSeries(desk, "A").value("select count(*) from data_issues where kind = 'unit'") == 1


def test_pence_taken_for_pounds_stop_the_portfolio(misread):
    assert_stopped_by_pence(*misread)


def test_the_portfolio_stays_stopped_while_yahoo_is_down(misread, yahoo, tmp_path):
    desk = misread[0].copied_to(tmp_path / "desk")
    yahoo.fail(503)
    with pytest.raises(RunFailed) as failure:
        desk.run("2018-12-31")
    assert_stopped_by_pence(desk, str(failure.value))


@pytest.mark.parametrize("portfolio", ["By value", "By multiplier"])
def test_settings_that_give_the_right_value_in_pence_keep_working(misread, portfolio):
    desk, error = misread
    assert net_values(desk)[portfolio] == pytest.approx(LAST) and portfolio not in error


def test_a_rate_per_hundred_units_stops_the_portfolio_that_holds_the_cash(misread):
    _, error = misread
    assert re.search("^Cash: .*`per = 100`", error, re.M)


def test_the_portfolios_are_valued_once_the_advised_lines_are_set(misread, yahoo, tmp_path):
    desk = misread[0].copied_to(tmp_path / "desk")
    yahoo.serve("A.L", CLOSES, currency="GBp")
    stopped = [each for each in desk.settings["portfolio"] if each["name"] in ("Pence", "Cash")]
    desk.configure(series=[SHARE | {"currency": "GBp"}, RATE | {"per": 100}], portfolio=stopped)
    values = net_values(desk.run("2018-12-31"))
    assert [values["Pence"], values["Cash"]] == pytest.approx([LAST, LAST])


def test_a_fallback_in_another_unit_does_not_start_a_history(yahoo, tmp_path):
    yahoo.serve("A.L", CLOSES, currency="GBp")
    series = {"name": "A", "file": "absent.csv", "currency": "GBP", "fallback": [{"yahoo": "A.L"}]}
    desk = Desk(tmp_path, models=["hs"], series=[series], portfolio=[{"name": "Fund", **PORTFOLIOS["Pence"]}])
    with pytest.raises(RunFailed, match=r"not used, since yahoo:A\.L says that its prices are in GBp"):
        desk.run("2018-12-31")
    assert desk.value("select count(*) from prices") == 0
