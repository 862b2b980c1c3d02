import csv
import io
import json
import math
import subprocess
import sys

import pytest

from cevt.cli import main
from cevt.config import load_settings
from tests.support.desk import Desk, sp500

ODD_NAMES = ['O\'Neil "A"; drop view prices --', "EUR/USD [red] 日経\u3000شاخص\u200cها", "=HYPERLINK(1)"]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    closes = sp500("2006", "2008")
    desk = Desk(tmp_path_factory.mktemp("desk"), dict.fromkeys(["SPX", *ODD_NAMES], closes), models=["normal", "hs"])
    return desk.run("2008-12-31")


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    """A desk with no critical alert. Its last close is 100 times too large, and is quarantined."""
    closes = sp500("2003", "2005")
    closes.iloc[-1] *= 100
    return Desk(tmp_path_factory.mktemp("calm"), {"SPX": closes}, models=["garch-n-evt"]).run()


@pytest.fixture
def cevt(desk, capsys):
    def call(*arguments, config=desk.config):
        try:
            status = main([*map(str, arguments), "--config", str(config)])
        except SystemExit as leaving:
            status = leaving.code
        return status, *capsys.readouterr()

    return call


def test_reading_loads_no_heavy_library(desk):
    script = """
import contextlib, io, shlex, sys

def report(statement):
    print(statement, "loads", sorted({"prefect", "numba", "yfinance", "scipy"} & set(sys.modules)))

import cevt
report("import cevt")
import cevt.cli
for command in sys.argv[1:]:
    with contextlib.redirect_stdout(io.StringIO()):
        try:
            status = cevt.cli.main(shlex.split(command)[1:])
        except SystemExit as leaving:
            status = leaving.code
    assert status == 0, command
    report(command)
"""
    commands = ["cevt --help", "cevt query 'select 1'", "cevt status"]
    output = subprocess.check_output([sys.executable, "-c", script, *commands], cwd=desk.folder, text=True)
    assert output.splitlines() == [f"{statement} loads []" for statement in ["import cevt", *commands]]


