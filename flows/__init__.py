"""The Prefect flows: thin, and the only code that imports Prefect.

Prefect reads its settings when it is imported, so their defaults are changed here, before any module does that.
"""

import multiprocessing
import os
from urllib.request import getproxies

SERVING_PROCESS = "CEVT_SERVING_PROCESS"
"""The variable in which `cevt serve` gives its process id to the runs that it starts."""

for _name, _value in {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",  # the first start migrates Prefect's own database
}.items():
    os.environ.setdefault(_name, _value)


def _keep_loopback_from_proxies() -> None:
    """Exempt loopback from any proxy. Prefect's clients would use the proxy, which cannot reach a local server."""
    proxies = getproxies()
    exempt = proxies.pop("no", "")
    if proxies and exempt.strip() != "*":
        hosts = dict.fromkeys([*exempt.replace(",", " ").split(), "127.0.0.1", "localhost", "::1"])
        os.environ["NO_PROXY"] = os.environ["no_proxy"] = ",".join(hosts)
        for scheme, proxy in proxies.items():  # Windows' and macOS' own are ignored once any such variable is set
            os.environ.setdefault(f"{scheme}_proxy", proxy)


def _set_up_served_run() -> None:
    """If `cevt serve` started this process for a run, make it end when `cevt serve` does, and tune its collector.

    Prefect imports this package in that process before the run begins.
    """
    parent = multiprocessing.parent_process()
    if parent is not None and parent.pid is not None and str(parent.pid) == os.environ.get(SERVING_PROCESS):
        from cevt import gc_tuning
        from cevt.pipeline.workers import exit_with_parent

        gc_tuning.collect_less_often()
        exit_with_parent(parent.pid)


_keep_loopback_from_proxies()
_set_up_served_run()
