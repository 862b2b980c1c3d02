"""The word that sums up the backtests of one VaR.

The view `backtest_status` has the same rule in SQL, because any DuckDB client must be able to read it, whereas
`cevt validate` has no database. A test holds the two together.
"""

from collections.abc import Collection, Iterable

from cevt.backtests.zones import WINDOW

_FAILING_P = 0.01
_WORRYING_P = 0.05


def decide_verdict(days: int, breaches: int, zones: Collection[str | None], p_values: Iterable[float | None]) -> str:
    """Return the verdict from the worst traffic light and the smallest p-value. None stands for a missing result."""
    if days < WINDOW:
        return "too few days"
    least_p = min((p for p in p_values if p is not None), default=1.0)
    if "red" in zones or least_p < _FAILING_P:
        return "fail"
    if "yellow" in zones or least_p < _WORRYING_P:
        return "watch"
    return "pass" if breaches else "too few breaches"
