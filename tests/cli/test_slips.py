"""What the commands say when a person asks for something that they probably did not mean."""

import re
from datetime import date
from types import SimpleNamespace
from unittest.mock import patch

import pandas as pd
import pytest

from cevt.errors import InputError, SettingsError
from cevt.marketdata.calendars import TradingCalendar
from cevt.pipeline.corrections import closes as corrections
from cevt.pipeline.run import RunFailed
from cevt.portfolios.valuation.values import Valuation
from tests.support.desk import nasdaq, sp500
from tests.support.fund import Fund

SPX = sp500("2006-06", "2006-12-29")


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    """A fund that could not be valued in its last run, with a resolved alert, a late series and a late file of P&L."""
    folder = tmp_path_factory.mktemp("slips")
    quoted = {"SPX": {"currency": "USD"}, "LATE": {"calendar": "XNYS"}, "MENDED": {"calendar": "XNYS"}}
    closes = {"SPX": SPX, "LATE": SPX[:-3], "MENDED": SPX[:-3]}
    fund = Fund(folder, closes, quoted, {"positions": "positions.csv", "positions_due": "never"})
    pnl = pd.DataFrame({"pnl": 100 * SPX.diff(), "var": 2500.0})[1:-20]
    pnl.rename_axis("date").to_csv(folder / "vendor.csv")
    nasdaq("2006-06", "2006").to_csv(folder / "NDX.prices.csv")
    fund.configure(
        external=[{"name": "Vendor", "file": "vendor.csv", "level": 0.99}],
        universe=[{"file": "{name}.prices.csv", "currency": "USD", "models": []}],
    )
    fund.hold("2006-12-20,SPX,10").run("2006-12-27")
    fund.deliver("MENDED", SPX)
    with patch.object(Valuation, "__init__", side_effect=InputError("It cannot be valued.")), pytest.raises(RunFailed):
        fund.run()
    return fund


def words(text):
    return " ".join(text.split())


def test_health_says_what_each_late_thing_lacks(fund):
    lines = fund.call("health").stdout.splitlines()
    assert "stale: LATE has had no close since 2006-12-26." in lines
    assert "stale: Fund has had no figure since 2006-12-27." in lines
    assert "stale: Vendor has had no P&L and VaR since 2006-11-30." in lines


def test_acknowledging_a_resolved_alert_says_that_it_is_resolved(fund):
    ids = dict(fund.rows("select series, alert_id from alerts where rule = 'stale_data'"))
    done = fund.call("alerts", "ack", ids["MENDED"], ids["LATE"])
    assert done.returncode == 0
    assert re.findall(r"#(\d+) was already resolved on (\S+)\.", done.stdout) == [(str(ids["MENDED"]), "2006-12-29")]


def test_an_override_on_a_saturday_stores_nothing(fund):
    refused = fund.call("prices", "override", "SPX", "2006-12-23", "1411")
    assert refused.returncode == 2
    assert "2006-12-23 is a Saturday, and SPX has no closes on such days" in words(refused.stderr)
    assert fund.rows("from prices where date = '2006-12-23'") == []


@pytest.mark.parametrize(
    ("day", "calendar", "extra_close", "refusal"),
    [
        ("2006-12-23", None, "2006-12-16", None),
        ("2006-12-23", None, "2006-12-17", "is a Saturday"),
        ("2006-12-23", None, "2010-12-18", "is a Saturday"),
        ("2006-12-23", TradingCalendar("24/7"), "2006-01-03", None),
        ("2006-12-25", None, "2006-01-03", None),
        ("2006-12-25", TradingCalendar("XNYS"), "2006-01-03", "is a holiday of XNYS"),
        ("2006-12-25", TradingCalendar("XNYS"), "2006-11-23", None),
        ("2006-12-22", TradingCalendar("XNYS", (date(2006, 12, 22),)), "2006-01-03", "SPX 2006-12-22 --undo"),
    ],
)
def test_a_close_can_be_typed_in_only_for_a_day_like_those_that_have_one(
    monkeypatch, day, calendar, extra_close, refusal
):
    bars = pd.DataFrame(index=SPX.index.union([pd.Timestamp(extra_close)]))
    monkeypatch.setattr(corrections, "trading_calendars", lambda *_: {"SPX": calendar})
    monkeypatch.setattr(corrections.histories, "load_bars", lambda *_: {"SPX": bars})
    arguments = (SimpleNamespace(db=None, settings=None), "SPX", date.fromisoformat(day))
    if refusal is None:
        assert corrections._check_could_have_close(*arguments) is None
        return
    with pytest.raises(SettingsError, match=refusal):
        corrections._check_could_have_close(*arguments)


def test_the_advice_of_whatif_makes_a_name_of_a_universe_tradable(fund, tmp_path):
    fund = fund.copied_to(tmp_path)
    assert '`[[series]]` and `name = "NDX"`' in words(fund.call("whatif", "Fund", "NDX=1k").stderr)
    fund.configure(series=[*fund.settings["series"], {"name": "NDX"}])
    assert "1-day 99% VaR" in fund.run().call("whatif", "Fund", "NDX=1k").stdout
