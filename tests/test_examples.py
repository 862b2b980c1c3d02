"""The studies in examples/: their settings load, their queries answer, and they give known figures on the S&P 500.

The example fund's files are read as they are written.
"""

import shutil
import tomllib
from functools import cache
from importlib.util import find_spec
from io import StringIO

import pandas as pd
import pytest

from benchmarks import fund_trial
from benchmarks.papers import EXAMPLES, STUDIES, markdown, run_study
from cevt.cli import main
from cevt.config import load_settings
from examples.fund import deliver as fund
from tests.support.desk import Desk, sp500

QUERIES = sorted(EXAMPLES.glob("*/*.sql"))
EUROPE, WORLD = "2015-south-east-europe", "2020-world-indices"


@pytest.fixture(scope="module")
def desk_of(tmp_path_factory):
    """A study's own settings, run on the packaged S&P 500: one window and a short span of forecasts."""

    @cache
    def run(study):
        settings = tomllib.loads((EXAMPLES / study / "cevt.toml").read_text("utf-8"))
        del settings["series"]
        if settings.get("refit") == 1:
            settings["refit"] = 20  # The test of 2015's breaches has the daily fits, which are slow.
        for portfolio in settings.get("portfolio", []):
            portfolio["values"] = {"SP500": 1e8}
        closes = sp500("2005-12-30") if study == WORLD else sp500().tail(settings["window"] + 101)
        desk = Desk(tmp_path_factory.mktemp(study), {"SP500": closes}, **settings, compute={"workers": 1})
        desk.configure(series=[series | {"currency": "KES"} for series in desk.settings["series"]])
        return desk.run()

    return run


def answer(desk, query):
    done = desk.call("query", "--format", "csv", "-", input=query.read_text("utf-8"))
    assert done.returncode == 0, done.stderr
    return pd.read_csv(StringIO(done.stdout))


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_loads_and_reads_its_closes_from_the_folder_that_it_names(study):
    settings = load_settings(EXAMPLES / study / "cevt.toml")
    folder = str(EXAMPLES.resolve() / study / "closes")
    assert all(series.file.startswith(folder) and series.start < series.end for series in settings.series)


@pytest.mark.parametrize("query", QUERIES, ids=lambda query: f"{query.parent.name}/{query.name}")
@pytest.mark.slow
def test_a_query_names_its_table_and_fills_every_column(query, desk_of):
    assert query.read_text("utf-8").startswith("-- Table")
    rows = answer(desk_of(query.parent.name), query)
    assert len(rows) and rows.columns[rows.isna().all()].tolist() == []


@pytest.mark.slow
def test_the_first_fit_of_2020_is_the_published_one(desk_of):
    [fit] = answer(desk_of(WORLD), EXAMPLES / WORLD / "fits.sql").to_dict("records")
    table_4 = {"phi": -0.0635, "sign_effect": 0.1954, "size_effect": 0.1253, "beta": 0.9769, "skew": 1.2052}
    table_5 = {"threshold": 1.2657, "exceedances": 267, "shape": -0.01147, "scale": 0.72964}
    published = table_4 | table_5
    assert {name: fit[name] for name in published} == pytest.approx(published, abs=0.01)


@pytest.mark.slow
def test_the_shorter_backtest_of_2020_covers_the_last_500_days(desk_of):
    desk = desk_of(WORLD)
    rates = answer(desk, EXAMPLES / WORLD / "backtests.sql").set_index(["model", "level", "days"])["breach_percent"]
    days = desk.frame("from forecasts where model = 'gjr-skewt' and side = 'long' and level = 0.95 order by as_of")
    assert rates["gjr-skewt", 0.95, 500] == pytest.approx(100 * days["breach"].dropna().tail(500).mean())


@pytest.mark.slow
def test_the_sp500_breaches_of_2015_are_those_of_arch_and_scipy(shared, tmp_path, monkeypatch):
    settings = shutil.copytree(EXAMPLES / EUROPE, tmp_path / "examples" / EUROPE) / "cevt.toml"
    up_to_the_second_series = settings.read_text("utf-8").split("\n[[series]]")[:2]
    settings.write_text("\n[[series]]".join(up_to_the_second_series), "utf-8")
    monkeypatch.setattr("benchmarks.papers.EXAMPLES", tmp_path / "examples")

    table = markdown(run_study(EUROPE, shared / "closes", tmp_path) / "backtests.sql")
    rows = [line.strip("| ").split(" | ") for line in table.splitlines() if line.startswith("| SP500")]
    assert {days for _, _, _, days, *_ in rows} == {"2853"}

    # Long and then short, at 95%, 99% and 99.5%, with arch's `backcast` set to each window's variance.
    assert [int(count) for _, _, _, _, _, count, *_ in rows] == [143, 31, 18, 144, 30, 18]


def test_the_example_funds_settings_take_the_edits_that_its_alerts_ask_for(tmp_path):
    config = fund_trial.set_up(tmp_path, "hs")
    for lines in fund_trial.EDITS.values():
        fund_trial.edit(config, lines)
    settings = load_settings(config)
    [target] = (series for series in settings.series if series.name == "BBY")
    assert (str(target.end), target.tags) == ("2020-03-24", {"sector": "Retail"})
    assert settings.portfolios["Fund"].default_proxy == "SP500"


@pytest.mark.skipif(find_spec("skfolio") is None, reason="the example fund takes its closes from skfolio")
def test_the_example_funds_statement_is_read_with_its_total(tmp_path, capsys):
    config, file = fund_trial.set_up(tmp_path, "hs"), tmp_path / "statement.csv"
    file.write_text(fund.statement(fund.ROLL))
    main(["positions", "Fund", str(file), "--config", str(config)])
    shown = " ".join(capsys.readouterr().out.split())
    assert "Date: 2020-03-12" in shown and "ESM0 ES series -20" in shown
    total = shown.partition("rows add up to ")[2].split()[0].rstrip(".").replace(",", "")
    assert float(total) == pytest.approx(fund.accounts()[fund.ROLL].net_value, abs=1)
