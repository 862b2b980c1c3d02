import signal
from contextlib import closing

import duckdb
import pytest

from cevt.store.database import Database


@pytest.mark.parametrize("verb", ["execute", "frame", "arrays"])
def test_ctrl_c_during_a_query_is_an_interrupt_and_not_an_error(tmp_path, verb):
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with closing(Database(tmp_path / "test.duckdb")) as db, pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.02)
            getattr(db, verb)("select max(hash(range)) from range(100_000_000)")
    finally:
        signal.signal(signal.SIGALRM, before)


def test_names_that_an_earlier_version_stored_with_fsst_are_read_and_no_more_are_stored_so(tmp_path):
    names = "select 'a long name for the series ' || range as name from range(5000)"
    methods = "select list(compression) from pragma_storage_info($table)"
    with duckdb.connect(tmp_path / "test.duckdb", config={"storage_compatibility_version": "v1.0.0"}) as earlier:
        earlier.execute(f"create table old as {names}")
    with closing(Database(tmp_path / "test.duckdb")) as db:
        assert "FSST" in db.value(methods, table="old")
        db.execute("create table new as from old; insert into old from new; checkpoint")
        assert "FSST" not in db.value(methods, table="new")
        assert db.rows("from old") == 2 * db.rows(names)
