"""Every volatility model over every series, pegs and crashes included: no error, no missing day, no absurd forecast.

python -m benchmarks.sweep [--refit monthly|N] [--innovations NAME] [--models SPEC ...]
"""

import argparse
import sys
import warnings
from collections import Counter

import numpy as np
import pandas as pd

from benchmarks.markets import euro_rates, print_table, shared_closes
from benchmarks.ranges import shared_bars
from cevt.conventions import DEFAULT_LEVELS, moves_of
from cevt.models.rolling.series import roll_models
from cevt.specs import ENSEMBLES, INNOVATIONS, VOLATILITIES, Model, uses_ranges


def examine(closes: pd.Series | pd.DataFrame, model: Model) -> tuple[Counter, float]:
    """Return counts of fits, forecasts and faults, and the highest 99% VaR over the largest recent return."""
    moves = moves_of(closes)
    returns = moves["log_return"] / np.sqrt(moves["sessions"])
    rolled = roll_models(moves, {"model": model}, DEFAULT_LEVELS, inference=False)
    rows, fits = rolled.forecasts, rolled.fits[rolled.fits["member"] == ""]
    largest = returns.dropna().abs().rolling(1000).max().reindex(returns.index).ffill().dropna().to_numpy()
    var, es = (rows[name].to_numpy().reshape(2, len(DEFAULT_LEVELS), -1) for name in ("var", "es"))

    sound = np.isfinite(es) & (var >= 0) & (es >= var) & (np.diff(var, axis=1, prepend=0) >= 0)
    ratio = var[:, -1] / np.maximum(largest, 0.01 / 5)
    counts = Counter(fits["status"].tolist(), fits=len(fits), forecasts=len(rows))
    still = rolled.fits["detail"].str.startswith("Most returns are zero", na=False)
    counts["still"] = rolled.fits["fit_date"][still].nunique()
    counts["mended"] = rows["status"].ne("ok").sum()
    counts["missing"] = len(largest) - rows["as_of"].nunique()
    counts["faults"] = (~sound).sum() + (ratio > 5).sum() + (~rolled.outcomes["tail_probability"].between(0, 1)).sum()
    return counts, ratio.max()


def patchy(bars: pd.DataFrame) -> pd.DataFrame:
    """Return the bars as a poor source gives them: no ranges for years or on a tenth of days, and some bad lows."""
    chance = np.random.default_rng(0).random(len(bars))
    missing = (np.arange(len(bars)) // 900 % 3 == 1) | (chance < 0.1)
    return bars.assign(high=bars["high"].mask(missing), low=bars["low"] * np.where(chance > 0.998, 0.9, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refit", default=84, type=lambda text: int(text) if text.isdigit() else text)
    parser.add_argument("--innovations", default="t", choices=INNOVATIONS)
    parser.add_argument("--models", nargs="+")
    options = parser.parse_args()
    specs = options.models or [*(f"{name}-{options.innovations}-evt" for name in VOLATILITIES), *ENSEMBLES]
    closes, failed = shared_closes() | euro_rates(), []
    bars = shared_bars() if any(uses_ranges(Model(spec)) for spec in specs) else {}
    bars |= {f"{name}, patchy": patchy(each) for name, each in bars.items()}
    warnings.simplefilter("error", RuntimeWarning)

    def row(spec: str) -> list[object]:
        model = Model(spec, refit=options.refit)
        series = bars if uses_ranges(model) else closes
        counts, ratios = zip(*(examine(each, model) for each in series.values()), strict=True)
        total = sum(counts, Counter())
        if total["missing"] or total["faults"]:
            failed.append(spec)
        of_fits = (total["retried"], total["still"], total["fallback"] - total["still"])
        shares = [*(count / max(total["fits"], 1) for count in of_fits), total["mended"] / total["forecasts"]]
        percents = (f"{share:.2%}" for share in shares)
        return [f"`{spec}`", total["fits"], *percents, total["missing"], total["faults"], f"{max(ratios):.1f}"]

    print(f"{len(closes)} series of closes and {len(bars)} with ranges, refit {options.refit}.\n")
    header = ["model", "fits", "retried", "fell back: mostly zeros", "fell back: other", "forecasts mended"]
    print_table([*header, "missing days", "faults", "top 99% VaR / largest return"], map(row, specs))
    if failed:
        sys.exit(f"Missing days or faults: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
