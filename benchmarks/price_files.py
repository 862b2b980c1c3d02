"""Reads every sample download and compares it with its right reading: `python -m benchmarks.price_files`."""

import csv
import math
import time
from pathlib import Path

import pandas as pd

from benchmarks.markets import DATA
from cevt import InputError, read_prices


def expectations(folder: Path) -> list[dict[str, str]]:
    with (folder / "expected.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def read(folder: Path, expected: dict[str, str]) -> pd.Series:
    key, _, value = expected["where"].partition("=")
    return read_prices(folder / expected["file"], expected["column"] or None, {key: value} if key else None)


def is_right(closes: pd.Series, expected: dict[str, str]) -> bool:
    return len(closes) == int(expected["rows"]) and all(
        closes.index[position] == pd.Timestamp(expected[f"{end}_date"])
        and math.isclose(closes.iloc[position], float(expected[f"{end}_close"]), abs_tol=1e-6)
        for position, end in ((0, "first"), (-1, "last"))
    )


def report(folder: Path, expected: dict[str, str]) -> None:
    try:
        closes = read(folder, expected)
    except InputError as error:
        print(f"| {expected['file']} | | refused: {error} | |")
        return
    timings = []
    for _ in range(5):
        started = time.perf_counter()
        read(folder, expected)
        timings.append(time.perf_counter() - started)
    verdict = "right" if is_right(closes, expected) else "WRONG"
    print(f"| {expected['file']} | {len(closes)} | {verdict} | {1000 * min(timings):.1f} |")


def main() -> None:
    if not DATA.is_dir():
        raise SystemExit("This benchmark needs the market data in ../shared/data.")
    print("| file | closes | reading | ms |\n|---|--:|---|--:|")
    for expected in expectations(DATA / "downloads"):
        report(DATA / "downloads", expected)
    long = pd.read_csv(DATA / "closes" / "SP500.csv", dtype=str)
    ends = dict(
        zip(("first_date", "first_close", "last_date", "last_close"), long.iloc[[0, -1]].values.flat, strict=True)
    )
    report(DATA / "closes", {"file": "SP500.csv", "column": "", "where": "", "rows": str(len(long)), **ends})


if __name__ == "__main__":
    main()
