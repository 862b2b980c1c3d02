"""Writes folders of settings and real closes, and measures cevt on them as a user would run it.

Such a folder is called a desk.
"""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import astuple, dataclass
from pathlib import Path

import pandas as pd
import psutil

RUN = (sys.executable, "-m", "cevt", "run", "--direct", "--quiet")
PAGE = (sys.executable, "-m", "cevt", "report")
ROOT = Path(__file__).parents[1]
_TURN_SECONDS = 2


def check_out(commit: str, folder: Path) -> Path:
    """Write an earlier version of cevt into the folder, and return the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", "cevt"], cwd=folder, check=True)
    return folder


def write_desk(folder: Path, histories: Mapping[str, pd.Series], days_from_refit: int, top: str = "") -> None:
    """Write the closes and default settings. `top` is more text for the start of the settings.

    Each history ends `days_from_refit` closes after the first close of its last month, on which the models are
    refitted.
    """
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


def mean_cost(costs: Sequence[Cost]) -> Cost:
    """Return the mean of each figure over several runs."""
    values_by_figure = zip(*map(astuple, costs), strict=True)
    return Cost(*map(statistics.fmean, values_by_figure))


class _MeasuredProcess:
    """A command whose time and memory are measured. It is suspended except during `run_for`."""

    def __init__(self, folder: Path, command: Sequence[str], checkout: Path | None) -> None:
        environment = os.environ | ({"PYTHONPATH": str(checkout)} if checkout else {})
        self.process = psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
        self.process.suspend()
        self._seconds, self._peak, self._spent = 0.0, 0, dict[int, float]()

    def run_for(self, seconds: float) -> None:
        start = time.perf_counter()
        self.apply_to_all(psutil.Process.resume)
        while self.process.poll() is None and time.perf_counter() < start + seconds:
            with suppress(psutil.NoSuchProcess):
                family = (self.process, *self.process.children(recursive=True))
                self._peak = max(self._peak, sum(each.memory_info().rss for each in family))
                self._spent |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
            with suppress(psutil.TimeoutExpired):
                self.process.wait(0.2)
        self.apply_to_all(psutil.Process.suspend)
        self._seconds += time.perf_counter() - start

    def apply_to_all(self, action: Callable[[psutil.Process], None]) -> None:
        with suppress(psutil.NoSuchProcess):
            action(self.process)
            for child in self.process.children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    action(child)

    def cost(self) -> Cost:
        if self.process.returncode:
            raise subprocess.CalledProcessError(self.process.returncode, self.process.args)
        spent = self._spent
        return Cost(self._seconds, self._peak / 1e6, spent.get(self.process.pid, 0.0), sum(spent.values()))


def measure_in_turns(checkouts: Mapping[Path, Path | None], command: Sequence[str] = RUN) -> list[Cost]:
    """Run the command in each folder with that folder's checkout of cevt, and return what each run cost.

    A shared machine's speed drifts by a third within minutes. So the runs take turns, and the others are suspended.
    """
    os.sync()  # so that no run pays for the writes of the one before
    runs = [_MeasuredProcess(folder, command, checkout) for folder, checkout in checkouts.items()]
    try:
        while unfinished := [run for run in runs if run.process.poll() is None]:
            for run in unfinished:
                run.run_for(_TURN_SECONDS)
    finally:
        for run in runs:
            run.apply_to_all(psutil.Process.resume)
    return [run.cost() for run in runs]


def measure_together(checkouts: Mapping[Path, Path | None], command: Sequence[str] = RUN) -> list[Cost]:
    """Do the same as `measure_in_turns`, but with all the runs at once."""
    with ThreadPoolExecutor(len(checkouts)) as threads:
        return list(threads.map(lambda folder: measure_in_turns({folder: checkouts[folder]}, command)[0], checkouts))


def measure_run(folder: Path, command: Sequence[str] = RUN) -> Cost:
    return measure_in_turns({folder: None}, command)[0]
