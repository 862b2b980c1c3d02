"""What explaining VaR adds to an ordinary day of 500 holdings: `python -m benchmarks.attribution`.

The portfolio is that of `large_portfolio`, and every holding is traded every day. It is run by the last commit that did
not explain VaR. This version runs it with three tags, and again with a benchmark as well.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.desks import check_out, mean_cost
from benchmarks.large_portfolio import DAYS, TIMED_DAYS, deliver, run_days, simulate
from benchmarks.markets import print_table

COMMIT_BEFORE = "54ffaa8"
LABELS = {"sector": 11, "country": 23, "manager": 4}
"""The number of labels of each tag."""
BEFORE, TAGS, BENCHMARK = "before", "three tags", "three tags and a benchmark"


def deliver_case(folder: Path, case: str, closes: pd.DataFrame, quantities: pd.DataFrame) -> None:
    deliver(folder, closes, quantities)
    settings = (folder / "cevt.toml").read_text()
    if case != BEFORE:
        for number, name in enumerate(quantities):
            tags = ", ".join(f'{tag} = "{tag} {number % count}"' for tag, count in LABELS.items())
            settings = settings.replace(f'name = "{name}"\n', f'name = "{name}"\ntags = {{ {tags} }}\n')
    if case == BENCHMARK:
        settings = settings.replace("limits = ", 'benchmark = "S000"\nlimits = ')
    (folder / "cevt.toml").write_text(settings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--holdings", type=int, default=500)
    parser.add_argument("--days", type=int, default=DAYS, help="the length of the portfolio's history")
    arguments = parser.parse_args()

    closes, quantities = simulate(arguments.holdings)
    quantities = quantities[-arguments.days :]

    def deliver_day(folder: Path, day: pd.Timestamp) -> None:
        deliver_case(folder, folder.name, closes[:day], quantities[:day])

    with TemporaryDirectory() as name:
        cases = {BEFORE: check_out(COMMIT_BEFORE, Path(name, "checkout")), TAGS: None, BENCHMARK: None}
        checkouts = {Path(name, case): checkout for case, checkout in cases.items()}
        costs_by_day = run_days(checkouts, closes.index, deliver_day)
    costs = [mean_cost(days) for _backfill, *days in zip(*costs_by_day, strict=True)]
    print(f"\nThe mean of {TIMED_DAYS} ordinary days: {arguments.holdings} holdings and {len(quantities)} snapshots\n")
    rows = (
        (case, f"{cost.seconds:.1f}", f"{cost.all_seconds:.1f}", f"{cost.seconds / costs[0].seconds:.2f}")
        for case, cost in zip(cases, costs, strict=True)
    )
    print_table(["", "seconds", "processor seconds", "times as long"], rows)


if __name__ == "__main__":
    main()
