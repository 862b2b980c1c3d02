"""How often the default rules alert on a correct model: python -m benchmarks.alert_rates [--decades 2000]"""

import argparse
from collections import Counter
from datetime import date

import numpy as np
import pandas as pd
from scipy import stats

from cevt.alerts.evidence import Record
from cevt.alerts.lifecycle import Ledger
from cevt.alerts.rules import enabled_rules
from cevt.backtests.running import extend
from cevt.backtests.sequential import watch
from cevt.conventions import DEFAULT_LEVELS

DATES = pd.bdate_range("2000-01-03", periods=2520).to_numpy()
NU = 6


def record_of(loss: np.ndarray) -> Record:
    """Of a model that forecasts a Student-t(6) loss every day."""
    days, p, backtests = DATES[: len(loss)], stats.t.sf(loss, NU), {}
    for level in DEFAULT_LEVELS:
        var = stats.t.ppf(level, NU)
        es = stats.t.pdf(var, NU) * (NU + var**2) / ((NU - 1) * (1 - level))
        forecast = {"loss": loss, "var": np.full(len(loss), var), "es": np.full(len(loss), es)}
        backtests["long", level] = {"date": days} | forecast | extend(None, level=level, tail_probability=p, **forecast)
    score, alarm = watch(p)
    return Record("SIM", "correct", backtests, {"long": {"date": days, "score": score, "alarm": alarm}}, {})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--decades", type=int, default=2000)
    decades, rng, rules = parser.parse_args().decades, np.random.default_rng(7), enabled_rules({})
    raised = Counter[str]()
    for _ in range(decades):
        ledger = Ledger(rules, {})
        ledger.judge_model(record_of(rng.standard_t(NU, len(DATES))), None, date.max)
        raised.update(name for alert in ledger.raised for name in (alert.rule, f"any {alert.severity}"))
    print("| alert | once in so many years, for each series and side |\n|---|--:|")
    for name, count in sorted(raised.items(), key=lambda item: item[1]):
        print(f"| {name} | {10 * decades / count:,.1f} |")


if __name__ == "__main__":
    main()
