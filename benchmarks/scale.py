"""The whole pipeline with default settings, beside release 0.2.0: python -m benchmarks.scale [--times 10] [--alone]

It runs on `--times` copies of the twelve world indices.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

import cevt
from benchmarks.desks import PAGE, ROOT, Cost, check_out, measure_in_turns, write_desk
from benchmarks.markets import WORLD, print_table, shared_closes

RELEASE = "006b02d"
COMPARED = ("fits", "forecasts", "backtests", "monitor", "monthly_backtests", "model_ranking")


def measure(root: Path, histories: Mapping[str, pd.Series], checkouts: Mapping[str, Path]) -> dict[str, list[Cost]]:
    """Return, for each kind of run, its cost with each checkout."""
    warm, desks = ({root / f"{name}{end}": each for name, each in checkouts.items()} for end in ("-warm", ""))
    for folder in warm:
        write_desk(folder, {"A": next(iter(histories.values()))[-1100:]}, 0)
    measure_in_turns(warm)  # compiles the models
    costs = {}
    for run, days_from_refit in (("the backfill", -2), ("an ordinary day", -1), ("a refit day", 0)):
        for folder in desks:
            write_desk(folder, histories, days_from_refit)
        costs[run] = measure_in_turns(desks)
    return costs | {"a run with nothing to do": measure_in_turns(desks), "the page": measure_in_turns(desks, PAGE)}


def query_milliseconds(database: Path, view: str) -> float:
    """Return the median time of five queries. Each has a new connection, so that DuckDB's cache does not help."""
    times = []
    for _ in range(5):
        with cevt.connect(database) as reader:
            start = time.perf_counter()
            reader.execute(f"select * from {view}").fetchall()
            times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def sizes(folder: Path, backfill: Cost) -> dict[str, str]:
    database = folder / "risk.duckdb"
    with cevt.connect(database) as reader:
        [(forecasts,)] = reader.execute("select sum(new_forecasts) from runs").fetchall()
    return {
        "forecasts": f"{forecasts:,}",
        "the writer's share of the backfill's processor time": f"{backfill.writer_seconds / backfill.all_seconds:.1%}",
        "the file": f"{database.stat().st_size / 1e6:,.0f} MB",
        "the page's size": f"{(folder / 'report.html').stat().st_size / 1e6:.1f} MB",
        "`latest_forecasts`": f"{query_milliseconds(database, 'latest_forecasts'):.0f} ms",
        "`backtest_status`": f"{query_milliseconds(database, 'backtest_status'):.0f} ms",
    }


def differing(old: Path, new: Path) -> Iterator[list[object]]:
    """Yield, for each view, the series whose rows differ in number, or in the sum of any numeric column."""
    with cevt.connect(old) as before, cevt.connect(new) as after:
        for view in COMPARED:
            numeric = before.sql(f"from {view} limit 0").df().select_dtypes("number")
            sql = f"select series, count(*), {', '.join(f'fsum({name})' for name in numeric)} from {view} group by all"
            was, now = (reader.sql(sql).df().set_index("series").sort_index() for reader in (before, after))
            same = np.isclose(was, now, rtol=1e-9, equal_nan=True).all(axis=1)
            yield [f"`{view}`", same.sum(), ", ".join(sorted({name.split("-")[0] for name in was.index[~same]}))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=int, default=10, help="how many copies of the indices to run")
    parser.add_argument("--alone", action="store_true", help="leave the release out")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the databases")
    arguments = parser.parse_args()
    world = shared_closes(WORLD)
    histories = {f"{name}-{copy}": world[name] for copy in range(arguments.times) for name in WORLD}
    with tempfile.TemporaryDirectory() as scratch:
        root = arguments.keep or Path(scratch)
        checkouts = {"now": ROOT} | ({} if arguments.alone else {"release": check_out(RELEASE, root / "checkout")})
        costs = measure(root, histories, checkouts)
        rows = [
            [run, *(f"{cost.seconds:.1f} s, {cost.megabytes:,.0f} MB" for cost in each)] for run, each in costs.items()
        ]
        ratios = [f"{now.seconds / release.seconds:.2f}" for now, *others in costs.values() for release in others]
        facts = [sizes(root / name, cost) for name, cost in zip(checkouts, costs["the backfill"], strict=True)]
        rows += [[fact, *(each[fact] for each in facts)] for fact in facts[0]]
        ratios += [""] * len(rows)
        header = [f"{len(histories)} series", *checkouts, "times as long"]
        print_table(header, ([*row, ratio] for row, ratio in zip(rows, ratios, strict=False)))
        if not arguments.alone:
            databases = (root / name / "risk.duckdb" for name in ("release", "now"))
            print_table(["view", "series with the release's rows", "the others"], differing(*databases))


if __name__ == "__main__":
    main()
