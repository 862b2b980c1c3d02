"""Folders of settings and real closes, and cevt run on them as a user would run it."""

import os
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import psutil

RUN = (sys.executable, "-m", "cevt", "run", "--direct", "--quiet")
PAGE = (sys.executable, "-m", "cevt", "report")


def write_desk(folder: Path, histories: Mapping[str, pd.Series], days_from_refit: int, top: str = "") -> None:
    """Default settings but for the `top`, with each history cut so many closes from the first of its last month."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, closes in histories.items():
        refit = closes.index.searchsorted(closes.index[-1].replace(day=1))
        closes[: refit + days_from_refit + 1].to_csv(folder / f"{name}.csv")
    series = (f'[[series]]\nname = "{name}"\nfile = "{name}.csv"\n' for name in histories)
    (folder / "cevt.toml").write_text(top + "".join(series))


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    """The peak of the resident memory of the run and its workers together."""
    writer_seconds: float
    """The processor time of the run without its workers."""
    all_seconds: float
    """The processor time of the run and its workers."""


def measure_run(folder: Path, command: Sequence[str] = RUN, checkout: Path | None = None) -> Cost:
    """With a `checkout`, it is that cevt which runs."""
    environment = os.environ | ({"PYTHONPATH": str(checkout)} if checkout else {})
    start, peak, spent = time.perf_counter(), 0, {}
    process = psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = (process, *process.children(recursive=True))
            peak = max(peak, sum(each.memory_info().rss for each in family))
            spent |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
        with suppress(psutil.TimeoutExpired):
            process.wait(0.2)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(time.perf_counter() - start, peak / 1e6, spent.get(process.pid, 0.0), sum(spent.values()))
