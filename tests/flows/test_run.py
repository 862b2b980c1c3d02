"""`cevt run` as a Prefect flow, on a server that it starts for itself."""

import os

import pytest

from tests.flows.servers import CLOSES
from tests.support.dask_cluster import run_and_lose_a_worker
from tests.support.desk import Desk, assert_same_record
from tests.support.receivers import SECRET, free_port

pytestmark = pytest.mark.slow


def test_with_no_server_the_flow_agrees_with_direct_and_fails_for_one_series_alone(tmp_path, first_run):
    direct = Desk(tmp_path, {"SPX": CLOSES, "SHORT": CLOSES[:10]})
    for done in (first_run.done, direct.call("run", "--direct", "--as-of", "2008-10-15")):
        assert done.returncode == 1 and "Traceback" not in done.stderr
        assert done.stderr.splitlines()[-1].startswith("Error: SHORT: It has 10 closes")
    assert direct.value("select count(*) from forecasts") > 0
    assert_same_record(first_run.desk.record(), direct.record())


def test_a_server_that_is_down_points_to_direct(tmp_path):
    environment = {**os.environ, "PREFECT_API_URL": f"http://me:{SECRET}@127.0.0.1:{free_port()}/api"}
    done = Desk(tmp_path, {"SPX": CLOSES}).command("run", env=environment)
    assert done.returncode == 1 and "cevt run --direct" in done.stderr
    assert SECRET not in done.stderr and "Traceback" not in done.stderr


def test_the_flow_on_a_dask_cluster_that_loses_a_worker_gives_the_local_rows(tmp_path, own_server):
    closes = {"SPX": CLOSES, "INVERSE": 1e6 / CLOSES, "SQUARE": CLOSES**2}
    desk, local = Desk(tmp_path / "dask", closes), Desk(tmp_path / "local", closes).run()
    run_and_lose_a_worker(desk, env=os.environ | own_server)
    assert_same_record(desk.record(), local.record())
