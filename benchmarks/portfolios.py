"""The portfolio models beside multiarch's DCC, out of sample from 2005 to 2022.

A case is a portfolio, as it is or reversed, and a level. The parts are:

- held-out: six portfolios that played no part in the design, from 2010, against DCC.
- accuracy: ten portfolios against DCC. DCC takes about ten minutes on them, so `--cache` can keep its forecasts.
- release: the lead model on those ten, against its scores in version 0.2.0.
- consulted: the portfolios on which the lead was chosen, against `ensemble`.
- speed: processor seconds.

python -m benchmarks.portfolios [PART ...] [--cache FOLDER]
"""

import argparse
import time
from itertools import starmap
from pathlib import Path

import numpy as np
import pandas as pd

import cevt
from benchmarks.dcc import dcc_risk, rolled_dcc
from benchmarks.markets import print_table
from benchmarks.sample_portfolios import consulted, held_out, market, reported, reverse, wider_market
from cevt.conventions import DEFAULT_LEVELS
from cevt.models.rolling.warm_up import compile_models
from cevt.portfolios.forecasting.money import in_money
from cevt.portfolios.forecasting.roll import roll_valuation
from cevt.portfolios.holdings import Market, Portfolio, fixed_snapshot
from cevt.portfolios.valuation.values import Valuation
from cevt.specs import PORTFOLIO_LEAD, Model

SINCE = "2005-01-01"
HELD_OUT_SINCE = "2010-01-01"
"""The ECB's rates for the held-out currencies begin in 2005, and a window needs four years of them."""
RELEASED = {"fz0": 9.688077, "kupiec": 57 / 60, "christoffersen": 54 / 60}
"""The lead model's means over the 60 cases of `accuracy`, measured with version 0.2.0."""
SPECS = (PORTFOLIO_LEAD, "ensemble", "joint", "riskmetrics", "hs")


def rolled(valuation: Valuation, specs: tuple[str, ...], since: str = SINCE) -> pd.DataFrame:
    models = {spec: Model(spec) for spec in specs}
    return in_money(
        valuation, roll_valuation(valuation, models, DEFAULT_LEVELS, since=pd.Timestamp(since), inference=False)
    )


def cases(risk: pd.DataFrame, valuation: Valuation) -> pd.DataFrame:
    """Return, by model and level, the mean FZ0 loss, whether each test passes at 5%, and breaches over expected."""
    found = []
    for (model, level), days in risk.merge(valuation.losses(), on="as_of").groupby(["model", "level"]):
        loss, var, es = days["loss"], days["var"], days["es"]
        fz0 = (np.maximum(loss - var, 0) / ((1 - level) * es) + var / es + np.log(es) - 1).mean()
        last = cevt.backtest(loss, var, level).iloc[-1]
        passed = (last[f"{test}_p"] > 0.05 for test in ("kupiec", "christoffersen"))
        found.append((model, level, fz0, *passed, (loss > var).mean() / (1 - level)))
    columns = ["model", "level", "fz0", "kupiec", "christoffersen", "breaches"]
    return pd.DataFrame(found, columns=columns).set_index(columns[:2])


def accuracy(portfolios: dict[str, Portfolio], prices: Market, since: str, reference: str, cache: Path | None) -> None:
    scored = {}
    for name, portfolio in portfolios.items():
        for way, variant in enumerate((portfolio, reverse(portfolio))):
            valuation = Valuation(variant, prices)
            risk = rolled(valuation, SPECS, since)
            if reference == "DCC":
                dcc = dcc_risk(rolled_dcc(valuation, since, cache)[0], valuation, DEFAULT_LEVELS)
                risk = pd.concat([risk, dcc.assign(model="DCC")])
            scored[name, way] = cases(risk, valuation)
    table = pd.concat(scored, names=["portfolio", "way"])
    fz0, means = table["fz0"].unstack("model"), table.groupby("model").mean()
    gains = fz0.rsub(fz0[reference], axis=0)

    def row(spec: str) -> list[str]:
        passed = (f"{means.loc[spec, test]:.1%}" for test in ("kupiec", "christoffersen"))
        against = [f"{gains[spec].mean():.4f}", f"{(gains[spec] > 0).mean():.1%}"]
        return [spec, *against, *passed, f"{means.loc[spec, 'breaches']:.2f}"]

    header = ["model", f"gain on {reference}", "better", "Kupiec passed", "Christoffersen passed", "breaches / due"]
    print_table(header, map(row, dict.fromkeys((*SPECS, reference))))
    by_portfolio = gains[PORTFOLIO_LEAD].groupby("portfolio").mean()
    print_table(["portfolio", "the lead's gain"], ([name, f"{by_portfolio[name]:.3f}"] for name in portfolios))


