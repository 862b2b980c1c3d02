"""`cevt serve` catches up, runs on its schedule, and stops in good order."""

import re
import signal

import pytest

from tests.flows.servers import CLOSES, ask, behind_a_proxy, flow_runs, http
from tests.support.desk import Desk
from tests.support.processes import all_gone, descendants, reaped, wait_until
from tests.support.receivers import SECRET

pytestmark = pytest.mark.slow


def test_serve_catches_up_then_runs_on_schedule_and_stops_with_its_children(tmp_path, webhook, own_server):
    alerts = {"notify": [webhook.address], "heartbeat": webhook.heartbeat}
    desk = Desk(
        tmp_path / "desk", {"SPX": CLOSES[:-1]}, models=["normal"], schedule={"cron": "* * * * *"}, alerts=alerts
    )
    environment = behind_a_proxy(**own_server)
    with (
        (tmp_path / "log").open("w+") as log,
        reaped(desk.start("serve", "--port", 0, stderr=log, env=environment)) as serve,
    ):
        address = re.search(r"UI is at (http://127\.0\.0\.1:\d+)", serve.stdout.readline())[1]
        assert re.search(r"next run is at \d{4}-\d\d-\d\d \d\d:\d\d UTC", serve.stdout.readline())
        assert "<html" in http().get(address, follow_redirects=True).text

        wait_until(lambda: webhook.beats, 150)
        assert str(desk.value("select max(as_of) from forecasts")) == "2008-12-30"
        desk.deliver("SPX", CLOSES)
        wait_until(lambda: str(desk.value("select max(as_of) from forecasts")) == "2008-12-31", 150, pause=1)
        wait_until(lambda: any(run["auto_scheduled"] for run in flow_runs(address, "COMPLETED")), pause=1)

        assert {flow["name"] for flow in ask(address, "flows/filter")} == {
            f"cevt-{name}" for name in ("daily", "ingest", "forecast", "backtest")
        }
        artifacts, logs = ask(address, "artifacts/filter"), ask(address, "logs/filter")
        assert any("| SPX | long | 2008-12-31 |" in artifact["data"] for artifact in artifacts)
        assert any("Reading the closes of 1 series" in entry["message"] for entry in logs)
        events = ask(address, "events/filter", filter={"event": {"prefix": ["cevt.alert."]}})["events"]
        still_open = desk.rows("select alert_id from alerts where resolved_on is null")
        assert {alert_id for (alert_id,) in still_open} <= {event["payload"]["alert_id"] for event in events} != set()
        assert SECRET not in str([artifacts, logs, events, flow_runs(address, "COMPLETED")])

        children = descendants(serve)
        serve.send_signal(signal.SIGTERM)
        assert serve.wait(120) == 0
        assert children and wait_until(lambda: all_gone(children))
        log.seek(0)
        assert SECRET not in log.read()
