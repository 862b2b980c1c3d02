"""A portfolio of 500 holdings over ten years, with a new snapshot every day: `python -m benchmarks.large_portfolio`.

The closes are simulated: one market factor with GARCH volatility, and Student-t noise of each holding's own. There are
three currencies, each with holidays of its own. The snapshots come in one file, and again in a file for each day.
"""

import argparse
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.desks import RUN, Cost, mean_cost, measure_in_turns, measure_together
from benchmarks.markets import print_table

WINDOW, DAYS = 1000, 2520
TIMED_DAYS = 3
WHAT_IF = (sys.executable, "-m", "cevt", "whatif", "Book", "S001=1m")
CURRENCIES = ("USD", "EUR", "GBp")
PAIRS = {"EURUSD": "EUR/USD", "GBPUSD": "GBP/USD"}
PORTFOLIO = """
[[portfolio]]
name = "Book"
currency = "USD"
positions = "positions.csv"
limits = [{ measure = "var", level = 0.99, amount = 1e7 }]

[[scenario]]
name = "Covid"
start = 2020-02-19
end = 2020-03-23
"""


def simulate(holdings: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the closes, which begin a window before the portfolio does, and the quantities."""
    random, dates = np.random.default_rng(0), pd.bdate_range(end="2025-06-18", periods=WINDOW + DAYS + 50, name="date")
    factor, variance = random.standard_t(6, len(dates)) * np.sqrt(2 / 3), 1.0
    for day, shock in enumerate(factor):
        factor[day] = shock * np.sqrt(variance)
        variance = 0.02 + 0.08 * factor[day] ** 2 + 0.9 * variance
    returns = np.outer(factor, random.uniform(0.5, 1.5, holdings)) + random.standard_t(6, (len(dates), holdings))
    returns = np.column_stack((returns, random.normal(0, 0.5, (len(dates), len(PAIRS)))))
    names = [f"S{number:03}" for number in range(holdings)]
    closes = pd.DataFrame(np.exp(returns.cumsum(axis=0) / 100), dates, [*names, *PAIRS])
    is_shut = random.random((len(dates), len(CURRENCIES))) < 0.03
    is_shut[-5:] = False
    closes[names] = (100 * closes[names]).mask(is_shut[:, np.arange(holdings) % len(CURRENCIES)])
    traded = random.normal(0, 30, (DAYS, holdings)).cumsum(axis=0)
    return closes, pd.DataFrame(random.normal(1000, 1000, holdings) + traded, dates[-DAYS:], names).round().astype(int)


def deliver(folder: Path, closes: pd.DataFrame, quantities: pd.DataFrame) -> None:
    """Write the closes, the positions and the settings into the folder."""
    folder.mkdir(exist_ok=True)
    entries = []
    for number, name in enumerate(closes):
        closes[name].dropna().rename("close").to_csv(folder / f"{name}.csv", float_format="%.6g")
        quoted = f'pair = "{PAIRS[name]}"' if name in PAIRS else f'currency = "{CURRENCIES[number % len(CURRENCIES)]}"'
        entries.append(f'[[series]]\nname = "{name}"\nfile = "{name}.csv"\n{quoted}\nmodels = []\n')
    quantities.rename_axis(columns="series").stack().rename("quantity").to_csv(folder / "positions.csv")
    (folder / "cevt.toml").write_text("".join(entries) + PORTFOLIO)


def deliver_daily_files(folder: Path, closes: pd.DataFrame, quantities: pd.DataFrame) -> None:
    """Do the same as `deliver`, but write a file of positions for each day that has none yet."""
    deliver(folder, closes, quantities[-1:])
    settings = folder / "cevt.toml"
    settings.write_text(settings.read_text().replace("positions.csv", "positions/"))
    (folder / "positions").mkdir(exist_ok=True)
    for day, held in quantities.iterrows():
        if not (file := folder / "positions" / f"holdings_{day:%Y%m%d}.csv").exists():
            held.rename("Quantity").rename_axis("Ticker").to_csv(file)


def run_days(
    checkouts: Mapping[Path, Path | None], dates: pd.DatetimeIndex, deliver_day: Callable[[Path, pd.Timestamp], None]
) -> list[list[Cost]]:
    """Return the costs of a backfill in each folder, and then those of each of the last `TIMED_DAYS` days.

    A portfolio's backfill keeps only one core busy, so the backfills run at the same time. The days take turns.
    """
    costs = []
    for day in dates[-TIMED_DAYS - 1 :]:
        for folder in checkouts:
            deliver_day(folder, day)
        measure = measure_in_turns if costs else measure_together
        costs.append(measure(checkouts, (*RUN, "--as-of", f"{day:%Y-%m-%d}")))
    return costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--holdings", type=int, default=500)
    parser.add_argument("--model", help="the portfolio's only model, for one day, in place of the defaults")
    arguments = parser.parse_args()
    holdings = arguments.holdings
    closes, quantities = simulate(holdings)
    layouts = {"one file": deliver, "a file for each day": deliver_daily_files}

    def deliver_day(folder: Path, day: pd.Timestamp) -> None:
        layouts[folder.name](folder, closes[:day], quantities[:day])
        if arguments.model:
            settings, only_model = folder / "cevt.toml", f'models = ["{arguments.model}"]\nhorizons = []\n'
            settings.write_text(settings.read_text().replace("limits = ", f"{only_model}limits = "))

    with TemporaryDirectory() as name:
        folders = {Path(name, layout): None for layout in layouts}
        backfills, *ordinary_days = run_days(folders, closes.index, deliver_day)
        costs = {
            "the backfill": backfills,
            "an ordinary day": [mean_cost(days) for days in zip(*ordinary_days, strict=True)],
            "`cevt whatif`": measure_in_turns(folders, WHAT_IF),
        }
        megabytes = Path(name, "one file", "risk.duckdb").stat().st_size / 1e6
    print(f"\n{holdings} holdings over {DAYS} days, in a database of {megabytes:.0f} MB\n")
    rows = (
        (
            what,
            *(f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB" for cost in (one, many)),
            f"{many.seconds / one.seconds:.2f}",
        )
        for what, (one, many) in costs.items()
    )
    print_table(["", *layouts, "times as long"], rows)


if __name__ == "__main__":
    main()
