"""Forecasts over a horizon against the square-root rule, out of sample from 2005 to 2022; their noise and guards.

python -m benchmarks.horizons [--model SPEC] [--horizon DAYS] [PART ...]
"""

import argparse
import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from skfolio.datasets import load_sp500_dataset

import cevt
from benchmarks.ensemble import floats_freely
from benchmarks.markets import DATA, WORLD, euro_rates, print_table, shared_closes
from cevt.backtests.overlap import backtest_horizon
from cevt.conventions import DEFAULT_LEVELS, LOSS_SIGN, moves_of
from cevt.models.rolling.draws import draws_of
from cevt.models.rolling.fits import Fitter, process_of
from cevt.models.rolling.history import ReturnHistory
from cevt.models.rolling.series import roll_models
from cevt.models.rolling.simulation import Simulation
from cevt.specs import ENSEMBLES, VOLATILITIES, Model

DOLLAR_RATES = ("EURUSD", "GBPUSD", "USDJPY", "AUDUSD")
CRISES = {"SP500": "2020-03-09", "USDCHF": "2015-01-15", "MERVAL": "2019-08-12"}
GROUPS = {
    "main": "12 world indices, 4 dollar rates",
    "unseen": "euro rates not in view",
    "shares": "US shares",
    "rates": "other rates",
    "indices": "other indices",
}


def bars_of(name: str) -> pd.DataFrame:
    return cevt.read_prices(DATA / "ranges" / f"{name}.csv", ranges=True)


def series_of(group: str) -> list[pd.Series | pd.DataFrame]:
    if group == "shares":
        return [closes for _, closes in load_sp500_dataset().items()]
    if group == "indices":
        return [bars_of(name) for name in ("BET", "BOVESPA", "BUX", "IPC", "IPSA", "MERVAL", "SOFIX")]
    if group == "main":
        with_ranges = {file.stem for file in (DATA / "ranges").iterdir()}
        return [bars_of(name) if name in with_ranges else shared_closes([name])[name] for name in WORLD + DOLLAR_RATES]
    rates = {name: rate for name, rate in euro_rates().items() if floats_freely(rate)}
    in_view = [name for name, rate in rates.items() if rate.index[0].year < 2002 and rate.index[-1].year > 2020]
    if group == "unseen":
        return [rate for name, rate in rates.items() if name not in in_view]
    return [bars_of("USDCAD"), bars_of("USDCHF"), *map(rates.get, in_view)]


def cases(bars: pd.Series | pd.DataFrame, spec: str, horizon: int) -> pd.DataFrame:
    """Return the backtests by rule, side and level. The square-root rule scales the same model's one-day figures."""
    moves, since = moves_of(bars[:"2022"]), pd.Timestamp("2005-01-01")
    rolled = roll_models(moves, {spec: Model(spec)}, DEFAULT_LEVELS, since=since, inference=False, horizons=[horizon])
    horizon_returns = moves["log_return"].where(moves["sessions"] == 1).rolling(horizon).sum().shift(-horizon)
    found = {}
    for rule, rows, scale in (("own", rolled.horizon_forecasts, 1), ("root", rolled.forecasts, math.sqrt(horizon))):
        for (side, level), days in rows.set_index("as_of").groupby(["side", "level"]):
            loss, var, es = LOSS_SIGN[side] * horizon_returns[days.index], scale * days["var"], scale * days["es"]
            found[rule, side, level] = backtest_horizon(loss, var, horizon, level, es)
    return pd.DataFrame(found).T


def accuracy(group: str, spec: str, horizon: int) -> list[object]:
    each = [cases(bars, spec, horizon) for bars in series_of(group)]
    rules = own, root = [pd.concat(table.loc[rule] for table in each) for rule in ("own", "root")]
    gain = root["fz0_loss"].to_numpy() - own["fz0_loss"].to_numpy()
    long = (table.xs(("long", 0.99)).sum() for table in (rule.sort_index() for rule in rules))
    breached = " / ".join(f"{total['breaches'] / total['n']:.2%}" for total in long)
    passed = " / ".join(f"{(table['kupiec_p'] > 0.05).mean():.0%}" for table in rules)
    gains = f"{gain.mean():+.3f}", f"{np.median(gain):+.3f}", f"{(gain > 0).mean():.0%}"
    return [GROUPS[group], len(gain), *gains, breached, passed]


def noise(horizon: int) -> list[object]:
    """Return the deviation of each member's 99% figures over 60 sets of draws, on days of calm and of crisis."""
    found, each = [], [draws_of(np.datetime64(month, "M"), horizon) for month in range(60)]
    for name, crisis in CRISES.items():
        history = ReturnHistory(moves_of(bars_of(name)), None, None)
        for day in history.dates.searchsorted(np.datetime64(crisis)) + np.array([-700, 5, 40]):
            for record in Fitter(history, False).records(Model("ensemble"), day)[1:]:
                if process := process_of(record):
                    model = Simulation(record, process, history, day, slice(day, day + 1), Model.window)
                    risk = np.array([draws.risk(*model.returns([0], draws), np.array([0.99])) for draws in each])
                    found.append((risk.std(axis=0, ddof=1) / risk.mean(axis=0))[..., 0])
    return [horizon, *(f"{of(spread):.1%}" for spread in np.swapaxes(found, 0, 1) for of in (np.mean, np.max))]


def guards(horizon: int) -> Iterator[list[object]]:
    """Yield the least and greatest ratio of a 99% VaR to the square-root rule's, over the 30 days from a crisis."""
    models = {spec: Model(spec) for spec in (*ENSEMBLES, *(f"{name}-t-evt" for name in VOLATILITIES))}
    for name, crisis in CRISES.items():
        moves, since = moves_of(bars_of(name)), pd.Timestamp(crisis)
        moves = moves[: moves.index.searchsorted(since) + 30]
        rolled = roll_models(moves, models, [0.99], since=since, inference=False, horizons=[horizon])
        ratio = rolled.horizon_forecasts["var"] / rolled.forecasts["var"] / math.sqrt(horizon)
        ratios = ratio[rolled.forecasts["model"] == "ensemble"], ratio
        yield [name, crisis, horizon, *(f"{some.min():.2f} to {some.max():.2f}" for some in ratios)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*GROUPS, "noise", "guards"], help=f"{[*GROUPS]}, noise, guards")
    parser.add_argument("--model", default="ensemble")
    parser.add_argument("--horizon", type=int, default=10)
    options = parser.parse_args()
    if groups := [part for part in options.parts if part in GROUPS]:
        header = ["series", "cases", "mean gain", "median gain", "better", "long 99% breached", "Kupiec passed"]
        print_table(header, (accuracy(group, options.model, options.horizon) for group in groups))
    if "noise" in options.parts:
        print_table(["horizon", "VaR, mean", "VaR, worst", "ES, mean", "ES, worst"], map(noise, (10, 20, 60)))
    if "guards" in options.parts:
        header = ["series", "from", "horizon", "`ensemble`", "any model"]
        print_table(header, (row for horizon in (10, 60) for row in guards(horizon)))


if __name__ == "__main__":
    main()
