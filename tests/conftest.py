import os

import pytest

import cevt.flows  # noqa: F401  turns Prefect's telemetry off, for the processes that tests start too
from benchmarks.markets import DATA
from cevt import gc_tuning
from cevt.store import database
from tests.support.receivers import Webhook

gc_tuning.collect_less_often()
# The tests' workers already fill the cores. A run in a process of its own still has the usual number of threads.
database._CONFIG["threads"] = 1


@pytest.fixture(scope="session")
def shared():
    """The folder of vendors' files, which may not be redistributed and so lies outside the repository."""
    if not DATA.is_dir():
        pytest.skip("needs vendors' market data, in the folder that CEVT_DATA names")
    return DATA


@pytest.fixture(scope="session", autouse=True)
def own_prefect_home(tmp_path_factory):
    """No test sees the developer's own Prefect profile, database or server."""
    for name in ("PREFECT_API_URL", "PREFECT_API_KEY", "PREFECT_PROFILE"):
        os.environ.pop(name, None)
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))


@pytest.fixture
def webhook():
    with Webhook() as receiver:
        yield receiver
