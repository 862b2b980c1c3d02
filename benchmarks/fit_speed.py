"""Processor time for one fit, estimates only, on the same 1000-day windows: cevt, arch and scivol.

python -m benchmarks.fit_speed [--windows N] [--models SPEC ...]

cevt and arch fit an AR(1) mean. scivol has none for every model, so it is spared the mean altogether.
"""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np
import scivol

import cevt
from benchmarks.markets import WORLD, print_table, shared_closes, windows
from benchmarks.peers import arch_fit

SPECS = (
    *("garch-n", "garch-t", "gjr-n", "gjr-t", "gjr-ged"),
    *("egarch-n", "egarch-t", "egarch-skewt", "aparch-n", "aparch-t", "figarch-t"),
)
SCIVOL = {"garch": scivol.GARCH, "gjr": scivol.GJRGARCH, "egarch": scivol.EGARCH}
DENSITIES = {"n": scivol.Normal, "t": scivol.StudentT, "skewt": scivol.SkewT, "ged": scivol.GED}


def milliseconds(fit: Callable[[np.ndarray], object], samples: list[np.ndarray]) -> float:
    fit(samples[0])  # imports and compilation
    start = time.thread_time()  # idle BLAS threads spin, and would count against the others
    for returns in samples:
        fit(returns)
    return 1000 * (time.thread_time() - start) / len(samples)


def row(spec: str, samples: list[np.ndarray]) -> list[str]:
    volatility, innovation = spec.split("-")
    ours = milliseconds(lambda returns: cevt.fit(returns, spec).params, samples)
    peers = [milliseconds(lambda returns: arch_fit(returns, spec).params, samples)]
    if volatility in SCIVOL:
        model = SCIVOL[volatility](1, 1) + DENSITIES[innovation]()
        peers.append(milliseconds(lambda returns: model.fit(returns - returns.mean()).params, samples))
    cells = [cell for theirs in peers for cell in (f"{theirs:.1f}", f"{theirs / ours:.1f}")]
    return [f"`{spec}`", f"{ours:.3f}", *cells, *[""] * (4 - len(cells))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=12, help="from each of twelve indices")
    parser.add_argument("--models", nargs="+", default=SPECS)
    options = parser.parse_args()
    samples = windows(shared_closes(WORLD).values(), options.windows)
    warnings.simplefilter("ignore")
    print(f"{len(samples)} windows.\n")
    header = ["model", "cevt, ms", "arch, ms", "times faster", "scivol, ms", "times faster"]
    print_table(header, (row(spec, samples) for spec in options.models))


if __name__ == "__main__":
    main()
