"""What the tests need to start real Prefect servers, and to talk to them."""

import os
import shutil
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import httpx

from tests.support.desk import Desk, sp500
from tests.support.processes import wait_until
from tests.support.receivers import free_port

CLOSES = sp500("2007-10", "2008")


@dataclass(frozen=True)
class FirstRun:
    """A user's first `cevt run`, and the folder that Prefect made for it."""

    desk: Desk
    done: subprocess.CompletedProcess
    prefect_home: Path

    def copy_prefect_home(self, folder):
        """Copy Prefect's folder, and return the variables with which a server starts quickly from the copy."""
        return {
            "PREFECT_HOME": str(shutil.copytree(self.prefect_home, folder / "prefect")),
            "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
            "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
            "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
        }


def behind_a_proxy(**more):
    """As on a company's network, with no exemption for loopback. Nothing that is sent to this proxy arrives."""
    inherited = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    return inherited | dict.fromkeys(("HTTP_PROXY", "https_proxy"), f"http://127.0.0.1:{free_port()}") | more


@cache
def http():
    """Return the tests' one HTTP client. Making a client costs far more than a call. It keeps no connection open."""
    return httpx.Client(trust_env=False, timeout=60, limits=httpx.Limits(max_keepalive_connections=0))


def call(address, method, path, **body):
    """Call a server's API, and return its reply."""

    def answer():
        reply = http().request(method, f"{address}/api/{path}", json=body)
        return reply.status_code != 503 and reply  # a server whose SQLite is busy asks to be tried again

    return wait_until(answer, pause=0.5).raise_for_status()


def ask(address, path, **body):
    """Post to a server's API, and return the content of its reply."""
    return call(address, "POST", path, **body).json()


def flow_runs(address, *states):
    """Return the runs of deployments that are in these states. Subflows are left out."""
    chosen = {"state": {"type": {"any_": states}}, "deployment_id": {"is_null_": False}}
    return ask(address, "flow_runs/filter", flow_runs=chosen)
