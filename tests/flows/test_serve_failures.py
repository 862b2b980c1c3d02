"""`cevt serve` says why it cannot start, or why it cannot go on."""

import os
import subprocess
import sys

import pytest
from prefect.settings import PREFECT_HOME, PREFECT_SERVER_DATABASE_CONNECTION_URL, temporary_settings

from cevt.cli import main
from cevt.flows import storage
from cevt.store.serve_lock import ServeLock
from tests.support.processes import all_gone, descendants, matching, reaped, wait_until
from tests.support.receivers import free_port


@pytest.mark.parametrize("shared_part", ["database", "settings"])
def test_a_second_serve_is_refused_and_tells_nobody(desk, webhook, capsys, shared_part):
    first = (
        ServeLock(desk.folder / "other.toml", desk.database)
        if shared_part == "database"
        else ServeLock(desk.config, desk.folder / "earlier.duckdb")
    )
    with first.held():
        assert main(["serve", "--config", str(desk.config)]) == 1
        assert first.holder_file.exists()
    assert "already running" in " ".join(capsys.readouterr().err.split())
    assert not webhook.messages and not desk.database.exists()


def test_a_damaged_prefect_database_is_named_with_the_remedy(tmp_path):
    database = tmp_path / "prefect.db"
    with temporary_settings({PREFECT_SERVER_DATABASE_CONNECTION_URL: f"sqlite+aiosqlite:///{database}"}):
        assert storage.find_fault() is None
        database.write_bytes(b"not a database" * 1000)
        assert f"{database} is damaged" in storage.find_fault() and f"Move {database} away" in storage.find_fault()


def test_a_prefect_home_that_cannot_be_written_is_alerted_on(desk, webhook, monkeypatch):
    monkeypatch.setenv("CEVT_SERVING_PROCESS", "")
    home = desk.config / "prefect"  # no folder can be made inside a file, not even by root
    with temporary_settings({PREFECT_HOME: home}):
        assert main(["serve", "--config", str(desk.config)]) == 1
    [message] = webhook.texts
    assert str(home) in message and "PREFECT_HOME" in message


@pytest.mark.slow
def test_a_damaged_prefect_database_ends_serve_with_an_alert(desk, webhook, tmp_path, monkeypatch):
    database = tmp_path / "prefect.db"
    database.write_bytes(b"not a database" * 1000)
    monkeypatch.setenv("CEVT_SERVING_PROCESS", "")
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))  # for the server's process
    url = f"sqlite+aiosqlite:///{database}"
    with temporary_settings({PREFECT_HOME: tmp_path, PREFECT_SERVER_DATABASE_CONNECTION_URL: url}):
        done = desk.call("serve", "--port", 0)
    [message] = webhook.texts
    assert done.returncode == 1 and f"{database} is damaged" in message


@pytest.mark.slow
def test_serve_ends_and_says_so_when_its_server_dies(desk, webhook, own_server):
    desk.file_of("SPX").unlink()
    os.mkfifo(desk.file_of("SPX"))  # so that a run is under way
    with reaped(desk.start("serve", "--port", 0, env=os.environ | own_server)) as serve:
        wait_until(desk.working.exists, 300)
        children, [server] = descendants(serve), matching(serve, "cevt.flows.server")
        server.kill()
        assert serve.wait(60) == 1 and wait_until(lambda: all_gone(children))
        assert "The Prefect server died" in serve.stderr.read()
    # Word of the run that died with it may get out too.
    assert sum("The Prefect server died" in each["message"] for each in webhook.messages) == 1


@pytest.mark.slow
def test_serving_ends_when_a_teams_server_stops_answering(desk, webhook):
    script = """
import sys, time
from cevt.flows import server, watchdog
watchdog._PAUSE_SECONDS, watchdog._MAX_FAILED_CALLS = 0, 2
with watchdog.watching(server.Server("its UI"), sys.argv[1], serving=True):
    time.sleep(200)
"""
    environment = {**os.environ, "PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api"}
    assert subprocess.run([sys.executable, "-c", script, desk.config], env=environment).returncode == 1
    assert ["stopped answering" in each["message"] for each in webhook.messages] == [True]
