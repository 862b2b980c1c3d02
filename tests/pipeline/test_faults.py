"""Promise 5: after any of these, the next run ends in the same rows as an undisturbed one."""

import resource
import subprocess
import sys

import pytest

from cevt.pipeline import workers
from cevt.pipeline.run import RunFailed
from tests.support.dask_cluster import run_and_lose_a_worker
from tests.support.desk import Desk, assert_same_record, nasdaq, sp500
from tests.support.processes import all_gone, descendants, matching, reaped, wait_until
from tests.support.receivers import free_port

pytestmark = pytest.mark.slow

SETTINGS = {"models": ["gjr-t-evt", "garch-n-evt", "hs"], "levels": [0.99], "compute": {"workers": 2}}
EVE = "2018-11-30"


def new_desk(folder):
    spx = sp500("2017-07")
    return Desk(folder, {"SPX": spx, "NASDAQ": nasdaq("2017-07"), "INVERSE": 1e6 / spx}, **SETTINGS)


@pytest.fixture(scope="module")
def eve(tmp_path_factory):
    return new_desk(tmp_path_factory.mktemp("eve")).run(EVE)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return new_desk(tmp_path_factory.mktemp("undisturbed")).run().record()


@pytest.fixture
def desk(tmp_path, eve):
    return eve.copied_to(tmp_path / "desk")


def killed_at(desk, function):
    """Run cevt, which sends itself SIGKILL as that function first returns. It commits each series by itself."""
    script = """
import os, pkgutil, sys
import cevt.cli, cevt.gc_tuning
cevt.gc_tuning.collect_less_often()
import cevt.pipeline.batches
cevt.pipeline.batches.FIRST_COMMIT = 1
owner, name = sys.argv[1].rsplit(".", 1)
real = getattr(pkgutil.resolve_name(owner), name)
def fatal(*arguments, **options):
    real(*arguments, **options)
    os.kill(os.getpid(), 9)
setattr(pkgutil.resolve_name(owner), name, fatal)
cevt.cli.main(["run", "--direct", "--quiet"])
"""
    assert subprocess.run([sys.executable, "-c", script, function], cwd=desk.folder).returncode == -9


def start_with_workers(desk):
    """Start a run that takes its few forecasts for long work, and so makes them in worker processes."""
    script = """
import cevt.cli, cevt.pipeline.forecast.step
cevt.pipeline.forecast.step._SECONDS_PER_MODEL_DAY *= 10_000
raise SystemExit(cevt.cli.main())
"""
    command = [sys.executable, "-c", script, "run", "--direct"]
    return subprocess.Popen(command, cwd=desk.folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def test_a_killed_backfill_resumes_and_does_not_start_over(tmp_path, undisturbed):
    desk = new_desk(tmp_path)
    killed_at(desk, "cevt.store.schema.add_comments")
    killed_at(desk, "cevt.store.forecasts.save")
    assert_same_record(desk.run().record(), undisturbed)
    assert 0 < desk.value("select new_forecasts from runs where status = 'completed'") < len(undisturbed["forecasts"])


def test_kills_in_a_daily_run_leave_the_published_file_whole_and_no_litter(desk, undisturbed):
    before = sorted(path.name for path in desk.folder.rglob("*"))
    for function in ("cevt.store.database.Database.renew_latest", "cevt.store.backtests.save", "shutil.copyfile"):
        killed_at(desk, function)
        assert str(desk.value("select max(as_of) from forecasts")) == EVE
    assert_same_record(desk.run().record(), undisturbed)
    assert desk.value("select list(status order by run_id) from runs") == ["completed", *["crashed"] * 3, "completed"]
    assert sorted(path.name for path in desk.folder.rglob("*")) == before


def test_no_worker_outlives_a_killed_parent(desk):
    with reaped(start_with_workers(desk)) as parent:
        wait_until(lambda: len(matching(parent, "popen_loky")) == 2)
        children = descendants(parent)
        parent.kill()
        assert wait_until(lambda: all_gone(children))


def test_a_worker_that_dies_is_replaced(desk, undisturbed):
    with reaped(start_with_workers(desk)) as parent:
        wait_until(lambda: matching(parent, "popen_loky"))[0].kill()
        _, errors = parent.communicate()
    assert parent.returncode == 0 and "Traceback" not in errors
    assert_same_record(desk.record(), undisturbed)


@pytest.mark.parametrize("room", [0.001, 0.99], ids=["for the log", "for the file"])
def test_a_full_disk_fails_the_run_in_words_and_loses_nothing(desk, undisturbed, webhook, room):
    desk.configure(alerts={"notify": [webhook.address], "rules": {"stale_data": {"enabled": False}}})
    limit = int(desk.database.stat().st_size * room)
    done = desk.command("run", "--direct", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    assert done.returncode == 1 and "File too large" in done.stderr and "Traceback" not in done.stderr
    assert "File too large" in webhook.messages[-1]["message"]
    assert str(desk.value("select max(as_of) from forecasts")) == EVE
    assert_same_record(desk.run().record(), undisturbed)


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_rows(desk, undisturbed):
    run_and_lose_a_worker(desk, "--direct")
    assert_same_record(desk.record(), undisturbed)


def test_a_dask_scheduler_that_is_down_is_named(desk, monkeypatch):
    monkeypatch.setattr(workers, "DASK_CONNECT_SECONDS", 0.2)
    desk.configure(compute={"dask": f"tcp://127.0.0.1:{free_port()}"})
    with pytest.raises(RunFailed, match=r"compute\.dask has no scheduler"):
        desk.run()
