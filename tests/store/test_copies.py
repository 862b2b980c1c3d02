"""Publishing makes a whole, checked copy, and never writes into a file that someone else may have open."""

import shutil

import duckdb
import pytest

import cevt
from cevt.errors import CevtError, StoreError
from cevt.store import integrity
from cevt.store.lineage import Receipt
from tests.store.desk import CLOSES, FIRST_RUN, republish

HEADERS, BLOCK = 3 * 4096, 256 * 1024


def flip(path, *offsets):
    content = bytearray(path.read_bytes())
    for offset in offsets:
        content[offset] ^= 1
    path.write_bytes(content)


def within_old_rows(path):
    with duckdb.connect(path, read_only=True) as reader:
        [(block,)] = reader.execute("select max(block_id) from pragma_storage_info('_cevt.reviews')").fetchall()
    return HEADERS + block * BLOCK + 100


def test_the_checksums_agree_with_those_that_duckdb_wrote(desk):
    """If they did not, every run would fall back on reading all rows, and nothing else would show it."""
    with duckdb.connect(desk.working, read_only=True) as reader:
        [(blocks,)] = reader.execute("select total_blocks from pragma_database_size()").fetchall()
    assert integrity.count_valid_blocks(desk.working) == blocks
    flip(desk.working, within_old_rows(desk.working))
    assert integrity.count_valid_blocks(desk.working) is None


def test_a_file_that_grows_and_shrinks_is_published_whole_and_opened_without_reading_every_table(desk, monkeypatch):
    republish(desk, "create table _cevt.bulk as select hash(range) from range(400_000)")
    republish(desk, "drop table _cevt.bulk")
    monkeypatch.delattr(integrity, "verify")
    republish(desk)


def test_the_spare_copy_and_the_receipt_of_an_earlier_release_are_no_obstacle(desk):
    spare = desk.working.with_name("spare.tmp")
    spare.touch(0o444)
    receipt = desk.working.with_name("published.json")
    receipt.write_text(receipt.read_text().replace("}", ', "checked": "1 2 3 4"}'))
    assert Receipt.read(receipt).last_run.startswith("run 1 of ")
    republish(desk)
    assert not spare.exists()


def test_a_copy_that_a_reader_holds_or_a_backup_links_to_is_never_written(desk):
    with cevt.connect(desk.database) as reader:
        for table in "abc":
            republish(desk, f"create table _cevt.{table} as select 1; update _cevt.closes set close = 1")
        assert reader.execute("select max(close) from prices").fetchall() == [(CLOSES[:FIRST_RUN].max(),)]

    (backup := desk.folder / "backup.duckdb").hardlink_to(desk.database)
    before = backup.read_bytes()
    for table in "abc":
        republish(desk, f"drop table _cevt.{table}")
    assert backup.read_bytes() == before and backup.stat().st_mode & 0o777 == 0o444


def test_only_cevt_connect_sees_a_new_day_while_an_old_connection_is_open(desk):
    def newest_day(connect, **options):
        with connect(desk.database, **options) as reader:
            return reader.execute("select max(date)::varchar from prices").fetchone()[0]

    with duckdb.connect(desk.database, read_only=True):
        republish(desk, f"update _cevt.closes set date = '2007-07-02' where date = '{FIRST_RUN}'")
        assert newest_day(cevt.connect) == "2007-07-02"
        assert newest_day(duckdb.connect, read_only=True) == FIRST_RUN
    assert newest_day(duckdb.connect, read_only=True) == "2007-07-02"


def test_damage_during_a_run_is_not_published(desk, webhook, monkeypatch):
    desk.configure(alerts={"notify": [webhook.address]})
    reviews = desk.rows("from _cevt.reviews")
    before = desk.database.read_bytes()
    copyfile = shutil.copyfile

    def damage_and_copy(source, target):
        if source == desk.working:
            flip(source, within_old_rows(source))
        copyfile(source, target)

    with monkeypatch.context() as patch, pytest.raises(CevtError, match=r"working\.duckdb is damaged"):
        patch.setattr(shutil, "copyfile", damage_and_copy)
        desk.run()
    assert desk.database.read_bytes() == before
    assert any("working.duckdb" in each["message"] for each in webhook.messages)
    assert desk.run().value("select max(as_of) from forecasts") == CLOSES.index[-1].date()
    assert set(reviews) <= set(desk.rows("from _cevt.reviews"))


def test_a_torn_block_that_is_not_in_use_stops_nothing(desk):
    with desk.working.open("ab") as file:
        file.write(b"torn" * (BLOCK // 4))
    republish(desk)


def test_a_damaged_published_copy_is_not_restored_from(desk):
    desk.working.unlink()
    desk.database.chmod(0o644)
    flip(desk.database, within_old_rows(desk.database))
    with pytest.raises(StoreError, match=r"is damaged.* Use a backup"):
        desk.run()
