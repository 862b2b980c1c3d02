"""Closes on their way into the store, and a person's rulings on them."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from cevt.cli import main
from cevt.pipeline.ingest import ingest
from cevt.pipeline.publish import publish
from cevt.pipeline.run_context import open_run
from cevt.store.database import Database
from cevt.store.findings import load_quarantined
from tests.marketdata.histories import changed, save, walk, with_ranges
from tests.support.desk import Desk, sp500

pytestmark = pytest.mark.slow

TRUE = sp500("2005", "2006")


def ingested(desk):
    with open_run(desk.installed().config, "ingest") as run:
        ingest(run)
        held = load_quarantined(run.db)
        publish(run)
    return held


def obey(desk, command):
    return main([*shlex.split(command)[1:], "--config", str(desk.config)])


def test_a_change_of_range_or_sessions_keeps_the_old_row_and_is_no_correction(tmp_path):
    desk = Desk(tmp_path, series=[{"name": "SPX", "file": "spx.csv", "calendar": "XNYS"}])
    bars, (late, after, widened) = with_ranges(TRUE), TRUE.index[[-9, -8, -3]]
    save(bars.drop(late), desk.file_of("SPX"))
    ingested(desk)
    assert desk.rows("select date, log_return, sessions from prices where sessions > 1") == [(after.date(), None, 2)]

    bars.loc[widened, "high"] *= 1.01
    save(bars, desk.file_of("SPX"))
    ingested(desk)
    prices = desk.frame("from prices order by date")
    np.testing.assert_allclose(prices[["close", "high", "low"]], bars)
    np.testing.assert_allclose(prices["log_return"], 100 * np.log(TRUE).diff())
    assert desk.rows("select date, reason, old_high, old_sessions from _cevt.revisions order by date") == [
        (after.date(), "sessions", pytest.approx(TRUE[after] * 1.01), 2),
        (widened.date(), "range", pytest.approx(TRUE[widened] * 1.01), 1),
    ]
    assert desk.value("select count(*) from _cevt.closes where run_id = 2") == 3
    assert desk.rows("from price_revisions") == []
    assert desk.rows("select new_closes, revised_closes from runs where run_id = 2") == [(1, 0)]


def test_the_number_of_queries_does_not_grow_with_the_series(tmp_path, monkeypatch):
    queries, result = [], Database._result
    monkeypatch.setattr(Database, "_result", lambda *asked: queries.append(asked) or result(*asked))
    counts = []
    for size in (2, 9):
        histories = {f"S{seed}": walk(40, seed=seed) for seed in range(size)}
        desk = Desk(tmp_path / str(size), {name: closes[:-1] for name, closes in histories.items()})
        with open_run(desk.installed().config, "ingest") as run:
            ingest(run)
            for name, closes in histories.items():
                desk.deliver(name, changed(closes, -3, 1.001))
            queries.clear()
            ingest(run)
            counts.append(len(queries))
    assert counts[0] == counts[1]


def test_the_command_that_is_advised_settles_each_kind_of_held_close(tmp_path):
    true = walk(120)
    faults = {
        "zero": changed(true, -1, 0),
        "it's negative": changed(true, 60, -1),
        "slip": changed(true, -1, 100),
        "new unit": changed(true, slice(-3, None), 0.01),
        "frozen": true.mask(true.index > true.index[-7], true.iloc[-7]),
    }
    desk = Desk(tmp_path, faults)
    desk.configure(series=[entry | {"models": []} for entry in desk.settings["series"]])
    held = {run.series: run for run in ingested(desk)}
    assert {name: run.command.split()[2] for name, run in held.items()} == {
        **dict.fromkeys(faults, "discard"),
        "new unit": "rescale",
        "frozen": "accept",
    }
    assert not any("accept" in held[name].advice for name in ("zero", "it's negative", "new unit"))
    assert f"rescale slip {true.index[-1].date()} 100`" in held["slip"].advice
    assert [obey(desk, run.command) for run in held.values()] == [0] * len(faults)
    assert ingested(desk) == []


def test_a_lasting_change_of_unit_is_named_rescaled_and_taken_back(tmp_path, capsys):
    day = TRUE.index[225].date()
    desk = Desk(tmp_path, {"SPX": changed(TRUE, slice(225, None), 190)}, models=["hs"], window=400)
    [held] = ingested(desk)
    assert (held.count, held.command) == (225, f"cevt prices rescale SPX {day} 190")

    for wrong in (f"{day} 1/190", f"{TRUE.index[200].date()} 190"):
        assert obey(desk, f"cevt prices rescale SPX {wrong}") == 2
        assert f"Did you mean `{held.command}`?" in capsys.readouterr().err
    for wrong in ("1", "0", "nan", "1/0", "1,5"):
        assert obey(desk, f"cevt prices rescale SPX {day} {wrong}") == 2

    assert obey(desk, f"{held.command} --note 'new lira'") == 0
    assert re.search(r"multiplied by 190.*Tomorrow's 99% VaR", capsys.readouterr().out, re.S)
    np.testing.assert_allclose(desk.frame("from prices order by date")["close"], TRUE * 190)
    assert desk.rows("select distinct status from data_issues") == [("rescaled",)]

    obey(desk, f"cevt prices rescale SPX {day} 1")
    assert [run.command for run in ingested(desk)] == [held.command]
    assert desk.rows("select action, series, date, note from _cevt.audit order by run_id") == [
        ("rescale", "SPX", day, "new lira"),
        ("rescale", "SPX", day, None),
    ]


def test_a_ruling_is_logged_and_says_what_it_did_to_tomorrows_var(tmp_path, capsys):
    desk = Desk(tmp_path, {"SPX": changed(TRUE, -1, 0.9)}, models=["riskmetrics"]).run()
    var = "select 100 * (1 - exp(-var / 100)) from latest_forecasts where side = 'long' and level = 0.99"
    before = desk.value(var)
    assert obey(desk, "cevt prices override SPX 2006-12-29 1418.3 --note 'from the exchange'") == 0
    assert desk.value(var) < before / 3
    assert f"long, goes from {before:.2f}% to {desk.value(var):.2f}%" in capsys.readouterr().out
    [(action, detail, note)] = desk.rows("select action, detail, note from _cevt.audit")
    assert (action, note) == ("override", "from the exchange") and "1418.3" in detail


def test_a_held_close_is_ruled_on_as_the_source_now_gives_it(tmp_path):
    desk = Desk(tmp_path, {"SPX": changed(TRUE, 400, 1.5)})
    ingested(desk)
    desk.deliver("SPX", changed(TRUE, 400, 1.4))
    [held] = ingested(desk)
    assert (pd.Timestamp(held.first), held.quoted) == (TRUE.index[400], pytest.approx(TRUE.iloc[400] * 1.4))
