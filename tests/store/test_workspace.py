import os
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import cevt
from cevt.errors import CevtError, SettingsError, StoreError
from cevt.store import copies, schema, workspace
from cevt.store.workspace import Workspace
from tests.store.desk import CLOSES, FIRST_RUN, republish
from tests.store.formats import unpack_sample
from tests.support.desk import Desk, assert_same_record
from tests.support.processes import reaped


@pytest.fixture(scope="module")
def caught_up(original, tmp_path_factory):
    """The desk after a second run, which nothing disturbed."""
    return original.copied_to(tmp_path_factory.mktemp("caught_up")).run()


@pytest.fixture(scope="module")
def undisturbed(caught_up):
    return caught_up.record()


@pytest.fixture(scope="module")
def first_record(original):
    return original.record()


def overwrite(path, offset, content):
    with path.open("rb+") as file:
        file.seek(offset)
        file.write(content)


def rot_old_rows(path):
    """Damage a block that a daily run does not read."""
    with duckdb.connect(path, read_only=True) as reader:
        [(block,)] = reader.execute("select max(block_id) from pragma_storage_info('_cevt.reviews')").fetchall()
    overwrite(path, 3 * 4096 + block * 256 * 1024 + 100, b"\x55\xaa")


MISHAPS = {
    "deleted": lambda path: path.unlink(),
    "folder deleted": lambda path: shutil.rmtree(path.parent),
    "emptied": lambda path: path.write_bytes(b""),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "header overwritten": lambda path: overwrite(path, 0, b"rubbish" * 2000),
    "old rows rotten": rot_old_rows,
    "log of rubbish": lambda path: path.with_suffix(".duckdb.wal").write_bytes(b"rubbish" * 2000),
}


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_lost_working_file_is_restored_from_the_published_copy(desk, first_record, mishap):
    issued = desk.rows("select distinct issued_at from forecasts")
    MISHAPS[mishap](desk.working)
    republish(desk)
    assert_same_record(desk.record(), first_record)
    assert desk.rows("select distinct issued_at from forecasts") == issued
    assert desk.value("select count(*) from monthly_backtests") == 4  # for two sides and two levels


def test_a_run_restores_a_damaged_working_file_and_goes_on(desk, undisturbed):
    issued = desk.rows("select distinct issued_at from forecasts")
    rot_old_rows(desk.working)
    assert_same_record(desk.run().record(), undisturbed)
    assert desk.rows("select distinct issued_at from forecasts where as_of <= ?", FIRST_RUN) == issued
    assert desk.value("select count(*) from monthly_backtests") == 2 * 4  # two months, for two sides and two levels


@pytest.mark.parametrize("mishap", ["truncated", "header overwritten"])
def test_a_damaged_published_copy_is_published_again(desk, first_record, mishap):
    desk.database.chmod(0o644)
    MISHAPS[mishap](desk.database)
    republish(desk)
    assert_same_record(desk.record(), first_record)
    assert desk.value("select count(*) from runs") == 1


def test_a_run_goes_on_after_the_published_copy_was_deleted(desk, first_record):
    desk.database.unlink()
    assert_same_record(desk.run(FIRST_RUN).record(), first_record)
    assert desk.value("select count(*) from runs") == 2


def test_a_working_file_older_than_the_published_copy_does_not_replace_it(original, caught_up, tmp_path):
    desk = caught_up.copied_to(tmp_path)
    desk.working.write_bytes(original.working.read_bytes())
    republish(desk)
    assert desk.value("select count(*) from runs") == 2


def put_in_place(desk, content):
    desk.database.unlink()
    desk.database.write_bytes(content)


@pytest.fixture
def put_back(original, caught_up, tmp_path):
    """A desk that has had two runs, and whose database was then replaced with a backup from after the first."""
    desk = caught_up.copied_to(tmp_path)
    put_in_place(desk, original.database.read_bytes())
    return desk


@pytest.mark.parametrize("receipt", [True, False], ids=["this version's folder", "the first version's"])
def test_a_backup_put_in_place_is_named_and_the_working_file_can_go_on(put_back, original, receipt):
    if not receipt:
        put_back.working.with_name("published.json").unlink()
    for _ in range(2):
        with pytest.raises(StoreError, match=r"backup .* ends with run 1 of .* working file with run 2 of"):
            put_back.run()
    assert put_back.database.read_bytes() == original.database.read_bytes()

    put_back.database.unlink()
    statuses = put_back.run().value("select list(status order by run_id) from runs")
    assert statuses == ["completed", "completed", "failed", "failed", "completed"]  # the refused runs are recorded too


