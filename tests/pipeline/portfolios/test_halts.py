"""TECH is halted for a month. One portfolio holds it with a calendar, and the other holds it without."""

import pytest

from tests.pipeline.portfolios.samples import risk, with_portfolios
from tests.support.desk import RECORD, assert_same_record, nasdaq, sp500
from tests.support.fund import Fund

pytestmark = pytest.mark.slow

SPX, TECH = sp500("2006-01", "2006-09"), nasdaq("2006-01", "2006-09")
NEW_YORK = {"currency": "USD", "calendar": "XNYS"}
HALT = TECH["2006-08-01":"2006-08-31"].index


@pytest.fixture(scope="module")
def not_yet_run(tmp_path_factory):
    closes = {"SPX": SPX, "TECH": TECH.drop(HALT), "BARE_SPX": SPX, "BARE_TECH": TECH.drop(HALT)}
    quoted = {name: {"currency": "USD"} for name in closes} | {"SPX": NEW_YORK, "TECH": NEW_YORK}
    return with_portfolios(
        Fund(tmp_path_factory.mktemp("halt"), closes, quoted, {}),
        WithCalendar={"values": {"SPX": 5e5, "TECH": 5e5}},
        Without={"values": {"BARE_SPX": 5e5, "BARE_TECH": 5e5}},
    )


@pytest.fixture(scope="module")
def backfill(not_yet_run, tmp_path_factory):
    return not_yet_run.copied_to(tmp_path_factory.mktemp("backfill")).run()


@pytest.fixture(scope="module")
def still_halted(not_yet_run, tmp_path_factory):
    """The desk after runs on the eve of the halt, on its first day and on its last day."""
    daily = not_yet_run.copied_to(tmp_path_factory.mktemp("daily"))
    return daily.run("2006-07-31").run("2006-08-01").run("2006-08-31")


@pytest.mark.parametrize("portfolio", ["WithCalendar", "Without"])
def test_a_backfill_flags_the_days_of_a_halt_as_daily_runs_do(backfill, still_halted, portfolio):
    for fund in (backfill, still_halted):
        stale_days = risk(fund, portfolio).query("trust == 'stale'").index
        assert list(stale_days) == list(HALT.strftime("%F"))


def test_daily_runs_through_a_halt_equal_one_backfill(backfill, still_halted, tmp_path):
    views = (*RECORD, "portfolio_risk")
    assert_same_record(still_halted.copied_to(tmp_path).run().record(views), backfill.record(views))


def test_a_backfill_names_the_halted_series_and_raises_no_alert(backfill):
    details = backfill.rows("select detail from doubts where kind = 'stale' order by detail")
    for (detail,), series in zip(details, ("BARE_TECH", "TECH"), strict=True):
        assert f"{series} had no close after 2006-07-31" in detail
    assert backfill.value("select count(*) from alerts where rule = 'stale_data'") == 0
