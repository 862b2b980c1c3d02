"""The flows on a team's own Prefect server, started by hand and by a worker."""

import os
import re
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from tests.flows.servers import CLOSES, ask, flow_runs, http
from tests.support.desk import Desk, assert_same_record
from tests.support.processes import all_gone, descendants, matching, reaped, wait_until
from tests.support.receivers import free_port

pytestmark = pytest.mark.slow

PREFECT = [sys.executable, "-m", "prefect"]
DEPLOYMENTS = Path(__file__).parents[2] / "deployments"


@pytest.fixture(scope="module")
def server(tmp_path_factory, first_run):
    """A team's own server."""
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    environment = os.environ | first_run.copy_prefect_home(tmp_path_factory.mktemp("server"))
    environment["PREFECT_API_URL"] = f"{address}/api"
    command = [*PREFECT, "server", "start", "--host", "127.0.0.1", "--port", str(port), "--no-ui"]

    def healthy():
        try:
            return http().get(f"{address}/api/health").is_success
        except httpx.TransportError:
            return False

    with reaped(subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)):
        wait_until(healthy, 150, pause=0.5)
        yield address, environment


def test_each_step_started_by_itself_publishes_its_own_part(tmp_path, server):
    closes = {"SPX": CLOSES, "INVERSE": 1e6 / CLOSES}
    desk = Desk(tmp_path / "steps", closes, models=["hs"]).run("2008-11-03")
    whole = desk.copied_to(tmp_path / "whole").run("2008-12-01")
    script = """
import cevt
from cevt.flows.steps import backtest, forecast, ingest
for step, options in ((ingest, {}), (forecast, {"series": ["SPX"]}), (forecast, {}), (backtest, {})):
    step(as_of="2008-12-01", **options)
    with cevt.connect() as reader:
        print(*(
            reader.execute(f"select count(distinct series) from {rows} = '2008-12-01'").fetchall()[0][0]
            for rows in ("prices where date", "forecasts where as_of")
        ))
"""
    shown = subprocess.check_output([sys.executable, "-c", script], cwd=desk.folder, env=server[1], text=True)
    assert shown.splitlines() == ["2 0", "2 1", "2 2", "2 2"]
    assert desk.rows("select command, status from runs order by run_id") == [
        (command, "completed") for command in ("run", "ingest", "forecast", "forecast", "backtest")
    ]
    assert_same_record(desk.record(), whole.record())


def test_the_deployments_run_on_a_worker_and_a_refusal_or_a_crash_alerts(tmp_path, server, webhook):
    address, environment = server
    alerts = {"notify": [webhook.address], "rules": {"stale_data": {"enabled": False}}}
    desk = Desk(tmp_path / "desk", {"SPX": CLOSES}, alerts=alerts)
    chosen = {"CEVT_CONFIG": str(desk.config), "CEVT_WORK_POOL": "risk", "PREFECT_WORKER_QUERY_SECONDS": "1"}
    environment = environment | chosen
    # The pool is made through the API, since `prefect work-pool create` has the server call GitHub.
    from prefect.workers.process import ProcessWorker

    ask(
        address,
        "work_pools/",
        name="risk",
        type="process",
        base_job_template=ProcessWorker.get_default_base_job_template(),
    )
    deploy = [*PREFECT, "--no-prompt", "deploy", "--all", "--prefect-file", DEPLOYMENTS / "prefect.yaml"]
    subprocess.run(deploy, env=environment, cwd=tmp_path, check=True)
    deployments = {each["name"]: each for each in ask(address, "deployments/filter")}
    assert deployments["daily"]["schedules"][0]["schedule"]["cron"] == "30 6 * * 2-6"

    def start(name, **parameters):
        ask(address, f"deployments/{deployments[name]['id']}/create_flow_run", parameters=parameters)

    def finished(count):
        runs = flow_runs(address, "COMPLETED", "FAILED", "CRASHED")
        return len(runs) == count and sorted(run["state_type"] for run in runs)

    work = [*PREFECT, "worker", "start", "--pool", "risk", "--type", "process", "--install-policy", "never"]
    with reaped(subprocess.Popen(work, env=environment, cwd=tmp_path)) as worker:
        start("daily")
        assert wait_until(lambda: finished(1), 300, pause=1) == ["COMPLETED"]
        start("rebuild", models=["hs"], since="2008-12-01")
        assert wait_until(lambda: finished(2), 300, pause=1) == ["COMPLETED"] * 2
        assert desk.value("select count(distinct as_of) from replaced_forecasts") == len(CLOSES["2008-12-01":])

        desk.configure(window=300)
        start("daily")
        assert wait_until(lambda: finished(3), 300, pause=1) == ["COMPLETED", "COMPLETED", "FAILED"]
        wait_until(lambda: all_gone(descendants(worker)), pause=1)  # so that every hook has had its turn
        assert sum("window" in each["message"] for each in webhook.messages) == 1
        desk.configure(window=250)

        desk.file_of("SPX").unlink()
        os.mkfifo(desk.file_of("SPX"))  # the run waits here until it is killed
        holder = desk.working.with_name("holder")
        holder.write_text("")
        start("daily")
        pid = int(wait_until(lambda: re.search(r"`cevt run`, process (\d+)", holder.read_text()), 150)[1])
        [victim] = [child for child in matching(worker, "") if child.pid == pid]
        victim.kill()
        assert wait_until(
            lambda: any("crashed" in each["message"] or "SIGKILL" in each["message"] for each in webhook.messages),
            120,
            pause=1,
        )