def test_a_backup_put_in_place_goes_on_when_the_working_folder_is_moved_away(put_back):
    shutil.rmtree(put_back.working.parent)
    assert put_back.run(FIRST_RUN).value("select list(status) from runs") == ["completed"] * 2


def test_another_desks_database_put_in_place_is_named(desk, tmp_path):
    with_more_runs = unpack_sample(tmp_path / "other", schema.newest_format()).database.read_bytes()
    put_in_place(desk, with_more_runs)
    with pytest.raises(StoreError, match="does not match its working folder"):
        desk.run()
    assert desk.database.read_bytes() == with_more_runs and desk.working.exists()


def test_on_windows_a_reader_delays_publishing_only_until_it_leaves(desk, undisturbed, monkeypatch):
    """Windows deletes or replaces no file that is read-only, or that a reader has open."""
    held = {desk.database}

    def as_on_windows(real):
        def act(*paths):
            victim = Path(paths[-1])
            if victim in held or (victim.exists() and not victim.stat().st_mode & 0o200):
                raise PermissionError(13, "Access is denied")
            real(*paths)

        return act

    with monkeypatch.context() as patch:
        for name in ("unlink", "replace"):
            patch.setattr(os, name, as_on_windows(getattr(os, name)))
        patch.setattr(copies, "_SECONDS_BETWEEN_ATTEMPTS", 0)
        with pytest.raises(CevtError, match="The next run will try again"):
            desk.run()
        assert desk.database.stat().st_mode & 0o777 == 0o444
        held.clear()
        desk.working.with_name("copying.tmp").touch(0o444)  # as a kill leaves it
        republish(desk)
        assert_same_record(desk.record(), undisturbed)


def test_a_run_publishes_while_other_processes_hold_the_database_open(desk):
    script = "import duckdb, sys; c = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); input()\n"
    script += "print(c.execute('select max(as_of) from forecasts').fetchall()[0][0])"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with reaped(subprocess.Popen([sys.executable, "-c", script, desk.database], **pipes)) as other:
        other.stdout.readline()
        with cevt.connect(desk.database), duckdb.connect(desk.database, read_only=True):
            assert str(desk.run().value("select max(as_of) from forecasts")) == "2007-07-03"
        assert other.communicate("\n")[0].strip() == FIRST_RUN
    assert desk.database.stat().st_mode & 0o777 == 0o444


def test_a_second_run_says_who_holds_the_lock(desk, monkeypatch):
    monkeypatch.setattr(workspace, "LOCK_WAIT_SECONDS", 0.1)
    with Workspace(desk.database).locked("rebuild"), pytest.raises(StoreError, match=r"`cevt rebuild`, process \d+"):
        desk.run()


@pytest.mark.slow
def test_a_second_run_waits_its_turn(desk, undisturbed):
    with Workspace(desk.database).locked("run"):
        second = desk.start("run", "--direct")
        assert "Waiting for the lock" in second.stderr.readline()
    second.communicate()
    assert second.returncode == 0
    assert_same_record(desk.record(), undisturbed)


def test_somebody_elses_file_is_never_replaced(tmp_path):
    desk = Desk(tmp_path, {"SPX": CLOSES})
    with duckdb.connect(desk.database) as theirs:
        theirs.execute("create table trades as select 1 as id")
    with pytest.raises(SettingsError, match="not a cevt database"):
        desk.run()
    assert desk.value("from trades") == 1

    desk.database.write_text("my notes")
    with pytest.raises(StoreError, match="cannot be read as a database"):
        desk.run()
    assert desk.database.read_text() == "my notes"


@pytest.mark.parametrize("name", ["main.duckdb", 'it\'s; a "desk".db', "prices.duckdb", "new/folder/риск.duckdb"])
@pytest.mark.slow
def test_the_database_may_have_any_name(desk, name):
    renamed = desk.folder / name
    renamed.parent.mkdir(parents=True, exist_ok=True)
    desk.database = desk.database.rename(renamed)
    desk.configure(database=name)
    assert desk.run(FIRST_RUN).value("select count(*) from runs") == 2
    assert desk.value("select count(*) from latest_forecasts") == 4
    with duckdb.connect(desk.database, read_only=True) as plain:
        assert plain.execute("select count(*) from backtest_status").fetchall() == [(4,)]


@pytest.mark.slow
def test_the_first_run_makes_the_folder_of_the_database(tmp_path):
    desk = Desk(tmp_path, {"SPX": CLOSES[:260]}, database="new/folder/риск.duckdb", models=["hs"])
    desk.database = tmp_path / "new/folder/риск.duckdb"
    assert desk.run().value("select count(*) from latest_forecasts") == 4
