"""The whole pipeline on the twelve world indices, with default settings: python -m benchmarks.scale [--times 1 10]"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

import cevt
from benchmarks.desks import WORLD, closes_of, measure_run, write_desk
from cevt.config import DEFAULT_MODELS
from cevt.models.compilation import compile_models
from cevt.specs import Model
from cevt.store.workspace import Workspace


def query_milliseconds(database: Path, view: str) -> float:
    """The median of five, each on a new connection, so that none finds the rows in DuckDB's cache."""
    times = []
    for _ in range(5):
        with cevt.connect(database) as reader:
            start = time.perf_counter()
            reader.execute(f"select * from {view}").fetchall()
            times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def copying_seconds(database: Path) -> float:
    """What a run spends on the file as a whole: checking it, and publishing it."""
    workspace, start = Workspace(database), time.perf_counter()
    with workspace.locked("benchmark"):
        workspace.publish(workspace.open())
    return time.perf_counter() - start


def measure(folder: Path, histories: Mapping[str, pd.Series]) -> dict[str, str]:
    costs, database = [], folder / "risk.duckdb"
    for days_from_refit in (-2, -1, 0):
        write_desk(folder, histories, days_from_refit)
        costs.append(measure_run(folder))
    backfill, next_day, refit_day = costs
    with cevt.connect(database) as reader:
        [(forecasts,)] = reader.execute("select sum(new_forecasts) from runs").fetchall()
    return {
        "forecasts": f"{forecasts:,}",
        "backfill": f"{backfill.seconds:.1f} s",
        "its peak memory, workers included": f"{backfill.megabytes:,.0f} MB",
        "the next day's run": f"{next_day.seconds:.1f} s",
        "a refit day's run": f"{refit_day.seconds:.1f} s",
        "of either, checking and copying the file": f"{copying_seconds(database):.1f} s",
        "`latest_forecasts`": f"{query_milliseconds(database, 'latest_forecasts'):.0f} ms",
        "`backtest_status`": f"{query_milliseconds(database, 'backtest_status'):.0f} ms",
        "file": f"{database.stat().st_size / 1e6:,.0f} MB",
        "bytes a forecast": f"{database.stat().st_size / forecasts:.0f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=int, nargs="+", default=[1], help="how many copies of the indices to run")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the databases")
    arguments = parser.parse_args()
    compile_models([Model(spec) for spec in DEFAULT_MODELS])

    world = {name: closes_of(name) for name in WORLD}
    cases = {"12 series, last 2,000 closes": {name: closes[-2000:] for name, closes in world.items()}}
    for times in arguments.times:
        cases[f"{12 * times} series"] = {f"{name}-{copy}": world[name] for copy in range(times) for name in WORLD}
    with tempfile.TemporaryDirectory() as scratch:
        root = arguments.keep or Path(scratch)
        results = {case: measure(root / str(at), histories) for at, (case, histories) in enumerate(cases.items())}

    print("| |", " | ".join(results), "|\n|---|" + "--:|" * len(results))
    for figure in next(iter(results.values())):
        print(f"| {figure} |", " | ".join(result[figure] for result in results.values()), "|")


if __name__ == "__main__":
    main()
