"""How often a true high or low raises an issue, and how often a false one is caught. The model is `range-ensemble`.

python -m benchmarks.range_checks [--series NAME ...] [--plants N]
"""

import argparse
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from benchmarks.markets import print_table
from benchmarks.ranges import shared_bars
from cevt.conventions import moves_of
from cevt.models.rolling.series import roll_models
from cevt.quality.issues.ranges import RangeCheck, find_wide_days
from cevt.specs import Model

SERIES = ["SP500", "DAX", "N225", "BOVESPA", "EURUSD", "USDJPY"]
SPEC, LEVEL = "range-ensemble", 0.99
FIRST, LAST = pd.Timestamp("2008-01-01"), pd.Timestamp("2019-12-31")
ERRORS = (0.02, 0.04, 0.08)
WRONG = 1.25
"""A VaR counts as wrong if it is more than this multiple of the one from the true range."""


def long_var(check: RangeCheck, day: pd.Timestamp) -> float:
    """Return the long VaR as of that day."""
    rolled = roll_models(moves_of(check.bars[:day]), {SPEC: check.model}, [LEVEL], since=day, fits=check.fits)
    return rolled.forecasts.query("side == 'long'")["var"].item()


def true_ranges(check: RangeCheck) -> list[object]:
    """Return the years, the number of issues, the share of days that are flagged, and the dates of the issues."""
    days = check.bars[FIRST:].index.date
    issues = [issue for day in find_wide_days(check.bars, FIRST.date()) if (issue := check.find_issue(day))]
    flagged = {day for issue in issues for day in days if issue.date <= day < (issue.until or date.max)}
    years = (days[-1] - days[0]).days / 365.25
    return [f"{years:.0f}", len(issues), f"{len(flagged) / len(days):.1%}", " ".join(str(each.date) for each in issues)]


def planted(check: RangeCheck, day: pd.Timestamp, column: str, error: float) -> dict[str, object]:
    """Move one high or low outwards by `error`, and say whether VaR went wrong and whether an issue was raised."""
    bars = check.bars[:day].copy()
    bars.loc[day, column] *= 1 + error if column == "high" else 1 - error
    with_error = replace(check, bars=bars)
    doubted = bool(find_wide_days(bars, day.date()) and with_error.find_issue(day.date()))
    return {"error": error, "wrong": long_var(with_error, day) > WRONG * long_var(check, day), "doubted": doubted}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", nargs="+", default=SERIES)
    parser.add_argument("--plants", type=int, default=10, help="for each series and size of error")
    arguments = parser.parse_args()
    histories, random, rows, trials = shared_bars(), np.random.default_rng(0), [], []
    for name in arguments.series:
        bars, model = histories[name][:LAST], Model(SPEC)
        fits = roll_models(moves_of(bars), {SPEC: model}, [LEVEL], since=FIRST, inference=False).fits
        check = RangeCheck(name, bars, SPEC, model, LEVEL, fits)
        rows.append([name, *true_ranges(check)])
        for error in ERRORS:
            days = random.choice(bars[FIRST:].dropna().index, arguments.plants, replace=False)
            trials += [planted(check, pd.Timestamp(day), random.choice(["high", "low"]), error) for day in days]
    print_table(["series", "years", "doubts", "days flagged", "dates"], rows)

    rows = []
    for error, own in pd.DataFrame(trials).groupby("error"):
        wrong = own[own["wrong"]]
        rows.append([f"{error:.0%}", len(own), own["doubted"].sum(), len(wrong), wrong["doubted"].sum()])
    print_table(["error", "planted", "doubted", "with a wrong VaR", "of those, doubted"], rows)


if __name__ == "__main__":
    main()
