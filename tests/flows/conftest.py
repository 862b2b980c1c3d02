import fcntl
import os
import pickle

import pytest

from tests.flows.servers import CLOSES, FirstRun, behind_a_proxy
from tests.support.desk import Desk


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    """A user's first `cevt run`: behind a proxy, with no server and no Prefect folder, and with one series too short.

    It makes Prefect's tables, which is slow. So every other server starts from a copy of its folder, and pytest's
    workers share it.
    """
    own_folder = tmp_path_factory.getbasetemp()
    session_folder = own_folder.parent if "PYTEST_XDIST_WORKER" in os.environ else own_folder
    saved = session_folder / "first-run.pickle"
    with saved.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not saved.exists():
            folder = tmp_path_factory.mktemp("first-run")
            desk, home = Desk(folder / "desk", {"SPX": CLOSES, "SHORT": CLOSES[:10]}), folder / "prefect"
            done = desk.command("run", "--as-of", "2008-10-15", env=behind_a_proxy(PREFECT_HOME=str(home)))
            saved.write_bytes(pickle.dumps(FirstRun(desk, done, home)))
    return pickle.loads(saved.read_bytes())


@pytest.fixture
def own_server(tmp_path, first_run):
    """The variables for a command that starts and stops its own Prefect server."""
    return first_run.copy_prefect_home(tmp_path)


@pytest.fixture
def desk(tmp_path, webhook):
    """A desk that sends its alerts to the webhook, and whose schedule names a time that is far away."""
    alerts = {"notify": [webhook.address], "rules": {"stale_data": {"enabled": False}}}
    return Desk(tmp_path / "desk", {"SPX": CLOSES}, models=["hs"], alerts=alerts, schedule={"cron": "0 0 29 2 *"})
