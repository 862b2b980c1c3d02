"""A Prefect server to work with: the configured one, or else one on loopback that lasts as long as this process.

Prefect can start a temporary server itself, but that one schedules nothing and outlives a parent that is killed.
"""

import logging
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO, Any
from urllib.parse import urlsplit

import httpx
from prefect import get_client
from prefect.settings import (
    PREFECT_API_REQUEST_TIMEOUT,
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    get_current_settings,
    temporary_settings,
)

from cevt import gc_tuning
from cevt.errors import CevtError

from . import storage

log = logging.getLogger(__name__)

_STARTUP_SECONDS = 180
_SHUTDOWN_SECONDS = 10
_ANSWER_SECONDS = 4
_DIRECT_ADVICE = "`cevt run --direct` does the same work without Prefect."
_WITHOUT_BLOCKS = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
}
"""A run uses none of Prefect's block types. The second setting keeps Prefect from noting them as registered."""


@dataclass(frozen=True)
class Server:
    """The Prefect server that this process works with."""

    ui: str
    process: subprocess.Popen[bytes] | None = None
    """The server's process, if this process started it."""

    def has_died(self) -> bool:
        """Return whether the server was started by this process, and has ended."""
        return self.process is not None and self.process.poll() is not None


@contextmanager
def health_check() -> Iterator[Callable[[], bool]]:
    """Yield a function that returns whether the server answers one call.

    Prefect's client is used because it has the credentials. It is kept, because making one costs far more than a call.
    """
    one_attempt: dict[Any, int] = {PREFECT_CLIENT_MAX_RETRIES: 0, PREFECT_API_REQUEST_TIMEOUT: _ANSWER_SECONDS}
    with temporary_settings(one_attempt), get_client(sync_client=True) as client:
        yield lambda: client.api_healthcheck() is None


@contextmanager
def prefect_server(port: int | None = None) -> Iterator[Server]:
    """Yield the configured server, or else start one for the block.

    A server that is started without a `port` is for one run, and has no UI and no scheduler.
    """
    settings = get_current_settings()
    if settings.api.url:
        with get_client(sync_client=True) as client:
            if client.api_healthcheck() is not None:
                host = urlsplit(settings.api.url).netloc.rpartition("@")[2]
                raise CevtError(f"The Prefect server at {host} (PREFECT_API_URL) does not answer. {_DIRECT_ADVICE}")
        yield Server(settings.ui_url or settings.api.url)
        return

    if unwritable := storage.find_unwritable():
        raise CevtError(f"{unwritable} {_DIRECT_ADVICE}")
    chosen = _free_port(port or 0)
    if port and chosen != port:
        log.warning("Port %d is taken or not allowed, so Prefect's server uses port %d. --port sets it.", port, chosen)
    address = f"http://127.0.0.1:{chosen}"
    environment = {
        "PREFECT_UI_STATIC_DIRECTORY": str(settings.home / "ui"),  # the default is in site-packages
        **os.environ,
        "PREFECT_API_URL": f"{address}/api",
        "PREFECT_UI_ENABLED": str(port is not None),
    }
    if port is None:
        environment |= _WITHOUT_BLOCKS
    command = [sys.executable, "-m", __name__, str(chosen), "temporary" if port is None else "full"]
    with tempfile.TemporaryFile() as output:
        # In a session of its own, so that Ctrl-C leaves it up until the flow has reported how it ended.
        server = subprocess.Popen(
            command, env=environment, stdin=subprocess.PIPE, stdout=output, stderr=output, start_new_session=True
        )
        try:
            _await_health(server, address, output)
            with temporary_settings({PREFECT_API_URL: f"{address}/api"}):
                try:
                    yield Server(address, server)
                except Exception as error:
                    is_from_prefect = not isinstance(error, CevtError) or isinstance(error.__cause__, httpx.HTTPError)
                    if is_from_prefect and (fault := storage.find_fault()):
                        raise CevtError(f"{fault} {_DIRECT_ADVICE}") from error
                    raise
                finally:
                    _flush()
        finally:
            try:
                server.communicate(timeout=_SHUTDOWN_SECONDS + 1)  # closes its input, which tells it to stop
            except subprocess.TimeoutExpired:
                server.kill()
                server.wait()


def _free_port(preferred: int) -> int:
    """Return the preferred port if it is free, or else any free port."""
    try:
        with socket.create_server(("127.0.0.1", preferred)) as probe:
            return probe.getsockname()[1]
    except OSError:
        if not preferred:
            raise
        return _free_port(0)


def _await_health(server: subprocess.Popen[bytes], address: str, output: IO[bytes]) -> None:
    """Wait until a new server answers. If it never does, raise an error that gives the cause."""
    deadline = time.monotonic() + _STARTUP_SECONDS
    with httpx.Client(trust_env=False) as client:
        while server.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if client.get(f"{address}/api/health").is_success:
                    return
            time.sleep(0.1)
    if fault := storage.find_fault():
        raise CevtError(f"{fault} {_DIRECT_ADVICE}")
    output.seek(0)
    server_output = output.read().decode(errors="replace").strip()
    log.debug("The Prefect server wrote:\n%s", server_output)
    reason = server_output.rpartition("\n")[2] or "it gave no reason"
    advice = _DIRECT_ADVICE
    if "alembic" in server_output or "sqlite3." in server_output:  # as when a newer Prefect has used the database
        advice = f"It cannot use its database. {storage.replacement_advice()} {_DIRECT_ADVICE}"
    raise CevtError(f"A local Prefect server did not start ({reason}). {advice}")


def _flush() -> None:
    """Send the logs and events that are waiting. Prefect would send them at exit, when the server is gone."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=_SHUTDOWN_SECONDS)
    EventsWorker.drain_all(timeout=_SHUTDOWN_SECONDS)


def _serve_until_input_closes(port: int, temporary: bool) -> None:
    """Run Prefect's server until standard input closes, which happens when the parent process ends."""

    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        signal.raise_signal(signal.SIGTERM)
        time.sleep(_SHUTDOWN_SECONDS)
        os._exit(1)

    threading.Thread(target=stop_with_parent, daemon=True).start()

    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.run(create_app(ephemeral=temporary, final=True), host="127.0.0.1", port=port, log_level="error")


if __name__ == "__main__":
    gc_tuning.collect_less_often()
    _serve_until_input_closes(int(sys.argv[1]), sys.argv[2] == "temporary")
