"""A run's row, its exit status, its error and its alert agree, however it ends."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import threading

import pytest

from cevt.cli import main
from cevt.errors import StoreError
from cevt.pipeline.publish import publish
from cevt.pipeline.run import RunFailed
from cevt.pipeline.run_context import open_run
from cevt.stopping import handling, signal_behind, stopping_on_signals
from cevt.store.database import Database
from tests.support.desk import Desk, sp500

pytestmark = pytest.mark.slow

CLOSES = sp500("2005")[:262]
QUIET_RULES = {"stale_data": {"enabled": False}}
DAY = str(CLOSES.index[-1].date())


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("first"), {"SPX": CLOSES}, models=["hs"]).run(CLOSES.index[-2])


@pytest.fixture
def desk(tmp_path, first_run, webhook):
    shutil.copytree(first_run.folder, tmp_path / "desk")
    alerts = {"notify": [webhook.address], "heartbeat": webhook.heartbeat, "rules": QUIET_RULES}
    return Desk(tmp_path / "desk", {"SPX": CLOSES}, models=["hs"], alerts=alerts)


@pytest.fixture
def cevt(desk, capsys):
    def call(*words):
        status = main([*words, "--config", str(desk.config)])
        return status, " ".join("".join(capsys.readouterr()).split())

    return call


def run(cevt):
    return cevt("run", "--direct", "--as-of", DAY)


def raising(error):
    def fail(*arguments, **options):
        raise error

    return fail


@pytest.mark.parametrize(
    ("report", "expected_status", "cause"),
    [(".", 2, "is a folder"), ("risk.duckdb", 2, "is the database"), ("cevt.toml/page.html", 1, "is not a folder")],
)
def test_a_page_with_nowhere_to_go_fails_each_run_and_is_told_once(desk, cevt, webhook, report, expected_status, cause):
    desk.configure(report=report)
    for _ in range(2):
        status, output = run(cevt)
        assert status == expected_status and cause in output
    assert desk.rows("select status, contains(errors, ?) from runs where run_id > 1", cause) == [("failed", True)] * 2
    assert str(desk.value("select max(as_of) from forecasts")) == DAY
    assert [cause in text for text in webhook.texts] == [True] and not webhook.beats


@pytest.mark.parametrize("part", ["_write_page", "_send_brief"])
def test_a_failure_after_publishing_is_recorded_with_its_cause(desk, cevt, webhook, monkeypatch, part):
    desk.configure(report="page.html", alerts=desk.settings["alerts"] | {"brief": [webhook.address]})
    monkeypatch.setattr(f"cevt.pipeline.publish.{part}", raising(TypeError("no luck")))
    status, output = run(cevt)
    assert status == 1 and "no luck" in output
    assert desk.rows("select status, contains(errors, 'no luck') from runs where run_id = 2") == [("failed", True)]
    assert sum("no luck" in text for text in webhook.texts) == 1 and not webhook.beats


@pytest.mark.parametrize(
    ("place", "error"),
    [
        ("shutil.copyfile", OSError(errno.ENOSPC, "No space left on device")),
        ("cevt.store.workspace.Workspace.open", StoreError("No space left on device")),
        ("cevt.store.database.Database.insert", StoreError("No space left on device")),
    ],
    ids=["publishing", "opening", "writing"],
)
def test_health_and_the_next_run_name_a_full_disk(desk, cevt, webhook, monkeypatch, place, error):
    with monkeypatch.context() as patch:
        patch.setattr(place, raising(error))
        assert run(cevt)[0] == 1
    assert "No space left" in webhook.texts[-1]
    status, output = cevt("health")
    assert status == 1 and output.startswith("failed:") and "No space left" in output

    assert run(cevt)[0] == 0
    assert "No space left" in webhook.texts[-1] and "crashed" not in "".join(webhook.texts)
    assert desk.rows("select status, contains(errors, 'No space left') from runs where run_id > 1 order by run_id") == [
        ("failed", True),
        ("completed", None),
    ]
    told = len(webhook.texts)
    assert run(cevt)[0] == 0 and len(webhook.texts) == told
    assert cevt("health") == (0, "All is well.")


@pytest.mark.parametrize(
    ("number", "expected_status", "name", "messages"),
    [(signal.SIGTERM, 143, "SIGTERM", 1), (signal.SIGINT, 130, "Ctrl-C", 0)],
)
def test_a_stop_in_good_order_is_no_crash(desk, cevt, webhook, monkeypatch, number, expected_status, name, messages):
    with monkeypatch.context() as patch, handling(signal.SIGINT, signal.default_int_handler):
        patch.setattr("cevt.pipeline.daily.backtest", lambda run: signal.raise_signal(number))
        assert run(cevt)[0] == expected_status
    assert desk.rows("select status, contains(errors, ?) from runs where run_id = 2", name) == [("stopped", True)]
    status, output = cevt("health")
    assert status == 1 and name in output

    assert run(cevt)[0] == 0
    assert desk.value("select list(status order by run_id) from runs") == ["completed", "stopped", "completed"]
    assert [name in text and "memory" not in text for text in webhook.texts] == [True] * messages


def test_sigterm_during_a_query_is_not_taken_for_ctrl_c(tmp_path):
    database = Database(tmp_path / "any.duckdb")
    # DuckDB looks for signals between the parts of a query.
    long_query = " union all ".join(f"select sum(hash(range + {part})) from range(20000000)" for part in range(50))
    with pytest.raises(KeyboardInterrupt) as raised, stopping_on_signals():
        threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGTERM]).start()
        database.execute(long_query)
    database.close()
    assert signal_behind(raised.value) == signal.SIGTERM


@pytest.mark.parametrize(("version", "frozen"), [("2.0.0", "False"), ("2.0.1", "True")])
def test_objects_are_freed_at_exit_for_the_duckdb_that_counts_them(version, frozen):
    script = f"""
import atexit, gc, sys, types
from cevt import gc_tuning
sys.modules["duckdb"] = types.SimpleNamespace(__version__="{version}")
atexit.register(lambda: print(gc.get_freeze_count() > 1000))
gc_tuning.collect_less_often()
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == frozen


def test_a_summary_that_fails_withholds_the_heartbeat_and_fails_the_run(desk, webhook):
    with pytest.raises(RunFailed, match="summary in Prefect could not be made"), open_run(desk.config) as opened:
        publish(opened, summarise=raising(ValueError("no luck")))
    assert desk.rows("select status, contains(errors, 'no luck') from runs where run_id = 2") == [("failed", True)]
    assert ["no luck" in text for text in webhook.texts] == [True] and not webhook.beats
