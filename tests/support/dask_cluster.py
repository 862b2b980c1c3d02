"""A Dask cluster on loopback, which loses a worker."""

import subprocess
import sys
from contextlib import ExitStack

from tests.support.processes import reaped, wait_until
from tests.support.receivers import free_port

_ON_LOOPBACK = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--host"]


def run_and_lose_a_worker(desk, *flags, **options):
    """Do `cevt run` on a cluster of two workers, and kill one of them while it has a job. The run must succeed."""
    from distributed import Client

    def dask(*words):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return reaped(subprocess.Popen([sys.executable, "-m", "dask", *words], cwd=desk.folder.parent, **quiet))

    address = f"tcp://127.0.0.1:{free_port()}"
    desk.configure(compute={"dask": address})
    with ExitStack() as stack:
        stack.enter_context(dask("scheduler", *_ON_LOOPBACK, address))
        worker = ["worker", address, "--nthreads", "1", "--no-nanny", *_ON_LOOPBACK, "127.0.0.1"]
        doomed, _ = (stack.enter_context(dask(*worker, "--name", name)) for name in ("doomed", "survivor"))
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2)
        [at] = [at for at, about in client.scheduler_info()["workers"].items() if about["name"] == "doomed"]

        # A worker's first job lasts for seconds, because it imports cevt.
        run = stack.enter_context(reaped(desk.start("run", *flags, **options)))
        wait_until(lambda: client.processing()[at] or run.poll() is not None, 300, pause=0.2)
        assert run.poll() is None, run.stderr.read()
        doomed.kill()
        _, errors = run.communicate()
    assert run.returncode == 0, errors
