"""`cevt serve` never stops running the schedule without telling someone, and leaves no process behind."""

import asyncio
import os
import re
import signal
import socket

import pytest
from prefect.settings import PREFECT_API_URL, temporary_settings

from cevt.config import load_settings
from cevt.flows import schedule
from tests.flows.servers import CLOSES, ask, call, flow_runs
from tests.support.desk import Desk
from tests.support.processes import all_gone, descendants, reaped, wait_until


async def check_a_schedule_whose_runs_never_start(desk):
    from prefect import get_client
    from prefect.runner import Runner

    async with get_client() as client:
        served = schedule.ServedSchedule(desk.config, load_settings(desk.config), Runner("never-started"), client)
        served.runner.has_slots_available = lambda: True
        await served.register()
        deleted = served.deployment_id
        await client.delete_deployment(deleted)
        await served.check()
        assert (await client.read_deployment(served.deployment_id)).id != deleted
        await served.check()
        await served.check()


@pytest.mark.slow
def test_serve_tells_of_each_interruption_and_takes_its_processes_with_it(
    desk, webhook, tmp_path, monkeypatch, own_server
):
    """One story, because a server is slow to start."""
    desk.run()
    webhook.messages.clear()
    holder = desk.working.with_name("holder")
    environment = os.environ | own_server

    def heard(words):
        return wait_until(lambda: any(words in text for text in webhook.texts), 150, pause=0.3)

    def statuses():
        return desk.value("select list(status order by run_id) from runs where command = 'run'")

    def process_of_next_run():
        holder.write_text("")
        pid = int(wait_until(lambda: re.search(r"`cevt run`, process (\d+)", holder.read_text()), 200)[1])
        held_pipes.append(desk.file_of("SPX").open("w"))  # this returns once the run is reading
        return next(child for child in descendants(serve) if child.pid == pid)

    held_pipes = []
    desk.file_of("SPX").unlink()
    os.mkfifo(desk.file_of("SPX"))  # each run waits here
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        (tmp_path / "log").open("w") as log,
        reaped(desk.start("serve", "--port", taken.getsockname()[1], stderr=log, env=environment)) as serve,
    ):
        address = re.search(r"UI is at (\S+)", serve.stdout.readline())[1]
        assert "is taken" in (tmp_path / "log").read_text()
        [deployment] = ask(address, "deployments/filter")

        cancelled = process_of_next_run()
        [flow_run] = flow_runs(address, "RUNNING")
        call(address, "POST", f"flow_runs/{flow_run['id']}/set_state", state={"type": "CANCELLING"})
        wait_until(lambda: all_gone([cancelled]))
        held_pipes.pop().close()
        assert statuses() == ["completed", "cancelled"] and not webhook.texts

        call(address, "POST", f"deployments/{deployment['id']}/pause_deployment")
        heard("is paused")
        call(address, "POST", f"deployments/{deployment['id']}/resume_deployment")
        stopped = process_of_next_run()  # it catches up
        stopped.send_signal(signal.SIGTERM)
        wait_until(lambda: all_gone([stopped]))
        held_pipes.pop().close()
        heard("stopped by SIGTERM")
        assert statuses() == ["completed", "cancelled", "stopped"]

        schedules = f"deployments/{deployment['id']}/schedules"
        call(address, "DELETE", f"{schedules}/{deployment['schedules'][0]['id']}")
        heard("schedule deleted")
        [restored] = wait_until(lambda: call(address, "GET", schedules).json(), pause=0.5)
        assert restored["active"] and restored["schedule"]["cron"] == "0 0 29 2 *"
        process_of_next_run()
        assert not any("crash" in text for text in webhook.texts)

        other = Desk(tmp_path / "other", {"SPX": CLOSES}, alerts=desk.settings["alerts"])
        monkeypatch.setattr(schedule, "START_SECONDS", -1)
        with temporary_settings({PREFECT_API_URL: f"{address}/api"}), pytest.raises(schedule.ScheduleError):
            asyncio.run(check_a_schedule_whose_runs_never_start(other))
        assert heard("was deleted") and heard("did not start the run")

        children = descendants(serve)
        serve.kill()
        heard("`cevt serve` was killed")
        assert wait_until(lambda: all_gone(children))
        held_pipes.pop().close()
    assert statuses()[-1] == "crashed"
