"""What highs and lows add, out of sample from 2005 to 2022. A case is a series, a side and a level.

python -m benchmarks.ranges [--models SPEC ...] [--parts] [--speed]
"""

import argparse
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
import pandas as pd

import cevt
from benchmarks.ensemble import REFERENCE_MODEL, cases
from benchmarks.markets import DATA, print_table
from cevt.conventions import moves_of
from cevt.models.estimation.fallbacks import estimate
from cevt.models.estimation.process import process
from cevt.models.rolling import from_fit

CHOSEN_ON = ("BET", "BUX", "DAX", "HSI", "IPSA", "MERVAL", "SENSEX", "SOFIX", "SSE", "AUDUSD", "GBPUSD", "USDCHF")
"""The models were designed on these: every second index and rate, in order of name. The rest played no part."""

_HEADER = ["cases", "gain in FZ0", "better", "Kupiec passed", "Christoffersen passed"]
_HEADER += ["99% breached, long", "short", "alarms in ten years, one-sided", "two-sided"]
_NEUTRAL = {
    "stretches": lambda losses, _: np.ones((2, losses.shape[1] + 1)),
    "weekday_factors": lambda *_: 1.0,
}


def shared_bars() -> dict[str, pd.DataFrame]:
    if not (files := sorted((DATA / "ranges").glob("*.csv"))):
        sys.exit(f"This benchmark needs files of `date,high,low,close` in {DATA / 'ranges'}. CEVT_DATA names another.")
    return {file.stem: cevt.read_prices(file, ranges=True) for file in files}


def scored(moves: dict[str, pd.DataFrame], specs: list[str]) -> pd.DataFrame:
    """Return the scores by model, series, side and level."""
    return pd.concat({name: cases(each, specs) for name, each in moves.items()}).swaplevel(0, 1).sort_index()


def figures(own: pd.DataFrame, reference: pd.DataFrame) -> list[object]:
    gain, top = reference["fz0"].reindex(own.index) - own["fz0"], own.xs(0.99, level="level")
    decades = top["years"].sum() / 2 / 10
    return [
        len(own),
        f"{gain.mean():.4f}",
        *(f"{share.mean():.1%}" for share in (gain > 0, own["kupiec"], own["christoffersen"])),
        *(f"{rate:.2%}" for rate in top["breached"].groupby("side").mean()),
        f"{top['alarms'].sum() / decades:.2f}",
        f"{top['two_sided_alarms'].sum() / 2 / decades:.2f}",
    ]


def accuracy(moves: dict[str, pd.DataFrame], specs: list[str]) -> Iterator[list[object]]:
    table, others = scored(moves, [REFERENCE_MODEL, *specs]), [name for name in moves if name not in CHOSEN_ON]
    groups = {"all": list(moves), "chosen on": [name for name in moves if name in CHOSEN_ON], "others": others}
    for group, names in groups.items():
        for spec in specs if names else ():
            yield [group, f"`{spec}`", *figures(table.loc[spec].loc[names], table.loc[REFERENCE_MODEL])]


def parts(moves: dict[str, pd.DataFrame]) -> Iterator[list[object]]:
    """Yield the scores of `range-ensemble` with and without the corrections of `calibration.py`."""
    reference = scored(moves, [REFERENCE_MODEL]).loc[REFERENCE_MODEL]
    for left_out in (tuple(_NEUTRAL), ("stretches",), ()):
        with ExitStack() as stack:
            for name in left_out:
                stack.enter_context(patch.object(from_fit, name, _NEUTRAL[name]))
            own = scored(moves, ["range-ensemble"]).loc["range-ensemble"]
        yield [", ".join(left_out) or "nothing", *figures(own, reference)]


def speed(moves: dict[str, pd.DataFrame]) -> Iterator[list[object]]:
    """Yield the time of a fit. The two models take turns on the same windows, so a busy moment slows both alike."""
    for length in (1000, 2500):
        histories = (each["2005":][["log_return", "true_range"]].dropna().to_numpy() for each in moves.values())
        samples = [days[end - length : end].T.copy() for days in histories for end in range(length, len(days), 250)]
        seconds = dict.fromkeys(("range-t", "egarch-t"), 0.0)
        for i, (returns, ranges) in enumerate([samples[0], *samples]):
            for spec in seconds:
                start = time.thread_time()
                estimate(process(spec, "ar1"), returns, ranges)
                seconds[spec] += (time.thread_time() - start) * (i > 0)  # the first loads the compiled code
        yield [length, len(samples), *(f"{1000 * total / len(samples):.2f}" for total in seconds.values())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", default=["ensemble", "range-ensemble"])
    parser.add_argument("--parts", action="store_true", help="only what each correction adds")
    parser.add_argument("--speed", action="store_true", help="only the time of a fit")
    options = parser.parse_args()
    moves = {name: moves_of(bars[:"2022"]) for name, bars in shared_bars().items()}
    if options.parts:
        print_table(["left out", *_HEADER], parts(moves))
        return
    if not options.speed:
        print_table(["series", "model", *_HEADER], accuracy(moves, options.models))
    print_table(["returns", "windows", "`range-t`, ms", "`egarch-t`, ms"], speed(moves))


if __name__ == "__main__":
    main()
