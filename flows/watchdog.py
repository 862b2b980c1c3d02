"""End this process when its Prefect server is lost. Prefect's clients would go on trying for minutes."""

import logging
import multiprocessing
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import copy_context
from pathlib import Path

from cevt.config.lenient import load_settings_leniently
from cevt.pipeline.direct_alerts import tell_directly
from cevt.store.database import now
from cevt.store.endings import Ending
from cevt.store.serve_lock import ServeLock
from cevt.store.workspace import Workspace

from . import storage
from .server import Server, health_check

log = logging.getLogger(__name__)

_PAUSE_SECONDS = 1.5
_MAX_FAILED_CALLS = 5
"""How many calls in a row may fail. That is a quarter of a minute of refusals, or half a minute of silence."""


@contextmanager
def watching(server: Server, config: Path, serving: bool) -> Iterator[None]:
    """Watch the server during the block, and exit if it dies.

    `cevt serve` also exits if the server stops answering, because its supervisor starts it again. A single run waits.
    """
    done = threading.Event()

    def watch() -> None:
        failed_calls = 0
        with health_check() if serving else nullcontext(lambda: True) as server_answers:
            while not done.wait(_PAUSE_SECONDS):
                failed_calls = 0 if server_answers() else failed_calls + 1
                if (server.has_died() or failed_calls >= _MAX_FAILED_CALLS) and not done.is_set():
                    _alert_and_exit(server, config, "serve" if serving else "run")

    threading.Thread(target=copy_context().run, args=[watch], daemon=True).start()  # the context has Prefect's settings
    try:
        yield
    finally:
        done.set()


def _alert_and_exit(server: Server, config: Path, command: str) -> None:
    """Send an alert, and exit at once. That loses nothing, and an orderly exit would wait for the server."""
    try:
        fate = "died" if server.has_died() else "stopped answering"
        trouble = f"The Prefect server {fate}, so `cevt {command}` has stopped. Started again, it catches up."
        if server.process and (fault := storage.find_fault()):
            trouble += f" {fault}"
        log.error("%s", trouble)
        for child in (*multiprocessing.active_children(), server.process):
            if child:
                child.kill()
        if settings := load_settings_leniently(config):
            # A run that was under way ends here too, and must not be taken for a crash.
            ending = Ending(command, "failed", trouble, finished_at=now().isoformat())
            Workspace(settings.database).endings.add(ending)
            tell_directly(settings, trouble)
            if command == "serve":
                ServeLock(Path(config), settings.database).forget_holder()
    finally:
        os._exit(1)
