import signal
from contextlib import closing

import pytest

from cevt.store.database import Database


@pytest.mark.parametrize("verb", ["execute", "frame", "arrays"])
def test_ctrl_c_during_a_query_is_an_interrupt_and_not_an_error(tmp_path, verb):
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with closing(Database(tmp_path / "test.duckdb")) as db, pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.02)
            getattr(db, verb)("select max(hash(range)) from range(1_000_000_000)")
    finally:
        signal.signal(signal.SIGALRM, before)
