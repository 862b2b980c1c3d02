import os
import resource
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import psutil
import pytest

from cevt.pipeline.trays import Tray
from cevt.pipeline.workers import on_this_machine

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has files in memory")


def rows():
    return {"var": np.arange(300_000.0), "odd": np.arange(9)[::2], "side": pd.Categorical(["long", "short"]), "run": 7}


def test_a_result_comes_whole_and_its_arrays_stay_out_of_the_pipe():
    with closing(Tray()) as tray:
        sent = tray.carrying(rows)()
        assert len(sent.outline) < 5_000
        found = tray.take(sent)
    np.testing.assert_equal(found | {"side": list(found["side"])}, rows() | {"side": ["long", "short"]})


def test_arrays_after_one_of_odd_length_are_aligned_and_can_be_written():
    with closing(Tray()) as tray:
        odd, large, empty = tray.take(tray.carrying(lambda: (np.ones(3, bool), np.ones(300_000), np.ones(0)))())
    large *= 2
    assert large.flags.aligned
    assert (odd.sum(), large.sum(), len(empty)) == (3, 600_000, 0)


def test_many_small_results_keep_no_files_open():
    before, kept = psutil.Process().num_fds(), []
    for _ in range(50):
        with closing(Tray()) as tray:
            kept.append(tray.take(tray.carrying(lambda: np.ones(5))()))
    assert np.sum(kept) == 250
    assert psutil.Process().num_fds() < before + 50


def test_without_room_on_the_tray_the_result_comes_by_the_pipe():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with closing(Tray()) as tray:
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, limits[1]))
        try:
            sent = tray.carrying(rows)()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert tray.take(sent)["var"][-1] == 299_999


def test_without_files_in_memory_the_result_comes_by_the_pipe(monkeypatch):
    monkeypatch.delattr(os, "memfd_create")
    with closing(Tray()) as tray:
        assert tray.take(tray.carrying(rows)())["var"][-1] == 299_999


def test_a_late_job_never_writes_to_the_file_that_took_its_trays_number(tmp_path):
    with closing(Tray()) as tray:
        job, number = tray.carrying(rows), tray._file.fileno()
    with (tmp_path / "other").open("wb") as other:
        assert other.fileno() == number
        job()
    assert (tmp_path / "other").stat().st_size == 0


def test_no_tray_outlives_the_pool_whatever_became_of_its_job():
    with on_this_machine(2) as pool:
        taken, failing, _ = pool.submit(rows), pool.submit(lambda: 1 / 0), pool.submit(lambda: 1)
        assert taken()["run"] == 7
        with pytest.raises(ZeroDivisionError):
            failing()
    handles = (f"/proc/self/fd/{number}" for number in range(psutil.Process().num_fds() + 20))
    assert not [handle for handle in handles if "cevt-result" in os.path.realpath(handle)]
