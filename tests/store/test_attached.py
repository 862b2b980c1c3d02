"""Every view and macro gives the same rows however the file is opened. They are found from the catalog."""

import json
import math
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import cevt
from cevt.store import schema
from tests.store import read_views
from tests.store.formats import unpack_sample
from tests.support.desk import sp500
from tests.support.fund import Fund

pytestmark = pytest.mark.slow

CLOSES = sp500("2017-01", "2017-11-16")
LONGER_CLOSES = sp500("2016-06", "2018-01")

read_directly = cache(read_views.read)


def fund_of(folder, closes, quantity, models, portfolio_model):
    portfolio = {"quantities": {"SPX": quantity}, "models": [portfolio_model]}
    portfolio |= {"horizons": [5], "limits": [{"amount": 2500}]}
    quoted = {"SPX": {"currency": "USD", "models": models}}
    scenario = [{"name": "Fall", "shocks": {"SPX": -20}}]
    return Fund(folder, {"SPX": closes}, quoted, portfolio, horizons=[5], scenario=scenario).run()


@pytest.fixture(scope="module")
def flagged(tmp_path_factory):
    """A fund whose newest figures are all flagged, because of a fall of 10%."""
    crashed = CLOSES.where(CLOSES.index < "2017-11-15", CLOSES * 0.9)
    return fund_of(tmp_path_factory.mktemp("flagged"), crashed, 1000, ["hs", "normal"], "hs")


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    """A database with the same names, and with other figures, flags and lead models."""
    return fund_of(tmp_path_factory.mktemp("other"), LONGER_CLOSES * 2, 5, ["normal", "hs"], "normal")


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """The sample of the newest format, after a run that has installed this version's views."""
    desk = unpack_sample(tmp_path_factory.mktemp("full"), schema.newest_format())
    return desk.run(desk.value("select max(date) from prices"))


@pytest.fixture(scope="module", params=["flagged", "full"])
def sample(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def direct(sample):
    return read_directly(sample.database)


def test_the_sample_has_flags_in_the_views_that_share_them(flagged):
    for view in ("contributions", "stressed_risk", "scenario_losses"):
        assert flagged.rows(f"select distinct trust from {view}") == [("doubtful",)]


def test_the_full_sample_has_rows_in_every_view_but_that_of_failed_messages(full):
    rows = read_directly(full.database)
    assert [view for view in rows if not rows[view]] == ["undelivered"]
    assert rows["backtest_between"] and len(rows) >= 40


@pytest.mark.parametrize("use", [False, True], ids=["by its name", "after use"])
@pytest.mark.parametrize("host", ["empty", "cevt"])
def test_an_attached_file_gives_the_same_rows(sample, other, direct, host, use):
    attached = read_views.read(sample.database, other.database if host == "cevt" else ":memory:", use)
    assert attached == direct


def test_duckdb_1_1_gives_the_same_rows_directly_and_after_use(sample, other, direct):
    """That version looks for the tables of any view in the current database, so it cannot do without `use`."""
    old = Path(os.environ.get("CEVT_OLD_DUCKDB", Path(sys.prefix) / "duckdb-1.1"))
    if not old.is_dir():
        pytest.skip("needs DuckDB 1.1, which `make test` installs")
    command = [sys.executable, read_views.__file__, sample.database, ":memory:", other.database]
    version, *readings = json.loads(subprocess.check_output(command, env={"PYTHONPATH": str(old)}))
    assert version.startswith("1.1") and readings == [direct] * 3


def test_a_private_view_that_would_read_the_callers_database_is_refused():
    views = {"tracks": "select 1", "_flags": "select * from _cevt.marks join tracks using (series)"}
    with pytest.raises(ValueError, match=r"_flags.*main\.tracks"):
        schema.in_dependency_order(views)
    assert schema.in_dependency_order({"_flags": "from main.tracks", "tracks": "select 1"}) == ["tracks", "_flags"]


# An analyst can use each view from its description.

COLUMNS = "from duckdb_columns() where database_name = 'cevt' and schema_name = 'main'"


def unit_of(desk, view, column):
    comment = desk.value(f"select comment {COLUMNS} and table_name = ? and column_name = ?", view, column)
    return comment.partition(" Unit: ")[2]


def test_every_numeric_column_states_its_unit(flagged):
    numeric = flagged.rows(f"select table_name, column_name, comment {COLUMNS} and numeric_precision is not null")
    lacking = [(view, column) for view, column, comment in numeric if " Unit: " not in comment]
    assert lacking == [], "name them in sql/columns/units.toml"
    assert [(view, column) for view, column, comment in numeric if "in percent" in comment] == []


def test_a_view_with_a_currency_has_no_figure_in_returns(flagged):
    in_money = f"table_name in (select table_name {COLUMNS} and column_name = 'currency')"
    assert (
        flagged.rows(f"select table_name, column_name {COLUMNS} and {in_money} and comment like '%log return%'") == []
    )


def test_the_stated_units_are_those_of_the_figures(flagged):
    before, after = CLOSES["2017-11-14"], CLOSES["2017-11-15"] * 0.9
    day = "as_of = '2017-11-14' and is_lead"
    log_loss, percent_loss = (
        flagged.value(f"select loss from forecasts where {day} and side = 'long' and series = ?", name)
        for name in ("SPX", "Fund")
    )
    assert (
        unit_of(flagged, "forecasts", "loss")
        == "100 × log return; for a portfolio, percent of gross value; for an external source, that of its file."
    )
    assert log_loss == pytest.approx(100 * math.log(before / after))
    assert percent_loss == pytest.approx(100 * (1 - after / before))
    assert unit_of(flagged, "portfolio_risk", "loss") == "money, in the portfolio's currency."
    money_loss = flagged.value(f"select loss from portfolio_risk where {day} and horizon = 1")
    assert money_loss == pytest.approx(1000 * (before - after))


def test_a_column_whose_unit_is_a_share_lies_between_0_and_1(flagged):
    shares = flagged.rows(f"select table_name, column_name {COLUMNS} and comment like '%from 0 to 1.'")
    with cevt.connect(flagged.database) as reader:
        for view, column in shares:
            assert reader.execute(f"from {view} where {column} not between 0 and 1").fetchall() == [], (view, column)


def test_the_views_of_backtests_say_whether_a_model_is_the_lead(flagged):
    leads = "(series, model) in (('SPX', 'hs'), ('Fund', 'hs'))"
    views = dict(flagged.rows(f"select table_name, list(column_name) {COLUMNS} group by table_name"))
    for view in ("backtests", "monthly_backtests", "monitor", "two_sided_monitor", "model_ranking"):
        assert views[view][-1] == "is_lead", view
    for view, columns in views.items():
        if "is_lead" in columns:
            rows = f"(select portfolio as series, model, is_lead from {view})" if "portfolio" in columns else view
            assert flagged.rows(f"from {rows} where model is not null and is_lead <> ({leads})") == [], view


def test_a_join_of_forecasts_and_fits_can_still_name_is_lead_alone(flagged):
    assert flagged.value("select count(*) from forecasts left join fits using (series, model, fit_date) where is_lead")


def test_the_query_for_last_years_best_model_ranks_the_models_on_that_year(other):
    ranking = other.frame(schema.scripts("examples")["best_model_last_year"]).query("series == 'SPX'")
    assert list(ranking["n"]) == [len(LONGER_CLOSES["2017"])] * 2
    assert list(ranking["rank"]) == [1, 2] and ranking["fz0_loss"].is_monotonic_increasing