def test_starting_a_run_loads_no_heavy_library():
    script = (
        "import sys, cevt.cli.running, cevt.pipeline.daily;"
        "print(*{'prefect', 'numba', 'yfinance', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


def test_status_shows_the_lead_models_figures_and_every_name_whole(desk, cevt):
    status, out, _ = cevt("status")
    [figures] = desk.rows("""
        select var, es from latest_forecasts where series = 'SPX' and is_lead and side = 'long' and level = 0.99
    """)
    line = next(line for line in out.splitlines() if line.startswith("SPX"))
    assert status == 0 and line.split()[-2:] == [f"{-100 * math.expm1(-loss / 100):.2f}" for loss in figures]
    assert all(name in out for name in ODD_NAMES) and "SPX long: red zone" in out


def test_status_check_fails_only_while_a_critical_alert_is_open(calm, cevt):
    assert cevt("status", "--check")[0] == 1
    assert cevt("status", "--check", config=calm.config)[0] == 0


def alert_queries(desk, one_for_each):
    messages = desk.rows(f"select distinct on ({one_for_each}) message from alerts where rule <> 'kupiec'")
    return [message.rpartition("Look further: ")[2] for (message,) in messages]


def test_every_alerts_query_finds_rows_whatever_the_series_is_called(desk):
    queries = alert_queries(desk, one_for_each="series, rule")
    assert queries and [query for query in queries if not desk.rows(query)] == []


def test_the_query_command_takes_an_alerts_query_whatever_the_series_is_called(desk, cevt):
    for query in alert_queries(desk, one_for_each="series"):
        status, out, _ = cevt("query", query, "--format", "json")
        assert status == 0 and json.loads(out)


def test_csv_keeps_names_as_text_and_numbers_as_numbers(cevt):
    _, out, _ = cevt(
        "query", 'select series, -1.5::double as "=x", null from series order by position', "--format", "csv"
    )
    header, *rows = csv.reader(io.StringIO(out))
    assert header[1] == "'=x"
    assert rows == [[name, "-1.5", ""] for name in ["SPX", *ODD_NAMES[:2], "'=HYPERLINK(1)"]]


def test_json_is_strict(cevt):
    _, out, _ = cevt(
        "query", "select date '2020-03-16' as d, 'nan'::double as x, 1.5 as x, [true] as l", "--format", "json"
    )
    assert json.loads(out) == [{"d": "2020-03-16", "x": None, "x_3": 1.5, "l": [True]}]


def test_a_pivot_is_a_query_too(cevt):
    _, out, _ = cevt("query", "pivot (select side from tracks) on side using count(*)", "--format", "json")
    assert json.loads(out) == [{"long": 16, "short": 16}]


def test_a_table_says_when_it_is_cut(cevt):
    _, out, err = cevt("query", "from range(5000)")
    assert len(out.splitlines()) == 1002 and "first 1,000 rows" in err


@pytest.mark.parametrize(
    "sql",
    [
        "delete from _cevt.closes",
        "drop view prices",
        "select 1; drop view prices",
        "copy (select 1) to '{database}'",
        "explain analyze copy (select 1) to '{database}' (use_tmp_file false)",
        "attach '{database}' as again (read_write)",
        "select * from nowhere",
    ],
)
def test_a_query_cannot_change_the_database(desk, cevt, sql):
    before = desk.database.read_bytes()
    status, _, err = cevt("query", sql.format(database=desk.database))
    assert status == 1 and err.startswith("Error: ")
    assert desk.database.read_bytes() == before


def test_alerts_are_listed_and_acknowledged(calm, tmp_path):
    desk = calm.copied_to(tmp_path)
    alert_id, message = desk.rows("select alert_id, message from alerts where resolved_on is null")[0]
    assert message in desk.call("alerts").stdout
    assert desk.call("alerts", "ack", alert_id, "--note", "seen by the desk").returncode == 0
    assert "seen by the desk" in desk.call("alerts").stdout
    assert desk.call("alerts", "ack", 99999).returncode == 2
    assert len(desk.call("alerts", "--all").stdout.splitlines()) == 3 + desk.value("select count(*) from alerts")


def test_a_test_message_arrives_or_the_command_fails(tmp_path, cevt, webhook):
    config = Desk(tmp_path, {"SPX": sp500()[:5]}, alerts={"notify": [webhook.address]}).config
    assert cevt("alerts", "test", config=config)[0] == 0
    webhook.down = True
    assert cevt("alerts", "test", config=config)[0] == 1
    assert [message["title"] for message in webhook.messages] == ["cevt: test message"]


def test_a_held_close_is_listed_and_overridden(calm, tmp_path, cevt):
    desk = calm.copied_to(tmp_path)
    assert "2005-12-30" in cevt("prices", config=desk.config)[1]
    assert cevt("prices", "override", "SPX", "2005-12-30", "-1", config=desk.config)[0] == 2
    assert cevt("prices", "override", "SPX", "2005-12-30", "1248.29", config=desk.config)[0] == 0
    assert desk.value("select last_close from series") == 1248.29
    assert "No close is quarantined" in cevt("prices", config=desk.config)[1]


@pytest.mark.parametrize("preset", ["default", "world", "latin-america", "kenya", "south-east-europe"])
def test_init_writes_valid_settings_and_overwrites_nothing(tmp_path, cevt, preset):
    config = tmp_path / "cevt.toml"
    assert cevt("init", "--preset", preset, config=config)[0] == 0
    assert load_settings(config).series
    config.write_text("mine")
    assert cevt("init", config=config)[0] == 2 and config.read_text() == "mine"


def test_exit_statuses_tell_wrong_usage_from_failed_work(tmp_path, cevt):
    short = Desk(tmp_path, {"SPX": sp500()[:100]})
    assert cevt("run", "--as-of", "yesterday")[0] == cevt("status", config=tmp_path / "none.toml")[0] == 2
    assert cevt("status", config=short.config)[0] == 1
    status, out, err = cevt("run", "--direct", config=short.installed().config)
    assert status == 1 and "100 new closes" in out and "Error: SPX: It has 100 closes" in err
    assert "No forecasts from garch-n-evt yet for SPX" in cevt("status", config=short.config)[1]
    short.configure(models=["garch-t-etv"])
    status, _, err = cevt("run", config=short.config)
    assert status == 2 and "Did you mean 'garch-t-evt'" in err and "Traceback" not in err


def test_the_demo_leaves_a_users_own_folder_alone(desk, cevt):
    before = desk.config.read_text()
    assert cevt("demo", desk.folder)[0] == 2 and desk.config.read_text() == before


def test_the_page_is_never_written_over_an_input(desk):
    for path in (desk.config, desk.file_of("SPX")):
        before = path.read_bytes()
        result = desk.call("report", "--out", path)
        assert result.returncode == 2 and "one of the files that cevt runs from" in result.stderr
        assert path.read_bytes() == before