def release() -> None:
    """Print the lead model's mean scores beside those of version 0.2.0. FZ0 may be at most 0.002 higher."""
    valuations = (
        Valuation(held, market()) for portfolio in reported().values() for held in (portfolio, reverse(portfolio))
    )
    means = pd.concat([cases(rolled(valuation, (PORTFOLIO_LEAD,)), valuation) for valuation in valuations]).mean()
    rows = ([name, f"{released:.4f}", f"{means[name]:.4f}"] for name, released in RELEASED.items())
    print_table(["mean", "0.2.0", "now"], rows)


def seconds(portfolio: Portfolio, prices: Market) -> float:
    start = time.process_time()
    rolled(Valuation(portfolio, prices), (PORTFOLIO_LEAD,))
    return time.process_time() - start


def speed(cache: Path | None) -> None:
    def row(name: str, by_quantity: bool = False) -> list[object]:
        portfolio = reported()[name]
        valuation = Valuation(portfolio, market())
        if by_quantity:
            bought = valuation.quantities[:, valuation.day(pd.Timestamp(SINCE))]
            portfolio = Portfolio(
                portfolio.currency, fixed_snapshot(dict(zip(valuation.holdings, bought, strict=True)))
            )
        own, dcc = seconds(portfolio, market()), rolled_dcc(valuation, SINCE, cache)[1]
        held = "quantities" if by_quantity else "values"
        return [len(valuation.holdings), held, f"{own:.1f}", f"{dcc:.0f}", f"{dcc / own:.1f}"]

    timed = [("DAX against CAC40",), ("nine indices, in dollars",), ("twenty shares",), ("twenty shares", True)]
    print_table(["holdings", "fixed", "the lead's processor seconds", "DCC's", "times faster"], starmap(row, timed))

    def simulated(size: int) -> list[object]:
        rng, dates = np.random.default_rng(0), pd.bdate_range(end="2005-12-31", periods=1300)
        returns = rng.standard_t(5, (len(dates), 1)) + rng.standard_t(5, (len(dates), size))
        closes = pd.DataFrame(np.exp(returns.cumsum(axis=0) / 100), dates).rename(columns=str)
        return [
            size,
            f"{seconds(Portfolio('USD', fixed_snapshot(values=dict.fromkeys(closes, 1.0))), Market(closes)):.1f}",
        ]

    print_table(["simulated holdings", "processor seconds for a year"], map(simulated, (5, 50, 500)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="see above (default: held-out, accuracy and speed)")
    parser.add_argument("--cache", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    parts = {
        "held-out": lambda: accuracy(held_out(), wider_market(), HELD_OUT_SINCE, "DCC", options.cache),
        "release": release,
        "accuracy": lambda: accuracy(reported(), market(), SINCE, "DCC", options.cache),
        "speed": lambda: speed(options.cache),
        "consulted": lambda: accuracy(consulted(), market(), SINCE, "ensemble", None),
    }
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is named {min(unknown)}; choose from {', '.join(parts)}")
    compile_models([Model(PORTFOLIO_LEAD)])
    for part in options.parts or ("held-out", "accuracy", "speed"):
        parts[part]()


if __name__ == "__main__":
    main()
